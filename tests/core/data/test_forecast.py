"""Forecasts of where a learning curve ends."""

import numpy as np
import pytest

from bmo_optuna.core.data.forecast import Forecaster, Forecasts
from bmo_optuna.core.data.noise import NoiseTest
from bmo_optuna.core.plays.curve import UNIT, Curve
from bmo_optuna.core.plays.record import Play, Record
from bmo_optuna.core.plays.results import results_of

STEPS = np.arange(1.0, 26)


def decay(floor, rate):
    return -(floor + np.exp(-rate * STEPS))


def head(rewards, count):
    return Curve.as_told(STEPS[:count], rewards[:count])


def random_curves(count, seed):
    rng = np.random.default_rng(seed)
    return [decay(rng.uniform(0, 0.3), 10 ** rng.uniform(-1.5, 0)) for _ in range(count)]


def record_of(curves, final=lambda rewards: rewards[-1]):
    record = Record(1)
    for number, rewards in enumerate(curves):
        record.append(Play(number, np.array([number / 100]), final(rewards), curve=Curve.as_told(STEPS, rewards)))
    return record


def taught(*arguments, noise_test=NoiseTest.NOISY):
    return Forecaster(results_of(record_of(*arguments))[0], noise_test)


def forecast(forecaster, curve):
    return Forecasts(*np.ravel(forecaster.forecasts([curve], curve.steps[-1])) * [UNIT, UNIT, 1, 1])


@pytest.mark.parametrize("count", [4, 8, 16])
def test_a_forecast_is_nearer_to_the_end_than_the_last_report_is(count):
    forecaster = taught(random_curves(12, 0))
    curves = random_curves(200, 1)
    by_forecast = [abs(forecast(forecaster, head(each, count)).rewards - each[-1]) for each in curves]
    assert np.mean(by_forecast) < 0.7 * np.mean([abs(each[count - 1] - each[-1]) for each in curves])


def test_a_slow_starter_is_ranked_above_a_curve_that_has_levelled_off_ahead_of_it():
    forecaster = taught(random_curves(6, 0))
    slow, level = decay(0.0, 0.15), decay(0.25, 1.5)
    assert slow[5] < level[5]
    assert forecast(forecaster, head(slow, 6)).rewards > forecast(forecaster, head(level, 6)).rewards
    assert forecaster.is_hopeless(head(level, 16), 0.5)
    assert not forecaster.is_hopeless(head(slow, 6), 0.5)


def test_the_uncertainty_falls_as_a_curve_goes_on():
    forecaster = taught(random_curves(6, 0))
    assert (np.diff([forecast(forecaster, head(decay(0.1, 0.3), count)).sds for count in (2, 5, 12, 24)]) < 0).all()


def test_no_forecast_beats_the_best_finished_play():
    curves = random_curves(6, 0)
    assert forecast(taught(curves), head(decay(-5, 1), 20)).rewards < max(each[-1] for each in curves)


@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e300, 0), (1, 1e4)])
def test_units_do_not_matter(scale, shift):
    curves, running = random_curves(8, 0), decay(0.2, 0.2)
    plain = forecast(taught(curves), head(running, 7))
    moved = forecast(taught([scale * each + shift for each in curves]), head(scale * running + shift, 7))
    assert ((moved.rewards - shift) / scale, moved.errors / scale, *moved[2:]) == pytest.approx(plain, rel=1e-6)


def test_the_final_reward_may_be_another_quantity_than_the_reports():
    curves, running = random_curves(8, 0), head(decay(0.2, 0.2), 7)
    as_per_cent = forecast(taught(curves, lambda rewards: 100 + 100 * rewards[-1]), running)
    assert as_per_cent.rewards == pytest.approx(100 + 100 * forecast(taught(curves), running).rewards)


@pytest.mark.parametrize("final", [lambda rewards: -rewards[-1], lambda rewards: 1.0])
def test_reports_that_do_not_go_with_the_final_rewards_give_no_forecast(final):
    forecaster = taught(random_curves(8, 0), final)
    assert np.isnan(forecast(forecaster, head(decay(9, 1), 20))).all()
    assert not forecaster.is_hopeless(head(decay(9, 1), 20), 0.5)


def test_one_finished_play_gives_no_forecast():
    assert np.isnan(forecast(taught(random_curves(1, 0)), head(decay(0.1, 0.3), 9))).all()


def test_under_noise_the_second_best_is_the_bar():
    curves, running = random_curves(8, 0), head(decay(0.05, 0.3), 9)
    exact, noisy = (forecast(taught(curves, noise_test=each), running) for each in (NoiseTest.EXACT, NoiseTest.NOISY))
    assert exact.chances < noisy.chances


def test_a_forecast_is_revised_as_plays_finish_and_never_enters_the_record():
    def completed(finished):
        record = record_of(finished)
        record.append(Play(99, np.array([0.99]), last, progress=5, curve=stopped))
        results = results_of(record)[0]
        reward = UNIT * Forecaster(results, NoiseTest.NOISY).completed(results).rewards[-1]
        assert record.plays[-1].rewards == record.rewards[len(finished), 0] == last
        return reward

    stopped, last, curves = head(decay(0.2, 0.2), 5), decay(0.2, 0.2)[4], random_curves(12, 0)
    assert last == completed(curves[:1]) < completed(curves[:4]) != completed(curves)

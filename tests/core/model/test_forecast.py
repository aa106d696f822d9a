"""Forecasts of where a learning curve ends."""

import numpy as np
import pytest

from bmo_optuna.core.model.forecast import Forecaster
from bmo_optuna.core.model.learning_curve import Curve

STEPS = np.arange(1.0, 26)


def decay(floor, rate):
    return -(floor + np.exp(-rate * STEPS))


def head(rewards, count):
    return Curve(STEPS[:count], rewards[:count])


def random_curves(count, seed):
    rng = np.random.default_rng(seed)
    return [decay(rng.uniform(0, 0.3), 10 ** rng.uniform(-1.5, 0)) for _ in range(count)]


def taught(curves, final=lambda rewards: rewards[-1]):
    forecaster = Forecaster()
    for rewards in curves:
        forecaster.add(Curve(STEPS, rewards), final(rewards), feasible=True)
    return forecaster


@pytest.mark.parametrize("count", [4, 8, 16])
def test_a_forecast_is_nearer_to_the_end_than_the_last_report_is(count):
    forecaster = taught(random_curves(12, 0))
    curves = random_curves(200, 1)
    by_forecast = [abs(forecaster.forecast(head(each, count)).reward - each[-1]) for each in curves]
    assert np.mean(by_forecast) < 0.7 * np.mean([abs(each[count - 1] - each[-1]) for each in curves])


def test_a_slow_starter_is_ranked_above_a_curve_that_has_levelled_off_ahead_of_it():
    forecaster = taught(random_curves(6, 0))
    slow, level = decay(0.0, 0.15), decay(0.25, 1.5)
    assert slow[5] < level[5]
    assert forecaster.forecast(head(slow, 6)).reward > forecaster.forecast(head(level, 6)).reward
    assert forecaster.is_hopeless(head(level, 16), 0.5)
    assert not forecaster.is_hopeless(head(slow, 6), 0.5)


def test_the_uncertainty_falls_as_a_curve_goes_on():
    forecaster = taught(random_curves(6, 0))
    assert (np.diff([forecaster.forecast(head(decay(0.1, 0.3), count)).sd for count in (2, 5, 12, 24)]) < 0).all()


def test_no_forecast_beats_the_best_finished_play():
    curves = random_curves(6, 0)
    assert taught(curves).forecast(head(decay(-5, 1), 20)).reward < max(each[-1] for each in curves)


@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e300, 0), (1, 1e4)])
def test_units_do_not_matter(scale, shift):
    curves, running = random_curves(8, 0), decay(0.2, 0.2)
    plain = taught(curves).forecast(head(running, 7))
    moved = taught([scale * each + shift for each in curves]).forecast(head(scale * running + shift, 7))
    assert ((moved.reward - shift) / scale, moved.sd, moved.chance) == pytest.approx(plain, rel=1e-6)


def test_the_final_reward_may_be_another_quantity_than_the_reports():
    curves, running = random_curves(8, 0), head(decay(0.2, 0.2), 7)
    as_per_cent = taught(curves, lambda rewards: 100 + 100 * rewards[-1]).forecast(running)
    assert as_per_cent.reward == pytest.approx(100 + 100 * taught(curves).forecast(running).reward)


@pytest.mark.parametrize("final", [lambda rewards: -rewards[-1], lambda rewards: 1.0])
def test_reports_that_do_not_go_with_the_final_rewards_give_no_forecast(final):
    forecaster = taught(random_curves(8, 0), final)
    assert forecaster.forecast(head(decay(9, 1), 20)) is None
    assert not forecaster.is_hopeless(head(decay(9, 1), 20), 0.5)


def test_one_finished_play_gives_no_forecast():
    assert taught(random_curves(1, 0)).forecast(head(decay(0.1, 0.3), 9)) is None

"""A penalty code is a failure. A disaster, or an agent's floor, counts in the mean."""

import numpy as np
import optuna
import pytest
from helpers import bowl, gap, holds, noisy, pick, run, xy

from bmo_optuna import predict, race, report_noise, summarize


def transformer(seed, raced=False):
    rng = np.random.default_rng(seed)

    def objective(trial):
        width, heads = trial.suggest_int("width", 8, 64), trial.suggest_int("heads", 1, 4)
        loss = true_loss(trial.suggest_float("rate", 0, 1), width)

        def on_fold(fold):
            return 100.0 if width % heads else loss + 0.01 * rng.normal()

        return race(trial, on_fold, instances=5) if raced else on_fold(0)

    return objective


def true_loss(rate, width):
    return 0.3 + (rate - 0.4) ** 2 + 0.1 * (1 - width / 64) ** 2


@pytest.mark.parametrize("raced", [False, True])
def test_a_code_for_invalid_settings_is_a_failure(raced):
    answers = [pick(run(transformer(seed, raced), 60, seed)) for seed in range(4)]
    truths = [true_loss(each.params["rate"], each.params["width"]) for each in answers]
    assert max(truths) < 0.32
    assert [each.value for each in answers] == pytest.approx(truths, abs=0.015)
    assert all(each.params["width"] % each.params["heads"] == 0 for each in answers)
    assert all("100 is taken for a penalty code" in str(each) for each in answers)


def test_one_huge_value_is_a_failure_and_the_summary_counts_it():
    study = run(noisy(bowl, 0.01), 50)
    first = study.trials[0]
    study.add_trial(optuna.trial.create_trial(params=first.params, distributions=first.distributions, value=1e9))
    answer = pick(study)
    assert holds(answer, gap(answer.params))
    assert np.ptp(answer.interval) < 0.04
    assert predict(study, first.params).value == pytest.approx(gap(first.params), abs=0.03)
    assert "1 gave a penalty code" in summarize(study).set_aside


def risky(seed, disaster, states_noise):
    """The lowest usual loss lies where 3 runs in 10 are disasters."""
    rng = np.random.default_rng(seed)

    def objective(trial):
        x, y = xy(trial).values()
        if states_noise:
            report_noise(trial, 0.01)
        is_disaster = x > 0.6 and rng.random() < 0.3
        return disaster(rng) if is_disaster else 0.5 - 0.2 * x + (y - 0.5) ** 2 + 0.01 * rng.normal()

    return objective


@pytest.mark.slow
@pytest.mark.parametrize("states_noise", [False, True])
@pytest.mark.parametrize("disaster", [lambda rng: 3 + 0.3 * rng.normal(), lambda rng: 3.0], ids=["varied", "a floor"])
def test_disasters_count_in_the_mean(disaster, states_noise):
    answers = [pick(run(risky(seed, disaster, states_noise), 120, seed)) for seed in range(10)]
    assert sum(each.params["x"] <= 0.6 for each in answers) >= 8
    assert not any("penalty" in str(each) for each in answers)


@pytest.mark.parametrize("seed", range(6))
def test_a_point_just_beyond_a_cliff_is_not_taken_for_its_neighbours(seed):
    def mean(params):
        along = params["x"] + params["y"] - 1
        return 20.0 if along > 0 else 3 * (params["x"] - params["y"]) ** 2 - 3 * along

    study = run(noisy(lambda trial: mean(xy(trial)), 0.2, seed), 80, seed)
    assert mean(pick(study).params) < 0.5
    assert min(predict(study, trial.params).interval[1] for trial in study.trials if trial.value > 10) > 10

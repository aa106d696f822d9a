"""A stopped trial is an observation with its own error, and a complete trial is complete."""

import math

import numpy as np
import optuna
import pytest
from helpers import bowl, gap, holds, noisy, pick, run, trained, xy

from bmo_optuna import BMOPruner, predict, race, summarize


@pytest.mark.slow
def test_the_rate_of_boosting_matters_under_the_default_pruner():
    lightgbm = pytest.importorskip("lightgbm")
    from sklearn.datasets import make_friedman1

    x, y = make_friedman1(900, noise=1.0, random_state=0)

    def objective(trial):
        settings = {
            "learning_rate": trial.suggest_float("rate", 1e-3, 0.3, log=True),
            "num_leaves": trial.suggest_int("leaves", 4, 64, log=True),
            "feature_fraction": trial.suggest_float("features", 0.5, 1),
            "lambda_l2": trial.suggest_float("l2", 1e-3, 10, log=True),
        }

        def report(state):
            trial.report(state.evaluation_result_list[0][2], state.iteration)
            if trial.should_prune():
                raise optuna.TrialPruned

        train, valid = lightgbm.Dataset(x[:600], y[:600]), lightgbm.Dataset(x[600:], y[600:])
        fixed = {"verbose": -1, "num_threads": 1, "metric": "l2"}
        return lightgbm.train(settings | fixed, train, 60, [valid], callbacks=[report]).best_score["valid_0"]["l2"]

    assert min(summarize(run(objective, 50, seed)).importances["rate"] for seed in range(4)) > 0.8


def test_folds_that_multiply_the_loss_leave_a_stopped_race_its_mean():
    def objective(trial):
        loss = 0.1 + bowl(trial)
        return race(trial, lambda fold: loss * (0.8 + 0.1 * fold), instances=5)

    study = run(objective, 50)
    for params in [{"x": 0.75, "y": 0.55}, *(trial.params for trial in study.trials)]:
        assert predict(study, params).value == pytest.approx(0.1 + gap(params), rel=0.04)
    assert holds(predict(study, {"x": 0.75, "y": 0.55}), 0.325)


def test_a_noisy_race_has_an_interval_near_the_truth():
    def raced(seed):
        rng = np.random.default_rng(seed)
        return lambda trial: race(trial, lambda fold: 10 * bowl(trial) + rng.normal(), instances=5)

    answers = [pick(run(raced(seed), 50, seed)) for seed in range(8)]
    assert all(each.enough_data for each in answers)
    assert sum(holds(each, 10 * gap(each.params)) for each in answers) >= 7


@pytest.mark.parametrize("seed", range(3))
def test_a_trial_that_stops_itself_when_it_no_longer_gains_is_complete(seed):
    """Keras's rule, with a `min_delta` of 0.01 and a patience of 3."""

    def objective(trial):
        rng, params = np.random.default_rng([seed, trial.number]), xy(trial)
        best, waited = math.inf, 0
        for epoch in range(100):
            loss = 0.2 + gap(params) + math.exp(-epoch * 10 ** (params["x"] - 1.3)) + 0.002 * rng.normal()
            trial.report(loss, epoch)
            best, waited = (loss, 0) if loss < best - 0.01 else (best, waited + 1)
            if waited == 3:
                break
        return loss

    study = run(objective, 60, seed, pruner=optuna.pruners.NopPruner())
    assert not study.sampler._report(study).dataset.played.stopped.any()


def moved(params):
    return 1 + (params["x"] - 0.8) ** 2 + (params["y"] - 0.2) ** 2


def in_a_race(trial, loss):
    return race(trial, lambda fold: loss() + 0.02 * fold, instances=5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "protocol", [lambda trial, loss: loss(), in_a_race, lambda trial, loss: trained(trial, loss())]
)
def test_a_change_is_followed_whatever_stops_the_trials(protocol):
    def changing(seed):
        rng = np.random.default_rng(seed)

        def objective(trial):
            mean = (gap if trial.number < 60 else moved)(xy(trial))
            return protocol(trial, lambda: mean + 0.01 * rng.normal())

        return objective

    answers = [pick(run(changing(seed), 160, seed, pruner=BMOPruner())) for seed in range(6)]
    assert all(each.trial >= 60 for each in answers)
    assert max(moved(each.params) for each in answers) < 1.03
    assert [each.value for each in answers] == pytest.approx([1.02] * 6, abs=0.05)


def test_a_replicate_is_never_pruned():
    loss = noisy(bowl, 0.05)
    study = run(lambda trial: trained(trial, loss(trial)), 70, pruner=BMOPruner())
    seen = [pytest.approx(trial.params) for trial in study.trials]
    replicates = [trial for trial in study.trials if trial.params in seen[: trial.number]]
    assert [trial.state.name for trial in replicates] == ["COMPLETE"] * 3
    assert sum(trial.state.name == "PRUNED" for trial in study.trials) > 10

"""Define-by-run spaces."""

import contextlib
import math

import numpy as np
import optuna
import pytest
from helpers import PAPER, bowl, gap, noisy, pick, run

from bmo_optuna import BMOSampler

SEEDS = range(3)


def models(trial):
    """The forest is best untuned; the SVM is best once tuned."""
    model = trial.suggest_categorical("model", ["svm", "forest", "boosting"])
    if model == "forest":
        return 0.15 + 0.002 * abs(trial.suggest_int("depth", 1, 20) - 12) + 0.05 * trial.suggest_float("features", 0, 1)
    if model == "boosting":
        rate, trees = trial.suggest_float("rate", 1e-3, 1, log=True), trial.suggest_int("trees", 10, 1000, log=True)
        return 0.1 + 0.03 * math.log10(rate * trees / 10) ** 2
    c, gamma = (math.log10(trial.suggest_float(name, 1e-3, 1e3, log=True)) for name in ("C", "gamma"))
    degree = trial.suggest_int("degree", 2, 5) if trial.suggest_categorical("kernel", ["rbf", "poly"]) == "poly" else 0
    return 0.02 * ((c - 1) ** 2 + (gamma + 1) ** 2) + 0.02 * degree


@pytest.mark.slow
def test_the_branch_is_learnt_and_tuned():
    studies = [run(models, 100, seed) for seed in range(6)]
    assert sum(study.best_value < 1e-3 for study in studies) >= 5
    assert np.mean([trial.params["model"] == "svm" for study in studies for trial in study.trials[50:]]) > 0.5
    assert set(pick(studies[0]).params) == {"model", "C", "gamma", "kernel"}


def layers(trial):
    count = trial.suggest_int("layers", 1, 4)
    return 0.1 * abs(count - 3) + np.mean([(trial.suggest_float(f"w{i}", 0, 1) - 0.2 * i) ** 2 for i in range(count)])


def threshold(trial):
    x = trial.suggest_float("x", 0, 1)
    return (x - 0.8) ** 2 + ((trial.suggest_float("y", 0, 1) - 0.2) ** 2 if x > 0.5 else 0.05)


def dependent(trial):
    x = trial.suggest_float("x", 0, 1)
    return gap({"x": trial.suggest_float("y", 0, x), "y": x})


def dependent_ints(trial):
    high = trial.suggest_int("high", 0, 50)
    return ((high - 40) ** 2 + (trial.suggest_int("low", 0, high) - 31) ** 2) / 2500


def fine_steps(trial):
    return gap({name: trial.suggest_float(name, 0, 1, step=1e-12) for name in "xy"})


def awkward(trial):
    choice = trial.suggest_categorical("choice", [None, math.nan, 1, True, [1, 2], "1", {"a": 1}])
    return bowl(trial) + (choice != [1, 2])


SPACES = [layers, threshold, dependent, dependent_ints, fine_steps, awkward]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Choices for a categorical")
@pytest.mark.parametrize("objective", SPACES)
def test_it_learns_in(objective):
    assert np.median([run(objective, 80, seed).best_value for seed in SEEDS]) < 1e-4


def ranged(low, high, extra=False):
    def objective(trial):
        value = (trial.suggest_float("x", low, high) - 2.5) ** 2 + (trial.suggest_float("y", 0, 1) - 0.7) ** 2
        return value + (1 + (trial.suggest_float("z", 0, 1) - 0.9) ** 2 if extra else 0)

    return objective


EDITS = {
    "widened": (ranged(0, 1), ranged(0, 4), 0),
    "narrowed": (ranged(-9, 9), ranged(2, 3), 0),
    "narrowed past the optimum": (ranged(0, 4), ranged(0, 2), 0.25),
    "moved": (ranged(0, 1), ranged(2, 3), 0),
    "added": (ranged(0, 4), ranged(0, 4, extra=True), 1),
    "dropped": (ranged(0, 4, extra=True), ranged(0, 4), 0),
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("edit", EDITS)
def test_it_follows_an_edit_in_mid_study(edit, seed):
    before, after, least = EDITS[edit]
    study = run(before, 40, seed)
    study.optimize(after, n_trials=55)
    assert min(trial.value for trial in study.trials[40:]) < least + 1e-3
    an_earlier_trial_was_better = least > 0
    with pytest.warns(UserWarning, match="left out") if an_earlier_trial_was_better else contextlib.nullcontext():
        assert pick(study).value == pytest.approx(least, abs=1e-3)


@pytest.mark.filterwarnings("ignore:Choices for a categorical", "ignore:Trial .* is left out")
@pytest.mark.parametrize("algorithm", PAPER)
@pytest.mark.parametrize("objective", [models, *SPACES])
def test_the_papers_algorithms_survive(algorithm, objective):
    algorithm = type(algorithm)(horizon=2)
    study = run(noisy(objective, 0.01), 40, sampler=BMOSampler(0, algorithm=algorithm))
    study.optimize(lambda trial: trial.suggest_float("new", 0, 1), n_trials=30)
    assert all(trial.state == optuna.trial.TrialState.COMPLETE for trial in study.trials)
    assert pick(study).params["new"] < 0.2

"""`BMOImportanceEvaluator`."""

import numpy as np
import optuna
import pytest
from helpers import bowl, noisy, run, xy
from optuna.samplers import RandomSampler, TPESampler
from optuna.visualization.matplotlib import plot_param_importances

from bmo_optuna import BMOImportanceEvaluator, BMOSampler


def importances(study, **arguments):
    return optuna.importance.get_param_importances(study, evaluator=BMOImportanceEvaluator(), **arguments)


def weighted(trial):
    """The true shares are 9, 4, 1 and 0 in 14."""
    return sum(weight * trial.suggest_float(name, 0, 1) for name, weight in zip("dcba", range(4), strict=True))


def test_the_shares_are_those_of_the_variance():
    found = importances(run(noisy(weighted, 0.2), 100, sampler=RandomSampler(0)))
    assert list(found) == list("abcd")
    assert list(found.values()) == pytest.approx([9 / 14, 4 / 14, 1 / 14, 0], abs=0.05)


@pytest.mark.parametrize("sampler", [BMOSampler, TPESampler, RandomSampler])
def test_noise_gives_an_idle_parameter_no_importance(sampler):
    idle = [importances(run(noisy(weighted, 0.3, seed), 60, sampler=sampler(seed=seed)))["d"] for seed in range(4)]
    assert max(idle) < 0.05


def test_a_pure_interaction_counts():
    def objective(trial):
        x, y = xy(trial).values()
        trial.suggest_categorical("idle", list("abc"))
        return (x - 0.5) * (y - 0.5)

    assert importances(run(objective, 60, sampler=RandomSampler(0))) == pytest.approx(
        {"x": 0.5, "y": 0.5, "idle": 0}, abs=0.08
    )


def test_a_conditional_parameter_has_a_share():
    def objective(trial):
        trial.suggest_float("idle", 0, 1)
        return trial.suggest_float("inner", -1, 1) if trial.suggest_categorical("on", [False, True]) else 0.0

    found = importances(run(objective, 60, sampler=RandomSampler(0)))
    assert found["inner"] > 0.3 and found["idle"] < 0.01


def test_a_target_may_be_one_objective_or_any_quantity():
    study = run(lambda trial: tuple(xy(trial).values()), 30, directions=["minimize", "maximize"])
    assert importances(study, target=lambda trial: trial.values[1])["y"] > 0.99
    assert importances(study, target=lambda trial: np.float32(trial.params["x"] ** 2))["x"] > 0.99
    with pytest.raises(ValueError, match=r"2 objectives. Choose one"):
        importances(study)
    assert len(plot_param_importances(study, BMOImportanceEvaluator()).patches) == 4


def test_some_names_can_be_asked_for():
    study = run(lambda trial: weighted(trial) + trial.suggest_int("constant", 1, 1), 30)
    found = importances(study, params=["constant", "c", "a"])
    assert list(found) == ["a", "c", "constant"] and found["constant"] == 0
    assert importances(study, params=[]) == {}
    with pytest.raises(ValueError, match=r"unknown names \['z'\]"):
        importances(study, params=["a", "z"])
    with pytest.raises(TypeError, match="Give a list"):
        importances(study, params="a")


def test_too_few_trials_are_refused_and_pure_noise_gets_a_warning():
    with pytest.raises(ValueError, match="too few trials"):
        importances(run(bowl, 5))
    study = run(
        lambda trial: 0 * bowl(trial) + (-1) ** trial.number * (1 + trial.number / 99), 60, sampler=RandomSampler(0)
    )
    with pytest.warns(UserWarning, match="No parameter is shown to matter"):
        importances(study)

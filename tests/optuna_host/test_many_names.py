"""Spaces with many branches, and trials that bring names of their own."""

import numpy as np
import optuna
import pytest
from helpers import configurations, pick, run
from optuna.samplers import RandomSampler

from bmo_optuna import BMOSampler, plot_tree
from bmo_optuna.inputs import limits
from bmo_optuna.optuna_host.space_tracker import SpaceTracker


def branches(count, width=1):
    def objective(trial):
        branch = trial.suggest_categorical("branch", range(count))
        own = [trial.suggest_float(f"x{branch}.{index}", 0, 1) for index in range(width)]
        return branch / count + float(np.mean((np.array(own) - 0.3) ** 2))

    return objective


def layers(trial):
    return sum(trial.suggest_float(f"units{index}", 0, 1) for index in range(trial.suggest_int("layers", 1, 24)))


def own_name(trial):
    return (trial.suggest_float("x", 0, 1) - 0.3) ** 2 + 0.01 * trial.suggest_float(f"own{trial.number}", 0, 1)


def space_of(study):
    tracker = SpaceTracker()
    for trial in study.trials:
        tracker.observe(trial)
    return tracker.space


@pytest.mark.parametrize("objective", [branches(200), layers])
def test_every_trial_uses_just_the_axes_that_its_conditions_leave_open(objective):
    study = run(objective, 150, sampler=RandomSampler(0))
    space, search = space_of(study), BMOSampler()._report(study).search
    unused = search.domain.unused(search.record.points[:150])
    names = np.array(list(space.parameters))
    assert [set(names[~row]) for row in unused] == [set(trial.params) for trial in study.trials]
    assert {each.switch for each in space.conditions} == {0}


def test_a_name_for_each_trial_gets_no_axis_and_the_rest_is_searched():
    study = run(own_name, 80)
    assert len(space_of(study).parameters) == 2
    answer = pick(study)
    assert answer.params["x"] == pytest.approx(0.3, abs=0.05)
    assert any("are not searched" in caveat for caveat in answer.caveats)
    assert plot_tree(study, "x", f"own{answer.trial}").get_ylabel() == f"own{answer.trial}"


def test_what_an_unsearched_parameter_adds_is_not_taken_for_noise():
    study = run(lambda trial: trial.suggest_float(f"own{trial.number}", 0, 1), 100)
    answer = pick(study)
    assert (answer.params, answer.value) == (study.best_params, study.best_value)


def test_a_study_of_such_names_resumes_with_the_same_trials():
    study = run(own_name, 20)
    study.sampler = BMOSampler(0)
    study.optimize(own_name, 10)
    assert configurations(study) == configurations(run(own_name, 30))


def test_branches_with_too_many_names_between_them_are_still_searched(monkeypatch):
    monkeypatch.setattr(limits, "DIMENSIONS", 20)
    study = run(branches(12, 3), 80)
    assert len({name for trial in study.trials for name in trial.params}) > 20
    assert all(trial.state == optuna.trial.TrialState.COMPLETE for trial in study.trials)
    assert pick(study).value == study.best_value < 0.2


@pytest.mark.slow
def test_results_with_more_names_than_the_limit_stay_usable():
    study = run(branches(60, 60), 70, sampler=RandomSampler(0))
    assert len({name for trial in study.trials for name in trial.params}) > limits.DIMENSIONS
    study.sampler = BMOSampler(0)
    study.optimize(branches(60, 60), 2)
    assert pick(study).params == study.best_params
    assert study.sampler.regions(study, 1)[0].params == study.best_params

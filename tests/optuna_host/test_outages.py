"""Failures that belong to a time, and objectives that are constant: neither misleads the search or an answer."""

import math

import numpy as np
import optuna
import pytest
from helpers import bowl, configurations, gap, noisy, pick, run, xy

from bmo_optuna import BMOSampler, BMOStopper

pytestmark = pytest.mark.filterwarnings("ignore:The value nan")


def sphere(trial):
    return sum((trial.suggest_float(f"x{axis}", 0, 1) - at) ** 2 for axis, at in enumerate((0.3, 0.7, 0.2, 0.6)))


def broken(objective, trials, value=math.nan):
    def wrapped(trial):
        loss = objective(trial)
        return value if trial.number in trials else loss

    return wrapped


@pytest.mark.slow
@pytest.mark.parametrize("value", [math.nan, math.inf, 1e9, 7.0])
@pytest.mark.parametrize("outage", [range(25), range(8), range(3, 28), range(15, 40)])
def test_after_an_outage_the_search_does_as_well_as_without_it(outage, value):
    bests = [run(broken(sphere, outage, value), len(outage) + 30, seed).best_value for seed in range(5)]
    assert np.median(bests) < 1e-3  # 30 trials without any failure give 2e-4.


@pytest.mark.parametrize("outage", [range(12), range(14, 26)])
def test_an_answer_leaves_an_outage_out_and_says_so(outage):
    study = run(broken(noisy(bowl, 0.01), outage), 50)
    answer = pick(study)
    assert (answer.failure_chance, answer.n_trials) == (0, 38)
    assert answer.params == study.trials[answer.trial].params
    assert gap(answer.params) < 0.01
    assert f"12 results from trial {outage[0]} to trial {outage[-1]} are left out" in str(answer)
    assert gap(study.sampler.regions(study)[0].params) < 0.01


def test_a_front_names_the_right_trials_after_an_outage():
    def objective(trial):
        x, y = xy(trial).values()
        return (math.nan, 0) if 10 <= trial.number < 20 else (x + y, 1 - x + y)

    study = run(objective, 40, directions=["minimize"] * 2)
    front = study.sampler.pareto_front(study)
    assert {point.trial: list(point.values) for point in front} == {t.number: t.values for t in study.best_trials}


def test_settings_that_failed_in_an_outage_are_tried_again():
    def objective(trial):
        return abs(trial.suggest_int("a", 0, 3) - 2) + abs(trial.suggest_int("b", 0, 3) - 1) / 3

    assert [run(broken(objective, range(16)), 32, seed).best_value for seed in range(5)] == [0] * 5


def test_a_resumed_study_goes_on_alike_after_an_outage():
    objective, resumed = broken(bowl, range(9, 19)), optuna.create_study()
    for _ in range(12):
        resumed.sampler = BMOSampler(0)
        resumed.optimize(objective, 3)
    assert configurations(resumed) == configurations(run(objective, 36))


def test_failures_before_a_small_working_region_is_found_are_no_outage():
    def objective(trial):
        x, y = xy(trial).values()
        return x + y if x > 0.8 and y < 0.2 else math.nan

    assert not any("outage" in str(pick(run(objective, 70, seed))) for seed in range(5))


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("position", [0, 1])
def test_a_constant_objective_costs_the_other_little(position, count):
    def objective(trial):
        return [sphere(trial) if each == position else 1.0 for each in range(count)]

    studies = [run(objective, 40, seed, directions=["minimize"] * count) for seed in range(5)]
    assert np.median([study.best_trials[0].values[position] for study in studies]) < 1e-3


@pytest.mark.slow
def test_an_objective_that_is_constant_at_first_is_still_explored():
    def objective(trial):
        x, y = xy(trial).values()
        return x + y, min(math.dist((x, y), (0.8, 0.7)), 0.2)

    studies = [run(objective, 80, seed, directions=["minimize"] * 2) for seed in range(6)]
    assert np.median([min(trial.values[1] for trial in study.trials) for study in studies]) < 0.05


@pytest.mark.parametrize("penalty", [0.0, 1.0, 1e9])
@pytest.mark.parametrize("failing", [False, True])
def test_the_stopper_waits_while_every_result_is_one_penalty(penalty, failing):
    study, stopper = optuna.create_study(sampler=BMOSampler(0)), BMOStopper(0.1)
    study.optimize(lambda trial: math.nan if bowl(trial) > 0.3 and failing else penalty, 80, callbacks=[stopper])
    assert (len(study.trials), stopper.reason, stopper.remaining_gain(study)) == (80, None, math.inf)

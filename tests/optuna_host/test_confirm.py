"""`confirm`."""

import math

import numpy as np
import optuna
import pytest
from helpers import bowl, gap, noisy, run, xy
from optuna.samplers import GridSampler, RandomSampler, TPESampler

from bmo_optuna import BMOSampler, confirm, race


def flat(trial):
    return 0 * trial.suggest_float("x", 0, 1)


def holds(pick, truth):
    return pick.interval[0] <= truth <= pick.interval[1]


@pytest.mark.parametrize("sampler", [BMOSampler, TPESampler, RandomSampler])
@pytest.mark.parametrize("count", [1, 2, 9, 20])
def test_it_spends_its_trials_on_a_few_settings_that_were_tried(sampler, count):
    objective = noisy(bowl, 0.05)
    study = run(objective, 20, sampler=sampler(seed=0))
    pick = confirm(study, objective, n_trials=count)
    before, new = ([trial.params for trial in trials] for trials in (study.trials[:20], study.trials[20:]))
    assert len(new) == count
    assert all(params in before for params in new)
    assert len({str(params) for params in new}) <= 3
    assert new[-pick.n_trials :] == [pick.params] * pick.n_trials
    assert pick.params == study.trials[pick.trial].params
    assert pick.value == pytest.approx(np.mean([trial.value for trial in study.trials[-pick.n_trials :]]))
    assert pick.enough_data == (count > 1)


@pytest.mark.slow
@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_where_all_settings_are_equal_the_winner_is_not_flattered(direction):
    picks = []
    for seed in range(60):
        objective = noisy(flat, 1, seed)
        picks.append(confirm(run(objective, 25, sampler=RandomSampler(seed), direction=direction), objective))
    assert abs(np.mean([pick.value for pick in picks])) < 0.12  # Three standard errors.
    assert np.mean([holds(pick, 0) for pick in picks]) >= 0.88


def test_fresh_runs_overturn_a_lucky_trial():
    def objective(trial):
        option = trial.suggest_categorical("option", ["lucky", "good", "bad"])
        return -5.0 if trial.number == 0 else noisy(lambda _: {"good": 0, "lucky": 1, "bad": 3}[option], 0.2)(trial)

    study = optuna.create_study(sampler=RandomSampler(0))
    for option in ("lucky", "good", "bad"):
        study.enqueue_trial({"option": option})
    study.optimize(objective, 3)
    pick = confirm(study, objective)
    assert pick.params == {"option": "good"}
    assert abs(pick.value) < 0.25


def test_an_exact_objective_spares_the_rest_of_the_trials():
    study = run(bowl, 12)
    pick = confirm(study, bowl)
    assert (pick.params, pick.interval) == (study.best_params, (study.best_value, study.best_value))
    assert len(study.trials) == 15


def test_a_streak_of_one_outcome_is_not_taken_for_certainty():
    def objective(trial):
        return flat(trial) + (trial.number >= 20 or trial.number % 2)

    pick = confirm(run(objective, 20, sampler=RandomSampler(0), direction="maximize"), objective)
    assert pick.value == 1
    assert pick.interval == pytest.approx((0.025 ** (1 / pick.n_trials), 1))


def test_chance_ties_of_a_few_values_do_not_pass_for_exact():
    def objective(trial):
        rng = np.random.default_rng(trial.number)
        return round(9 * bowl(trial)) + (int(rng.integers(3)) if trial.number > 24 else 0)

    pick = confirm(run(objective, 20), objective)
    assert pick.interval[0] < pick.value < pick.interval[1]


def test_neither_a_pruner_nor_a_race_stops_its_trials():
    def objective(trial):
        trial.report(0.0, 0)
        if trial.number >= 20 and trial.should_prune():
            raise optuna.TrialPruned
        rng, params = np.random.default_rng(trial.number), xy(trial)
        return race(trial, lambda fold: gap(params) + 0.1 * rng.normal())

    pruner = optuna.pruners.ThresholdPruner(upper=-1.0)
    study = run(objective, 20, pruner=pruner)
    confirm(study, objective)
    assert {trial.state.name for trial in study.trials[20:]} == {"COMPLETE"}
    assert study.pruner is pruner


def test_endless_seeds_are_fresh_and_the_finalists_share_them():
    played = []

    def objective(trial):
        def evaluate(seed):
            played.append(seed)
            return bowl(trial) + np.random.default_rng(seed).normal()

        return race(trial, evaluate, math.inf)

    pick = confirm(run(objective, 31), objective)
    searched, choosing, measuring = played[:31], played[31 : -pick.n_trials], played[-pick.n_trials :]
    assert len(set(choosing)) == 3 < len(choosing)
    assert max(searched) < min(choosing) <= max(choosing) < min(measuring)
    assert len(set(measuring)) == pick.n_trials


def test_failures_are_counted_and_named():
    def objective(trial):
        value = noisy(bowl, 0.05)(trial)
        return 1 / 0 if trial.number >= 20 and trial.number % 2 else value

    pick = confirm(run(objective, 20), objective, 6, catch=ZeroDivisionError)
    assert (pick.failure_chance, pick.n_trials) == (0.5, 3)
    assert "About 50% of the runs" in pick.caveats[0]


def test_if_every_fresh_run_fails_it_says_so():
    pick = confirm(run(noisy(bowl, 0.05), 20), lambda trial: bowl(trial) / 0, 4, catch=ZeroDivisionError)
    assert (pick.failure_chance, pick.enough_data) == (1, False)
    assert "No fresh run" in pick.caveats[0]


def test_settings_that_were_feasible_by_luck_are_named():
    sampler = BMOSampler(0, constraints_func=lambda trial: [1.0 if trial.number >= 20 else -1.0])
    pick = confirm(run(noisy(bowl, 0.05), 20, sampler=sampler), noisy(bowl, 0.05), 6)
    assert pick.feasible_chance == 0
    assert "meet the constraints" in pick.caveats[0]


def test_a_grid_that_is_used_up_can_be_confirmed(recwarn):
    objective = noisy(bowl, 0.01)
    study = run(objective, 9, sampler=GridSampler({"x": [0, 0.3, 1], "y": [0, 0.7, 1]}, seed=0))
    assert confirm(study, objective, 10).params == {"x": 0.3, "y": 0.7}
    assert len(study.trials) == 19


def test_misuse_is_refused_before_any_trial_runs():
    study, waiting = run(bowl, 3), run(bowl, 3)
    waiting.enqueue_trial({"x": 0.5})
    cases = [
        ((study, bowl, 0), ValueError, "n_trials=0"),
        ((study, None), TypeError, "objective=None"),
        ((bowl, study), TypeError, "not an Optuna study"),
        ((run(bowl, 0), bowl), ValueError, "nothing to recommend"),
        ((run(lambda trial: (bowl(trial), 1), 3, directions=["minimize"] * 2), bowl), ValueError, "2 objectives"),
        ((waiting, bowl), ValueError, r"Trials \[3\] are enqueued"),
    ]
    for arguments, kind, message in cases:
        with pytest.raises(kind, match=message):
            confirm(*arguments)
    assert (len(study.trials), len(waiting.trials)) == (3, 4)


@pytest.mark.parametrize("sign", [1, -1])
def test_disasters_that_only_the_search_met_count_in_the_interval(sign):
    rng = np.random.default_rng(0)

    def objective(trial):
        is_disaster = trial.number < 50 and trial.number % 10 == 3
        return sign * (flat(trial) + 0.05 * rng.normal() + 10 * is_disaster)

    direction = "minimize" if sign == 1 else "maximize"
    pick = confirm(run(objective, 50, sampler=RandomSampler(0), direction=direction), objective)
    assert holds(pick, sign * 10 * 5 / 70)
    assert abs(pick.value) < 0.1
    assert any("far worse" in caveat for caveat in pick.caveats)

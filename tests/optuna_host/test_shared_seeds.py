"""`race` over endless seeds."""

import math

import numpy as np
import optuna
import pytest
from helpers import bowl, gap, pick, run, xy

from bmo_optuna import race
from bmo_optuna.core.search.derived import Derived
from bmo_optuna.optuna_host.sampler import report_of


def simulator(run_seed, *, offset=0.0, slope=0.0, own=0.0):
    """Its mean over all seeds is the bowl. A seed shifts it and tilts it, and each play adds noise of its own."""

    def replicate(trial, seed):
        params = xy(trial)
        shift, tilt = np.random.default_rng([run_seed, seed]).normal(size=2)
        alone = np.random.default_rng([run_seed, seed, trial.number + 1]).normal()
        return gap(params) + offset * shift + slope * tilt * (params["x"] - 0.5) + own * alone

    return replicate


def shared(replicate):
    return lambda trial: race(trial, lambda seed: replicate(trial, seed), math.inf)


def fresh(replicate):
    return lambda trial: replicate(trial, trial.number)


def seeds(study):
    return [trial.user_attrs["bmo_optuna:race"]["results"][0][0] for trial in study.trials]


def test_trials_share_seeds_in_blocks_and_none_is_pruned():
    study = run(shared(simulator(0, offset=1)), 14)
    assert seeds(study) == [0] * 6 + [6] * 6 + [12] * 2
    assert {trial.state.name for trial in study.trials} == {"COMPLETE"}


def test_no_settings_run_twice_on_one_seed():
    def objective(trial):
        return race(trial, lambda seed: trial.suggest_int("x", 0, 2) + math.sin(seed), math.inf)

    study = run(objective, 30)
    assert len({(trial.params["x"], seed) for trial, seed in zip(study.trials, seeds(study), strict=True)}) == 30


def test_under_another_sampler_each_trial_has_a_seed_of_its_own():
    assert seeds(run(shared(simulator(0)), 8, sampler=optuna.samplers.TPESampler(seed=0))) == list(range(8))


@pytest.mark.parametrize(("noise", "is_shared"), [({"offset": 0.2, "own": 0.02}, True), ({"own": 0.2}, False)])
def test_an_answer_allows_for_seeds_only_if_they_share_their_noise(noise, is_shared):
    assert report_of(run(shared(simulator(0, **noise)), 90)).dataset.told.is_seeded == is_shared


def test_seeds_that_share_nothing_leave_most_studies_as_they_are_on_fresh_ones():
    def trials(kind, seed):
        def replicate(trial, _):
            return gap(xy(trial)) + 0.1 * np.random.default_rng([seed, trial.number]).normal()

        study = run(kind(replicate), 40, seed)
        return [trial.params for trial in study.trials], pick(study).params

    assert np.mean([trials(shared, seed) == trials(fresh, seed) for seed in range(8)]) >= 0.75


def test_an_objective_that_ignores_its_seed_is_found_to_be_exact():
    study = run(shared(simulator(0)), 40)
    assert pick(study).interval == (study.best_value, study.best_value)


def test_two_outcomes_are_searched_on_shared_seeds():
    def objective(trial):
        return race(trial, lambda seed: float(np.random.default_rng(seed).random() < 0.1 + 3 * bowl(trial)), math.inf)

    assert np.median([gap(pick(run(objective, 80, seed)).params) for seed in range(3)]) < 0.05


def regret(kind, seeds, **noise):
    return np.mean([gap(pick(run(kind(simulator(seed, **noise)), 80, seed)).params) for seed in seeds])


@pytest.mark.slow
def test_shared_seeds_beat_fresh_ones_where_the_noise_is_shared():
    noise = {"offset": 0.3, "slope": 0.05, "own": 0.01}
    assert regret(shared, range(8), **noise) < regret(fresh, range(8), **noise) / 3


@pytest.mark.slow
def test_with_nothing_shared_little_is_lost():
    assert regret(shared, range(20), own=0.05) < 1.5 * regret(fresh, range(20), own=0.05)


@pytest.mark.slow
def test_the_interval_holds_the_mean_over_all_seeds_and_their_effects_are_no_drift():
    picks = [pick(run(shared(simulator(seed, offset=0.3, slope=0.3, own=0.01)), 70, seed)) for seed in range(20)]
    assert np.mean([each.interval[0] < gap(each.params) < each.interval[1] for each in picks]) >= 0.85
    assert [each.n_trials for each in picks] == [70] * 20


@pytest.mark.slow
def test_a_mean_is_known_no_better_than_its_seeds_allow():
    """Each seed gives one value everywhere, so 20 seeds are 20 draws, however many trials there are."""
    for run_seed in range(8):

        def replicate(trial, seed, run_seed=run_seed):
            xy(trial)
            own = np.random.default_rng([run_seed, seed, trial.number + 1]).normal()
            return np.random.default_rng([run_seed, seed]).normal() + 0.1 * own

        study = run(shared(replicate), 120, run_seed)
        draws = list(dict(zip(seeds(study), (trial.value for trial in study.trials), strict=True)).values())
        low, high = pick(study).interval
        assert high - low > 2 * 1.96 * np.std(draws) / math.sqrt(len(draws))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "is_shared"), [({"offset": 0.2, "own": 0.02}, True), ({"own": 0.2}, False), ({}, False)]
)
def test_the_search_ignores_seeds_that_share_nothing(noise, is_shared):
    search = report_of(run(shared(simulator(0, **noise)), 160)).search
    (results,) = Derived(search.datasets, search.record).results(160)
    assert results.is_seeded == is_shared

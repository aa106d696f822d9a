"""Several objectives."""

import math

import numpy as np
import optuna
import pytest
from helpers import configurations, run, xy
from optuna.trial import TrialState

from bmo_optuna import BMOSampler, Zooming

TWO = ["minimize"] * 2


def costs(params):
    """The front is y = 0.7."""
    off = (params["y"] - 0.7) ** 2
    return params["x"] + off, 1 - math.sqrt(params["x"]) + off


def pair(trial):
    return costs(xy(trial))


def shortfall(values):
    """Of the hypervolume from (1, 1), whose best is 2/3."""
    volume, top = 0.0, 1.0
    for first, second in sorted(values):
        if first < 1 and second < top:
            volume, top = volume + (1 - first) * (top - second), second
    return 2 / 3 - volume


@pytest.mark.slow
@pytest.mark.parametrize("scales", [(1, 1), (-1e9, 1e-9)])
def test_it_beats_tpe_in_any_directions_and_units(scales):
    def result(sampler):
        directions = ["minimize" if scale > 0 else "maximize" for scale in scales]
        study = run(lambda trial: list(np.multiply(scales, pair(trial))), 45, sampler=sampler, directions=directions)
        return study, shortfall([costs(trial.params) for trial in study.best_trials])

    studies, ours = zip(*(result(BMOSampler(seed)) for seed in range(16)), strict=True)
    theirs = [result(optuna.samplers.TPESampler(seed=seed))[1] for seed in range(16)]
    assert np.median(ours) < 0.75 * np.median(theirs)
    for study in studies:  # The second cost is infinitely steep at x = 0, which must not pass for noise.
        front = study.sampler.pareto_front(study)
        assert {point.trial: list(point.values) for point in front} == {t.number: t.values for t in study.best_trials}
        assert all(low == high for point in front for low, high in point.intervals)


@pytest.mark.slow
def test_the_front_discounts_noise():
    errors, luck, held = [], [], []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        study = run(lambda trial, rng=rng: list(pair(trial) + 0.05 * rng.normal(size=2)), 70, seed, directions=TWO)
        luck += [np.subtract(costs(trial.params), trial.values) for trial in study.best_trials]
        for point in study.sampler.pareto_front(study):
            errors.append(np.subtract(costs(point.params), point.values))
            held += [
                low <= true <= high for true, (low, high) in zip(costs(point.params), point.intervals, strict=True)
            ]
    assert abs(np.mean(errors)) < 0.3 * 0.05 < np.mean(luck)
    assert np.mean(held) > 0.9


@pytest.mark.slow
def test_a_long_fronts_intervals_hold_although_its_models_borrow_from_each_other():
    held = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        study = run(lambda trial, rng=rng: list(pair(trial) + 0.05 * rng.normal(size=2)), 400, seed, directions=TWO)
        for point in study.sampler.pareto_front(study):
            lows, highs = np.transpose(point.intervals)
            held += list((lows <= costs(point.params)) & (costs(point.params) <= highs))
    assert len(held) > 100
    assert np.mean(held) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.filterwarnings("ignore:The value nan")
def test_failures_constraints_and_branches(bad):
    def objective(trial):
        first, second = pair(trial)
        if trial.suggest_categorical("kind", ["plain", "extra"]) == "extra":
            first += 0.2 + trial.suggest_float("z", 0, 1)
        return first, bad if trial.params["y"] < 0.3 else second

    sampler = BMOSampler(0, constraints_func=lambda trial: [trial.params["x"] - 0.6])
    study = run(objective, 60, sampler=sampler, directions=TWO)
    front = sampler.pareto_front(study)
    assert len(front) > 12
    assert all(point.params["x"] <= 0.6 and math.isfinite(sum(point.values)) for point in front)
    assert np.mean([trial.params["y"] < 0.3 for trial in study.trials[30:]]) < 0.2


def test_an_infinitely_good_value_is_on_the_front():
    study = run(lambda trial: (-math.inf if xy(trial)["y"] > 0.6 else 1.0, trial.params["y"]), 25, directions=TWO)
    assert study.sampler.pareto_front(study)[0].values[0] == -math.inf


def test_batches_and_resuming():
    whole, part = run(pair, 24, directions=TWO), run(pair, 13, directions=TWO)
    part.sampler = BMOSampler(0)
    part.optimize(pair, 11)
    assert configurations(part) == configurations(whole)
    batch = [xy(whole.ask())["x"] for _ in range(6)]
    assert np.diff(sorted(batch)).min() > 0.003


def test_eight_objectives_run_and_nine_are_refused():
    def spokes(count):
        def objective(trial):
            return [math.dist(xy(trial).values(), (i / count, 0.7)) for i in range(count)]

        return run(objective, 24, directions=["minimize"] * count)

    assert np.median([abs(trial.params["y"] - 0.7) for trial in spokes(8).trials[12:]]) < 0.1
    with pytest.raises(ValueError, match=r"9 objectives. Give at most 8"):
        spokes(9)


def test_what_needs_one_objective_says_so():
    study = run(pair, 3, directions=TWO)
    for question in (study.sampler.recommend, study.sampler.regions):
        with pytest.raises(ValueError, match="pareto_front"):
            question(study)
    assert study.sampler.pareto_front(study)[0].intervals[0] == (-math.inf, math.inf)
    assert study.sampler.pareto_front(optuna.create_study(directions=TWO)) == []
    study.sampler = BMOSampler(algorithm=Zooming())
    with pytest.raises(ValueError, match="multi-objective study has 2"):
        study.optimize(pair, 1)
    assert study.trials[-1].state == TrialState.FAIL


def zdt1(trial):
    x = [trial.suggest_float(f"x{i}", 0, 1) for i in range(3)]
    g = 1 + 9 * np.mean(x[1:])
    return x[0], g * (1 - math.sqrt(x[0] / g))


def assert_the_front_is_the_best_trials(study):
    front = BMOSampler().pareto_front(study)
    assert {point.trial: list(point.values) for point in front} == {t.number: t.values for t in study.best_trials}
    assert all(
        low <= v <= high for point in front for v, (low, high) in zip(point.values, point.intervals, strict=True)
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_replay_on_a_face_where_results_tie_is_not_noise(seed):
    assert_the_front_is_the_best_trials(run(zdt1, 36, seed, directions=TWO))


@pytest.mark.parametrize("sampler", [optuna.samplers.RandomSampler, optuna.samplers.TPESampler])
def test_another_samplers_rugged_study_has_the_observed_front(sampler):
    def rugged(trial):
        return [cost + 0.1 * math.sin(300 * trial.params["y"] + i) for i, cost in enumerate(pair(trial))]

    assert_the_front_is_the_best_trials(run(rugged, 60, sampler=sampler(seed=0), directions=TWO))


def with_centre(values):
    def objective(trial):
        usual = pair(trial)
        return values if math.dist(trial.params.values(), (0.5, 0.5)) < 0.01 else usual

    study = run(objective, 30, directions=TWO)
    assert values in [trial.values for trial in study.best_trials]
    return study


def test_an_infinitely_good_value_leaves_the_front_as_observed():
    assert_the_front_is_the_best_trials(with_centre([-math.inf, 2.0]))


def test_an_infinitely_bad_value_is_a_failure_and_no_part_of_the_front():
    study = with_centre([math.inf, -1.0])
    finite = {trial.number for trial in study.best_trials if trial.values[0] < math.inf}
    assert {point.trial for point in BMOSampler().pareto_front(study)} == finite


def pruned(values):
    raise optuna.TrialPruned


def penalised(values):
    return 1e9, 1e9


@pytest.mark.slow
@pytest.mark.parametrize("outside", [penalised, lambda values: (values[0], 1e9), pruned])
def test_it_matches_tpe_where_only_a_third_of_the_space_works(outside):
    def mean_shortfall(sampler, outside):
        def objective(trial):
            values = pair(trial)
            return values if math.dist(trial.params.values(), (0.5, 0.65)) < 0.325 else outside(values)

        studies = [run(objective, 50, sampler=sampler(seed=seed), directions=TWO) for seed in range(6)]
        return np.mean([shortfall([trial.values for trial in study.best_trials]) for study in studies])

    for_tpe = penalised if outside is pruned else outside  # Optuna 4.8's TPE raises when most trials are pruned.
    assert mean_shortfall(BMOSampler, outside) < mean_shortfall(optuna.samplers.TPESampler, for_tpe)


@pytest.mark.slow
def test_a_front_is_not_sought_again_and_again_where_trials_fail():
    def objective(trial):
        values = pair(trial)
        return values if math.dist(trial.params.values(), (0.5, 0.65)) < 0.325 else penalised(values)

    studies = [run(objective, 50, seed, directions=TWO) for seed in range(8)]
    assert np.mean([trial.values[0] == 1e9 for study in studies for trial in study.trials]) < 0.23  # At random, 0.67.


@pytest.mark.slow
def test_the_front_is_likely_to_meet_a_noisy_constraint():
    fronts, lucky = [], []
    for seed in range(40):
        sampler = BMOSampler(
            seed,
            constraints_func=lambda t, seed=seed: [
                t.params["y"] - 0.4 + np.random.default_rng([seed, t.number]).normal(0, 0.05)
            ],
        )
        study = run(pair, 50, sampler=sampler, directions=TWO)
        fronts += [point.params["y"] for point in sampler.pareto_front(study)]
        lucky += [trial.params["y"] for trial in study.best_trials]
    assert np.mean(np.array(lucky) > 0.4) > 0.15
    assert np.mean(np.array(fronts) > 0.4) < min(0.1, np.mean(np.array(lucky) > 0.4) / 2)
    assert len(fronts) > 40 * 5
    assert np.median(fronts) > 0.3

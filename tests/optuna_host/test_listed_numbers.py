"""Numbers that are given to `suggest_categorical`."""

import math

import numpy as np
import optuna
import pytest
from helpers import configurations, pick, run

from bmo_optuna.core.search.fit import Fit
from bmo_optuna.core.search.zoom import TerminalCubes, find_peaks
from bmo_optuna.optuna_host.sampler import report_of

SIZES = [2**power for power in range(12)]
SHUFFLED = np.random.default_rng(0).permutation(SIZES).tolist()


def sized(choices):
    def objective(trial):
        return sum((math.log2(trial.suggest_categorical(name, choices)) - best) ** 2 for name, best in BEST.items())

    return objective


BEST = {"a": 3, "b": 8, "c": 6}


def labels_of(study):
    return report_of(study).dataset.domain.labels


def test_the_order_of_the_list_changes_nothing():
    assert configurations(run(sized(SHUFFLED), 20)) == configurations(run(sized(SIZES), 20))


def test_the_best_of_1728_sizes_is_found_in_30_trials():
    studies = [run(sized(SHUFFLED), 30, seed) for seed in range(5)]
    assert np.median([study.best_value for study in studies]) == 0
    assert np.mean([not labels_of(study) for study in studies]) >= 0.8


@pytest.mark.parametrize(("loss_of_none", "best"), [(-1.0, None), (30.0, 8)])
def test_an_option_that_is_no_number_is_judged_by_itself(loss_of_none, best):
    def objective(trial):
        depth = trial.suggest_categorical("depth", [64, None, 2, 16, 4, 8, 32])
        return (trial.suggest_float("x", 0, 1) - 0.3) ** 2 + (math.log2(depth / 8) ** 2 if depth else loss_of_none)

    assert np.mean([pick(run(objective, 40, seed)).params["depth"] == best for seed in range(5)]) >= 0.8


def test_numbers_without_an_order_are_found_to_be_labels():
    def labelled(seed):
        offsets = np.random.default_rng(seed).permutation(12) / 6
        return lambda trial: offsets[trial.suggest_categorical("id", range(12))] + trial.suggest_float("x", -1, 1) ** 2

    studies = [run(labelled(seed), 50, seed) for seed in range(5)]
    assert np.mean([labels_of(study) == {0} for study in studies]) >= 0.8
    assert np.median([study.best_value for study in studies]) < 0.01


def test_the_end_of_a_list_is_not_called_a_range_that_is_too_narrow():
    study = run(lambda trial: -math.log(trial.suggest_categorical("size", SIZES)) + trial.suggest_int("n", 0, 1), 36)
    assert (pick(study).params["size"], pick(study).caveats) == (SIZES[-1], ())


@pytest.mark.parametrize(("trials", "leaders"), [(60, 1), (130, 3)])
def test_in_a_long_study_the_best_result_of_each_number_is_a_rival(trials, leaders):
    def objective(trial):
        return trial.suggest_categorical("id", [0, 1, 2]) + trial.suggest_float("x", -1, 1) ** 2

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(objective, trials)
    report = report_of(study)
    fit = Fit(report.dataset)
    peaks = find_peaks(fit, fit.dataset.told, TerminalCubes(report.search.record).numbers(trials))
    assert not fit.domain.labels
    assert len({*peaks.points[peaks.lead_an_option(), 0], peaks.points[0, 0]}) == leaders

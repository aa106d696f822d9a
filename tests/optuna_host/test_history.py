"""Whatever put a trial in the study, it counts; and the trials are all the state there is."""

import pickle

import numpy as np
import optuna
import pytest
from helpers import ALGORITHMS, bowl, configurations, gap, noisy, run
from optuna.distributions import FloatDistribution

from bmo_optuna import BMOSampler


def guided_from(studies, start, count=8):
    """An episode's two arms lie in different sub-cubes, so only its better one need be near the optimum."""
    gaps = np.array([gap(trial.params) for study in studies for trial in study.trials[start : start + count]])
    return np.median(gaps.reshape(-1, 2).min(axis=1)) < 0.01


def test_another_samplers_trials_count():
    studies = [run(bowl, 30, sampler=optuna.samplers.RandomSampler(seed=seed)) for seed in range(3)]
    for seed, study in enumerate(studies):
        study.sampler = BMOSampler(seed)
        study.optimize(bowl, n_trials=8)
    assert guided_from(studies, 30)


def after_given_trials(way, seed):
    study = optuna.create_study(sampler=BMOSampler(seed))
    study.enqueue_trial({"x": 7.0, "y": -1.0})
    for x, y in np.random.default_rng(seed).random((29, 2)).tolist():
        params = {"x": x, "y": y}
        if way == "added":
            distributions = dict.fromkeys(params, FloatDistribution(0, 1))
            study.add_trial(optuna.create_trial(params=params, distributions=distributions, value=gap(params)))
        else:
            study.enqueue_trial(params)
    study.optimize(bowl, n_trials=9 if way == "added" else 38)
    return study


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Fixed parameter")
@pytest.mark.parametrize("way", ["added", "enqueued"])
def test_given_trials_count(way):
    assert guided_from([after_given_trials(way, seed) for seed in range(25)], 30)


def diagonal(trial):
    x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
    return (x - y) ** 2 + 0.1 * (y - 0.2) ** 2


@pytest.mark.parametrize("way", ["enqueued", "wrapped"])
def test_free_parameters_adapt_to_a_fixed_one(way):
    study = run(diagonal, 30)
    if way == "wrapped":
        study.sampler = optuna.samplers.PartialFixedSampler({"y": 0.8}, study.sampler)
    for _ in range(30 if way == "enqueued" else 0):
        study.enqueue_trial({"y": 0.8})
    study.optimize(diagonal, n_trials=30)
    assert min(abs(trial.params["x"] - 0.8) for trial in study.trials[30:]) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("stop", [4, 37])
def test_a_resumed_study_is_the_uninterrupted_one(algorithm, stop, tmp_path):
    objective, storage = noisy(bowl, 0.01), f"sqlite:///{tmp_path}/study.db"
    run(objective, stop, sampler=BMOSampler(5, algorithm=algorithm), storage=storage, study_name="s")
    resumed = optuna.load_study(study_name="s", storage=storage, sampler=BMOSampler(5, algorithm=algorithm))
    resumed.optimize(objective, n_trials=45 - stop)
    assert configurations(resumed) == configurations(run(objective, 45, sampler=BMOSampler(5, algorithm=algorithm)))
    assert len(set(configurations(resumed))) == 45


def test_one_sampler_leaks_nothing_between_studies_of_one_name():
    objectives, shared = [bowl, diagonal], BMOSampler(0)
    studies = [optuna.create_study(study_name="same", sampler=shared) for _ in objectives]
    for _ in range(25):
        for study, objective in zip(studies, objectives, strict=True):
            study.optimize(objective, n_trials=1)
    assert [configurations(study) for study in studies] == [configurations(run(each, 25)) for each in objectives]


def test_a_pickled_study_goes_on_unchanged():
    study = run(bowl, 20)
    twin = pickle.loads(pickle.dumps(study))
    for each in (study, twin):
        each.optimize(bowl, n_trials=10)
    assert configurations(twin) == configurations(study)

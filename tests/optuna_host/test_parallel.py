import multiprocessing
import os
import time
import uuid

import numpy as np
import optuna
import pytest
from helpers import ALGORITHMS, bowl, configurations, gap, noisy, pick, run
from optuna.storages.journal import JournalFileBackend
from optuna.trial import TrialState
from scipy.spatial.distance import pdist

from bmo_optuna import BMOSampler


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_threads_never_duplicate(algorithm):
    study = optuna.create_study(sampler=BMOSampler(0, algorithm=algorithm))
    study.optimize(lambda trial: (bowl(trial), time.sleep(0.002))[0], n_trials=80, n_jobs=4)
    assert len(set(configurations(study))) == 80
    assert study.best_value < (1e-3 if algorithm is ALGORITHMS[0] else 0.1)


def test_trials_that_are_never_told_are_spread_out_and_not_waited_for():
    study = run(bowl, 10)
    batch = [study.ask() for _ in range(8)]
    for trial in batch:
        bowl(trial)
    assert np.median(pdist([list(trial.params.values()) for trial in batch])) > 0.03
    study.optimize(bowl, n_trials=40)
    assert study.best_value < 1e-5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_even_a_first_batch_in_a_small_space_has_no_duplicates(algorithm):
    study = optuna.create_study(sampler=BMOSampler(0, algorithm=algorithm))
    for _ in range(12):
        trial = study.ask()
        trial.suggest_int("n", 0, 3), trial.suggest_categorical("c", list("abc"))
    assert len(set(configurations(study))) == 12


@pytest.mark.slow
def test_batches_told_in_any_order_keep_up_with_a_sequential_run():
    def regret(seed, width):
        study, objective = optuna.create_study(sampler=BMOSampler(seed)), noisy(bowl, 0.03, seed)
        for _ in range(96 // width):
            batch = [(trial, objective(trial)) for trial in [study.ask() for _ in range(width)]]
            for trial, value in reversed(batch):
                study.tell(trial, value)
        return gap(pick(study).params)

    sequential, batched = (np.mean([regret(seed, width) for seed in range(48)]) for width in (1, 8))
    assert batched < 1.5 * sequential


@pytest.mark.parametrize("stored", ["", "x"])
@pytest.mark.parametrize("overtaken", [False, True])
def test_a_worker_avoids_the_corner_that_another_has_chosen_but_not_yet_stored(stored, overtaken):
    for seed in range(8):
        storage = optuna.storages.InMemoryStorage()
        first = optuna.create_study(storage=storage, sampler=BMOSampler(seed))
        second = optuna.load_study(study_name=first.study_name, storage=storage, sampler=BMOSampler(seed))
        first.optimize(lambda trial: sum(trial.suggest_float(name, 0, 1) for name in "xy"), n_trials=6)
        slow, fast = first.ask(), second.ask()
        if overtaken:
            second.add_trial(first.best_trial)
        plan = first.sampler.sample_relative(first, first.trials[6], first.best_trial.distributions)
        for name in stored:
            slow.suggest_float(name, 0, 1)
        assert {name: fast.suggest_float(name, 0, 1) for name in "xy"} != plan


def open_storage(address):
    if "://" in address:
        return optuna.storages.RDBStorage(address)
    return optuna.storages.JournalStorage(JournalFileBackend(address))


def work(address, name, stuck):
    """With `stuck`, the worker hangs in its fourth trial, and says so."""
    study = optuna.load_study(study_name=name, storage=open_storage(address), sampler=BMOSampler(seed=0))
    study.optimize(bowl, n_trials=20 if stuck is None else 3)
    if stuck is not None:
        study.optimize(lambda trial: (bowl(trial), stuck.set(), time.sleep(600)), n_trials=1)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["journal", "postgresql"])
def test_four_workers_share_a_seed_and_one_is_killed(backend, tmp_path):
    address = str(tmp_path / "journal.log") if backend == "journal" else os.environ.get("BMO_TEST_POSTGRES")
    if not address:
        pytest.skip("no PostgreSQL server: set BMO_TEST_POSTGRES to its URL, as .ci/run does")
    study = optuna.create_study(study_name=uuid.uuid4().hex, storage=open_storage(address))
    context = multiprocessing.get_context("spawn")
    stuck = context.Event()
    workers = [
        context.Process(target=work, args=(address, study.study_name, flag), daemon=True)
        for flag in (stuck, None, None, None)
    ]
    for worker in workers:
        worker.start()
    assert stuck.wait(300)
    workers[0].kill()
    for worker in workers:
        worker.join(300)
    assert [worker.exitcode for worker in workers[1:]] == [0, 0, 0]
    states = [trial.state for trial in study.trials]
    assert (states.count(TrialState.COMPLETE), states.count(TrialState.RUNNING)) == (63, 1)
    assert len(set(configurations(study))) == 64
    assert study.best_value < 1e-4

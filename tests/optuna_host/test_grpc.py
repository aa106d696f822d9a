"""Optuna's gRPC proxy, which hands a trial's parameters back in no fixed order."""

import multiprocessing
import socket
import threading
from concurrent.futures import ProcessPoolExecutor

import optuna
import pytest
from optuna.trial import TrialState

from bmo_optuna import BMOPruner, BMOSampler


def objective(trial):
    if trial.suggest_categorical("kind", ["poor", "good"]) == "poor":
        floor = 0.2 + trial.suggest_float("a", 0, 1)
    else:
        floor = (trial.suggest_float("x", 0, 1) - 0.3) ** 2 + (trial.suggest_float("y", 0, 1) - 0.6) ** 2
    for epoch in range(1, 11):
        trial.report(floor + 0.1 / epoch, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return floor + 0.1 / epoch


def own_proxy():
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = {"host": "127.0.0.1", "port": free.getsockname()[1]}
    backend = optuna.storages.InMemoryStorage()
    threading.Thread(target=optuna.storages.run_grpc_proxy_server, args=[backend], kwargs=address, daemon=True).start()
    proxy = optuna.storages.GrpcStorageProxy(**address)
    proxy.wait_server_ready(timeout=120)
    return proxy


def search_by_turns():
    storage = own_proxy()
    workers = [
        optuna.create_study(
            storage=storage, study_name="shared", sampler=BMOSampler(0), pruner=BMOPruner(), load_if_exists=True
        )
        for _ in range(2)
    ]
    for worker in workers * 4:
        worker.optimize(objective, n_trials=8)
    return BMOSampler().recommend(workers[0]), [trial.state for trial in workers[0].trials]


@pytest.mark.slow
def test_two_workers_search_and_prune_through_the_proxy():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:  # The server ends with its process.
        pick, states = pool.submit(search_by_turns).result()
    assert pick.params["kind"] == "good"
    assert pick.value == pytest.approx(0.01, abs=0.005)
    assert set(states) == {TrialState.COMPLETE, TrialState.PRUNED}

"""Run contenders on problems in worker processes, keeping every run on disk."""

from __future__ import annotations

import json
import logging
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import optuna
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks import suites
from benchmarks.contenders import PEERS, Contender
from benchmarks.fingerprint import fingerprint, our_fingerprint
from benchmarks.problems import Params

Run = dict[str, Any]
HERE = Path(__file__).parent
CACHE, RECORDS = HERE / ".cache", HERE / "records"


class Job(NamedTuple):
    contender: str
    suite: str
    problem: str
    seed: int


def quiet() -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")


def _contender(name: str) -> Contender:
    if name in PEERS:
        return PEERS[name]
    from benchmarks.ours import OURS

    return OURS[name]


def _path(function: Callable[..., Any], job: Sequence[Any]) -> Path:
    problem = fingerprint(function.__module__)
    version = "peers" if job[0] in PEERS else our_fingerprint()
    name = "-".join(map(str, job)).replace("/", "-")
    return CACHE / version / f"{function.__module__}.{function.__name__}-{problem}" / f"{name}.json"


def measure(contender: str, suite: str, name: str, seed: int) -> Run:
    """Noise-free regrets: of the `pick`, of the `best` observation, and the `online` mean."""
    quiet()
    problem, rng = suites.load(suite)[name], np.random.default_rng([seed, 1])
    tried: list[Params] = []
    values: list[float] = []
    objective_seconds = 0.0

    def objective(params: Params) -> float:
        nonlocal objective_seconds
        start = time.process_time()
        tried.append(params)
        values.append(problem.observe(params, rng))
        objective_seconds += time.process_time() - start
        return values[-1]

    with threadpool_limits(1):
        start = time.process_time()
        pick = _contender(contender)(objective, problem, seed)
        seconds = time.process_time() - start - objective_seconds
    run: Run = {"pick": problem.regret(pick), "ms": 1000 * seconds / len(values)}
    if problem.cheap_regret:
        regrets = np.array([problem.regret(params) for params in tried])
        run |= {"best": regrets[np.argmin(values)], "online": regrets.mean()}
    return run


def add_missing_seeds(path: Path, names: Sequence[str], seeds: int, run: Callable[[str, int], Run]) -> None:
    """Measure the runs that a peer's record lacks, and store each as it comes."""

    def stored() -> dict[str, list[Run]]:
        return json.loads(path.read_text()) if path.exists() else {}

    for seed in range(seeds):
        for name in names:
            if len(stored().get(name, ())) == seed:
                row = run(name, seed)
                runs = stored()  # Another process may have added to it since.
                runs.setdefault(name, []).append(row)
                path.write_text(json.dumps(runs, separators=(",", ":")) + "\n")


def cached(function: Callable[..., Any], jobs: Sequence[Sequence[Any]], workers: int) -> list[Any]:
    """`function(*job)` for each job, whose first item names the contender."""
    if missing := [job for job in jobs if not _path(function, job).exists()]:
        with ProcessPoolExecutor(workers) as pool:
            runs = tqdm(pool.map(function, *zip(*missing, strict=True)), total=len(missing), unit="run", mininterval=1)
            for job, run in zip(missing, runs, strict=True):
                _path(function, job).parent.mkdir(parents=True, exist_ok=True)
                _path(function, job).write_text(json.dumps(run))
    return [json.loads(_path(function, job).read_text()) for job in jobs]

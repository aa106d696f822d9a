"""Run contenders on problems in worker processes, keeping every run on disk."""

from __future__ import annotations

import functools
import hashlib
import json
import logging
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import optuna
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks import suites
from benchmarks.contenders import PEERS, Contender
from benchmarks.problems import Params

Run = dict[str, Any]
HERE = Path(__file__).parent
CACHE = HERE / ".cache"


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


@functools.cache
def _fingerprint() -> str:
    """Changes with our source, so that our own cached runs never outlive the code that made them."""
    files = [*sorted((HERE.parent / "bmo_optuna").rglob("*.py")), HERE / "ours.py"]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def _path(job: Job) -> Path:
    version = "" if job.contender in PEERS else f"-{_fingerprint()}"
    return CACHE / f"{job.contender}{version}" / job.suite / f"{job.problem}-{job.seed}.json"


def measure(job: Job) -> Run:
    """Noise-free regrets: of the `pick`, of the `best` observation, the `online` mean, and the `curve` of bests."""
    quiet()
    problem, rng = suites.load(job.suite)[job.problem], np.random.default_rng([job.seed, 1])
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
        pick = _contender(job.contender)(objective, problem, job.seed)
        seconds = time.process_time() - start - objective_seconds
    run: Run = {"pick": problem.regret(pick), "ms": 1000 * seconds / len(values)}
    if problem.cheap_regret:
        regrets = np.array([problem.regret(params) for params in tried])
        improved = np.array(values) < np.minimum.accumulate([np.inf, *values[:-1]])
        curve = regrets[np.maximum.accumulate(np.where(improved, np.arange(len(values)), 0))]
        run |= {"best": curve[-1], "online": regrets.mean(), "curve": [float(f"{r:.4g}") for r in curve]}
    return run


def collect(jobs: Sequence[Job], workers: int) -> dict[Job, Run]:
    missing = [job for job in jobs if not _path(job).exists()]
    with ProcessPoolExecutor(workers) as pool:
        runs = tqdm(pool.map(measure, missing), total=len(missing), unit="run", disable=not missing, mininterval=1)
        for job, run in zip(missing, runs, strict=True):
            _path(job).parent.mkdir(parents=True, exist_ok=True)
            _path(job).write_text(json.dumps(run))
    return {job: json.loads(_path(job).read_text()) for job in jobs}

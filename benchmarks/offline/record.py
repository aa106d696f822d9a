"""Record the pools that are missing, by real training: python -m benchmarks.offline.record"""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.samplers import BaseSampler, RandomSampler, TPESampler
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.jobs.learners import STEPS
from benchmarks.jobs.suite import STEPWISE, Job
from benchmarks.offline import pools
from benchmarks.problems import Params
from benchmarks.runner import quiet
from bmo_optuna import BMOSampler

SEARCHES = (TPESampler, BMOSampler) * 2  # Two kinds, so that the pool is not dense only where one of them looks.
GOOD = 100  # Steps start from so many of the best results.


class Recorder:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.rng = np.random.default_rng(list(job.name.encode()))
        self.space: dict[str, BaseDistribution] = {}
        self.params: list[Params] = []
        self.curves: list[list[float]] = []

    def train(self, trial: optuna.Trial) -> float:
        stepwise = self.job.learner in STEPWISE
        try:
            curve = [loss for loss, _ in self.job.losses(trial, len(self.curves), stepwise)]
        except ValueError:  # The weights or the kernel overflowed.
            curve = [np.nan] * (STEPS if stepwise else 1)
        self.space |= trial.distributions
        self.params.append(trial.params)
        self.curves.append(curve)
        return curve[-1]

    def study(self, kind: Any) -> optuna.Study:
        sampler: BaseSampler = kind(seed=int(self.rng.integers(2**31)))
        return optuna.create_study(sampler=sampler)

    def good_row(self) -> int:
        best_first = np.argsort([curve[-1] for curve in self.curves], kind="stable")
        return int(best_first[int(GOOD * self.rng.random() ** 2)])

    def step(self, row: int, sizes: np.ndarray, redraw_chance: float) -> None:
        """Train at a normal step from an earlier row. An option that is left out is drawn uniformly."""
        point = pools.point_of(self.space, self.params[row])
        params = {}
        for (name, distribution), coordinate, size in zip(self.space.items(), point, sizes, strict=True):
            if np.isnan(coordinate):
                continue
            if not isinstance(distribution, CategoricalDistribution):
                params[name] = pools.decode(distribution, coordinate + size * self.rng.standard_normal())
            elif self.rng.random() >= redraw_chance:
                params[name] = self.params[row][name]
        study = self.study(RandomSampler)
        study.enqueue_trial(params)
        self.train(study.ask())

    def pool(self, origins: list[int]) -> pools.Pool:
        points = np.array([pools.point_of(self.space, params) for params in self.params])
        curves = np.array(self.curves)
        with np.errstate(all="ignore"):
            relative = np.log(curves[:, :-1] / curves[:, -1:])
        return pools.Pool(self.space, points, np.minimum(curves[:, -1], 1e30), relative, origins)


def record(name: str) -> None:
    quiet()
    recorder = Recorder(pools.JOBS[name])
    with threadpool_limits(1):
        recorder.study(RandomSampler).optimize(recorder.train, pools.UNIFORM)
        for kind in SEARCHES:
            recorder.study(kind).optimize(recorder.train, pools.SEARCH)
        dim = len(recorder.space)
        for _ in range(pools.MUTANTS):
            recorder.step(recorder.good_row(), 0.4 * 0.05 ** recorder.rng.random(dim), redraw_chance=0.15)
        origins = [recorder.good_row() for _ in range(pools.NEAR)]
        for origin in origins:
            recorder.step(origin, np.full(dim, pools.NEAR_STEP), redraw_chance=0)
    recorder.pool(origins).save(name)


def main() -> None:
    missing = [name for name in pools.JOBS if not pools.is_recorded(name)]
    with ProcessPoolExecutor() as workers:
        list(tqdm(workers.map(record, missing), total=len(missing), unit="pool"))


if __name__ == "__main__":
    main()

"""Record the pools that are missing, by real training: python -m benchmarks.offline.record"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.samplers import BaseSampler, RandomSampler, TPESampler
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.folds import emulator as fold_emulator
from benchmarks.folds.suite import FOLDS, SUITES, FoldJob
from benchmarks.jobs.learners import STEPS
from benchmarks.jobs.suite import STEPWISE, Job
from benchmarks.offline import pools
from benchmarks.problems import Params
from benchmarks.runner import quiet
from benchmarks.wild import runs as wild_runs
from benchmarks.wild import suite as wild
from bmo_optuna import BMOSampler

Train = Callable[[optuna.Trial, int], list[float]]  # From a trial and a seed to each step's loss, and the final one.
SEARCHES = (TPESampler, BMOSampler)  # Two kinds, so that the pool is not dense only where one of them looks.
GOOD = 0.1  # Steps start from this best share of a pool.


def _by_step(job: Job | wild.WildJob) -> Train:
    stepwise = isinstance(job, Job) and job.learner in STEPWISE

    def train(trial: optuna.Trial, seed: int) -> list[float]:
        try:
            return [loss for loss, _ in job.losses(trial, seed, stepwise)]
        except ValueError:  # The weights or the kernel overflowed.
            return [np.nan] * (STEPS if stepwise else 1)

    return train


def _by_fold(job: FoldJob) -> Train:
    """The steps are the folds, and then the test rows."""

    def train(trial: optuna.Trial, seed: int) -> list[float]:
        losses = [job.fold(trial, fold) for fold in range(FOLDS)]
        return [*losses, job.test(trial.params, seeds=1), float(np.mean(losses))]

    return train


class Recorder:
    def __init__(self, name: str, train: Train, layout: pools.Layout) -> None:
        self._train = train
        self.layout = layout
        self.rng = np.random.default_rng(list(name.encode()))
        self.space: dict[str, BaseDistribution] = {}
        self.params: list[Params] = []
        self.curves: list[list[float]] = []

    def train(self, trial: optuna.Trial) -> float:
        curve = self._train(trial, len(self.curves))
        self.space |= trial.distributions
        self.params.append(trial.params)
        self.curves.append(curve)
        return curve[-1]

    def study(self, kind: Any) -> optuna.Study:
        sampler: BaseSampler = kind(seed=int(self.rng.integers(2**31)))
        return optuna.create_study(sampler=sampler)

    def good_row(self) -> int:
        best_first = np.argsort([curve[-1] for curve in self.curves], kind="stable")
        return int(best_first[int(GOOD * self.layout.size * self.rng.random() ** 2)])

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


def _recorder(name: str) -> Recorder:
    if name in pools.JOBS:
        return Recorder(name, _by_step(pools.JOBS[name]), pools.LAYOUT)
    if name in wild.JOBS:
        return Recorder(name, _by_step(wild.JOBS[name]), wild_runs.POOL)
    return Recorder(name, _by_fold(SUITES["folds-offline"][name]), fold_emulator.LAYOUT)


def record(name: str) -> None:
    quiet()
    recorder = _recorder(name)
    layout = recorder.layout
    with threadpool_limits(1):
        recorder.study(RandomSampler).optimize(recorder.train, layout.uniform)
        for search in range(layout.searches):
            recorder.study(SEARCHES[search % len(SEARCHES)]).optimize(recorder.train, layout.search)
        dim = len(recorder.space)
        for _ in range(layout.mutants):
            recorder.step(recorder.good_row(), 0.4 * 0.05 ** recorder.rng.random(dim), redraw_chance=0.15)
        origins = [recorder.good_row() for _ in range(layout.near)]
        for origin in origins:
            recorder.step(origin, np.full(dim, pools.NEAR_STEP), redraw_chance=0)
    recorder.pool(origins).save(name)


def main() -> None:
    names = (*pools.JOBS, *SUITES["folds-offline"], *wild.SUITES["wild"])
    missing = [name for name in names if not pools.is_recorded(name)]
    with ProcessPoolExecutor() as workers:
        list(tqdm(workers.map(record, missing), total=len(missing), unit="pool"))


if __name__ == "__main__":
    main()

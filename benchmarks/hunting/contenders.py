"""Ways to find a level set and measure it. Each plays a task's budget through `observe`, and gives its estimate."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from benchmarks.hunting.problems import Task
from bmo_optuna import Algorithm, Bandit, Hunting, Share, share

Observe = Callable[[np.ndarray], float]


class Answer(NamedTuple):
    share: float
    ours: Share | None = None


def _ours(task: Task, observe: Observe, seed: int, algorithm: Algorithm | None) -> Answer:
    bandit = Bandit(task.dim, algorithm, seed)
    for _ in range(task.budget):
        arm = bandit.ask()
        bandit.tell(arm, observe(arm))
    found = share(bandit, task.threshold, failures=task.threshold is None)
    return Answer(found.value, found)


def hunting(task: Task, observe: Observe, seed: int) -> Answer:
    return _ours(task, observe, seed, Hunting(task.threshold, failures=task.threshold is None))


def default(task: Task, observe: Observe, seed: int) -> Answer:
    return _ours(task, observe, seed, None)


def sobol(task: Task, observe: Observe, seed: int) -> Answer:
    values = np.array([observe(point) for point in qmc.Sobol(task.dim, seed=seed).random(task.budget)])
    return Answer(float(np.mean(np.isnan(values) if task.threshold is None else values > task.threshold)))


def subset_simulation(task: Task, observe: Observe, seed: int) -> Answer:
    """Au and Beck's, with levels of a tenth, and conditional sampling in normal space (Papaioannou et al., 2015).

    It is told how many levels it will need, so that it can spread its budget. It may overrun that by one level.
    """
    rng, kept_share = np.random.default_rng([seed, 2]), 0.1
    levels = max(math.ceil(math.log(task.share) / math.log(kept_share)), 1)
    chains = int(kept_share * task.budget / (1 + (levels - 1) * (1 - kept_share)))
    threshold = np.finfo(float).max if task.threshold is None else task.threshold

    def values_at(normals: np.ndarray) -> np.ndarray:
        return np.nan_to_num([observe(point) for point in ndtr(normals)], nan=np.inf, posinf=np.inf)

    normals = rng.standard_normal((round(chains / kept_share), task.dim))
    values, measure, step = values_at(normals), 1.0, 0.6
    for _ in range(levels):
        best = np.argsort(-values)
        if (level := values[best[chains]]) > threshold or values[best[chains - 1]] > threshold:
            break
        states = [(normals[best[:chains]], values[best[:chains]])]
        for _ in range(round(1 / kept_share) - 1):
            at, seen = states[-1]
            moved = math.sqrt(1 - step**2) * at + step * rng.standard_normal(at.shape)
            is_kept = (new := values_at(moved)) > level
            states.append((np.where(is_kept[:, None], moved, at), np.where(is_kept, new, seen)))
            step = min(step * math.exp(is_kept.mean() - 0.44), 1.0)
        normals, values = map(np.concatenate, zip(*states, strict=True))
        measure *= kept_share
    return Answer(measure * float(np.mean(values > threshold)))


def _margins(task: Task, values: np.ndarray) -> np.ndarray:
    """Above the threshold, with long tails shortened. A crash counts as a little higher than any value."""
    finite = values[np.isfinite(values)]
    spread = float(np.subtract(*np.quantile(finite, [0.9, 0.1]))) or 1.0
    threshold = finite.max() + spread / 10 if task.threshold is None else task.threshold
    unit = max(spread, abs(threshold - np.median(finite)))
    return np.arcsinh((np.nan_to_num(values, nan=threshold + spread / 10) - threshold) / unit).clip(max=2.0)


def straddle(task: Task, observe: Observe, seed: int) -> Answer:
    """One Gaussian process of all the results, with the straddle of Bryan et al. (2005), away from crowded places."""
    rng, batch, refit_period = np.random.default_rng([seed, 2]), 5, 100
    points = qmc.Sobol(task.dim, seed=seed).random(task.budget // 50 * 10)
    values = np.array([observe(point) for point in points])
    kernel = ConstantKernel() * Matern(0.3, (0.01, 10), nu=2.5) + WhiteKernel(0.05, (1e-6, 1))
    first = len(points)
    while True:
        is_refit = (len(points) - first) % refit_period == 0 or len(points) >= task.budget
        margins = _margins(task, values)
        model = GaussianProcessRegressor(kernel, optimizer="fmin_l_bfgs_b" if is_refit else None, normalize_y=True)
        kernel = model.fit(points, margins).kernel_
        if len(points) >= task.budget:
            return Answer(float(np.mean([model.predict(rng.random((10_000, task.dim))) > 0 for _ in range(10)])))
        starts = points[rng.choice(np.argsort(-margins)[: len(points) // 2], 500)]
        nearby = 1 - np.abs(1 - np.abs(starts + 0.1 * rng.random((500, 1)) * rng.normal(size=starts.shape)))
        candidates = np.vstack([rng.random((1000, task.dim)), nearby])
        means, sds = model.predict(candidates, return_std=True)
        for _ in range(batch):
            crowding = np.exp(-cdist(candidates, points, "sqeuclidean") / (0.003 * task.dim)).sum(axis=1)
            worths = (1.96 * sds - np.abs(means)) / margins.std() - np.log1p(crowding)
            points = np.vstack([points, candidates[worths.argmax()]])
            values = np.append(values, observe(points[-1]))


CONTENDERS = {
    "hunting": hunting,
    "straddle": straddle,
    "subset simulation": subset_simulation,
    "sobol": sobol,
    "default": default,
}

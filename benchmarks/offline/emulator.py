"""A stand-in for one job, fitted to its pool. It answers in a fraction of a millisecond.

A loss is a smooth part plus a rough one, both as a *level*: the log of the gap to the pool's best. The smooth part is
the mean of boosted trees, which keep cliffs and plateaus, and of a neural net, which keeps slopes. The rough part is
normal, and as large as the pool's nearest steps show. The level then gives way to the nearest recorded loss, so a
job whose losses tie still has ties.
"""

from __future__ import annotations

import functools
import math
import os
import pickle
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import lightgbm
import numpy as np
from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.trial import BaseTrial
from scipy.special import ndtri
from sklearn.neural_network import MLPRegressor

from benchmarks.fingerprint import fingerprint
from benchmarks.offline import pools
from benchmarks.problems import Params
from benchmarks.runner import CACHE

TREES = {"learning_rate": 0.06, "num_leaves": 24, "min_data_in_leaf": 4, "extra_trees": True, "verbose": -1}
ROUNDS = 250
CELL = 0.01  # A job without noise has one rough part in each cell of this side.
QUANTILES = 64  # Of the rough part, from which a mean is worked out.
HIGHEST = 30.0  # Losses beyond so many times the median's gap, and failures, share one level.


def _scale(losses: np.ndarray, best: float) -> float:
    """How far above the best 30 of these uniform draws end."""
    typical = np.random.default_rng(0).choice(losses, (999, 30)).min(axis=1).mean()
    return float(max(typical - best, 0.01 * best))


def _conditions(pool: pools.Pool) -> dict[str, tuple[str, list[Any]]]:
    """For each parameter that some rows lack, the category that switches it on, and the options that do."""
    found = {}
    for name, column in zip(pool.space, pool.points.T, strict=True):
        used = ~np.isnan(column)
        for (switch, distribution), options in zip(pool.space.items(), pool.points.T, strict=True):
            decides = not used.all() and not np.isin(options[~used], options[used]).any()
            if decides and isinstance(distribution, CategoricalDistribution):
                found[name] = switch, [pools.decode(distribution, each) for each in np.unique(options[used])]
    return found


def _suggest(trial: BaseTrial, name: str, distribution: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return trial.suggest_categorical(name, distribution.choices)
    if isinstance(distribution, IntDistribution):
        return trial.suggest_int(
            name, distribution.low, distribution.high, step=distribution.step, log=distribution.log
        )
    return trial.suggest_float(name, distribution.low, distribution.high, log=distribution.log)


class Emulator:
    """It has a job's `losses`, and that job's `limits`: the best known loss, and the unit of regret."""

    def __init__(self, name: str, layout: pools.Layout, *, noisy: bool) -> None:
        self.name = name
        self.noisy = noisy
        self._layout = layout
        self._pool = pool = pools.load(name)
        self._conditions = _conditions(pool)

        losses = np.nan_to_num(pool.losses, nan=np.inf)
        self._least = losses.min()
        self._offset = _scale(losses[: self._layout.uniform], self._least)
        self._largest_gap = HIGHEST * (np.median(losses[: self._layout.uniform]) - self._least + self._offset)
        self._recorded = np.unique(np.minimum(losses, self._least + self._largest_gap))
        self._recorded_levels = self._level(self._recorded)
        self._levels = self._level(losses)

        self._features = self.features_of(pool.points)
        self._fit()
        self._roughness = self._rough_sd()
        self.limits = self._limits()

    def _level(self, losses: np.ndarray) -> np.ndarray:
        return np.log(np.minimum(losses - self._least, self._largest_gap) + self._offset) - math.log(self._offset)

    def features_of(self, points: np.ndarray) -> np.ndarray:
        """A column for each number and for each option, in [-2, 2]."""
        columns = []
        for distribution, column in zip(self._pool.space.values(), points.T, strict=True):
            if isinstance(distribution, CategoricalDistribution):
                columns += [column == option for option in range(len(distribution.choices))]
            else:
                columns.append(np.where(np.isnan(column), 0, 4 * column - 2))
        return np.array(columns, dtype=float).T

    def _fit(self) -> None:
        rows = lightgbm.Dataset(self._features, self._levels)
        self._trees = lightgbm.train(TREES | {"num_threads": 1}, rows, ROUNDS)
        net = MLPRegressor(hidden_layer_sizes=(64, 64), alpha=0.03, learning_rate_init=0.004, random_state=0)
        net.set_params(max_iter=250, n_iter_no_change=250, batch_size=100).fit(self._features, self._levels)
        self._layers = list(zip(net.coefs_, net.intercepts_, strict=True))
        gains = self._trees.feature_importance("gain")
        self._weights = gains / gains.sum()

    def _smooth(self, features: np.ndarray) -> np.ndarray:
        by_net = features
        for weights, biases in self._layers[:-1]:
            by_net = np.maximum(by_net @ weights + biases, 0)
        weights, biases = self._layers[-1]
        return ((by_net @ weights + biases)[:, 0] + self._trees.predict(features, num_threads=1)) / 2

    def _rough_sd(self) -> float:
        """A step may cross a cliff that the smooth part knows of, so without noise its residuals are the limit."""
        by_steps = np.std(self._levels[-self._layout.near :] - self._levels[self._pool.origins]) / math.sqrt(2)
        smooth = self._smooth(self._features)
        residuals = (self._levels - smooth)[smooth < np.median(smooth)]
        return float(by_steps if self.noisy else min(by_steps, residuals.std()))

    def _rng(self, features: np.ndarray, seed: int) -> np.random.Generator:
        cell = np.floor(features / (4 * CELL) + 0.37).astype(int)  # No cell's edge lies on a face or at the centre.
        return np.random.default_rng([zlib.crc32(cell.tobytes()), seed if self.noisy else 0])

    def _rough(self, features: np.ndarray, seed: int) -> float:
        return self._roughness * self._rng(features, seed).standard_normal()

    def _loss(self, level: float) -> float:
        return float(self._recorded[np.abs(self._recorded_levels - level).argmin()])

    def _limits(self) -> dict[str, float]:
        levels = self._smooth(self._features)
        if not self.noisy:
            levels += [self._rough(row, 0) for row in self._features]
        losses = np.array([self._loss(level) for level in levels])
        return {"best": float(losses.min()), "scale": _scale(losses[: self._layout.uniform], losses.min())}

    def _params(self, trial: BaseTrial) -> Params:
        params: Params = {}
        for name, distribution in self._pool.space.items():
            switch, options = self._conditions.get(name, ("", [None]))
            if params.get(switch) in options:
                params[name] = _suggest(trial, name, distribution)
        return params

    def _features_and_level(self, trial: BaseTrial, seed: int) -> tuple[np.ndarray, float]:
        features = self.features_of(pools.point_of(self._pool.space, self._params(trial))[None])
        return features[0], float(self._smooth(features)[0]) + self._rough(features[0], seed)

    def _curves(self, features: np.ndarray, level: float, count: int) -> np.ndarray:
        """Each step's loss over the final one, as the rows that are most alike in parameters and level recorded it."""
        squares = np.square(self._features - features) @ self._weights + np.square(self._levels - level)
        squares[~np.isfinite(self._pool.curves).all(axis=1)] = np.inf
        return np.exp(self._pool.curves[squares.argsort(kind="stable")[:count]])

    def losses(self, trial: BaseTrial, seed: int, stepwise: bool = False) -> Iterator[tuple[float, float]]:
        """There are no test rows, so each loss comes twice."""
        features, level = self._features_and_level(trial, seed)
        final = self._loss(level)
        if stepwise:
            yield from ((loss, loss) for loss in (final * self._curves(features, level, 1)[0]).tolist())
        yield final, final

    def mean_loss(self, trial: BaseTrial) -> float:
        """Over all the seeds."""
        features, level = self._features_and_level(trial, 0)
        if not self.noisy:
            return self._loss(level)
        levels = level - self._rough(features, 0) + self._roughness * ndtri((np.arange(QUANTILES) + 0.5) / QUANTILES)
        return float(np.mean([self._loss(each) for each in levels]))


def kept(name: str, fit: Callable[[], Any]) -> Any:
    """An emulator is fitted once, and kept in the cache."""
    path = CACHE / "emulators" / fingerprint(fit.__module__) / f"{pools.file_name(name)}.pkl"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")  # Another worker may be about to read it.
        partial.write_bytes(pickle.dumps(fit()))
        partial.replace(path)
    return pickle.loads(path.read_bytes())


@functools.cache
def emulator(name: str) -> Emulator:
    return kept(name, lambda: Emulator(name, pools.LAYOUT, noisy=pools.JOBS[name].noisy))

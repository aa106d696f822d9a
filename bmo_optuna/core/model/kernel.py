"""The local model's covariance: Matern-5/2 over all axes, plus a sum of one curve an axis, plus the trend.

Shapes: n and m points, d axes, D columns (one a numeric axis, one an option), F additive features.
Hyperparameters are one vector of logs: d length scales, then the Matern, additive and noise variances.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from bmo_optuna.core.domain import Domain
from bmo_optuna.core.model.trend import Level, Trend
from bmo_optuna.core.model.window import Window
from bmo_optuna.encoding import Floats, Ints

# Log-normal priors as (median, sd of the log), for a box of width 1 and targets of variance 1.
LENGTH = (0.5, 1.0)  # The median is multiplied by sqrt(d), as distances are.
MATERN = (1.0, 1.5)
ADDITIVE = (0.6, 2.0)
NOISE = (0.03, 2.5)
LEAST_NOISE = 2e-6  # Keeps the Cholesky factor accurate; finer detail is for a smaller window.

WAVES = 6  # Cosines in each axis's curve: enough for two dips.
WAVE_DECAY = 1.5  # The amplitude of the k-th falls as k to this power: smooth curves are likelier.
WAVE_SPAN = 0.75  # The box covers this share of a half period, which leaves the curves' end slopes free.
OPTION_STEP = 0.5  # Two options of a category are OPTION_STEP * sqrt(2) box widths apart.

_ORDERS = np.arange(1.0, WAVES + 1)[:, None]
_FREQUENCIES, _AMPLITUDES = (np.pi * _ORDERS).astype(np.float32), 0.4 * _ORDERS**-WAVE_DECAY


@functools.cache
def prior(dim: int) -> tuple[Floats, Floats]:
    """The hyperparameters' prior means and precisions."""
    medians, sds = np.array([(LENGTH[0] * math.sqrt(dim), LENGTH[1])] * dim + [MATERN, ADDITIVE, NOISE]).T
    return np.log(medians), sds**-2


class Features(NamedTuple):
    columns: Floats  # (n, D), in length scales
    waves: Floats  # (n, F)
    trend: Floats  # (n, 4 or 5)


class Frame:
    """Turns points into features, relative to the window's box and to the options seen among `points`."""

    def __init__(self, domain: Domain, window: Window, points: Floats, level: Level | None = None) -> None:
        self.trend = Trend(domain, window, points, level)
        self.dim, self._turn, low, high = domain.dim, window.turn, window.low, window.high
        self.numeric = self.owners = domain.numeric  # `owners` gives the axis of each column.
        self._centre, self._width = ((low + high) / 2)[self.numeric], (high - low)[self.numeric]
        self._options = np.empty(0)
        if len(self.numeric) < self.dim:
            self._add_options(np.flatnonzero(domain.categorical), points)

    def _add_options(self, categorical: Ints, points: Floats) -> None:
        # Options not seen share one column, marked -1, so that a huge category costs no more than a small one.
        options = [np.append(np.unique(points[:, axis]), -1.0) for axis in categorical]
        sizes = np.array([len(seen) for seen in options], dtype=np.intp)
        self._options = np.concatenate(options)
        self._option_axes = np.repeat(categorical, sizes)
        self._starts, self._unseen = np.cumsum(sizes) - sizes, np.cumsum(sizes) - 1
        self.owners = np.concatenate([self.numeric, self._option_axes])

    def plain(self, points: Floats) -> Features:
        """The features at length scales of 1."""
        x = ((points[:, self.numeric] if len(self._options) else points) - self._centre) / self._width
        if self._turn is not None:
            x = x @ self._turn
        phases = (WAVE_SPAN * x + 0.5).astype(np.float32)  # Single-precision cosines are several times faster.
        waves = np.cos(phases[:, None, :] * _FREQUENCIES).reshape(len(x), -1)
        if len(self._options):
            chosen = points[:, self._option_axes] == self._options
            chosen[:, self._unseen] = ~np.logical_or.reduceat(chosen, self._starts, axis=1)
            x = np.concatenate([x, OPTION_STEP * chosen], axis=1)
        return Features(x, waves, self.trend(points))


class Kernel:
    def __init__(self, frame: Frame, hyper: Floats) -> None:
        self.frame = frame
        self.matern, additive, self.noise = np.exp(hyper[-3:]).tolist()
        inverse = np.exp(-hyper[:-3])
        self._column_scale = math.sqrt(5) * inverse[frame.owners]
        self._wave_scale = (math.sqrt(additive) * _AMPLITUDES * inverse[frame.numeric]).ravel()

    def scale(self, plain: Features) -> Features:
        return Features(plain.columns * self._column_scale, plain.waves * self._wave_scale, plain.trend)

    def features(self, points: Floats) -> Features:
        return self.scale(self.frame.plain(points))

    def __call__(self, a: Features, b: Features) -> Floats:
        """(n, m) noise-free covariances."""
        r = distances(a.columns, b.columns)
        covariance = r * (self.matern / 3)
        covariance += self.matern
        covariance *= r
        covariance += self.matern
        covariance *= np.exp(np.negative(r, out=r), out=r)
        covariance += a.waves @ b.waves.T
        covariance += a.trend @ b.trend.T
        return covariance

    def mean(self, a: Features) -> Floats:
        return a.trend @ self.frame.trend.coefficients

    def variance(self, a: Features) -> Floats:
        return self.matern + squared_norms(a.waves) + squared_norms(a.trend)


def squared_norms(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)


def distances(a: Floats, b: Floats) -> Floats:
    squares = a @ (-2 * b).T
    squares += squared_norms(a)[:, None]
    squares += squared_norms(b)
    return np.sqrt(np.abs(squares, out=squares), out=squares)

"""A box around a point, and the results that a local model of it may use."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core.domain import Domain
from bmo_optuna.encoding import Bools, Floats, Ints

SUPPORT = 100  # The most results that a model fits exactly. This is what keeps the cost of an arm flat.
POOLED = 512  # The most that it takes in at all.
STRETCH = (30.0, 0.4)  # A turned axis shrinks by the points' relative variance on it, capped here, to this power.


@dataclass(frozen=True)
class Window:
    low: Floats
    high: Floats
    centre: Floats  # The peak that it lies around.
    rows: Ints  # Nearest first; the first SUPPORT of them cover the whole window.
    turn: Floats | None = None  # From the box's numeric axes to the model's, if those differ.

    @property
    def whole(self) -> bool:
        return bool((self.high - self.low).min() == 1)

    def turned(self, numeric: Ints, points: Floats) -> Window:
        """With the model's axes along the principal axes of `points`, so that it can follow an oblique valley."""
        variances, axes = np.linalg.eigh(np.cov((points / (self.high - self.low))[:, numeric].T))
        logs, limit = np.log(np.maximum(variances, 1e-12)), np.log(STRETCH[0])
        return replace(self, turn=axes * np.exp(-STRETCH[1] * np.clip(logs - logs.mean(), -limit, limit)))

    def holds(self, points: Floats) -> Bools:
        return np.asarray(((points >= self.low) & (points < self.high)).all(axis=1))


class Metric:
    """Distance in units of `lengths`, so that axes which matter little count for little."""

    def __init__(self, domain: Domain, lengths: Floats) -> None:
        self.domain, self.lengths = domain, lengths * np.sqrt(np.mean(lengths**-2.0))

    def offsets(self, points: Floats, centre: Floats) -> Floats:
        offsets = np.abs(points - centre)
        return np.where(self.domain.categorical, 0.5 * (offsets > 0), offsets) / self.lengths

    def squared(self, a: Floats, b: Floats) -> Floats:
        """(n, m) squared distances."""
        weights, categorical = self.lengths**-2.0, self.domain.categorical
        squares = cdist(a, b, "sqeuclidean", w=np.where(categorical, 0.0, weights))
        if categorical.any():
            weights = weights[categorical] / 4
            squares += weights.sum() * cdist(a[:, categorical], b[:, categorical], "hamming", w=weights)
        return squares


def nearest(squares: Floats, count: int) -> Ints:
    rows = np.argpartition(squares, count)[:count] if count < len(squares) else np.arange(len(squares))
    return rows[np.lexsort((rows, squares[rows]))]


def _evenly(rows: Ints, count: int) -> tuple[Ints, Ints]:
    """At most `count` rows at even strides, and the others."""
    if len(rows) <= count:
        return rows, rows[:0]
    taken = np.zeros(len(rows), dtype=bool)
    taken[np.arange(1, count + 1) * len(rows) // count - 1] = True
    return rows[taken], rows[~taken]


def thinned(rows: Ints) -> Ints:
    """At most POOLED of them. The first SUPPORT are half the first of `rows`, and half spread over the rest."""
    if len(rows) <= SUPPORT:
        return rows
    near = SUPPORT // 2
    spread, rest = _evenly(rows[near:], SUPPORT - near)
    return np.concatenate([rows[:near], spread, _evenly(rest, POOLED - SUPPORT)[0]])

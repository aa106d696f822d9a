"""A box around a point, and the results that a local model of it may use."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import History
from bmo_optuna.encoding import Bools, Floats, Ints

SUPPORT = 96  # The most results that a model fits exactly. This is what keeps the cost of an arm flat.
POOLED = 512  # The most that it takes in at all.
BOX_SHARE = 0.7  # The box holds this share of the window's results; the rest steady the model's edges.
NARROWEST = 1e-10
STRETCH = (30.0, 0.4)  # A turned axis shrinks by the points' relative variance on it, capped here, to this power.
APPROACH = 0.25  # One step leaves this share of the way to a face of the space,
TOUCH = 0.004  # unless that is less than this.


@dataclass(frozen=True)
class Window:
    low: Floats
    high: Floats
    centre: Floats
    rows: Ints  # Nearest first; the first SUPPORT of them cover the whole window.
    size: int  # Of the history when they were chosen.
    turn: Floats | None = None  # From the box's numeric axes to the model's, if those differ.

    def updated(self, history: History) -> Ints:
        """`rows`, after any results that came since and lie within a box's width of this one."""
        if history.size == self.size:
            return self.rows
        new = np.arange(self.size, history.size)
        points, width = history.points[new], self.high - self.low
        near = ((points >= self.low - width / 2) & (points <= self.high + width / 2)).all(axis=1)
        return np.concatenate([new[near], self.rows])

    def within(self, centre: Floats, reach: Floats) -> Window:
        return replace(self, low=np.maximum(self.low, centre - reach), high=np.minimum(self.high, centre + reach))

    def turned(self, numeric: Ints, points: Floats) -> Window:
        """With the model's axes along the principal axes of `points`, so that it can follow an oblique valley."""
        variances, axes = np.linalg.eigh(np.cov((points / (self.high - self.low))[:, numeric].T))
        logs, limit = np.log(np.maximum(variances, 1e-12)), np.log(STRETCH[0])
        return replace(self, turn=axes * np.exp(-STRETCH[1] * np.clip(logs - logs.mean(), -limit, limit)))

    def short_of_faces(self, start: Floats, axes: Bools) -> Window:
        """Objectives often blow up at a bound. Under noise, one result there would scare the model off the approach."""
        below, above = APPROACH * start * axes, APPROACH * (1 - start) * axes
        low, high = np.maximum(self.low, below * (below > TOUCH)), np.minimum(self.high, 1 - above * (above > TOUCH))
        return replace(self, low=np.minimum(low, self.high), high=np.maximum(high, self.low))

    def holds(self, points: Floats) -> Bools:
        return np.asarray(((points >= self.low) & (points <= self.high)).all(axis=1))


@dataclass(frozen=True)
class Metric:
    """Distance in units of `lengths`, so that axes which matter little count for little."""

    domain: Domain
    lengths: Floats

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

    def half_widths(self, radius: float) -> Floats:
        """Of a box that reaches `radius` along each axis, and at least to the next value of a grid."""
        widths = np.maximum(radius * self.lengths, np.maximum(1.01 * self.domain.steps, NARROWEST))
        return np.where(self.domain.categorical, 1.0, widths)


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


def _thinned(rows: Ints) -> Ints:
    if len(rows) <= SUPPORT:
        return rows
    near = SUPPORT // 2
    spread, rest = _evenly(rows[near:], SUPPORT - near)
    return np.concatenate([rows[:near], spread, _evenly(rest, POOLED - SUPPORT)[0]])


def around(history: History, size: int, metric: Metric, centre: Floats, count: int) -> Window:
    """The window of the `count` results nearest to `centre` among the first `size`."""
    dim, points = len(centre), history.points[:size]
    if count >= size:
        return Window(
            np.zeros(dim), np.ones(dim), centre, _thinned(nearest(metric.squared(centre[None], points)[0], size)), size
        )
    rows = _thinned(nearest(metric.squared(centre[None], points)[0], count))
    reaches = np.sort(metric.offsets(points[rows], centre).max(axis=1))
    half = metric.half_widths(float(reaches[int(BOX_SHARE * len(rows))]))
    return Window(np.maximum(centre - half, 0.0), np.minimum(centre + half, 1.0), centre, rows, size)

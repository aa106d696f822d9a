"""A cube around a peak, together with the results that a model of it sees."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bmo_optuna.core import grids
from bmo_optuna.core.cube import Cube, root
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.model.metric import Metric, nearest
from bmo_optuna.core.model.warp import median
from bmo_optuna.inputs.arrays import Floats, Ints

SUPPORT = 100  # The most results that a model fits exactly. This is what keeps the cost of an arm flat.
POOLED = 512  # The most that it takes in at all,
FAINT_POOLED = 2048  # unless the signal is faint.


@dataclass(eq=False)
class Window(Cube):
    peak: Floats
    rows: Ints  # Nearest to the peak first. The first SUPPORT of them cover the whole window.
    rotation: Floats | None = None  # From the cube's numeric axes to the model's, if those differ.
    is_valley: bool = False  # Whether the rotation comes from the rewards' curvature: see `valley.py`.
    is_faint: bool = False  # Whether its results are nearly all noise.

    def directions(self, domain: Domain) -> Floats | None:
        """A valley's axes as steps in the unit cube, one in each row."""
        if self.rotation is None or not self.is_valley:
            return None
        steps = np.zeros((len(self.rotation), domain.dim))
        steps[:, domain.numeric] = np.linalg.inv(self.rotation / self.sides[domain.numeric, None])
        return steps


def _evenly(rows: Ints, count: int) -> tuple[Ints, Ints]:
    """At most `count` rows at even strides, and the others."""
    if len(rows) <= count:
        return rows, rows[:0]
    taken = np.zeros(len(rows), dtype=bool)
    taken[np.arange(1, count + 1) * len(rows) // count - 1] = True
    return rows[taken], rows[~taken]


def thinned(rows: Ints, most: int = POOLED) -> Ints:
    """At most so many of them. The first SUPPORT are half the first of `rows`, and half spread over the rest."""
    if len(rows) <= SUPPORT:
        return rows
    near = SUPPORT // 2
    spread, rest = _evenly(rows[near:], SUPPORT - near)
    pooled, _ = _evenly(rest, most - SUPPORT)
    return np.concatenate([rows[:near], spread, pooled])


def half_side(metric: Metric, points: Floats, peak: Floats) -> float:
    """By the metric, for a cube around `peak` that holds half of `points`. The rest steady its model's edges."""
    offsets = metric.offsets(points, peak)[:, metric.domain.numeric]
    furthest = offsets.max(axis=1, initial=0.0)
    return median(furthest)


def window_around(metric: Metric, points: Floats, peak: Floats, count: int, *, is_faint: bool = False) -> Window:
    """The cube that the `count` points nearest to `peak` fill. If that is all of them, it is the root."""
    rows = thinned(nearest(metric.squared_from(peak, points), count), FAINT_POOLED if is_faint else POOLED)
    if count < len(points):
        half_sides = half_side(metric, points[rows], peak) * metric.lengths
        cube = grids.cube_around(metric.domain, peak, half_sides)
    else:
        cube = root(len(peak))
    return Window(cube.low, cube.high, peak, rows, is_faint=is_faint)

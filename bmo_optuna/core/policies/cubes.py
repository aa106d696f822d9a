"""Dyadic boxes around a point, from three grids an axis.

One grid hides an optimum that lies on a cube's face. With two more, shifted by a third and by two thirds of a side,
every point lies in the middle third of some cube of each size. The paper's bounds hold on any cube.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bmo_optuna.core.domain import Domain
from bmo_optuna.core.model.window import Metric, Window, nearest, thinned
from bmo_optuna.encoding import Choice, Floats

NARROWEST = 2.0**-32  # Of a side. Finer detail is lost in rounding.
INSIDE = 0.7  # A cube holds about this share of its model's results; the rest steady the model's edges.


class Box(NamedTuple):
    """[low, high) is a dyadic box, cut off at the space's faces. `middle` is where the uncut box is halved."""

    low: Floats
    high: Floats
    middle: Floats

    def sub_cube(self, domain: Domain, point: Floats) -> Box:
        """The direct sub-cube that holds `point`. A category's sub-cubes are its options."""
        upper = (point >= self.middle) & (self.middle < self.high) | (self.middle <= self.low)
        low = np.where(upper, np.maximum(self.middle, self.low), self.low)
        high = np.where(upper, self.high, np.minimum(self.middle, self.high))
        for index, axis in enumerate(domain.axes):
            if isinstance(axis, Choice):
                low[index], high[index] = axis.cell(point[index])
        return Box(low, high, (low + high) / 2)


def root(dim: int) -> Box:
    return Box(np.zeros(dim), np.ones(dim), np.full(dim, 0.5))


def around(domain: Domain, point: Floats, reach: Floats, option: int | None = None) -> Box:
    """The box whose sides are nearest to twice `reach`, and that holds a grid's next values.

    It holds every option of a category, but for the axis `option`, where it holds the point's own.
    """
    sides = np.exp2(np.rint(np.log2(np.clip(2 * reach, NARROWEST, 2.0))))
    for index in domain.discrete:
        start, end = domain.axes[index].cell(point[index])
        sides[index] = max(sides[index], 2 ** np.ceil(np.log2(max(3 * (end - start), NARROWEST))))
    corner = np.rint(3 * point / sides - 1.5) * sides / 3
    whole = (sides > 1) | domain.categorical
    corner, sides = np.where(whole, 0.0, corner), np.where(whole, 1.0, sides)
    low, high = np.maximum(corner, 0.0), np.minimum(corner + sides, 1.0)
    if option is not None:
        low[option], high[option] = domain.axes[option].cell(point[option])
    return Box(low, high, corner + sides / 2)


def reach_of(metric: Metric, points: Floats, centre: Floats) -> float:
    """The half side, by the metric, of a cube around `centre` that these points fill."""
    offsets = metric.offsets(points, centre)[:, metric.domain.numeric].max(axis=1, initial=0.0)
    return float(np.sort(offsets)[int(INSIDE * len(points))])


def filled_by(metric: Metric, points: Floats, centre: Floats, count: int) -> tuple[Box, Window]:
    """The cube around `centre` that the nearest `count` points fill; the root if that is all of them."""
    rows, box = thinned(nearest(metric.squared(centre[None], points)[0], count)), root(len(centre))
    if count < len(points):
        box = around(metric.domain, centre, reach_of(metric, points[rows], centre) * metric.lengths)
    return box, Window(box.low, box.high, centre, rows)

"""How much of the space a level set fills. Each sample's weight is the measure that it stands for."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.region import Metric, nearest
from bmo_optuna.core.level_set.margin import neighbour_count
from bmo_optuna.core.level_set.model import LevelSet
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

SAMPLES = 32_768
MISS = 0.05  # The chance that a piece which is too large for the interval would have been missed.
SAMPLING_SDS = 2.0
NEAR_A_STRAY = 3  # Results, with itself.


class Measured(NamedTuple):
    value: float
    low: float
    high: float


def _largest_missed(cells: Floats) -> float:
    """The measure of a piece that the arms would probably have hit. Each arm is nearest to one of these measures.

    A piece of measure s, in a place where each arm stands for w, is missed with a chance of about exp(-s / w). It is
    taken to lie anywhere.
    """
    cells = cells[cells > 0]
    total = float(cells.sum())

    def excess(share: float) -> float:
        return float(cells @ np.exp(-share * total / cells)) / total - MISS

    return total * float(brentq(excess, 0, 1)) if total and excess(1) < 0 else total


def _near_strays(found: LevelSet) -> Bools:
    """A stray result is on the wrong side, with no border near. The models take it for noise, but it may be detail.

    A hunt plays around it, and so shrinks the measure that is nearest to it. Its closest neighbours count too.
    """
    is_inside, points = found.z_of_results > 0, found.results.points
    is_wrong = (found.passes != is_inside) & found.level.has_side(found.results)
    is_near = np.zeros(len(points), dtype=bool)
    count = neighbour_count(found.domain)
    for row in np.flatnonzero(is_wrong).tolist():
        neighbours = nearest(found.metric.squared_from(points[row], points), count)
        is_near[neighbours[:NEAR_A_STRAY]] |= (is_inside[neighbours] == is_inside[row]).all()
    return is_near


class Census:
    """The level set's samples, each with its side. Some result must have a side.

    Attributes:
        inside: Which samples are expected to pass.
        possibly: Which may pass, at the high end of the interval.
    """

    def __init__(self, found: LevelSet) -> None:
        self.found = found
        self.points, self._weights = found.samples(SAMPLES, np.random.default_rng(0))
        rows = np.flatnonzero(found.level.has_side(found.results))
        everywhere = Metric.plain(found.domain)  # A missed piece may depend on any axis.
        self._cells: Ints = rows[everywhere.closest(self.points, found.results.points[rows])]
        self._is_untried = (self.points != found.results.points[self._cells]).any(axis=1)

        z = found.z(self.points)
        in_doubt = _near_strays(found)[rows][found.metric.closest(self.points, found.results.points[rows])]
        self.inside = z > 0
        self._surely = (z > tuned.SHARE_MARGIN) & ~in_doubt
        self.possibly = (z > -tuned.SHARE_MARGIN) | in_doubt

    def _measure(self, chosen: Bools, sds: float) -> float:
        """Plus so many of its standard errors, which come from drawing the samples."""
        value = float(self._weights @ chosen)
        return value + sds * math.sqrt(np.square(self._weights * (chosen - value)).sum())

    def _hidden_in(self, chosen: Bools) -> float:
        cells = np.bincount(self._cells, self._weights * (chosen & self._is_untried))
        return _largest_missed(np.asarray(cells, dtype=float))

    def share(self, among: Bools | bool = True) -> Measured:
        """Of some samples' part of the set, or of all that the results show."""
        low = self._measure(self._surely & among, -SAMPLING_SDS)
        high = self._measure(self.possibly & among, SAMPLING_SDS)
        return Measured(min(self._measure(self.inside & among, 0), 1.0), max(low, 0.0), min(high, 1.0))

    def missed(self) -> float:
        """The most that pieces may fill which no arm has hit, and which the rewards give no sign of."""
        return min(self._hidden_in(~self.possibly), 1 - self.share().high)

    def holes(self) -> float:
        """Likewise for holes in the set."""
        return self._hidden_in(self._surely)

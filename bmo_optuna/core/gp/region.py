"""Trust regions: a cube around a peak with the results that its model sees, and the metric that chooses those."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.warp import median
from bmo_optuna.core.space.cubes import Cube, cube_around, root
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats, Ints

CHUNK = 2**22  # Distances that are held at once.
INDUCING = 100  # The most results that a model fits exactly. This is what keeps the cost of an arm flat.
MOST_RESULTS = 512  # The most that it takes in at all,
LOW_SNR_MOST_RESULTS = 2048  # unless the signal-to-noise ratio is low.


class Metric:
    """Each axis is measured in its own length. They are scaled together so that the space keeps its diagonal."""

    def __init__(self, domain: Domain, lengths: Floats) -> None:
        self.domain = domain
        self.lengths = lengths * np.sqrt(np.mean(lengths**-2.0))

    @classmethod
    def plain(cls, domain: Domain) -> Metric:
        """In which every axis counts alike."""
        return cls(domain, np.ones(domain.dim))

    def offsets(self, points: Floats, centre: Floats) -> Floats:
        """(n, d) distances along each axis."""
        offsets = np.abs(points - centre)
        between_options = tuned.OPTION_DISTANCE * (offsets > 0)
        return np.where(self.domain.categorical, between_options, offsets) / self.lengths

    def squared(self, a: Floats, b: Floats) -> Floats:
        """(n, m) squared distances."""
        categorical = self.domain.categorical
        weights = self.lengths**-2.0
        squares = cdist(a, b, "sqeuclidean", w=np.where(categorical, 0.0, weights))
        if categorical.any():
            option_weights = weights[categorical] * tuned.OPTION_DISTANCE**2
            unequal_share = cdist(a[:, categorical], b[:, categorical], "hamming", w=option_weights)
            squares += option_weights.sum() * unequal_share
        return squares

    def squared_from(self, centre: Floats, points: Floats) -> Floats:
        """(n,) squared distances."""
        return self.squared(centre[None], points)[0]

    def closest(self, points: Floats, others: Floats) -> Ints:
        """For each point, the position of the nearest of `others`."""
        chunks = np.array_split(points, len(points) * len(others) // CHUNK + 1)
        return np.concatenate([self.squared(chunk, others).argmin(axis=1) for chunk in chunks])

    def reach(self, points: Floats, others: Floats, rank: int) -> Floats:
        """For each point, the sd of a normal that reaches to its neighbour of that rank, or to the furthest.

        The nearest has rank 0, and the sd is in units of `lengths`.
        """
        squares = np.sort(self.squared(points, others), axis=1)[:, : rank + 1]
        return np.sqrt(squares.max(axis=1, initial=0.0) / self.domain.dim)

    def spread(self, points: Floats, count: int) -> Ints:
        """At most `count` positions. Each point is the furthest from those before it, so every cluster keeps one."""
        if len(points) <= count:
            return np.arange(len(points))
        taken, squares = [0], np.full(len(points), np.inf)
        while len(taken) < count:
            squares = np.minimum(squares, self.squared_from(points[taken[-1]], points))
            taken.append(int(squares.argmax()))
        return np.unique(taken)


def nearest(squares: Floats | Ints, count: int) -> Ints:
    """The positions of the `count` least, in rising order."""
    rows = np.argpartition(squares, count)[:count] if count < len(squares) else np.arange(len(squares))
    return rows[np.lexsort((rows, squares[rows]))]


@dataclass(eq=False)
class TrustRegion(Cube):
    peak: Floats
    rows: Ints  # Nearest to the peak first. The first INDUCING of them cover the whole region.
    rotation: Floats | None = None  # From the cube's numeric axes to the model's, if those differ.
    is_valley: bool = False  # Whether the rotation comes from the rewards' curvature: see `valley.py`.
    has_low_snr: bool = False  # Whether its results are nearly all noise.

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


def thinned(rows: Ints, most: int = MOST_RESULTS) -> Ints:
    """At most so many of them. The first INDUCING are half the first of `rows`, and half spread over the rest."""
    if len(rows) <= INDUCING:
        return rows
    near = INDUCING // 2
    spread, rest = _evenly(rows[near:], INDUCING - near)
    pooled, _ = _evenly(rest, most - INDUCING)
    return np.concatenate([rows[:near], spread, pooled])


def half_side(metric: Metric, points: Floats, peak: Floats) -> float:
    """By the metric, for a cube around `peak` that holds half of `points`. The rest steady its model's edges."""
    offsets = metric.offsets(points, peak)[:, metric.domain.numeric]
    furthest = offsets.max(axis=1, initial=0.0)
    return median(furthest)


def region_around(
    metric: Metric, points: Floats, peak: Floats, count: int, *, has_low_snr: bool = False
) -> TrustRegion:
    """The cube that the `count` points nearest to `peak` fill. If that is all of them, it is the root."""
    rows = thinned(
        nearest(metric.squared_from(peak, points), count), LOW_SNR_MOST_RESULTS if has_low_snr else MOST_RESULTS
    )
    if count < len(points):
        half_sides = half_side(metric, points[rows], peak) * metric.lengths
        cube = cube_around(metric.domain, peak, half_sides)
    else:
        cube = root(len(peak))
    return TrustRegion(cube.low, cube.high, peak, rows, has_low_snr=has_low_snr)

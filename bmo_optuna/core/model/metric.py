"""Distance between points, in which the axes that matter little count for little."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core import tuned
from bmo_optuna.core.domain import Domain
from bmo_optuna.inputs.arrays import Floats, Ints

CHUNK = 2**22  # Distances that are held at once.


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

"""A hunt's terminal cubes. They cover the space, and each holds few enough results for one model."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core import tuned
from bmo_optuna.core.space.cubes import NARROWEST
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.core.space.tree import Node, Tree
from bmo_optuna.inputs.arrays import Floats, Ints


def capacity(dim: int) -> int:
    """The results at which a terminal cube splits. Its model must have room for as many from outside."""
    return min(tuned.HUNT_CAPACITY * (dim + 1), tuned.HUNT_COUNT // 2)


class Partition:
    """The dyadic tree over a growing list of points."""

    def __init__(self, domain: Domain) -> None:
        self._capacity = capacity(domain.dim)
        self._points = np.empty((0, domain.dim))
        self._tree = Tree(domain.dim, lambda row: self._points[row], self._cuts)

    def _neighbourhood(self, row: int) -> Floats:
        """The sides of the box that holds a result and its nearest earlier ones. It is the space's if there are few."""
        count = self._points.shape[1] + 3
        if row < count:
            return np.ones(self._points.shape[1])
        points = self._points[: row + 1]
        return np.ptp(points[np.argpartition(cdist(points[-1:], points)[0], count - 1)[:count]], axis=0)

    def _cuts(self, cube: Node) -> list[int]:
        """A cube splits if it is full, or far wider than its latest result's neighbourhood.

        It halves its longest side, of those along which the results differ.
        """
        if cube.count >= self._capacity:
            spans = np.ptp(self._points[cube.rows[-self._capacity :]], axis=0)
            least = 0.0
        elif cube.count:
            spans = self._neighbourhood(cube.rows[-1])
            least = tuned.HUNT_ZOOM * spans.max()
        else:
            return []
        sides = np.where(spans > NARROWEST, cube.sides, 0.0)
        return [int(np.lexsort((spans, sides))[-1])] if sides.max() > least else []

    def grow(self, points: Floats) -> None:
        """`points` begin with those that it has been given before."""
        self._points = points
        for _ in range(self._tree.root.count, len(points)):
            for cube in self._tree.grow():
                for half in range(2 * len(cube.cuts)):  # The tree itself leaves an empty half out.
                    cube.children.setdefault(half, cube.sub_cube(half, cube.cuts))

    @property
    def cubes(self) -> list[Node]:
        return [cube for cube in self._tree.cubes() if cube.terminal]

    def locate(self, points: Floats) -> list[tuple[Node, Ints]]:
        """The terminal cubes that hold any of the points, each with their positions."""
        found = []
        stack = [(self._tree.root, np.arange(len(points)))] if len(points) else []
        while stack:
            cube, rows = stack.pop()
            if cube.terminal:
                found.append((cube, rows))
                continue
            ((axis, middle),) = cube.middles
            is_upper = points[rows, axis] >= middle
            halves = (cube.children[0], rows[~is_upper]), (cube.children[1], rows[is_upper])
            stack += [(half, own) for half, own in halves if len(own)]
        return found

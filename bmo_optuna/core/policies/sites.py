"""Where peaks may be: the best result in each terminal cube of a coarse tree. Their number is bounded."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bmo_optuna.core.history import History, Results
from bmo_optuna.core.tree import Cube, Tree
from bmo_optuna.encoding import Ints

CAPACITY = 3  # A cube splits at this many results, so that a peak soon has one of its own,
DEPTH = 12  # until it has been halved this often. Closer peaks are one peak, whose own cubes zoom further.
SITES = 96  # The most that are compared, which bounds the cost of an episode.


class Sites:
    def __init__(self, history: History) -> None:
        self._history = history
        self._tree = Tree(history.points.shape[1], lambda row: history.points[row], self._cuts)
        self._numbers: dict[Cube, int] = {}
        self._cube_of = np.empty(0, dtype=np.intp)  # By row: the number of its terminal cube.

    def _cuts(self, cube: Cube) -> Sequence[int]:
        """The axis on which a full cube's results lie furthest apart."""
        if cube.count < CAPACITY or cube.halvings >= DEPTH:
            return ()
        return (int(np.ptp(self._history.points[cube.rows], axis=0).argmax()),)

    def grown(self, size: int) -> Tree:
        if len(self._cube_of) < size:
            self._cube_of = np.resize(self._cube_of, 2 * size)
        for row in range(self._tree.root.count, size):
            first, *new = self._tree.grow()
            for cube, rows in [(first, [row]), *((cube, cube.rows) for cube in new)]:
                self._cube_of[rows] = self._numbers.setdefault(cube, len(self._numbers))
        return self._tree

    def best(self, results: Results, since: int) -> Ints:
        """Rows of `results`, which are the history's from `since` on."""
        count = len(results)
        self.grown(since + count)
        tops = np.full(len(self._numbers), -1)
        np.maximum.at(tops, self._cube_of[since : since + count], results.order * count + np.arange(count))
        return np.sort(tops[tops >= 0])[-SITES:] % count

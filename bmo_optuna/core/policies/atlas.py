"""The default's use of the tree: its zoom rule, each cube's best arm, and the index that ranks the cubes."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bmo_optuna.core.history import History
from bmo_optuna.core.model.warp import normal_scores
from bmo_optuna.core.model.window import Metric
from bmo_optuna.core.tree import Cube, Tree
from bmo_optuna.encoding import Floats

CAPACITY = 6  # A cube splits at this many results: few enough that a peak soon has a cube of its own.
PARENTS = 96  # The most cubes that the index compares; it bounds the cost of an episode.
TERRITORY = 0.5  # A peak owns this share of the way to the nearest better one.
TRUST = 0.6  # Under noise, the root model's share in a cube's level; the rest is its best result's rank.
FATIGUE = 0.5  # The index falls by this times the log of the results in a territory, so that rivals take turns.
FINEST = 1e-9  # Results closer than this are not told apart.


class Peak(NamedTuple):
    row: int  # The cube's best arm.
    radius: float  # Of its territory, by the metric; infinite for the highest peak.
    resolved: bool


class Atlas:
    def __init__(self, history: History, eta: float | None) -> None:
        self._history = history
        self._log_eta = -math.inf if eta is None else math.log(eta)
        self.tree = Tree(history.points.shape[1], lambda row: history.points[row], self._zoom)
        self._best: dict[Cube, tuple[tuple[float, float, float], int, Cube]] = {}  # Standing, row, terminal cube.

    def _zoom(self, cube: Cube) -> Sequence[int]:
        """Halve a full cube that is larger than eta, on the axis where its results lie furthest apart."""
        if cube.count % CAPACITY or cube.log_measure <= self._log_eta:
            return ()
        points = self._history.points[cube.rows[-CAPACITY:]]
        spread = points.max(axis=0) - points.min(axis=0)
        axis = int(spread.argmax())
        return (axis,) if spread[axis] > FINEST else ()

    def absorb(self, size: int) -> None:
        standing = self._history.standing
        for row in range(self.tree.root.count, size):
            changed = self.tree.grow()
            if len(changed) == 1:
                self._promote(row, changed[0])
                continue
            for cube in changed:
                if cube.terminal:
                    self._promote(max(cube.rows, key=standing), cube)

    def _promote(self, row: int, terminal: Cube) -> None:
        entry = (self._history.standing(row), row, terminal)
        cube: Cube | None = terminal
        while cube is not None and (
            cube not in self._best or self._best[cube][0] < entry[0] or self._best[cube][1] == row
        ):
            self._best[cube] = entry
            cube = cube.parent

    def parents(self) -> list[Cube]:
        """The terminal cubes, or if those are too many, the largest cubes that hold all results between them."""
        parents: list[Cube] = []
        queue = deque([self.tree.root])
        while queue and len(parents) + len(queue) < PARENTS:
            cube = queue.popleft()
            if cube.terminal:
                parents.append(cube)
            else:
                queue.extend(cube.children.values())
        return parents + list(queue)

    def peaks(self, metric: Metric, denoise: Callable[[Floats], Floats] | None) -> list[Peak]:
        """One for each parent cube, by falling index. `denoise` gives a model's opinion of points."""
        parents = self.parents()
        rows = np.array([self._best[cube][1] for cube in parents])
        points = self._history.points[rows]
        levels = normal_scores(self._history.order(rows))
        if denoise is not None and (eligible := self._history.eligible(rows)).any():
            opinions = np.where(eligible, denoise(points), levels - 1e3)
            levels = TRUST * normal_scores(opinions) + (1 - TRUST) * levels
        distances = np.sqrt(metric.squared(points, points))
        places = np.argsort(np.argsort(levels, kind="stable"))
        radii = TERRITORY * np.where(places > places[:, None], distances, np.inf).min(axis=1)
        counts = (distances <= radii[:, None]) @ np.array([cube.count for cube in parents])
        order = np.argsort(-index(levels, counts, radii), kind="stable").tolist()
        return [Peak(int(rows[i]), float(radii[i]), self._resolved(self._best[parents[i]][2])) for i in order]

    def _resolved(self, terminal: Cube) -> bool:
        return terminal.log_measure <= self._log_eta and terminal.count >= CAPACITY


def index(levels: Floats, counts: Floats, radii: Floats) -> Floats:
    """The paper's m + H + J in normal scores, where J is the log of the room that a peak has left for each result."""
    return levels + 1 / np.sqrt(counts) + np.log(radii + 1e-300) - FATIGUE * np.log(counts)

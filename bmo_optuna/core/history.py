"""The record of results. Everything else in the core is a cache of it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bmo_optuna.encoding import Bools, Floats, Ints

FINISHED = math.inf  # The progress of a play that was not stopped early.
ROUNDING = 1e-13  # Relative differences this small come from the order of a sum, not from noise.


def key_of(point: Floats) -> int:
    """Equal for points that differ only by a round trip through the user's units."""
    return hash(np.rint(point * 2.0**40).astype(np.int64).tobytes())


class History:
    """Results in the order told. Only the first `size` rows of each array hold data.

    A reward of NaN or minus infinity is a failure. A play that was stopped early has a finite `progress`, and its
    reward compares only with others of the same progress. A constraint holds where it is at most 0, and is NaN where
    it was not measured.
    """

    def __init__(self, dim: int) -> None:
        self.size = 0
        self.points = np.empty((16, dim))
        self.rewards = np.empty(16)
        self.progress = np.empty(16)
        self.constraints = np.empty((16, 0))
        self.first_disagreement = math.inf  # The row at which a repeated point first gave another reward.
        self._first_at: dict[int, int] = {}

    def append(self, point: Floats, reward: float, progress: float, constraints: Sequence[float] | Floats) -> None:
        row = self.size
        if row == len(self.rewards):
            self.points, self.rewards, self.progress, self.constraints = (
                np.concatenate([array, np.empty_like(array)])
                for array in (self.points, self.rewards, self.progress, self.constraints)
            )
        if (more := len(constraints) - self.constraints.shape[1]) > 0:
            self.constraints = np.pad(self.constraints, ((0, 0), (0, more)), constant_values=np.nan)
        self.points[row], self.rewards[row], self.progress[row] = point, reward, progress
        if self.constraints.size:
            self.constraints[row] = np.nan
            self.constraints[row, : len(constraints)] = constraints
        self.size += 1
        first = self._first_at.setdefault(key_of(point), row)
        earlier = float(self.rewards[first])
        if progress == self.progress[first] and abs(reward - earlier) > ROUNDING * abs(earlier):
            self.first_disagreement = min(self.first_disagreement, row)

    def subset(self, rows: Ints) -> History:
        history = History(self.points.shape[1])
        for row in rows:
            history.append(self.points[row], float(self.rewards[row]), self.progress[row], self.constraints[row])
        return history

    @property
    def distinct(self) -> int:
        return len(self._first_at)

    def has(self, key: int) -> bool:
        return key in self._first_at

    def failed(self, rows: Ints) -> Bools:
        return ~(self.rewards[rows] > -np.inf)

    def violation(self, rows: Ints) -> Floats:
        """The largest constraint value, or 0 where all hold."""
        return np.fmax.reduce(self.constraints[rows], axis=1, initial=0.0)

    def eligible(self, rows: Ints) -> Bools:
        """Which rows could be recommended: finished, not failed, and feasible."""
        usable = (self.rewards[rows] > -np.inf) & (self.progress[rows] == FINISHED)
        return usable & (self.violation(rows) <= 0) if self.constraints.size else usable

    def standing(self, row: int) -> tuple[float, float, float]:
        """Orders all kinds of result: failed < infeasible < stopped early < eligible, and each kind within itself."""
        reward, progress = float(self.rewards[row]), float(self.progress[row])
        if not reward > -math.inf:
            return (0, 0, 0)
        if self.constraints.size and (violation := float(self.violation(np.array([row]))[0])) > 0:
            return (1, -violation, reward)
        return (2, progress, reward)

    def order(self, rows: Ints) -> Ints:
        """Each row's place by `standing`, from 0 for the worst; ties share a place."""
        if self.eligible(rows).all():
            return np.sort(self.rewards[rows]).searchsorted(self.rewards[rows])
        failed, violation = self.failed(rows), self.violation(rows)
        keys = np.array(
            [
                np.where(failed, -np.inf, self.rewards[rows]),
                np.where(failed, 0, np.where(violation > 0, -violation, self.progress[rows])),
                np.where(failed, 0, np.where(violation > 0, 1, 2)),
            ]
        )
        ascending = np.lexsort(keys)
        keys = keys[:, ascending]
        places = np.zeros(len(rows), dtype=np.intp)
        places[ascending[1:]] = np.cumsum((keys[:, 1:] != keys[:, :-1]).any(axis=0))
        return places

"""The record of results. Everything else in the core is a cache of it."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bmo_optuna.inputs.arrays import Bools, Floats, Ints

FINISHED = math.inf  # The progress of a play that was not stopped early.
KEY_CELL = 2.0**-40  # Points this close are one point: a round trip through the user's units moves them less.
ROUNDING = 1e-13  # Relative differences this small come from the order of a sum, not from noise,
SHIFT = 1e-4  # and this small from a move within a key's cell, even at a singularity.
FIRST_CAPACITY = 16
COLUMNS = ("points", "rewards", "errors", "progress", "constraints", "constraint_errors", "forecast_sds", "log_times")

Numbers = float | Sequence[float] | Floats  # One for each objective.


def key_of(point: Floats) -> int:
    return hash(np.rint(point / KEY_CELL).astype(np.int64).tobytes())


@dataclass(frozen=True)
class Results:
    """A stretch of the history, for one objective. Later results do not change it.

    A reward of NaN or minus infinity is a failure. A play that was stopped early has a finite `progress`, and its
    reward compares only with others of the same progress. But if it has a `forecast_sds` entry, its reward is a
    forecast of the final one. A constraint holds where it is at most 0. Whatever was not given is NaN.
    """

    points: Floats
    rewards: Floats
    errors: Floats
    progress: Floats
    constraints: Floats
    constraint_errors: Floats
    forecast_sds: Floats  # In levels: see `learning_curve.py`.
    log_times: Floats
    contradicted: bool  # A repeated point has given another reward.
    alone: bool = True  # There is no other objective.

    def __len__(self) -> int:
        return len(self.rewards)

    def take(self, rows: Ints | slice) -> Results:
        return replace(self, **{name: getattr(self, name)[rows] for name in COLUMNS})

    @cached_property
    def failed(self) -> Bools:
        return ~(self.rewards > -np.inf)

    @property
    def stopped(self) -> Bools:
        return self.progress != FINISHED

    @property
    def forecast(self) -> Bools:
        return ~np.isnan(self.forecast_sds)

    @cached_property
    def violation(self) -> Floats:
        """The largest constraint value, or 0 where all hold."""
        if self.constraints.size == 0:
            return np.zeros(len(self))
        return np.fmax.reduce(self.constraints, axis=1, initial=0.0)

    @cached_property
    def eligible(self) -> Bools:
        """Which rows could be recommended: finished, not failed, and feasible."""
        return ~self.failed & ~self.stopped & (self.violation <= 0)

    @cached_property
    def order(self) -> Ints:
        """Each row's place, from 0 for the worst; ties share one. Failed < infeasible < stopped early < eligible.

        A result with a known standard error stands at the low end of its 95% interval.
        """
        rewards = self.rewards - 2 * np.fmax(self.errors, 0)
        if self.eligible.all():
            return np.unique(rewards, return_inverse=True)[1]
        infeasible = self.violation > 0
        progress = np.where(self.forecast, sys.float_info.max, self.progress)  # All forecasts compare with each other.
        keys = np.array(
            [
                rewards,
                np.where(infeasible, -self.violation, progress),
                np.where(infeasible, 1, 2),
            ]
        )
        keys[:, self.failed] = 0
        return _dense_ranks(keys)


def _dense_ranks(keys: Floats) -> Ints:
    """Of the columns, by the last row, then by the one before it, and so on. Equal columns share a rank."""
    ascending = np.lexsort(keys)
    ordered = keys[:, ascending]
    differs_from_previous = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    ranks = np.zeros(keys.shape[1], dtype=np.intp)
    ranks[ascending[1:]] = np.cumsum(differs_from_previous)
    return ranks


def _doubled(array: Floats) -> Floats:
    return np.concatenate([array, np.empty_like(array)])


class History:
    """Results in the order told. Only the first `size` rows of each array hold data."""

    def __init__(self, dim: int, objectives: int = 1) -> None:
        self.size = 0
        self.objectives = objectives
        self.points = np.empty((FIRST_CAPACITY, dim))
        self.rewards = np.empty((FIRST_CAPACITY, objectives))
        self.as_told = np.empty((FIRST_CAPACITY, objectives))  # Before one objective's failure blanks the others.
        self.errors = np.empty((FIRST_CAPACITY, objectives))
        self.progress = np.empty(FIRST_CAPACITY)
        self.constraints = np.empty((FIRST_CAPACITY, 0))
        self.constraint_errors = np.empty((FIRST_CAPACITY, 0))
        self.forecast_sds = np.empty(FIRST_CAPACITY)
        self.log_times = np.empty(FIRST_CAPACITY)
        self._contradicted_at = [math.inf] * objectives  # The first row that did so, for each objective.
        self._first_at: dict[int, int] = {}  # Each point's first row, by its key.

    def append(
        self,
        point: Floats,
        rewards: Numbers,
        progress: float = FINISHED,
        constraints: Sequence[float] | Floats = (),
        errors: Numbers = math.nan,
        forecast_sd: float = math.nan,
        log_time: float = math.nan,
        constraint_errors: Sequence[float] | Floats = (),
    ) -> None:
        self._make_room(len(constraints))
        row = self.size
        self.points[row] = point
        self.rewards[row] = rewards
        self.as_told[row] = rewards
        self.errors[row] = errors
        self.progress[row] = progress
        self.forecast_sds[row] = forecast_sd
        self.log_times[row] = log_time
        if self.objectives > 1 and not (self.rewards[row] > -np.inf).all():
            self.rewards[row] = np.nan  # A failure in one objective is a failure of the play.
        if self.constraints.size:
            self.constraints[row] = np.nan
            self.constraints[row, : len(constraints)] = constraints
            self.constraint_errors[row] = np.nan
            self.constraint_errors[row, : len(constraint_errors)] = constraint_errors
        self.size += 1
        first = self._first_at.setdefault(key_of(point), row)
        if first < row and progress == self.progress[first] and np.isnan(self.forecast_sds[[first, row]]).all():
            self._compare_repeat(row, first)

    def copy_row(self, other: History, row: int) -> None:
        """Append one of another history's results."""
        self.append(
            other.points[row],
            other.as_told[row],
            other.progress[row],
            other.constraints[row],
            other.errors[row],
            other.forecast_sds[row],
            other.log_times[row],
            other.constraint_errors[row],
        )

    def _make_room(self, constraints: int) -> None:
        if self.size == len(self.progress):
            for name in (*COLUMNS, "as_told"):
                setattr(self, name, _doubled(getattr(self, name)))
        new_columns = constraints - self.constraints.shape[1]
        if new_columns > 0:
            padding = ((0, 0), (0, new_columns))
            self.constraints = np.pad(self.constraints, padding, constant_values=np.nan)
            self.constraint_errors = np.pad(self.constraint_errors, padding, constant_values=np.nan)

    def _compare_repeat(self, row: int, first: int) -> None:
        """Note the objectives in which it differs from the point's first result. The first two results give a scale."""
        moved = (self.points[row] != self.points[first]).any()
        for objective in range(self.objectives):
            now, earlier, *others = self.rewards[[row, first, 0, 1], objective].tolist()
            spread = max((abs(other - earlier) for other in others if math.isfinite(other)), default=abs(earlier))
            tolerance = ROUNDING * abs(earlier) + (SHIFT * spread if moved else 0)
            if abs(now - earlier) > tolerance:
                self._contradicted_at[objective] = min(self._contradicted_at[objective], row)

    def results(self, size: int | None = None) -> list[Results]:
        """The first `size` results, or all, for each objective."""
        size = self.size if size is None else size
        return [
            Results(
                self.points[:size],
                self.rewards[:size, objective],
                self.errors[:size, objective],
                self.progress[:size],
                self.constraints[:size],
                self.constraint_errors[:size],
                self.forecast_sds[:size],
                self.log_times[:size],
                self._contradicted_at[objective] < size,
                self.objectives == 1,
            )
            for objective in range(self.objectives)
        ]

    @property
    def distinct(self) -> int:
        return len(self._first_at)

    def has(self, key: int) -> bool:
        return key in self._first_at

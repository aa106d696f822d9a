"""One objective's results, by column, as the data set hands them to the models."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bmo_optuna.core.plays.curve import UNIT
from bmo_optuna.core.plays.record import FINISHED, NO_SEED, Record
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

ALIKE = 1e-8  # These two are shares of a reward's size.
LAST_DIGITS = 1e-15


@dataclass(frozen=True)
class Results:
    """A stretch of the record. Later plays do not change it. `Play` gives the meaning of the fields that it shares.

    Rewards, constraints and their errors are over UNIT. A failure's reward is NaN. The reward of a play that was
    stopped early compares only with others of the same progress, unless it is a forecast.
    """

    numbers: Ints
    points: Floats
    rewards: Floats
    errors: Floats
    progress: Floats
    constraints: Floats
    constraint_errors: Floats
    curves: np.ndarray
    learning: Bools
    raced: Bools
    log_costs: Floats
    held_out: Bools
    firsts: Ints  # Equal for plays of one point.
    seeds: Ints  # Equal for plays on one seed.
    forecast_errors: Floats  # Standard errors, where the reward is a forecast of the final one. Elsewhere they are 0.
    forecast_sds: Floats  # The same in the log gaps of `forecast.py`. They are 0 for a race, and NaN for no forecast.
    outlying: Bools  # Which results are bad by chance, and are spread over the others: see `outliers.py`.
    alone: bool = True  # There is no other objective.
    cliff: float = -math.inf  # Rewards below it lie beyond an edge.

    def __len__(self) -> int:
        return len(self.rewards)

    def take(self, rows: Ints | slice) -> Results:
        return replace(self, **{name: getattr(self, name)[rows] for name in COLUMNS})

    def with_other_rewards(self, rewards: Floats, errors: Floats | float = math.nan) -> Results:
        """Of another quantity, which has no curves."""
        return replace(
            self,
            rewards=rewards,
            errors=np.full(len(self), errors),
            progress=np.full(len(self), FINISHED),
            curves=np.full(len(self), None),
            learning=np.zeros(len(self), dtype=bool),
            raced=np.zeros(len(self), dtype=bool),
        )

    @cached_property
    def failed(self) -> Bools:
        return ~(self.rewards > -np.inf)

    @property
    def stopped(self) -> Bools:
        return self.progress != FINISHED

    @property
    def measured(self) -> Bools:
        """Which rows have a final, finite reward."""
        return np.isfinite(self.rewards) & ~self.stopped

    @property
    def forecast(self) -> Bools:
        return ~np.isnan(self.forecast_sds)

    @cached_property
    def all_errors(self) -> Floats:
        """Each reward's standard error, as stated or from a race that was stopped. It is 0 where none is known."""
        return np.hypot(np.fmax(self.errors, 0), self.forecast_errors * self.raced)

    @cached_property
    def is_seeded(self) -> bool:
        return bool((self.seeds != NO_SEED).any())

    def without_seeds(self) -> Results:
        return replace(self, seeds=np.full(len(self), NO_SEED))

    @cached_property
    def seed_groups(self) -> Ints:
        """Equal for plays on one seed. A play without a seed is a group of its own."""
        return np.where(self.seeds != NO_SEED, self.seeds, -1 - np.arange(len(self)))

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
    def are_alike(self) -> bool:
        """Whether the rewards agree to many digits, and the best of them to the last: they may all be one penalty."""
        rewards = self.rewards[~self.failed]
        if len(rewards) == 0:
            return True
        high = float(rewards.max())
        if len(rewards) == 1 or high == np.inf or not self.eligible.any():
            return False
        ties = int(np.count_nonzero(rewards >= high - LAST_DIGITS * abs(high)))
        return high - float(rewards.min()) <= ALIKE * abs(high) and ties >= min(len(rewards), 3)

    @cached_property
    def order(self) -> Ints:
        """Each row's place, from 0 for the worst; ties share one. Failed < infeasible < stopped early < eligible.

        A result with a known standard error stands at the low end of its 95% interval.
        """
        rewards = self.rewards - 2 * self.all_errors
        if self.eligible.all():
            return np.unique(rewards, return_inverse=True)[1]
        infeasible = self.violation > 0
        progress = np.where(self.forecast, sys.float_info.max, self.progress)  # All forecasts compare with each other.
        keys = np.array([rewards, np.where(infeasible, -self.violation, progress), np.where(infeasible, 1, 2)])
        keys[:, self.failed] = 0
        return _dense_ranks(keys)


COLUMNS = [name for name in Results.__annotations__ if name not in ("alone", "cliff")]


def _dense_ranks(keys: Floats) -> Ints:
    """Of the columns, by the last row, then by the one before it, and so on. Equal columns share a rank."""
    ascending = np.lexsort(keys)
    ordered = keys[:, ascending]
    differs_from_previous = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    ranks = np.zeros(keys.shape[1], dtype=np.intp)
    ranks[ascending[1:]] = np.cumsum(differs_from_previous)
    return ranks


def results_of(record: Record, size: int | None = None, failed: Bools | bool = False) -> list[Results]:
    """The first `size` results, or all, for each objective. A failure in one objective is a failure of the play."""
    rows = slice(record.size if size is None else size)
    rewards = record.rewards[rows] / UNIT
    rewards[failed | ~(rewards > -np.inf).all(axis=1)] = np.nan
    return [
        Results(
            record.numbers[rows],
            record.points[rows],
            rewards[:, objective],
            record.errors[rows, objective] / UNIT,
            record.progress[rows],
            record.constraints[rows] / UNIT,
            record.constraint_errors[rows] / UNIT,
            record.curves[rows],
            record.learning[rows],
            record.raced[rows],
            record.log_costs[rows],
            record.held_out[rows],
            record.firsts[rows],
            record.seeds[rows],
            forecast_errors=np.zeros(len(rewards)),
            forecast_sds=np.full(len(rewards), np.nan),
            outlying=np.zeros(len(rewards), dtype=bool),
        )
        for objective in range(record.objectives)
    ]

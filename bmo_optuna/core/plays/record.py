"""The one record, with each play as it was told, and the pending arms. All else in the core is derived from them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bmo_optuna.core.plays.curve import UNIT, Curve
from bmo_optuna.inputs.arrays import Floats

FINISHED = math.inf  # The progress of a play that was not stopped early.
KEY_CELL = 2.0**-40  # Points this close are one point: a round trip through the user's units moves them less.
FIRST_CAPACITY = 16
NO_SEED = -1

Numbers = float | Sequence[float] | Floats  # One for each objective.
OVERTAKEN = 16  # An arm is overdue once so many later arms have ended, and one more for each pending arm.


def key_of(point: Floats) -> int:
    return hash(np.rint(point / KEY_CELL).astype(np.int64).tobytes())


def uninterrupted(action: Callable[[], object]) -> None:
    """Carry out an action that is safe to repeat. Ctrl-C takes effect once it is done."""
    try:
        action()
    except KeyboardInterrupt:
        action()
        raise


class Play(NamedTuple):
    """A play that has ended. Whatever was not given is NaN, empty or None."""

    number: int  # The arm's.
    point: Floats
    rewards: Numbers  # The values, signed so that more is better. A play that failed has NaN.
    errors: Numbers = math.nan  # Standard errors.
    progress: float = FINISHED  # Or the step at which it was stopped. Its rewards are then those of that step.
    constraints: Sequence[float] = ()  # Each holds where it is at most 0.
    constraint_errors: Sequence[float] = ()
    curve: Curve | None = None
    log_cost: float = math.nan
    instance: int | None = None  # The seed that it ran on, of endless ones. Results on a finite set are its curve.
    asked: Floats | None = None  # Where the arm lay, if the user played another point.
    is_held_out: bool = False  # Whether it measures a winner that was chosen without it.


class Record:
    """The plays in the order told. The arrays hold their fields by column, in the first `size` rows.

    Attributes:
        learning: For each play, whether it has a learning curve.
        raced: For each play, whether its curve holds its results on instances.
        lowest: For each play, its rewards, or if it raced, its lowest on any instance.
        firsts: For each play, the row of the first one at its point.
        seeds: For each play, the row of the first one on its seed, or NO_SEED.
    """

    def __init__(self, dim: int, objectives: int = 1) -> None:
        self.objectives = objectives
        self.plays: list[Play] = []
        self.numbers = np.empty(FIRST_CAPACITY, dtype=np.int64)
        self.points = np.empty((FIRST_CAPACITY, dim))
        self.asked = np.empty((FIRST_CAPACITY, dim))
        self.rewards = np.empty((FIRST_CAPACITY, objectives))
        self.errors = np.empty((FIRST_CAPACITY, objectives))
        self.progress = np.empty(FIRST_CAPACITY)
        self.constraints = np.empty((FIRST_CAPACITY, 0))
        self.constraint_errors = np.empty((FIRST_CAPACITY, 0))
        self.curves = np.empty(FIRST_CAPACITY, dtype=object)
        self.learning = np.empty(FIRST_CAPACITY, dtype=bool)
        self.raced = np.empty(FIRST_CAPACITY, dtype=bool)
        self.log_costs = np.empty(FIRST_CAPACITY)
        self.held_out = np.empty(FIRST_CAPACITY, dtype=bool)
        self.lowest = np.empty((FIRST_CAPACITY, objectives))
        self.firsts = np.empty(FIRST_CAPACITY, dtype=np.intp)
        self.seeds = np.empty(FIRST_CAPACITY, dtype=np.intp)
        self._first_at: dict[int, int] = {}  # By key.
        self._first_on: dict[int, int] = {}  # By seed.

    @property
    def size(self) -> int:
        return len(self.plays)

    @property
    def distinct(self) -> int:
        return len(self._first_at)

    def first_at(self, key: int) -> int | None:
        """The row of the first play at that point, if there is one."""
        return self._first_at.get(key)

    def append(self, play: Play) -> None:
        row = self.size
        uninterrupted(lambda: self._write(row, play))

    def _write(self, row: int, play: Play) -> None:
        width = max(self.constraints.shape[1], len(play.constraints))
        fields = {
            "numbers": play.number,
            "points": play.point,
            "asked": play.point if play.asked is None else play.asked,
            "rewards": play.rewards,
            "errors": play.errors,
            "progress": play.progress,
            "constraints": _padded(play.constraints, width),
            "constraint_errors": _padded(play.constraint_errors, width),
            "curves": play.curve,
            "learning": play.curve is not None and play.curve.is_learning,
            "raced": play.curve is not None and play.curve.of_instances,
            "log_costs": play.log_cost,
            "held_out": play.is_held_out,
            "lowest": _lowest(play),
            "firsts": self._first_at.setdefault(key_of(play.point), row),
            "seeds": NO_SEED if play.instance is None else self._first_on.setdefault(play.instance, row),
        }
        for name, value in fields.items():
            column = _with_room(getattr(self, name), row, value)
            column[row] = value
            setattr(self, name, column)
        self.plays[row:] = [play]


def _lowest(play: Play) -> Numbers:
    if play.curve is None or not play.curve.of_instances:
        return play.rewards
    return UNIT * float(play.curve.rewards.min())


def _padded(values: Sequence[float], width: int) -> list[float]:
    return [*values, *[math.nan] * (width - len(values))]


def _with_room(column: np.ndarray, row: int, value: Any) -> np.ndarray:
    """A play may bring a constraint that the earlier ones lack."""
    if isinstance(value, list) and len(value) > column.shape[1]:
        column = np.pad(column, ((0, 0), (0, len(value) - column.shape[1])), constant_values=np.nan)
    return np.concatenate([column, np.empty_like(column)]) if row == len(column) else column


class PendingArm(NamedTuple):
    point: Floats
    number: int
    key: int  # The point's, by `key_of`.

    @classmethod
    def at(cls, point: Floats, number: int) -> PendingArm:
        return cls(point, number, key_of(point))


class Pending:
    """The oldest first."""

    def __init__(self, arms: Iterable[PendingArm] = ()) -> None:
        self._arms = {arm.number: arm for arm in arms}

    def __len__(self) -> int:
        return len(self._arms)

    def __iter__(self) -> Iterator[PendingArm]:
        return iter(self._arms.values())

    def get(self, number: int) -> PendingArm | None:
        return self._arms.get(number)

    def add(self, point: Floats, number: int) -> None:
        self._arms[number] = PendingArm.at(point, number)

    def discard(self, number: int) -> None:
        self._arms.pop(number, None)

    def number_near(self, point: Floats, reach: Floats) -> int | None:
        """Of the nearest arm, if that is within `reach` on every axis. It serves hosts that tell only a point."""
        key = key_of(point)
        exact = next((arm.number for arm in self if arm.key == key), None)
        if exact is not None or not self._arms:
            return exact
        excess = (np.abs([arm.point - point for arm in self]) / reach).max(axis=1)
        return list(self._arms)[excess.argmin()] if excess.min() <= 1 else None

    def not_overdue(self, next_number: int) -> list[Floats]:
        """The points of the arms whose workers are probably alive, the newest first."""
        points = []
        for later_pending, number in enumerate(sorted(self._arms, reverse=True)):
            later_ended = next_number - 1 - number - later_pending
            if later_ended < OVERTAKEN + len(self):
                points.append(self._arms[number].point)
        return points

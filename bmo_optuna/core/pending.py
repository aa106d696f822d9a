"""The arms that were asked for, and have no result yet. Each is known by its number."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bmo_optuna.core.record import key_of
from bmo_optuna.inputs.arrays import Floats

OVERTAKEN = 16  # An arm is overdue once so many later arms have ended, and one more for each pending arm.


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

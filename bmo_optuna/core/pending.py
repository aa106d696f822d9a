"""The arms that were asked for, and have no result yet."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bmo_optuna.core.history import key_of
from bmo_optuna.inputs.arrays import Floats

OVERTAKEN = 16  # An arm is overdue once so many later arms have ended, and one more for each pending arm.


class PendingArm(NamedTuple):
    point: Floats
    number: int  # That of the request which it answered.
    key: int  # The point's, by `key_of`.

    @classmethod
    def at(cls, point: Floats, number: int) -> PendingArm:
        return cls(point, number, key_of(point))


class Pending:
    """The oldest first. It holds one arm for each point, and `in` takes a point's key."""

    def __init__(self, arms: Iterable[PendingArm] = ()) -> None:
        self._arms = {arm.key: arm for arm in arms}

    def __len__(self) -> int:
        return len(self._arms)

    def __iter__(self) -> Iterator[PendingArm]:
        return iter(self._arms.values())

    def __contains__(self, key: int) -> bool:
        return key in self._arms

    def add(self, point: Floats, number: int) -> None:
        arm = PendingArm.at(point, number)
        self._arms[arm.key] = arm

    def discard(self, key: int) -> None:
        self._arms.pop(key, None)

    def latest(self, count: int) -> list[Floats]:
        """The points of at most `count` arms, the newest first."""
        return [arm.point for arm in itertools.islice(reversed(self._arms.values()), count)]

    def not_overdue(self, next_number: int) -> list[Floats]:
        """The points of the arms whose workers are probably alive."""
        points = []
        for later_pending, arm in enumerate(sorted(self, key=lambda arm: -arm.number)):
            later_ended = next_number - 1 - arm.number - later_pending
            if later_ended < OVERTAKEN + len(self):
                points.append(arm.point)
        return points

"""The evaluations that an optimizer has handed out and not been told of, in the user's terms."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bmo_optuna.core.plays.record import KEY_CELL, Pending, PendingArm
from bmo_optuna.driver.driver import ROUNDED
from bmo_optuna.inputs.checks import shown
from bmo_optuna.skopt_host.observations import Observations
from bmo_optuna.skopt_host.space import Point, is_sequence
from bmo_optuna.skopt_host.telling import unwrapped

MEMORY = 256  # The most points that stay pending from earlier asks; older ones count as abandoned.


class Evaluation(NamedTuple):
    point: Point
    instance: int | None = None  # Its position in a finite set, or its seed.


class Awaited:
    """The driver or the races say what is pending. This keeps the points as they were given, to the last digit."""

    def __init__(self, observations: Observations) -> None:
        self._observations = observations
        self._given: dict[int, Evaluation] = {}  # By the arm's number. Some may have been told since.

    def note(self, point: Point, seed: int | None = None) -> None:
        """Of the latest arm."""
        self._given[self._observations.driver.next_number - 1] = Evaluation(point, seed)

    def by_number(self) -> dict[int, Evaluation]:
        """The oldest arm first. A race that is between two fits awaits nothing."""
        if (races := self._observations.races) is not None:
            busy = [race for race in races.running.values() if race.awaited is not None]
            return {race.number: Evaluation(race.point, race.awaited) for race in busy}
        decode, arms = self._observations.codec.decode, self._observations.driver.pending
        return {arm.number: self._given.get(arm.number) or Evaluation(decode(arm.point)) for arm in arms}

    def forget_abandoned(self) -> None:
        driver = self._observations.driver
        driver.set_pending(list(driver.pending)[-MEMORY:], driver.next_number)
        self._given = self.by_number()

    def numbers_of(self, x: Any) -> list[int]:
        """Of the arms that a point or a list of points stands for. They may be rounded, as for `tell`."""
        codec, x = self._observations.codec, unwrapped(x)
        points = list(map(codec.checked, x if is_sequence(x) and codec.are_points(x) else [x]))
        left = Pending(PendingArm.at(codec.encode(each.point), number) for number, each in self.by_number().items())
        reach = np.where(codec.domain.steps > 0, KEY_CELL, ROUNDED)
        numbers = []
        for point in points:
            number = left.number_near(codec.encode(point), reach)
            if number is None:
                raise ValueError(f"Point {shown(point)} is not pending. Give only points that `pending` lists.")
            left.discard(number)
            numbers.append(number)
        return numbers

    def to_plain(self) -> dict[int, tuple[Point, int | None]]:
        return {number: (each.point, each.instance) for number, each in self.by_number().items()}

    def restore(self, plain: dict[int, tuple[Point, int | None]]) -> None:
        self._given = {number: Evaluation(*each) for number, each in plain.items()}

"""An optimizer's races over a finite set of instances. Results are told one by one, and a race ends as one play."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bmo_optuna.core.plays.curve import Curve
from bmo_optuna.core.plays.record import FINISHED
from bmo_optuna.core.search.racing import order
from bmo_optuna.driver.driver import Driver
from bmo_optuna.inputs.instances import mean_of
from bmo_optuna.skopt_host.space import Codec, Point


class Told(NamedTuple):
    """One result."""

    point: Point
    value: float
    error: float = math.nan
    log_time: float | None = None
    instance: int | None = None  # Its position in a finite set, or its seed.
    race: int | None = None  # The number of its race's arm, once that is known.
    constraints: tuple[float, ...] = ()  # Each holds where it is at most 0.


@dataclass
class Race:
    number: int  # The arm's.
    point: Point
    key: int  # The point's.
    results: dict[int, Told] = field(default_factory=dict)  # By instance.
    last_row: int = -1  # Where the latest of them stands among all results.
    awaited: int | None = None  # The instance that was asked for, and is not told yet.

    @property
    def value(self) -> float:
        return mean_of([told.value for told in self.results.values()])

    @property
    def constraints(self) -> list[float]:
        """Each one's mean over the results that have it."""
        measured = [told.constraints for told in self.results.values() if told.constraints]
        return list(map(mean_of, zip(*measured, strict=True)))

    @property
    def curve(self) -> Curve:
        return Curve.of_results({instance: -told.value for instance, told in self.results.items()})


class Races:
    """Those that are running, and those that were stopped."""

    def __init__(self, driver: Driver, codec: Codec, count: int) -> None:
        self._driver = driver
        self._codec = codec
        self.count = count
        self.running: dict[int, Race] = {}  # By number, the oldest first.
        self._stopped: dict[int, Race] = {}  # By key. A result that is told later takes the race up again.
        self._latest: Race | None = None  # The one that was last added to.

    def start(self, point: Point, number: int | None = None) -> Race:
        """Without a `number`, of a point that was not asked for."""
        number = self._driver.expect(self._codec.encode(point)) if number is None else number
        return self.running.setdefault(number, Race(number, point, self._codec.key(point)))

    def number_for(self, told: Told) -> int:
        """Of the race that a result belongs to. The user may have rounded the point, or chosen it."""
        key = self._codec.key(told.point)
        lacking = [race for race in self.running.values() if told.instance not in race.results]
        if same := [race for race in lacking if race.key == key]:
            return min(same, key=lambda race: race.awaited != told.instance).number
        near = self._driver.number_near(self._codec.encode(told.point))
        if near in self.running and not self.running[near].results:
            return near
        if key in self._stopped and told.instance not in self._stopped[key].results:
            return self._stopped[key].number
        return self.start(told.point).number

    def add(self, row: int, told: Told) -> Race:
        """It is safe to repeat."""
        assert told.race is not None and told.instance is not None
        if self._latest is not None and self._latest.last_row == row:
            return self._latest
        key = self._codec.key(told.point)
        if key in self._stopped and self._stopped[key].number == told.race:
            self.running[told.race] = self._stopped[key]
            del self._stopped[key]
        race = self.start(told.point, told.race)
        race.point, race.key = told.point, key
        race.results[told.instance] = told
        if race.awaited == told.instance:
            race.awaited = None
        race.last_row = row
        self._latest = race
        return race

    def is_over(self, race: Race) -> bool:
        """It has run on every instance, or has failed."""
        return len(race.results) == self.count or math.isnan(race.value)

    def fields(self, race: Race) -> dict[str, Any]:
        """Of the race's `Play`."""
        results = race.results.values()
        return {
            "number": race.number,
            "errors": math.hypot(*(told.error for told in results)) / len(results),
            "progress": FINISHED if self.is_over(race) else len(results),
            "constraints": race.constraints,
            "curve": race.curve,
            "log_cost": float(np.mean([math.nan if told.log_time is None else told.log_time for told in results])),
        }

    def end(self, race: Race) -> None:
        if not self.is_over(race):
            self._stopped[race.key] = race
        self.running.pop(race.number, None)

    def idle(self) -> list[Race]:
        """Those that await no result."""
        return [race for race in self.running.values() if race.awaited is None]

    def has_lost(self, race: Race) -> bool:
        return bool(race.results) and self._driver.has_lost(self._codec.encode(race.point), race.curve)

    def hand_out(self, race: Race) -> int:
        """The instance to run next, which is awaited from now on."""
        race.awaited = next(each for each in order(race.number, self.count) if each not in race.results)
        return race.awaited

    def to_plain(self) -> list[tuple[int, Point, int | None]]:
        return [(race.number, race.point, race.awaited) for race in self.running.values()]

    def restore(self, plain: list[tuple[int, Point, int | None]]) -> None:
        self.running = {number: self.start(point, number) for number, point, _ in plain}
        for number, _, awaited in plain:
            self.running[number].awaited = awaited

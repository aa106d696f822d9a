"""The results told to an optimizer, in the user's terms and the core's."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from bmo_optuna import algorithms
from bmo_optuna.algorithms import Algorithm
from bmo_optuna.core.plays.record import FINISHED, uninterrupted
from bmo_optuna.core.search.warm_up import warm_up_size
from bmo_optuna.driver.driver import Driver, arms_from_plain
from bmo_optuna.driver.knowledge import Knowledge
from bmo_optuna.driver.report import Report
from bmo_optuna.driver.stored import NUMBERS_IN_ORDER
from bmo_optuna.inputs.instances import Instances
from bmo_optuna.results import Named
from bmo_optuna.skopt_host.dimensions import describe, rebuild
from bmo_optuna.skopt_host.races import Race, Races, Told
from bmo_optuna.skopt_host.space import Codec


class Observations:
    """It only grows, so that a count of results stands for a snapshot.

    A result is one play of the record, except that the results of a race make one play together.

    Attributes:
        n_constraints: How many constraints come with a result. It is 0 until one has brought any.
    """

    def __init__(
        self,
        codec: Codec,
        algorithm: Algorithm,
        seed: int,
        warm_up: int | None,
        knowledge: Knowledge,
        instances: Instances | None = None,
    ) -> None:
        self.codec, self.algorithm, self.knowledge, self.instances = codec, algorithm, knowledge, instances
        self.driver = Driver(codec.domain, codec.parameters, [-1.0], algorithm, seed, knowledge, warm_up=warm_up)
        self.warm_up = warm_up_size(codec.domain.dim) if warm_up is None else warm_up
        labels = None if instances is None else instances.labels
        self.races = None if labels is None else Races(self.driver, codec, len(labels))
        self.told: list[Told] = []
        self.fits: list[int] = []  # The counts of results at which scikit-optimize would have fitted a model.
        self.n_constraints = 0
        self._lowest: tuple[Told, float] | None = None
        self._plays: dict[int, int] = {}  # Each play's row in the record, by the row of its last result.
        self._sizes = [0]  # The record's, after each count of results.
        self._stops: list[tuple[int, int]] = []  # The count of results when a race was stopped, and its number.
        self._stored_arms: Sequence[dict[str, Any]] = ()

    @property
    def best(self) -> tuple[Told, float] | None:
        """The result that ended the feasible play with the lowest value, and that value. NaN is the highest."""
        has_failed = self._lowest is not None and not self._lowest[1] < math.inf
        return None if self.n_constraints and has_failed else self._lowest  # A failure is not known to be feasible.

    def add(self, first_row: int, batch: Sequence[Told]) -> None:
        """It is safe to repeat. Minus infinity is the best possible value, and NaN and infinity are failures."""
        for row, told in enumerate(batch, first_row):
            if len(self._sizes) == row + 1:
                self._add(row, told)
                self._sizes.append(self.driver.record.size)

    def _add(self, row: int, told: Told) -> None:
        if len(self.told) == row:
            if self.races is not None and told.race is None:
                told = told._replace(race=self.races.number_for(told))
            self.told.append(told)
        self.n_constraints = self.n_constraints or len(told.constraints)
        if self.races is None:
            log_cost = math.nan if told.log_time is None else told.log_time
            fields = {"errors": told.error, "constraints": told.constraints, "instance": told.instance}
            self._play(row, told.value, log_cost=log_cost, **fields)
        elif self.races.is_over(race := self.races.add(row, self.told[row])):
            self._end(race)

    def _play(self, row: int, value: float, **fields: Any) -> None:
        """Record the play that ends with this result."""
        told = self.told[row]
        position = self._plays.setdefault(row, self.driver.record.size)
        if self.driver.record.size == position:
            fields |= self._stored_arms[position] if position < len(self._stored_arms) else {}
            self.driver.tell(self.codec.encode(told.point), value, **fields)
        play = self.driver.record.plays[position]
        is_eligible = play.progress == FINISHED and all(each <= 0 for each in play.constraints)
        if is_eligible and (self._lowest is None or _is_lower(value, self._lowest[1])):
            self._lowest = told, value

    def _end(self, race: Race) -> None:
        assert self.races is not None
        self._play(race.last_row, race.value, **self.races.fields(race))
        self.races.end(race)

    def _stop(self, race: Race) -> None:
        """It is safe to repeat."""
        if (len(self.told), race.number) not in self._stops[-1:]:
            self._stops.append((len(self.told), race.number))
        self._end(race)

    def cancel(self, number: int) -> None:
        """Await nothing more of this arm. Its race, if that has results, is stopped. It is safe to repeat."""
        if self.races is not None and (race := self.races.running.get(number)) is not None:
            race.awaited = None
            if race.results:
                self._stop(race)
            else:
                del self.races.running[number]
        self.driver.pending.discard(number)

    def races_to_run(self) -> Iterator[Race]:
        """Those that await no result and can still win, the oldest first. The others are stopped on the way."""
        if self.races is None:
            return
        for race in self.races.idle():
            if self.races.has_lost(race):
                uninterrupted(functools.partial(self._stop, race))
            else:
                yield race

    def named(self, point: Iterable[Any]) -> Named:
        return Named(point, list(self.codec.parameters))

    def report(self, size: int) -> Report:
        rows = list(self._plays)
        return self.driver.report(
            lambda play: dict(zip(self.codec.parameters, self.told[rows[play]].point, strict=True)),
            self._sizes[size],
            number=rows.__getitem__,
            shape=lambda by_name: self.named(by_name.values()),
        )

    def to_plain(self, size: int) -> dict[str, Any]:
        told = self.told[:size]
        return {
            "dimensions": list(map(describe, self.codec.space.dimensions)),
            "constraint": self.codec.space.constraint,
            "algorithm": algorithms.to_plain(self.algorithm),
            "seed": self.driver.search.seed,
            "warm_up": self.warm_up,
            "points": [each.point for each in told],
            "values": [each.value for each in told],
            "errors": [each.error for each in told],
            "told_arms": self.driver.arms_to_plain(self._sizes[size]),
            "knowledge": vars(self.knowledge),
            "log_times": [each.log_time for each in told if each.log_time is not None],
            "fits": [fit for fit in self.fits if fit <= size],
            "instances": None if self.instances is None else self.instances.given,
            "told_instances": [each.instance for each in told],
            "told_races": [each.race for each in told],
            "told_constraints": [each.constraints for each in told],
            "stops": [stop for stop in self._stops if stop[0] <= size],
        }

    @classmethod
    def from_plain(cls, state: dict[str, Any], *, default_warm_up: bool = False) -> Observations:
        """Of a stored state's ledger. The default warm-up is stored as a count, but priors shorten it."""
        plain = state["ledger"]
        codec = Codec(map(rebuild, plain["dimensions"]), plain["constraint"])
        if state["format"] < NUMBERS_IN_ORDER:
            arms = [(number, arm and codec.from_listed_order(arm)) for number, arm in plain.get("told_arms", ())]
            plain = plain | {"told_arms": arms}
        algorithm, knowledge = algorithms.from_plain(plain["algorithm"]), Knowledge(**plain.get("knowledge", {}))
        instances = None if plain.get("instances") is None else Instances(plain["instances"])
        warm_up = None if default_warm_up else plain["warm_up"]
        observations = cls(codec, algorithm, plain["seed"], warm_up, knowledge, instances)
        observations.warm_up = plain["warm_up"]
        observations._replay(plain)
        observations.fits = list(plain["fits"])
        return observations

    def _replay(self, plain: dict[str, Any]) -> None:
        """Races stop where they did, whatever this release would decide."""
        size = len(plain["values"])
        absent = {
            "errors": math.nan,
            "log_times": None,
            "told_instances": None,
            "told_races": None,
            "told_constraints": (),
        }
        columns = [plain.get(key) or [default] * size for key, default in absent.items()]
        told = list(map(Told, plain["points"], plain["values"], *columns))
        self._stored_arms = arms_from_plain(plain, 0 if self.races else size)
        for count, number in plain.get("stops", ()):
            self.add(len(self.told), told[len(self.told) : count])
            assert self.races is not None
            self._stop(self.races.running[number])
        self.add(len(self.told), told[len(self.told) :])


def _is_lower(value: float, lowest: float) -> bool:
    return value < lowest or (math.isnan(lowest) and not math.isnan(value))

"""The results told to an optimizer, in the user's terms and the core's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

from bmo_optuna import algorithms
from bmo_optuna.algorithms import Algorithm
from bmo_optuna.core.policies.warm_up import warm_up_size
from bmo_optuna.driver.driver import Driver, arms_from_plain
from bmo_optuna.driver.knowledge import Knowledge
from bmo_optuna.driver.report import Report
from bmo_optuna.results import Named
from bmo_optuna.skopt_host.space import Codec, Point, describe, rebuild

Told = tuple[Point, float, float, float | None]  # With its value, its standard error, and the log of its seconds.


class Observations:
    """It only grows, so that a count of results stands for a snapshot."""

    def __init__(
        self, codec: Codec, algorithm: Algorithm, seed: int, warm_up: int | None, knowledge: Knowledge
    ) -> None:
        self.codec, self.algorithm, self.knowledge = codec, algorithm, knowledge
        self.driver = Driver(codec.domain, codec.parameters, [-1.0], algorithm, seed, knowledge, warm_up=warm_up)
        self.warm_up = warm_up_size(codec.domain.dim) if warm_up is None else warm_up
        self.points: list[Point] = []
        self.values: list[float] = []
        self.log_times: list[float] = []  # Only under a per-second acquisition function.
        self.fits: list[int] = []  # The counts of results at which scikit-optimize would have fitted a model.
        self.best = 0  # The position of the lowest value that is not NaN.

    def add(self, first_row: int, batch: Sequence[Told], arms: Sequence[dict[str, Any]] | None = None) -> None:
        """It is safe to repeat. Minus infinity is the best possible value, and NaN and infinity are failures."""
        for row, (point, value, error, log_time) in enumerate(batch, first_row):
            if self.driver.record.size == row:
                arm = {} if arms is None else arms[row]
                log_cost = math.nan if log_time is None else log_time
                self.driver.tell(self.codec.encode(point), value, errors=error, log_cost=log_cost, **arm)
            if log_time is not None:
                self.log_times[row : row + 1] = [log_time]
            self.points[row : row + 1] = [point]
            self.values[row : row + 1] = [value]
            lowest = self.values[self.best]
            if value < lowest or (math.isnan(lowest) and not math.isnan(value)):
                self.best = row

    def named(self, point: Iterable[Any]) -> Named:
        return Named(point, list(self.codec.parameters))

    def report(self, size: int) -> Report:
        return self.driver.report(
            lambda row: dict(zip(self.codec.parameters, self.points[row], strict=True)),
            size,
            shape=lambda by_name: self.named(by_name.values()),
        )

    def to_plain(self, size: int) -> dict[str, Any]:
        return {
            "dimensions": describe(self.codec.space),
            "constraint": self.codec.space.constraint,
            "algorithm": algorithms.to_plain(self.algorithm),
            "seed": self.driver.search.seed,
            "warm_up": self.warm_up,
            "points": self.points[:size],
            "values": self.values[:size],
            "errors": self.driver.record.errors[:size, 0].tolist(),
            "told_arms": self.driver.arms_to_plain(size),
            "knowledge": vars(self.knowledge),
            "log_times": self.log_times[:size],
            "fits": [fit for fit in self.fits if fit <= size],
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any], *, default_warm_up: bool = False) -> Observations:
        """The default warm-up is stored as a count, but a search with priors shortens it."""
        codec = Codec(rebuild(plain["dimensions"]), plain["constraint"])
        algorithm, knowledge = algorithms.from_plain(plain["algorithm"]), Knowledge(**plain.get("knowledge", {}))
        observations = cls(codec, algorithm, plain["seed"], None if default_warm_up else plain["warm_up"], knowledge)
        observations.warm_up = plain["warm_up"]
        size = len(plain["values"])
        errors = plain.get("errors") or [math.nan] * size
        told = zip(plain["points"], plain["values"], errors, plain["log_times"] or [None] * size, strict=True)
        observations.add(0, list(told), arms_from_plain(plain, size))
        observations.fits = list(plain["fits"])
        return observations

"""The results told to an optimizer, in the user's terms and the core's."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from bmo_optuna import algorithms
from bmo_optuna.algorithms import Algorithm
from bmo_optuna.core.policies.warm_up import warm_up_size
from bmo_optuna.driver.driver import Driver
from bmo_optuna.driver.knowledge import Knowledge
from bmo_optuna.driver.report import Report
from bmo_optuna.results import Named
from bmo_optuna.skopt_host.space import Codec, Point, describe, rebuild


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

    def add(self, point: Point, value: float, error: float, log_time: float | None) -> None:
        """Minus infinity is the best possible value. NaN and infinity are failures."""
        arm = self.codec.encode(point)
        self.driver.tell(arm, value, errors=error, log_time=math.nan if log_time is None else log_time)
        if log_time is not None:
            self.log_times.append(log_time)
        self.points.append(point)
        self.values.append(value)
        lowest = self.values[self.best]
        if value < lowest or (math.isnan(lowest) and not math.isnan(value)):
            self.best = len(self.values) - 1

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
            "errors": self.driver.history.errors[:size, 0].tolist(),
            "knowledge": vars(self.knowledge),
            "log_times": self.log_times[:size],
            "fits": [fit for fit in self.fits if fit <= size],
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Observations:
        codec = Codec(rebuild(plain["dimensions"]), plain["constraint"])
        algorithm, knowledge = algorithms.from_plain(plain["algorithm"]), Knowledge(**plain.get("knowledge", {}))
        observations = cls(codec, algorithm, plain["seed"], plain["warm_up"], knowledge)
        errors = plain.get("errors") or [math.nan] * len(plain["values"])
        log_times = iter(plain["log_times"])
        for point, value, error in zip(plain["points"], plain["values"], errors, strict=True):
            observations.add(point, value, error, next(log_times, None))
        observations.fits = list(plain["fits"])
        return observations

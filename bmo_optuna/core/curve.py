"""The rewards that a play reports while it runs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.inputs.arrays import Floats


class Reading(NamedTuple):
    """A curve up to one of its reports. A reward is NaN where the curve has no finite one."""

    last: float
    now: float  # Smoothed,
    halfway: float  # and likewise at half as many reports.
    reports: int


class Curve:
    """It has at least one report. If `of_instances`, its steps are test cases, and it heads nowhere."""

    def __init__(self, steps: Floats, rewards: Floats, *, of_instances: bool = False) -> None:
        self.steps = steps
        self.rewards = rewards
        self.finite = rewards[np.isfinite(rewards)]
        self.of_instances = of_instances
        self.is_learning = len(self.finite) > 0 and not of_instances
        self._readings: dict[int, Reading] = {}

    @classmethod
    def of_results(cls, rewards: Mapping[int, float]) -> Curve:
        """A race's, from its reward on each instance."""
        steps, ordered = np.array(sorted(rewards.items()), dtype=float).T
        return cls(steps, ordered, of_instances=True)

    def at(self, step: float) -> Reading:
        count = int(self.steps.searchsorted(step, side="right"))
        if count not in self._readings:
            now = self._smoothed(count)
            last = float(self.rewards[count - 1]) if count else math.nan
            halfway = self._smoothed((count + 1) // 2)
            self._readings[count] = Reading(_finite_or(last, now), now, _finite_or(halfway, now), count)
        return self._readings[count]

    def is_lost_at(self, step: float) -> bool:
        """Whether it has begun, and its last two reports up to this step are NaN or infinitely bad."""
        latest = self.rewards[: self.steps.searchsorted(step, side="right")][-2:]
        return len(latest) > 0 and not (latest > -np.inf).any()

    def _smoothed(self, count: int) -> float:
        latest = self.rewards[count - math.ceil(tuned.CURVE_SMOOTHING * count) : count].tolist()
        finite = [reward for reward in latest if math.isfinite(reward)]
        return sum(reward / len(finite) for reward in finite) if finite else math.nan


def _finite_or(value: float, other: float) -> float:
    return value if math.isfinite(value) else other

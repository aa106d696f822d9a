"""The rewards that a play reports while it runs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.inputs.arrays import Floats

# The data set's rewards are those told, over this. So no sum or difference of them overflows, and none loses a digit.
UNIT = 2.0**20
ROUNDING = 1 + 1e-9  # Steps within this factor are one.


class Snapshot(NamedTuple):
    """A curve up to one of its reports. A reward is NaN where the curve has no finite one."""

    last: float
    now: float  # Smoothed,
    halfway: float  # and likewise at half the time, or at the first report if that came later.
    step: float  # Of the last report.
    baseline: float  # That step over the halfway one.
    loss: float  # If it has turned, what it steadily loses when its time doubles. Otherwise NaN.


class Curve:
    """It has at least one report. Its steps are positive, and in proportion to the share of the play that is done.

    If `of_instances`, its steps are test cases instead, and it heads nowhere.
    """

    def __init__(self, steps: Floats, rewards: Floats, *, of_instances: bool = False) -> None:
        self.steps = steps
        self.rewards = rewards
        self.finite = rewards[np.isfinite(rewards)]
        self.of_instances = of_instances
        self.is_learning = len(self.finite) > 0 and not of_instances
        self._snapshots: dict[int, Snapshot] = {}

    @classmethod
    def as_told(cls, steps: Floats, rewards: Floats, *, of_instances: bool = False) -> Curve:
        """From rewards that are not yet divided by UNIT."""
        return cls(steps, rewards / UNIT, of_instances=of_instances)

    @classmethod
    def of_results(cls, rewards: Mapping[int, float]) -> Curve:
        """A race's, from its reward on each instance."""
        steps, ordered = np.array(sorted(rewards.items()), dtype=float).T
        return cls.as_told(steps, ordered, of_instances=True)

    @cached_property
    def best_so_far(self) -> Curve:
        return Curve(self.steps, np.fmax.accumulate(self.rewards))

    def _count_at(self, step: float) -> int:
        return int(self.steps.searchsorted(step * ROUNDING, side="right"))

    def at(self, step: float) -> Snapshot:
        count = self._count_at(step)
        if count not in self._snapshots:
            self._snapshots[count] = self._snapshot(count) if count else Snapshot(*[math.nan] * len(Snapshot._fields))
        return self._snapshots[count]

    def _snapshot(self, count: int) -> Snapshot:
        step, now = float(self.steps[count - 1]), self._smoothed(count)
        half = min(int(self.steps.searchsorted(step / 2 / ROUNDING)) + 1, count - 1)
        halfway = _finite_or(self._smoothed(half), now)
        baseline = step / float(self.steps[half - 1]) if half else 2.0  # One report shows no gain, over any baseline.
        last = _finite_or(float(self.rewards[count - 1]), now)
        return Snapshot(last, now, halfway, step, baseline, self._loss(count))

    def _loss(self, count: int) -> float:
        """A curve has *turned* if it has got worse at every report since halfway, and noise would not explain that."""
        latest = slice(max(min(count // 2, count - tuned.TURNED - 1), 0), count)
        steps, rewards = self.steps[latest], self.rewards[latest]
        if len(steps) < 3 or not (np.isfinite(rewards).all() and (rewards[1:] < rewards[:-1]).all()):
            return math.nan
        fall = float(rewards[0] - rewards[-1])
        slopes = -np.diff(rewards) / fall / np.diff(steps)  # In shares of the fall, so that no square overflows.
        steady = max(float(slopes.mean() - tuned.STEADY * slopes.std(ddof=1)), 0.0)
        return fall * steady * float(steps[-1]) if steady or len(steps) > 3 else math.nan

    def is_lost_at(self, step: float) -> bool:
        """Whether it has begun, and its last two reports up to this step are NaN or infinitely bad."""
        latest = self.rewards[: self._count_at(step)][-2:]
        return len(latest) > 0 and not (latest > -np.inf).any()

    def _smoothed(self, count: int) -> float:
        latest = self.rewards[count - math.ceil(tuned.CURVE_SMOOTHING * count) : count].tolist()
        finite = [reward for reward in latest if math.isfinite(reward)]
        return sum(finite) / len(finite) if finite else math.nan


def _finite_or(value: float, other: float) -> float:
    return value if math.isfinite(value) else other

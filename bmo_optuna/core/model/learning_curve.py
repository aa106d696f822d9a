"""The rewards that a play reports while it runs, and where they are heading.

A *level* is a reward's gap to the best, on a scale that is linear near the best and logarithmic far from it. It is
positive for a worse reward. So it needs no units, and a diverged run does not set the scale.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.inputs.arrays import Floats

LARGEST_GAP = 1e3  # In units of level.
FAR = 3.0  # A curve with this much log time left, a factor of 20, has only just begun.


class Reading(NamedTuple):
    """A curve up to one of its reports. A reward is NaN where the curve has no finite one."""

    last: float
    now: float  # Smoothed,
    halfway: float  # and likewise at half as many reports.
    reports: int


class Curve:
    def __init__(self, steps: Floats, rewards: Floats) -> None:
        self.steps = steps
        self.rewards = rewards
        self._readings: dict[int, Reading] = {}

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


class Levels(NamedTuple):
    """Converts between rewards and levels. It works on halves, so that no difference overflows."""

    best: float
    half_unit: float

    def of(self, rewards: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.arcsinh(np.clip((self.best / 2 - rewards / 2) / self.half_unit, -LARGEST_GAP, LARGEST_GAP))

    def reward(self, level: float) -> float:
        return 2 * (self.best / 2 - self.half_unit * math.sinh(min(level, math.asinh(LARGEST_GAP))))


class Extrapolation(NamedTuple):
    """What is expected of some curves before anything is learnt of this objective. Each field has one row a curve."""

    means: Floats  # Of the final level.
    sds: Floats
    features: Floats  # Three columns, on which the errors of those means are regressed.


def extrapolate(readings: Floats, log_time_left: Floats, levels: Levels) -> Extrapolation:
    """`readings` has a `Reading` in each row. The time left is the log of all reports over those so far.

    The recent gain is carried on, partly as a power law and partly as an exponential decay, but not past the best.
    The earlier a curve is, the more that projection is shrunk.
    """
    last, now, halfway = levels.of(readings[:, :3]).T
    counts = np.maximum(readings[:, 3], 2)
    halves = (counts + 1) // 2
    as_power_law = log_time_left / np.log(counts / halves)
    as_exponential = np.expm1(log_time_left) * counts / (counts - halves)
    carried = tuned.POWER_LAW_WEIGHT * as_power_law + tuned.EXPONENTIAL_WEIGHT * as_exponential
    projected = np.maximum(now - carried * np.maximum(halfway - now, 0), np.minimum(now, 0))

    earliness = np.minimum(log_time_left / FAR, 1)
    means = projected + earliness * tuned.EARLY_SHRINKAGE * (tuned.USUAL_LEVEL - projected)
    means += tuned.LAST_REPORT_WEIGHT * (last - now)
    sds = tuned.LATE_SD + tuned.EARLY_SD * earliness
    return Extrapolation(means, sds, np.column_stack([np.ones(len(now)), projected - 1, now - projected]))

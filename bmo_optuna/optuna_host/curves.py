"""A trial's learning curve, and telling whether a scheduler stopped a trial that it told as complete."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.core.model.learning_curve import Curve

ShortTrials = Literal["auto", "stopped", "complete"]

FLAT = 0.05  # A curve has converged if its last third adds at most this share of its gain,
PATIENCE = 2  # or if this many last reports added nothing.


def reports_of(trial: FrozenTrial) -> list[float]:
    return [value for _, value in sorted(trial.intermediate_values.items())]


def curve_of(trial: FrozenTrial, sign: float) -> Curve:
    """The trial must have a report."""
    steps, values = np.array(sorted(trial.intermediate_values.items()), dtype=float).T
    return Curve(steps, sign * values)


def has_converged(rewards: list[float]) -> bool:
    if len(rewards) <= PATIENCE or not all(map(math.isfinite, rewards)):
        return False
    best = np.maximum.accumulate(rewards) / 2
    late = best[-1] - best[-1 - len(best) // 3]
    return bool(best[-1] == best[-1 - PATIENCE] or late <= FLAT * (best[-1] - best[0]))


class Lengths:
    """How many reports complete trials make."""

    def __init__(self, rule: ShortTrials) -> None:
        self._rule, self._longest = rule, 0
        # For each parameter that the count may follow, such as the epochs or the batch size, directly or inversely:
        # the range of factors that fit every trial to within a report.
        self._factors: dict[tuple[str, int], tuple[float, float]] | None = None
        self._varied = False

    def observe(self, trial: FrozenTrial) -> None:
        if trial.state != TrialState.COMPLETE or not (count := len(trial.intermediate_values)):
            return
        self._varied |= self._longest not in (0, count)
        self._longest = max(self._longest, count)
        sizes = {
            (name, power): float(value) ** power
            for name, value in trial.params.items()
            if type(value) is int and 0 < value < 1e15
            for power in (1, -1)
        }
        before = dict.fromkeys(sizes, (0.0, math.inf)) if self._factors is None else self._factors
        ranges = {
            key: (max(low, (count - 1) / sizes[key]), min(high, (count + 1) / sizes[key]))
            for key, (low, high) in before.items()
            if key in sizes
        }
        self._factors = {key: (low, high) for key, (low, high) in ranges.items() if low <= high}

    @property
    def full(self) -> int:
        """The reports of a trial that nothing stopped; 0 if short trials are ordinary results."""
        ordinary = self._rule == "complete" or not self._varied or (self._rule == "auto" and self._factors)
        return 0 if ordinary else self._longest

    def stopped(self, trial: FrozenTrial, sign: float, best: float) -> bool:
        """Of a complete trial. No scheduler stops one that beats `best`, the full ones' best reward so far."""
        if not 0 < len(trial.intermediate_values) < self.full:
            return False
        rewards = [sign * report for report in reports_of(trial)]
        if self._rule == "stopped":
            return True
        return (
            trial.value is not None
            and sign * trial.value == rewards[-1]
            and not (rewards[-1] > best > -math.inf or has_converged(rewards))
        )

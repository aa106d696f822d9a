"""A trial's learning curve, and telling whether a scheduler stopped a trial that it told as complete."""

from __future__ import annotations

import itertools
import math
from typing import Literal, NamedTuple

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.core.curve import Curve

ShortTrials = Literal["auto", "stopped", "complete"]

FLAT = 0.05  # A curve has converged if its last third adds at most this share of its gain,
PATIENCE = 2  # or if this many last reports added nothing.


def reports_of(trial: FrozenTrial) -> list[float]:
    return [value for _, value in sorted(trial.intermediate_values.items())]


def curve_of(trial: FrozenTrial, sign: float, *, of_instances: bool = False) -> Curve:
    """The trial must have a report."""
    steps, values = np.array(sorted(trial.intermediate_values.items()), dtype=float).T
    return Curve(steps, sign * values, of_instances=of_instances)


def is_mean_of_reports(trial: FrozenTrial) -> bool:
    """And not just the last: its steps are test instances, as under `WilcoxonPruner`, which a storage does not name."""
    reports = reports_of(trial)
    if trial.state != TrialState.COMPLETE or not reports or trial.values[0] == reports[-1]:
        return False
    return math.isclose(trial.values[0], sum(report / len(reports) for report in reports))


def has_converged(rewards: list[float]) -> bool:
    if len(rewards) <= PATIENCE or not all(map(math.isfinite, rewards)):
        return False
    best = np.maximum.accumulate(rewards) / 2
    late = best[-1] - best[-1 - len(best) // 3]
    return bool(best[-1] == best[-1 - PATIENCE] or late <= FLAT * (best[-1] - best[0]))


class Length(NamedTuple):
    """How far a trial got. A retry that goes on from a checkpoint has few reports, but a late last step."""

    last_step: int = 0
    reports: int = 0


def _length_of(trial: FrozenTrial) -> Length:
    return Length(max(trial.intermediate_values), len(trial.intermediate_values))


def _stride_of(trial: FrozenTrial) -> int:
    """The fewest steps between two of its reports."""
    steps = sorted(trial.intermediate_values)
    return min((later - earlier for earlier, later in itertools.pairwise(steps)), default=1)


def _factors_of(trial: FrozenTrial) -> dict[tuple[str, int, str], tuple[float, float]]:
    """For each integer parameter, its power and each measure of length: the factors that fit, to within a report."""
    length, stride = _length_of(trial), _stride_of(trial)
    spans = {
        "reports": (length.reports - 1, length.reports + 1),
        "steps": (length.last_step - stride, length.last_step + stride + 1),  # They may count from 0.
    }
    return {
        (name, power, measure): (low / float(value) ** power, high / float(value) ** power)
        for name, value in trial.params.items()
        if type(value) is int and 0 < value < 1e15
        for power in (1, -1)
        for measure, (low, high) in spans.items()
    }


class Lengths:
    """How far complete trials get."""

    def __init__(self, rule: ShortTrials) -> None:
        self._rule = rule
        self._longest = Length()
        self._first_full_value = math.nan
        self._varied = False
        # The length may follow a parameter, such as the epochs or the batch size. These factors fit every trial.
        self._factors: dict[tuple[str, int, str], tuple[float, float]] | None = None

    def observe(self, trial: FrozenTrial) -> None:
        if trial.state != TrialState.COMPLETE or not trial.intermediate_values:
            return
        length = _length_of(trial)
        self._varied |= self._longest.reports not in (0, length.reports)
        if length.last_step > self._longest.last_step and trial.values is not None:
            self._first_full_value = trial.values[0]
        self._longest = Length(*map(max, self._longest, length))
        if self._factors is None or self._factors:
            self._narrow_factors(trial)

    def _narrow_factors(self, trial: FrozenTrial) -> None:
        own = _factors_of(trial)
        before = own if self._factors is None else self._factors
        shared = {
            key: (max(before[key][0], own[key][0]), min(before[key][1], own[key][1])) for key in before.keys() & own
        }
        self._factors = {key: (low, high) for key, (low, high) in shared.items() if low <= high}

    @property
    def full(self) -> Length:
        """Of a trial that nothing stopped. It has no reports if short trials are ordinary results."""
        ordinary = self._rule == "complete" or not self._varied or (self._rule == "auto" and self._factors)
        return Length() if ordinary else self._longest

    def has_fewer_reports(self, trial: FrozenTrial) -> bool:
        """Than a full trial. If its steps are test instances, its value is then the mean of only some of them."""
        return 0 < len(trial.intermediate_values) < self.full.reports

    def _is_short(self, trial: FrozenTrial) -> bool:
        """By both measures, since steps may be seconds or batches."""
        if not self.has_fewer_reports(trial):
            return False
        return max(trial.intermediate_values) + _stride_of(trial) <= self.full.last_step

    def stopped(self, trial: FrozenTrial, sign: float, best: float) -> bool:
        """Of a complete trial. No scheduler stops one that beats the best full one so far, or else the first to come.

        `best` is that best reward, and minus infinity if there is none yet.
        """
        if not self._is_short(trial):
            return False
        if self._rule == "stopped":
            return True
        rewards = [sign * report for report in reports_of(trial)]
        bar = best if best > -math.inf else sign * self._first_full_value
        ends_on_its_value = trial.value is not None and sign * trial.value == rewards[-1]
        return ends_on_its_value and not (rewards[-1] > bar or has_converged(rewards))

"""A trial's reports, and the clocks by which they can be timed."""

from __future__ import annotations

import enum
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.warp import median
from bmo_optuna.inputs.arrays import Floats

EARLIEST = 0.5  # The time of a report at a step before the study's usual first.
FEWEST_TRAINED = 3  # The reports that must follow one for it to count as untrained.


class Clock(enum.Enum):
    """In the order of preference."""

    STEPS = "The steps mean the same in every trial."
    STRIDES = "The reports are evenly spaced, as by an epoch's batches, and a retry lacks the first of them."
    REPORTS = "Only their number counts, as when the steps are seconds."


class Reports(NamedTuple):
    steps: Floats
    rewards: Floats

    def since(self, step: float) -> Reports:
        """The last one stays in any case."""
        first = min(int(self.steps.searchsorted(step)), max(len(self.steps) - 1, 0))
        return Reports(self.steps[first:], self.rewards[first:])


def reports_of(trial: FrozenTrial, sign: float) -> Reports:
    steps, values = np.array(sorted(trial.intermediate_values.items()), dtype=float).reshape(-1, 2).T
    return Reports(steps, sign * values)


def is_mean_of_reports(trial: FrozenTrial) -> bool:
    """And not just the last: its steps are test instances, as under `WilcoxonPruner`, which a storage does not name."""
    reports = trial.intermediate_values
    if trial.state != TrialState.COMPLETE or not reports or trial.values[0] == reports[max(reports)]:
        return False
    return math.isclose(trial.values[0], sum(report / len(reports) for report in reports.values()))


class Origin(NamedTuple):
    """Where a study's learning curves begin."""

    first_step: float = 0.0  # Earlier reports are of an untrained model, and are left out.
    shift: float = 1.0  # It is added to steps that count from 0, so that the first report is one stride in.

    def times(self, steps: Floats, clock: Clock) -> Floats:
        """They are positive."""
        if clock is Clock.STEPS:
            return np.maximum(steps + self.shift, EARLIEST)
        counts = np.arange(1.0, len(steps) + 1)
        strides = np.diff(steps)
        if clock is Clock.REPORTS or len(strides) == 0 or np.ptp(strides) > 0:
            return counts
        return counts + max(round(steps[0] / strides[0]) - (self.shift == 0), 0)


def _is_untrained(curves: Sequence[Reports], step: float) -> bool:
    """Whether the reports at this step, which is the first, are far further from the best than the next ones are."""
    heads = np.array(
        [each.rewards[[0, 1, -1]] / 2 for each in curves if each.steps[0] == step and len(each.steps) > FEWEST_TRAINED]
    ).reshape(-1, 3)
    firsts, seconds, lasts = heads[np.isfinite(heads).all(axis=1)].T
    if len(lasts) == 0:
        return False
    return 0 < median(np.abs(lasts.max() - seconds)) < median(np.abs(lasts.max() - firsts)) / tuned.UNTRAINED_GAP


def origin_of(curves: Sequence[Reports]) -> Origin:
    """From complete trials, of which there is at least one, and each has a report."""
    step = min(float(each.steps[0]) for each in curves)
    if _is_untrained(curves, step):
        return origin_of([each.since(step + 1) for each in curves if each.steps[-1] > step])
    from_zero = (float(each.steps[1]) for each in curves if each.steps[0] == 0 and len(each.steps) > 1)
    return Origin(step, next(from_zero, 1.0) if step == 0 else 0.0)

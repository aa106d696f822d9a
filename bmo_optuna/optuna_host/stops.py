"""Telling whether a scheduler stopped a trial that it told as complete."""

from __future__ import annotations

import math

import numpy as np
from optuna.trial import FrozenTrial

from bmo_optuna.core import tuned
from bmo_optuna.core.plays.curve import Curve
from bmo_optuna.optuna_host.curves import Reports
from bmo_optuna.optuna_host.progress import ShortTrials, Timing, ends_on_best, has_converged

COMPARED = 64  # The most trials of each kind that show whether the results explain the stops.
SIGNIFICANCE = 2.0  # In standard errors.
REMEDY = 'If you know which they are, give the sampler short_trials="stopped" or short_trials="complete".'


class Stops:
    """It reads the complete trials in order, and judges each by those before it, as a scheduler does."""

    def __init__(self, timing: Timing, rule: ShortTrials) -> None:
        self._timing = timing
        self._rule = rule
        self._best_first = -math.inf if timing.first_whole is None else timing.first_whole.first
        self._best_final = -math.inf
        self._stopped: list[Reports] = []
        self._reporting: list[Reports] = []
        self._converged: list[bool] = []  # For each trial that ended by itself, whether it was still gaining a little.
        self._doubtful: list[int] = []  # The numbers of short trials that count as complete for their values alone.

    def has_fewer_reports(self, trial: FrozenTrial) -> bool:
        """Than a whole trial. If its steps are test instances, its value is then the mean of only some of them."""
        timing = self._timing
        is_own_length = timing.plan.parts > 0 or self._rule == "complete"
        return not is_own_length and 0 < len(trial.intermediate_values) < timing.most_reports

    def read(self, trial: FrozenTrial) -> tuple[Curve | None, bool]:
        """The next complete trial's curve, and whether it was stopped. A stop without reports has its value for one."""
        timing = self._timing
        reports, reward = timing.reports(trial), timing.sign * trial.values[0]
        is_stopped = timing.is_short(trial.params, reports) and self._is_stopped(trial.number, reports, reward)
        if len(reports.steps):
            self._reporting.append(reports)
            self._best_first = float(np.fmax(self._best_first, reports.rewards[0]))
        elif is_stopped:
            reports = Reports(np.array([timing.origin.first_step]), np.array([reward]))
        if is_stopped:
            self._stopped.append(reports)
        else:
            self._best_final = max(self._best_final, reward)
        return timing.curve(trial.params, reports) if len(reports.steps) else None, is_stopped

    def _is_stopped(self, number: int, reports: Reports, reward: float) -> bool:
        """Of a short trial."""
        if self._rule != "auto":
            return self._rule == "stopped"
        if self._ended_by_itself(reports, reward):
            self._converged.append(len(reports.steps) > 0 and ends_on_best(reports.rewards))
            return False
        if reward > self._bar(reports):
            self._doubtful.append(number)
            return False
        return True

    def _ended_by_itself(self, reports: Reports, reward: float) -> bool:
        """By its learner's own early stopping, or by a penalty in place of any training.

        A scheduler stops trials at its rungs, and Ray's keeps the result that it stops a trial for out of the reports.
        """
        timing = self._timing
        if len(reports.steps) == 0:
            return 0 < abs(self._best_first) + abs(self._bar(reports)) < -reward / tuned.SENTINEL_FACTOR
        if not timing.is_scheduled:
            return has_converged(reports.rewards, 1)
        is_at_rung = timing.span(reports).length in timing.rungs
        return not is_at_rung and reward in reports.rewards and has_converged(reports.rewards, tuned.PATIENCE)

    def _bar(self, reports: Reports) -> float:
        """No scheduler stops a trial that beats this: the best whole one so far, or else the first to come.

        The value of a trial without reports is a first result or a final one, whichever it is nearer to.
        """
        assert self._timing.first_whole is not None, "No trial is short before one is whole."
        final = self._best_final if self._best_final > -math.inf else self._timing.first_whole.final
        return final if len(reports.steps) else max(self._best_first, self._best_first / 2 + final / 2)

    def _lead(self, stopped: Reports) -> int:
        """1 if it was ahead of most trials that went further, at its last report, -1 if behind, and else 0."""
        origin, clock = self._timing.origin, self._timing.plan.clock
        time, lead = origin.times(stopped.steps, clock)[-1], 0
        for other in self._reporting[:: math.ceil(len(self._reporting) / COMPARED)]:
            count = int(origin.times(other.steps, clock).searchsorted(time, side="right"))
            if 0 < count < len(other.steps):
                lead += 1 if stopped.rewards[-1] > other.rewards[count - 1] else -1
        return int(np.sign(lead))

    def _results_explain_stops(self) -> bool:
        """By a sign test."""
        leads = [self._lead(each) for each in self._stopped[:: math.ceil(len(self._stopped) / COMPARED)]]
        return -sum(leads) > SIGNIFICANCE * math.sqrt(len(leads))

    def caveats(self) -> list[str]:
        """Where the data cannot tell a stop from a trial's own length."""
        if self._rule != "auto":
            return []
        doubts = []
        if self._stopped and not self._results_explain_stops():
            doubts.append(
                f"{len(self._stopped)} short trial(s) count as stopped by a scheduler, "
                "though their results do not clearly explain that."
            )
        if self._doubtful:
            doubts.append(
                f"{len(self._doubtful)} short trial(s), of which the last is trial {self._doubtful[-1]}, "
                "count as complete, though nothing explains their length."
            )
        if 2 * sum(self._converged) > len(self._converged):
            doubts.append("Short trials count as complete, though most were still improving a little.")
        if self._reporting and not self._timing.is_confirmed:
            doubts.append("Short trials count as complete, though too few show that the parameters set their length.")
        return [" ".join([*doubts, REMEDY])] if doubts else []

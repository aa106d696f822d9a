"""What a study's complete trials show of how far any trial has got. Its *progress* is a share of its planned length."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.core import tuned
from bmo_optuna.core.cache import Cache
from bmo_optuna.core.gp.warp import median
from bmo_optuna.core.plays.curve import Curve
from bmo_optuna.core.search.loop import checkpoint
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.optuna_host.curves import Clock, Origin, Reports, is_mean_of_reports, origin_of, reports_of
from bmo_optuna.optuna_host.lengths import End, PlannedLength, Span, planned_length_of, trials_to_confirm

ShortTrials = Literal["auto", "stopped", "complete"]

ON_RUNGS = 0.9  # The share of the short trials that a scheduler's rungs must hold.
RUNG_SPACING = 1.5  # The least ratio of two rungs. Successive halving has 2 or more.
FIRST_CURVES = 32  # So many show the origin.


def has_converged(rewards: Floats) -> bool:
    """Whether the last report added nothing, or the last third next to nothing."""
    if len(rewards) <= 1 or not np.isfinite(rewards).all():
        return False
    best = np.maximum.accumulate(rewards) / 2
    late = best[-1] - best[-1 - max(len(best) // 3, 1)]
    return bool(best[-1] == best[-2] or late <= tuned.FLAT * (best[-1] - best[0]))


def ends_on_best(rewards: Floats) -> bool:
    """A learner that waits for a worse report before it stops never does."""
    return not (rewards[:-1] >= rewards[-1:]).any()


@dataclass(frozen=True)
class Timing:
    """Trials that were read under one timing stay valid until it changes.

    Attributes:
        most_reports: Of any complete trial.
        silence_is_short: Whether a trial without reports has a length of 0. Otherwise it has none.
        is_of_instances: Whether the steps are test instances, as under `WilcoxonPruner`, which no storage names.
        short_are_stopped: Whether a scheduler stopped the complete trials that are short.
        is_in_doubt: Whether short trials count as complete, though most of them were still improving.
        is_confirmed: Whether enough trials fit the plan.
        unvaried: The whole-number parameters that all complete trials share, so that their part in it is unknown.
    """

    sign: float
    origin: Origin = field(default_factory=Origin)
    plan: PlannedLength = field(default_factory=PlannedLength)
    most_reports: int = 0
    silence_is_short: bool = False
    is_of_instances: bool = False
    short_are_stopped: bool = False
    is_in_doubt: bool = field(default=False, compare=False)
    is_confirmed: bool = field(default=False, compare=False)
    unvaried: Mapping[str, int] = field(default_factory=dict, compare=False)

    def reports(self, trial: FrozenTrial) -> Reports:
        return reports_of(trial, self.sign).since(self.origin.first_step)

    def span(self, reports: Reports) -> Span:
        return Span.of(self.origin.times(reports.steps, self.plan.clock))

    def curve(self, params: Mapping[str, Any], reports: Reports) -> Curve:
        """By progress. There is at least one report."""
        times = self.origin.times(reports.steps, self.plan.clock)
        return Curve.as_told(times / (self.plan.planned(params, Span.of(times).stride) or 1.0), reports.rewards)

    def is_short(self, params: Mapping[str, Any], reports: Reports) -> bool:
        has_length = len(reports.steps) > 0 or self.silence_is_short
        return has_length and self.plan.is_short(params, self.span(reports))

    def is_stopped(self, params: Mapping[str, Any], reports: Reports) -> bool:
        """Of a trial that was told as complete."""
        return self.short_are_stopped and self.is_short(params, reports)

    def lacks_instances(self, trial: FrozenTrial) -> bool:
        """Whether its value is the mean of only some of them."""
        return self.short_are_stopped and len(trial.intermediate_values) < self.most_reports

    def caveats(self) -> list[str]:
        doubt = (
            "Some short trials count as complete, though most were still improving. If a scheduler ended them, give "
            'the sampler short_trials="stopped". If they ended by themselves, give it short_trials="complete".'
        )
        return [doubt] * self.is_in_doubt

    def knows_length(self, params: Mapping[str, Any]) -> bool:
        is_new = any(params.get(name, value) != value for name, value in self.unvaried.items())
        return self.is_confirmed and self.plan.key(params) in self.plan.constants and not is_new


class Timings:
    """Watches trials, and keeps `timing` up with them. It is learnt again at checkpoints, and after a longest trial."""

    def __init__(self, sign: float, rule: ShortTrials) -> None:
        self._sign = sign
        self._rule = rule
        self._complete: list[FrozenTrial] = []
        self._last_step = self._most_reports = -1
        self._unvaried: dict[str, int] | None = None
        self._learnt_from = 0
        self._ends: dict[Origin, list[End]] = {}  # Of the complete trials, under the latest origin.
        self._cache = Cache(1)

    def observe(self, trial: FrozenTrial) -> None:
        if trial.state != TrialState.COMPLETE:
            return
        self._complete.append(trial)
        count, steps = len(self._complete), trial.intermediate_values
        is_longest = max(steps, default=-1) > self._last_step or len(steps) > self._most_reports
        self._last_step = max(self._last_step, max(steps, default=-1))
        self._most_reports = max(self._most_reports, len(steps))
        has_varied = bool(steps) and self._vary(trial.params)
        if self._most_reports and (is_longest or has_varied or checkpoint(count) == count):
            self._learnt_from = count

    def _vary(self, params: Mapping[str, Any]) -> bool:
        """True if a parameter has its second value."""
        before = self._unvaried
        whole = {name: value for name, value in params.items() if type(value) is int}
        self._unvaried = whole if before is None else dict(before.items() & whole.items())
        return self._unvaried != before

    @property
    def timing(self) -> Timing:
        return self._cache.get(self._learnt_from, lambda: self._learnt(self._complete[: self._learnt_from]))

    def _end(self, trial: FrozenTrial, origin: Origin) -> End:
        steps, rewards = reports_of(trial, self._sign).since(origin.first_step)
        spans = {clock: Span.of(origin.times(steps, clock)) for clock in Clock}
        return End(trial.params, spans, not has_converged(rewards), ends_on_best(rewards), self._sign * trial.values[0])

    def _ends_of(self, trials: Sequence[FrozenTrial], origin: Origin) -> list[End]:
        known = self._ends.get(origin, [])
        self._ends = {origin: known + [self._end(trial, origin) for trial in trials[len(known) :]]}
        return self._ends[origin]

    def _learnt(self, trials: Sequence[FrozenTrial]) -> Timing:
        reporting = [trial for trial in trials if trial.intermediate_values]
        if not reporting:
            return Timing(self._sign)
        origin = origin_of([reports_of(trial, self._sign) for trial in reporting[:FIRST_CURVES]])
        silence_is_short = _has_later_silence(trials, min(trial.number for trial in reporting))
        pairs = zip(trials, self._ends_of(trials, origin), strict=True)
        timed = [end for trial, end in pairs if trial.intermediate_values or silence_is_short]
        plan = planned_length_of(timed, by_parameters=self._rule != "stopped")
        is_short = [plan.is_short(end.params, end.spans[plan.clock]) for end in timed]
        short = [end for end, flag in zip(timed, is_short, strict=True) if flag]
        whole = [end for end, flag in zip(timed, is_short, strict=True) if not flag]
        is_of_instances = _are_of_instances(reporting)
        is_plain = plan.parts == 0 if is_of_instances else _shows_scheduler(short, whole, plan.clock)
        return Timing(
            self._sign,
            origin,
            plan,
            self._most_reports,
            silence_is_short,
            is_of_instances,
            short_are_stopped=is_plain if self._rule == "auto" else self._rule == "stopped",
            is_in_doubt=self._rule == "auto"
            and not is_plain
            and not is_of_instances
            and _were_improving(short, plan.clock),
            is_confirmed=plan.parts == 0 or len(whole) >= trials_to_confirm(plan.parts),
            unvaried=self._unvaried or {},
        )


def _are_of_instances(trials: Sequence[FrozenTrial]) -> bool:
    """Most of those with several reports returned the mean of them."""
    several = [trial for trial in trials[:FIRST_CURVES] if len(trial.intermediate_values) > 1]
    return 2 * sum(map(is_mean_of_reports, several)) > len(several)


def _were_improving(short: Sequence[End], clock: Clock) -> bool:
    """Most of those that have reports."""
    reporting = [end for end in short if end.spans[clock].length > 0]
    return 2 * sum(end.ends_on_best for end in reporting) > len(reporting)


def _shows_scheduler(short: Sequence[End], whole: Sequence[End], clock: Clock) -> bool:
    """The short trials ended at a few far-apart rungs, still improving, and with worse values than the whole ones."""
    rungs: dict[float, int] = {}
    for length, count in Counter(end.spans[clock].length + end.spans[clock].stride for end in short).most_common():
        if all(max(length / rung, rung / length) >= RUNG_SPACING for rung in rungs):
            rungs[length] = count
    if (
        not whole
        or sum(rungs.values()) < max(ON_RUNGS * len(short), 2 * len(rungs))
        or not _were_improving(short, clock)
    ):
        return False
    return median(np.array([end.reward for end in short])) < median(np.array([end.reward for end in whole]))


def _has_later_silence(trials: Sequence[FrozenTrial], first_reporting: int) -> bool:
    """Results that were added, or came before the objective made reports, all lie before the first one with any."""
    return any(trial.number > first_reporting and not trial.intermediate_values for trial in trials)

"""One study's trials, in the core's terms."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.algorithms import Algorithm
from bmo_optuna.core.data.forecast import Forecaster
from bmo_optuna.core.plays.curve import Curve
from bmo_optuna.core.plays.record import FINISHED, OVERTAKEN, PendingArm, key_of
from bmo_optuna.core.search.loop import Proposal
from bmo_optuna.core.search.racing import seed_for
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.driver.driver import Driver
from bmo_optuna.driver.episode_log import Episode, explanation
from bmo_optuna.driver.knowledge import Knowledge
from bmo_optuna.driver.report import Report, in_units
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import shown
from bmo_optuna.inputs.encoding import Interval
from bmo_optuna.optuna_host.costs import Cost, Costs
from bmo_optuna.optuna_host.curves import Reports, reports_of
from bmo_optuna.optuna_host.outcome import ConstraintsFunc, constraints_of, errors_of
from bmo_optuna.optuna_host.progress import ShortTrials, Timings
from bmo_optuna.optuna_host.races import HELD_OUT, Raced, raced_of
from bmo_optuna.optuna_host.reader import Reader
from bmo_optuna.optuna_host.space import Space
from bmo_optuna.optuna_host.space_tracker import SpaceTracker
from bmo_optuna.results import Explanation

HANDOVER = 24  # Trials that had other parameters count until this many have today's.


@dataclass(frozen=True)
class SamplerSettings:
    algorithm: Algorithm
    seed: int
    constraints_func: ConstraintsFunc | None
    knowledge: Knowledge
    short_trials: ShortTrials
    cost: Cost | None = None


class EncodedStudy(Reader):
    def __init__(self, study: Study, settings: SamplerSettings) -> None:
        super().__init__(study)
        self._settings = settings
        self._signs = tuple(1.0 if direction == StudyDirection.MAXIMIZE else -1.0 for direction in study.directions)
        self._tracker = SpaceTracker()
        self._timings = Timings(self._signs[0], settings.short_trials)
        self._costs = Costs(settings.cost)
        self.finished: list[FrozenTrial] = []
        self._plans: dict[int, dict[str, float]] = {}  # Coordinates by name, of this process's running trials.
        self._pending_arms: dict[int, tuple[int, PendingArm]] = {}  # By number, with a count of parameters.
        self._constraint_columns: dict[str, int] = {}
        self._asked: dict[str, BaseDistribution] = {}  # By the objective, in trials that were planned here.
        self._latest: tuple[tuple[Proposal, Episode | None] | None, int, Space] | None = None
        self.instances: str | None = None  # The signature of those that the study races over.
        self._altered: list[int] = []  # The trials that did not return their race's value.
        self._has_warned = False
        self._start(Space({}))

    def _start(self, space: Space) -> None:
        self.space, self.timing = space, self._timings.timing
        self._driver: Driver | None = None
        self._current = self._counted = 0  # Of the finished trials: those with today's parameters, and those looked at.
        self._pending_arms.clear()

    def take_in(self, trial: FrozenTrial) -> None:
        if self._plans.pop(trial.number, None) is not None:
            self._asked |= trial.distributions
        self._pending_arms.pop(trial.number, None)
        if (raced := raced_of(trial)) is not None:
            self.instances = self.instances or raced.instances
            if not raced.gave(trial):
                self._altered.append(trial.number)
        if trial.params or trial.state == TrialState.COMPLETE:
            self._tracker.observe(trial)
            if raced is None:
                self._timings.observe(trial)
            self.finished.append(trial)

    def sync(self, trials: Sequence[FrozenTrial]) -> None:
        super().sync(trials)
        for trial in self.unfinished.values():
            self._tracker.glimpse(trial)
        if self._tracker.space != self.space or self._timings.timing != self.timing:
            self._start(self._tracker.space)
        self.timing = self._timings.timing  # An equal one may know more lengths.
        self._catch_up()

    def _catch_up(self) -> None:
        """Tell the core of every finished trial."""
        before, space = self._current, self.space
        self._current += sum(space.covers(trial) for trial in self.finished[max(self._counted, space.since) :])
        self._counted = len(self.finished)
        if self._driver is None or (space.since and before < HANDOVER <= self._current):
            self._new_driver()
        self._tell(
            lambda position, trial: space.covers(trial) and (position >= space.since or self._current < HANDOVER)
        )

    def _new_driver(self) -> None:
        space, settings = self.space, self._settings
        axes = [Interval() if name in space.dependent else each.axis for name, each in space.parameters.items()]
        self._driver = Driver(
            Domain(axes or [Interval(0, 0)], space.conditions),
            space.parameters,
            self._signs,
            settings.algorithm,
            settings.seed,
            settings.knowledge,
            dependent=space.dependent,
        )
        self._rows: list[FrozenTrial] = []
        self._left_out: list[FrozenTrial] = []
        self._best_full = -math.inf

    @property
    def driver(self) -> Driver:
        assert self._driver is not None, "`sync` makes it."
        return self._driver

    def _tell(self, counts: Callable[[int, FrozenTrial], bool]) -> None:
        for position in range(len(self._rows) + len(self._left_out), len(self.finished)):
            trial = self.finished[position]
            if counts(position, trial):
                self._append(trial)
            else:
                self._left_out.append(trial)

    def _append(self, trial: FrozenTrial) -> None:
        raced = raced_of(trial)
        if raced is not None and raced.instances == self.instances and raced.gave(trial):
            values, fields = self._of_race(trial, raced)
        else:
            values, fields = self._of_reports(trial)
        if fields["progress"] == FINISHED and self._signs[0] * values[0] > self._best_full:
            self._best_full = self._signs[0] * values[0]
        self.driver.pending.discard(trial.number)  # That arm was only a guess at the parameters still to come.
        self.driver.tell(
            self._point(trial, self.space.encode(trial)),
            values,
            number=trial.number,
            errors=errors_of(trial, len(values)),
            constraints=self._constraints(trial),
            log_cost=self._costs.log_of_one_run(trial, is_stopped=fields["progress"] != FINISHED),
            is_held_out=trial.user_attrs.get(HELD_OUT) == trial.number,
            **fields,
        )
        self._rows.append(trial)

    def _of_race(self, trial: FrozenTrial, raced: Raced) -> tuple[list[float], dict[str, Any]]:
        """The values, and fields of its `Play`. Any reports are those of single fits, and say nothing of the mean."""
        has_curve = raced.seed is None and len(self._signs) == 1
        fields: dict[str, Any] = {"instance": raced.seed, "curve": raced.curve(self._signs[0]) if has_curve else None}
        if trial.state == TrialState.COMPLETE:
            return trial.values, fields | {"progress": FINISHED}
        return raced.means, fields | {"progress": len(raced.results)}

    def _of_reports(self, trial: FrozenTrial) -> tuple[list[float], dict[str, Any]]:
        """Likewise. A failure has NaN, and so has a pruned trial without reports."""
        is_complete = trial.state == TrialState.COMPLETE
        has_curve = len(self._signs) == 1 and (is_complete or trial.state == TrialState.PRUNED)
        if not has_curve or not (is_complete or trial.intermediate_values):
            return trial.values if is_complete else [math.nan] * len(self._signs), {"progress": FINISHED}
        if trial.intermediate_values and self.timing.is_of_instances:
            return self._of_instances(trial)
        reports = self.timing.reports(trial)
        is_stopped = not is_complete or self.timing.is_stopped(trial.params, reports)
        values = trial.values if is_complete else [self._signs[0] * reports.rewards[-1]]
        if is_stopped and len(reports.steps) == 0:  # Its value stands for its first report.
            reports = Reports(np.array([self.timing.origin.first_step]), self._signs[0] * np.array(values))
        curve = self.timing.curve(trial.params, reports) if len(reports.steps) else None
        return values, {"progress": curve.steps[-1] if curve is not None and is_stopped else FINISHED, "curve": curve}

    def _of_instances(self, trial: FrozenTrial) -> tuple[list[float], dict[str, Any]]:
        """Likewise. The mean of its reports stands for a pruned trial."""
        reports = trial.intermediate_values
        is_complete = trial.state == TrialState.COMPLETE
        values = trial.values if is_complete else [sum(reports.values()) / len(reports)]
        progress = FINISHED if is_complete and not self.timing.lacks_instances(trial) else len(reports)
        curve = Curve.as_told(*reports_of(trial, self._signs[0]), of_instances=True)
        return values, {"progress": progress, "curve": curve}

    def seed_for(self, number: int) -> int:
        """Of a running trial."""
        return seed_for(self.driver.record, number, self._pending_arm(self.unfinished[number]).point)

    def has_lost(self, number: int, raced: Raced) -> bool:
        """Of a running trial with these results so far."""
        point = self._pending_arm(self.unfinished[number]).point
        return self.driver.has_lost(point, raced.curve(self._signs[0]))

    def estimate(self, raced: Raced) -> float:
        """Of the mean over all the instances, in the user's units."""
        return float(in_units(self._signs[0] * self.driver.referee().estimate(raced.curve(self._signs[0]))))

    def take_altered(self) -> int | None:
        """The first trial that did not return its race's value. It is given only once."""
        if self._has_warned or not self._altered:
            return None
        self._has_warned = True
        return self._altered[0]

    def forecaster(self) -> Forecaster:
        return self.driver.search.dataset().forecaster

    def is_replicate(self, trial: FrozenTrial) -> bool:
        """Whether a running trial has the parameters of an earlier one that gave a final value."""
        return bool(self.space.parameters) and self.driver.is_replicate(self._point(trial, self.space.encode(trial)))

    def _constraints(self, trial: FrozenTrial) -> list[float]:
        """By column, and NaN for those that it did not measure."""
        measured = constraints_of(trial, self._settings.constraints_func)
        for name in measured:
            self._constraint_columns.setdefault(name, len(self._constraint_columns))
        return [measured.get(name, math.nan) for name in self._constraint_columns]

    def _point(self, trial: FrozenTrial, coordinates: Mapping[int, float]) -> Floats:
        domain = self.driver.domain
        if len(coordinates) == domain.dim and not domain.conditions:
            point = np.array([coordinates[axis] for axis in range(domain.dim)])
        else:
            point = self.driver.completed(coordinates, trial.number)
        return self.space.set_apart(trial, point)

    def offer(self) -> dict[str, BaseDistribution]:
        """The ranges that the objective is known to ask for. Optuna raises if it asks for another kind of range."""
        known, dependent = self.space.parameters, self.space.dependent
        return {
            name: each.distribution
            for name, each in known.items()
            if name not in dependent and self._asked.get(name) == each.distribution
        }

    def _pending_arm(self, trial: FrozenTrial) -> PendingArm:
        """It is encoded again only when the trial has stored more parameters."""
        encoded_from, arm = self._pending_arms.get(trial.number, (0, None))
        if arm is None or encoded_from != len(trial.params):
            planned = self.driver.by_axis(self._plans.get(trial.number, {}))
            arm = PendingArm.at(self._point(trial, planned | self.space.encode(trial)), trial.number)
            self._pending_arms[trial.number] = (len(trial.params), arm)
        return arm

    def _pending(self, asking: int) -> list[PendingArm]:
        """A trial that began just before this one, and shows no parameter yet, may be about to try a guess."""
        arms = []
        guesses = [self.driver.domain.snapped(mode.centred[None])[0] for mode in self.driver.modes]
        guesses = [point for point in guesses if self.driver.record.first_at(key_of(point)) is None]
        for trial in self.unfinished.values():
            if trial.number == asking:
                continue
            if trial.params or trial.number in self._plans:
                arms.append(self._pending_arm(trial))
            elif trial.state == TrialState.RUNNING and 0 < asking - trial.number <= OVERTAKEN + len(self.unfinished):
                arms += [PendingArm.at(guesses.pop(0), trial.number)] if guesses else []
        return arms

    def _has_unseen_arms(self, asking: int) -> bool:
        """Whether a trial that was planned elsewhere is running, and may have more parameters to store."""
        running = [trial for trial in self.unfinished.values() if trial.state == TrialState.RUNNING]
        elsewhere = [trial for trial in running if trial.number != asking and trial.number not in self._plans]
        return any(not trial.params.keys() >= self.space.parameters.keys() for trial in elsewhere)

    def plan(self, trial: FrozenTrial, fixed: Callable[[], Mapping[str, Any]]) -> dict[str, float]:
        """The trial's arm, as coordinates by name. Parameters that it is not expected to use are left out."""
        if trial.number in self._plans:
            return self._plans[trial.number]
        space, coordinates, plan = self.space, {}, {}
        latest: tuple[Proposal, Episode | None] | None = Proposal(np.empty(0), "warm-up"), None
        if space.parameters:
            for name, value in fixed().items():
                if name in space.parameters and name not in space.dependent:
                    with contextlib.suppress(ValueError):  # Optuna reports it, when the objective asks for it.
                        coordinates[name] = space.parameters[name].encode(value)
            self.driver.set_pending(self._pending(trial.number), trial.number)
            arm = self.driver.ask(coordinates, has_unseen_arms=self._has_unseen_arms(trial.number)).arm
            latest = self.driver.latest
            unused = self.driver.domain.unused(arm[None])[0].tolist()
            plan = {name: u for name, u, off in zip(space.parameters, arm.tolist(), unused, strict=True) if not off}
        self._plans[trial.number], self._latest = plan, (latest, trial.number, Space(space.parameters, space.dependent))
        return plan

    def explain(self, trials: Sequence[FrozenTrial]) -> Explanation:
        """In the latest planned trial's own ranges, for the parameters that it has asked for."""
        if self._latest is None:
            return explanation(None)
        latest, number, space = self._latest
        trial = trials[number]

        def decode(point: Floats) -> dict[str, Any]:
            pairs = zip(space.parameters, point.tolist(), strict=True)
            return {name: space.own(name, trial).decode(u) for name, u in pairs if name in trial.params}

        return explanation(latest, decode)

    def report(self) -> Report:
        """For reading, once. A range that varies gives way to one that spans it, so any settings have coordinates."""
        as_searched = self._report()
        if not self.space.dependent:
            return as_searched
        self._start(self.space.with_fixed_ranges(self.finished))
        self._catch_up()
        return replace(self._report(), relative=as_searched)

    def _report(self) -> Report:
        """Trials outside today's ranges count only if no complete one lies inside."""
        if not any(trial.state == TrialState.COMPLETE for trial in self._rows):
            self._new_driver()
            self._tell(lambda position, trial: True)
        rows = self._rows
        return self.driver.report(
            lambda row: dict(rows[row].params),
            number=lambda row: rows[row].number,
            caveats=self._caveats,
            parameters=self.space.named,
            lacks_axes=bool(self.space.rest),
            constraint_names=list(self._constraint_columns),
            left_out=len(self._left_out),
        )

    def _caveats(self, row: int, value: float) -> list[str]:
        caveats, sign, pick = self.timing.caveats(), self._signs[0], self._rows[row]
        if self.space.since and self.finished[self.space.since].number > pick.number:
            caveats.append(
                f"Trial {pick.number} is from before the parameters changed to {shown(list(self.space.named))}."
            )
        if self.space.rest:
            caveats.append(
                f"{len(self.space.rest)} parameter(s), such as {shown(next(iter(self.space.rest)))}, are not searched "
                "and get random values. Use fewer names, and the same ones in many trials."
            )
        rivals = [(sign * t.values[0], t.number) for t in self._left_out if t.state == TrialState.COMPLETE]
        if rivals and max(rivals)[0] > max(sign * value, self._best_full):
            reward, number = max(rivals)
            caveats.append(
                f"Trial {number} scored {sign * reward:.6g}, but is left out: it does not fit today's space."
            )
            warnings.warn(caveats[-1], UserWarning, stacklevel=6)
        return caveats

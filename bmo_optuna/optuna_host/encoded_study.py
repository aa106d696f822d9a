"""One study's trials, kept in the core's terms. It is a cache: a new one catches up from the trials alone."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence
from datetime import datetime

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.algorithms import Algorithm, for_rewards
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import key_of
from bmo_optuna.core.policies.search import Search
from bmo_optuna.encoding import Floats, Interval
from bmo_optuna.optuna_host.outcome import ConstraintsFunc, constraints_of, value_and_progress
from bmo_optuna.optuna_host.space import Space, SpaceTracker
from bmo_optuna.report import Report

HANDOVER = 24  # Trials from before a change of the space steer the search until this many fit the new one.


def all_trials(study: Study) -> list[FrozenTrial]:
    """Hyperband hands samplers a subclass that shows one bracket; the base class's method shows them all."""
    if len(study.directions) > 1:
        raise ValueError(
            f"BMOSampler optimises one objective, but this multi-objective study has {len(study.directions)}. "
            "Combine them into one value, or use NSGAIISampler or TPESampler."
        )
    return Study.get_trials(study, deepcopy=False)


class EncodedStudy:
    def __init__(self, study: Study, algorithm: Algorithm, seed: int, constraints_func: ConstraintsFunc | None) -> None:
        self._identity = (study.study_name, study.direction)
        self._landmark: tuple[int, datetime | None] | None = None
        self._sign = 1.0 if study.direction == StudyDirection.MAXIMIZE else -1.0
        self._wilcoxon = isinstance(study.pruner, optuna.pruners.WilcoxonPruner)
        self._algorithm, self._seed = for_rewards(algorithm, self._sign), seed
        self._constraints_func, self._handover = constraints_func, HANDOVER
        self._tracker = SpaceTracker()
        self._cursor = 0
        self._unfinished: dict[int, FrozenTrial] = {}
        self._finished: list[FrozenTrial] = []
        self._plans: dict[int, dict[str, float]] = {}  # Coordinates by name, of this process's running trials.
        self._pending: dict[int, tuple[int, int, Floats]] = {}  # By number: params seen, key, point.
        self._constraint_columns: dict[str, int] = {}
        self._offers: dict[int, list[str]] = {}
        self._pinned: dict[str, float] = {}
        self.space = Space({})
        self._start(self.space)

    def reflects(self, study: Study, trials: Sequence[FrozenTrial]) -> bool:
        """Names and ids can be shared between studies; the moment at which a given trial started is not."""
        if (
            self._landmark is None
            or self._identity != (study.study_name, study.direction)
            or len(trials) < self._cursor
        ):
            return False
        position, started = self._landmark
        return trials[position].datetime_start == started

    def sync(self, trials: Sequence[FrozenTrial]) -> None:
        positions, self._unfinished = [*self._unfinished, *range(self._cursor, len(trials))], {}
        self._cursor = len(trials)
        for position in positions:
            trial = trials[position]
            if trial.datetime_start is not None:
                self._landmark = (position, trial.datetime_start)
            if not trial.state.is_finished():
                self._unfinished[position] = trial
                continue
            self._plans.pop(trial.number, None)
            self._pending.pop(trial.number, None)
            if trial.params or trial.state == TrialState.COMPLETE:
                self._tracker.observe(trial)
                self._finished.append(trial)
        for trial in self._unfinished.values():
            self._tracker.glimpse(trial)
        if self._tracker.space != self.space:
            self._start(self._tracker.space)

    def offer(self, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """The parameters whose ranges are known before the objective asks for them."""
        space = {name: p.distribution for name, p in self.space.parameters.items() if name not in self.space.dependent}
        self._offers[trial.number] = list(space)
        return space

    def pin(self, trial: FrozenTrial, accepted: Container[str]) -> None:
        """What a wrapping sampler took out of the offer it holds fixed, presumably where the latest trial had it."""
        latest, known = self._finished[-1].params if self._finished else {}, self.space.parameters
        names = [name for name in self._offers.pop(trial.number, ()) if name not in accepted]
        pinned = {name: known[name].encode(latest[name]) for name in names if name in latest and name in known}
        if pinned != self._pinned:
            self._pinned = pinned
            self._start(self.space)

    def _start(self, space: Space) -> None:
        self.space = space
        self._search: Search | None = None
        self._rows: list[FrozenTrial] = []
        self._fits: list[bool] = []  # By position among the finished: does the trial belong to today's space?
        self._fitting = self._told = 0
        self._pending.clear()

    def _fit(self, position: int, trial: FrozenTrial) -> bool:
        return (
            position >= self.space.since
            and self.space.covers(trial)
            and all(
                name not in trial.params
                or name not in self.space.parameters
                or self.space.parameters[name].encode(trial.params[name]) == u
                for name, u in self._pinned.items()
            )
        )

    def search(self) -> Search:
        """The core, told of every finished trial."""
        was_handed_over = self._fitting >= self._handover
        for position in range(len(self._fits), len(self._finished)):
            self._fits.append(self._fit(position, self._finished[position]))
            self._fitting += self._fits[-1]
        handed_over = self._fitting >= self._handover
        if self._search is None or (handed_over and not was_handed_over and self._fitting < len(self._fits)):
            axes = [Interval() if name in self.space.dependent else p.axis for name, p in self.space.parameters.items()]
            self._search = Search(Domain(axes or [Interval(0, 0)], self.space.gates), self._algorithm, self._seed)
            self._rows, self._told = [], 0
        for position in range(self._told, len(self._finished)):
            if self._fits[position] or not handed_over:
                self._tell(self._search, self._finished[position])
            self._told += 1
        return self._search

    def _point(self, domain: Domain, trial: FrozenTrial, coordinates: Mapping[int, float]) -> Floats:
        """What the trial never asked for is filled in at random, so that no one value takes the credit or blame."""
        if len(coordinates) == domain.dim and not domain.gates:
            return np.array([coordinates[axis] for axis in range(domain.dim)])
        point = np.random.default_rng(trial.number).random(domain.dim)
        point[list(coordinates)] = list(coordinates.values())
        return domain.legalise(point[None])[0]

    def _tell(self, search: Search, trial: FrozenTrial) -> None:
        value, progress = value_and_progress(trial, steps_are_instances=self._wilcoxon)
        measured = constraints_of(trial, self._constraints_func)
        for name in measured:
            self._constraint_columns.setdefault(name, len(self._constraint_columns))
        constraints = [measured.get(name, math.nan) for name in self._constraint_columns]
        search.tell(
            self._point(search.domain, trial, self.space.encode(trial)), self._sign * value, progress, constraints
        )
        self._rows.append(trial)

    def _axes_of(self, by_name: Mapping[str, float]) -> dict[int, float]:
        return {axis: by_name[name] for axis, name in enumerate(self.space.parameters) if name in by_name}

    def _pending_points(self, domain: Domain, asking: int) -> dict[int, Floats]:
        points = {}
        for trial in self._unfinished.values():
            number = trial.number
            if number == asking or not (trial.params or number in self._plans):
                continue
            if number not in self._pending or self._pending[number][0] != len(trial.params):
                point = self._point(
                    domain, trial, self._axes_of(self._plans.get(number, {})) | self.space.encode(trial)
                )
                self._pending[number] = (len(trial.params), key_of(point), point)
            _, key, points[key] = self._pending[number]
        return points

    def plan(self, trial: FrozenTrial) -> dict[str, float]:
        """The trial's arm, as coordinates by name. Parameters that it is not expected to use are left out."""
        if trial.number not in self._plans:
            self._plans[trial.number] = self._propose(trial) if self.space.parameters else {}
        return self._plans[trial.number]

    def _propose(self, trial: FrozenTrial) -> dict[str, float]:
        search, fixed = self.search(), dict(self._pinned)
        for name, value in trial.system_attrs.get("fixed_params", {}).items():
            if name in self.space.parameters and name not in self.space.dependent:
                try:
                    fixed[name] = self.space.parameters[name].encode(value)
                except (TypeError, ValueError):
                    continue  # Optuna reports it, when the objective asks for that parameter.
        arm = search.propose(trial.number, self._pending_points(search.domain, trial.number), self._axes_of(fixed))
        unused = search.domain.unused(arm[None])[0].tolist()
        return {name: u for name, u, off in zip(self.space.parameters, arm.tolist(), unused, strict=True) if not off}

    def report(self) -> Report:
        """For reading, once. Trials from before a change of the space count only if no complete one fits it."""
        complete = (position for position, trial in enumerate(self._finished) if trial.state == TrialState.COMPLETE)
        if any(self._fit(position, self._finished[position]) for position in complete):
            self._handover = 0
        search, rows, parameters = self.search(), self._rows, self.space.parameters
        options = {name: parameter.options for name, parameter in parameters.items() if parameter.options}
        return Report(
            search,
            len(rows),
            self._sign,
            list(parameters),
            [p.axis for p in parameters.values()],
            options,
            lambda row: dict(rows[row].params),
            lambda row: rows[row].number,
        )

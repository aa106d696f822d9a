"""A define-by-run space, as far as the trials have shown it, laid out on one unit cube."""

from __future__ import annotations

import contextlib
from collections import deque
from dataclasses import dataclass
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.core.domain import Gate
from bmo_optuna.optuna_host.branches import Pattern, Seen, as_gates, find_switch, is_listed
from bmo_optuna.optuna_host.parameter import Parameter

RESTLESS = (3, 8)  # A range that changes 3 times within 8 trials depends on other parameters; it was not edited.


@dataclass(frozen=True)
class Space:
    """Results encoded under one space stay valid until it changes."""

    parameters: dict[str, Parameter]  # By axis.
    dependent: frozenset[str] = frozenset()  # These are encoded within each trial's own range.
    gates: tuple[Gate, ...] = ()
    since: int = 0  # Finished trials before this position had other parameters.

    def encode(self, trial: FrozenTrial) -> dict[int, float]:
        """The coordinates that the trial has values for."""
        coordinates, params = {}, trial.params
        for axis, (name, parameter) in enumerate(self.parameters.items()):
            if name in params:
                with contextlib.suppress(ValueError):  # An added trial's choice or bounds may be unusable.
                    own = Parameter(name, trial.distributions[name]) if name in self.dependent else parameter
                    coordinates[axis] = own.encode(params[name])
        return coordinates

    def covers(self, trial: FrozenTrial) -> bool:
        """False if a range has since been edited so as to leave the trial out."""
        params = trial.params
        return all(
            name not in params
            or name in self.dependent
            or parameter.covers(params[name])
            or trial.distributions[name] == parameter.distribution
            for name, parameter in self.parameters.items()
        )


class SpaceTracker:
    """Watches trials, and keeps `space` up with them."""

    def __init__(self) -> None:
        self._parameters: dict[str, Parameter] = {}
        self._changes: dict[str, deque[int]] = {}
        self._uses: dict[str, int] = {}
        self._dependent: set[str] = set()
        self._patterns: dict[tuple[frozenset[str], bool], Pattern] = {}
        self._position = 0
        self._latest: Pattern | None = None
        self._space: Space | None = None

    def _adopt(self, name: str, distribution: BaseDistribution) -> bool:
        if distribution.single():
            return False
        try:
            self._parameters[name] = Parameter(name, distribution)
        except ValueError:  # Only an enqueued or added trial gets this far with it; asking for it is refused.
            return False
        self._space = None
        return True

    def glimpse(self, trial: FrozenTrial) -> None:
        """Learn new names from a running trial, so that even a first batch is spread out."""
        for name in [name for name in trial.distributions if name not in self._parameters]:
            self._adopt(name, trial.distributions[name])

    def _use(self, name: str, distribution: BaseDistribution) -> bool:
        """Note a finished trial's range. False if there is nothing to search in it."""
        uses = self._uses[name] = self._uses.get(name, 0) + 1
        known = self._parameters.get(name)
        if known is not None and known.distribution == distribution:
            return True
        if name in self._dependent:
            return not distribution.single()
        if not self._adopt(name, distribution):
            return False
        if known is not None:
            changes = self._changes.setdefault(name, deque(maxlen=RESTLESS[0]))
            changes.append(uses)
            if len(changes) == RESTLESS[0] and uses - changes[0] < RESTLESS[1]:
                self._dependent.add(name)
        return True

    def observe(self, trial: FrozenTrial) -> None:
        """Take in the next finished trial."""
        names = [name for name, distribution in trial.distributions.items() if self._use(name, distribution)]
        whole = trial.state == TrialState.COMPLETE or bool(trial.intermediate_values)
        pattern = self._patterns.get((frozenset(names), whole))
        if pattern is None:
            seen = {name: Seen(is_listed(self._parameters[name].axis)) for name in names}
            pattern = self._patterns[frozenset(names), whole] = Pattern(whole, seen, self._position, self._position)
        pattern.last, params = self._position, trial.params
        news = [pattern.seen[name].add(self._parameters[name].number(params[name])) for name in names]
        if pattern is not self._latest or (any(news) and len(self._patterns) > 1):
            self._space = None
        self._latest, self._position = pattern, self._position + 1

    @property
    def space(self) -> Space:
        if self._space is None:
            self._space = self._infer()
        return self._space

    def _infer(self) -> Space:
        patterns = list(self._patterns.values())
        axes = {name: parameter.axis for name, parameter in self._parameters.items() if name not in self._dependent}
        parameters, since = {}, 0
        switches: dict[str, Any] = {}
        for name, parameter in self._parameters.items():
            having = [pattern for pattern in patterns if name in pattern.seen]
            lacking = [pattern for pattern in patterns if pattern.whole and name not in pattern.seen]
            if (switch := find_switch(name, axes, patterns)) is not None:
                switches[name] = switch
            elif having and lacking:
                if max(p.last for p in having) < (dropped := min(p.first for p in lacking)):
                    since = max(since, dropped)
                    continue
                if max(p.last for p in lacking) < (added := min(p.first for p in having)):
                    since = max(since, added)
            parameters[name] = parameter
        return Space(parameters, frozenset(self._dependent), as_gates(switches, list(parameters), patterns), since)

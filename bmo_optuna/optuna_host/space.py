"""A define-by-run space, as far as the trials have shown it, laid out on one unit cube."""

from __future__ import annotations

import contextlib
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.core.domain import Gate
from bmo_optuna.optuna_host.branches import Pattern, Seen, as_gates, find_switch, is_listed
from bmo_optuna.optuna_host.parameter import Distribution

RESTLESS = (3, 8)  # A range that changes 3 times within 8 trials depends on other parameters; it was not edited.
SETTLED = 3  # Unless it then stays put for this many trials; four times as many after each such mistake.


@dataclass(frozen=True)
class Space:
    """Results encoded under one space stay valid until it changes."""

    parameters: dict[str, Distribution]  # By axis.
    dependent: frozenset[str] = frozenset()  # These are encoded within each trial's own range.
    gates: tuple[Gate, ...] = ()
    since: int = 0  # Finished trials before this position had other parameters.

    @property
    def layout(self) -> list[tuple[str, BaseDistribution]]:
        """Each axis's name and range. Where these are equal, a cube means the same in two spaces."""
        return [(name, parameter.distribution) for name, parameter in self.parameters.items()]

    def own(self, name: str, trial: FrozenTrial) -> Distribution:
        """The range in which the trial's value has its coordinate."""
        return Distribution(name, trial.distributions[name]) if name in self.dependent else self.parameters[name]

    def encode(self, trial: FrozenTrial) -> dict[int, float]:
        """The coordinates that the trial has values for."""
        coordinates, params = {}, trial.params
        for axis, name in enumerate(self.parameters):
            if name in params:
                with contextlib.suppress(ValueError):  # An added trial's choice or bounds may be unusable.
                    coordinates[axis] = self.own(name, trial).encode(params[name])
        return coordinates

    def covers(self, trial: FrozenTrial) -> bool:
        """False if a range or a set of options has since been edited so as to leave the trial out."""
        params, distributions = trial.params, trial.distributions
        return all(
            name not in params
            or name in self.dependent
            or distributions[name] == parameter.distribution
            or parameter.covers(params[name])
            for name, parameter in self.parameters.items()
        )


@dataclass
class _Range:
    """How one parameter's range has moved, counted in the finished trials that used it."""

    latest: BaseDistribution
    uses: int = 0
    changes: deque[int] = field(default_factory=lambda: deque(maxlen=RESTLESS[0]))
    patience: int = SETTLED
    dependent: bool = False

    def use(self, distribution: BaseDistribution) -> None:
        self.uses += 1
        if distribution != self.latest:
            self.latest = distribution
            self.changes.append(self.uses)
            self.dependent |= len(self.changes) == RESTLESS[0] and self.uses - self.changes[0] < RESTLESS[1]
        elif self.dependent and self.uses - self.changes[-1] + 1 >= self.patience:
            self.dependent, self.patience = False, 4 * self.patience


class SpaceTracker:
    """Watches trials, and keeps `space` up with them."""

    def __init__(self) -> None:
        self._parameters: dict[str, Distribution] = {}
        self._ranges: dict[str, _Range] = {}
        self._patterns: dict[tuple[frozenset[str], bool], Pattern] = {}
        self._position = 0
        self._latest: Pattern | None = None
        self._space: Space | None = None

    def _adopt(self, name: str, distribution: BaseDistribution) -> bool:
        if distribution.single():
            return False
        try:
            old, new = self._parameters.get(name), Distribution(name, distribution)
        except ValueError:  # Only an enqueued or added trial gets this far with it; asking for it is refused.
            return False
        self._parameters[name], self._space = new, None
        if old is not None and (old.options or new.options):  # The options' numbers have changed.
            for seen in (pattern.seen for pattern in self._patterns.values() if name in pattern.seen):
                values = [old.options[int(index)] if old.options else index for index in seen[name].values]
                seen[name] = Seen(is_listed(new.axis))
                for value in filter(new.covers, values):
                    seen[name].add(new.number(value))
        return True

    def glimpse(self, trial: FrozenTrial) -> None:
        """Learn new names from a running trial, so that even a first batch is spread out."""
        for name in [name for name in trial.distributions if name not in self._parameters]:
            self._adopt(name, trial.distributions[name])

    def _use(self, name: str, distribution: BaseDistribution) -> bool:
        """Note a finished trial's range. False if there is nothing to search in it."""
        if distribution.single():
            return False
        moves = self._ranges.get(name) or self._ranges.setdefault(name, _Range(distribution))
        was_dependent, known = moves.dependent, self._parameters.get(name)
        moves.use(distribution)
        if moves.dependent != was_dependent:
            self._space = None
        elif known is not None and (moves.dependent or known.distribution == distribution):
            return True
        return self._adopt(name, distribution)

    def observe(self, trial: FrozenTrial) -> None:
        """Take in the next finished trial."""
        names = [name for name, distribution in trial.distributions.items() if self._use(name, distribution)]
        whole = trial.state == TrialState.COMPLETE or bool(trial.intermediate_values)
        pattern = self._patterns.get((frozenset(names), whole))
        if pattern is None:
            seen = {name: Seen(is_listed(self._parameters[name].axis)) for name in names}
            pattern = self._patterns[frozenset(names), whole] = Pattern(whole, seen, self._position, self._position)
        pattern.last, params = self._position, trial.params
        news = False
        for name in names:
            with contextlib.suppress(ValueError):  # The value of a range that depends on others may be no option here.
                news |= pattern.seen[name].add(self._parameters[name].number(params[name]))
        if pattern is not self._latest or (news and len(self._patterns) > 1):
            self._space = None
        self._latest, self._position = pattern, self._position + 1

    @property
    def space(self) -> Space:
        if self._space is None:
            self._space = self._infer()
        return self._space

    def _infer(self) -> Space:
        patterns = list(self._patterns.values())
        dependent = frozenset(name for name, moves in self._ranges.items() if moves.dependent)
        axes = {name: parameter.axis for name, parameter in self._parameters.items() if name not in dependent}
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
        dependent &= parameters.keys()
        return Space(parameters, frozenset(dependent), as_gates(switches, list(parameters), patterns), since)

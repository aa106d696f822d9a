"""Keeping a define-by-run space up with the trials: their new names, edited ranges and branches."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.inputs import limits
from bmo_optuna.optuna_host.branches import Branches, Switch
from bmo_optuna.optuna_host.parameter import Distribution
from bmo_optuna.optuna_host.space import REST, REST_RANGE, Encoded, Space

RESTLESS = (3, 8)  # A range that changes 3 times within 8 trials depends on other parameters; it was not edited.
SETTLED = 3  # Unless it then stays put for this many trials; four times as many after each such mistake.
ONE_OFFS = 8  # Once so many trials had a name of their own that nothing explains, a name needs two trials for an axis.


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
        self._branches = Branches()
        self._encoded: dict[int, Encoded] = {}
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
            self._branches.renumber(name, old, new)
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
        if self._branches.observe({name: self._parameters[name] for name in names}, trial.params, whole=whole):
            self._space = None

    @property
    def space(self) -> Space:
        if self._space is None:
            self._space = self._infer()
        return self._space

    def _infer(self) -> Space:
        branches = self._branches
        dependent = frozenset(name for name, moves in self._ranges.items() if moves.dependent)
        switches = branches.switches(
            {name: rank for rank, name in enumerate(self._parameters) if name not in dependent}
        )
        one_offs = self._one_offs(switches)
        dropped, since = self._edits(
            [name for name in branches.usages if name not in switches and name not in one_offs]
        )
        current = {name: each for name, each in self._parameters.items() if name not in dropped}
        parameters = self._with_axes(current, one_offs)
        return Space(
            parameters,
            dependent.intersection(parameters),
            branches.conditions(switches, parameters),
            since,
            rest={name: each for name, each in current.items() if name not in parameters},
            encoded=self._encoded if branches.varies else None,  # A flat space is not worth the memory.
        )

    def _one_offs(self, switches: Mapping[str, Switch]) -> set[str]:
        """If trials keep bringing names of their own: those that no two have had, but for the branches of an option."""
        usages = self._branches.usages
        once = [name for name, usage in usages.items() if usage.trials == 1]
        if len({usages[name].first for name in once if name not in switches}) < ONE_OFFS:
            return set()
        only_running = self._parameters.keys() - usages.keys()
        return only_running | {name for name in once if name not in switches or not switches[name].split.on}

    def _edits(self, names: list[str]) -> tuple[set[str], int]:
        """Those of the names that the user has dropped, and the position of the latest drop or addition."""
        drops = {name: position for name in names if (position := self._branches.dropped_at(name)) is not None}
        additions = [self._branches.added_at(name) or 0 for name in names]
        return set(drops), max([0, *drops.values(), *additions])

    def _with_axes(self, current: dict[str, Distribution], one_offs: set[str]) -> dict[str, Distribution]:
        """Where there are too many names, the latest to be used get the axes."""
        if not one_offs and len(current) <= limits.DIMENSIONS:
            return current
        usages = self._branches.usages
        names = [name for name in current if name not in one_offs]
        names.sort(key=lambda name: -usages[name].last if name in usages else 1)
        chosen = set(names[: limits.DIMENSIONS - 1])
        return {name: each for name, each in current.items() if name in chosen} | {REST: REST_RANGE}

"""A define-by-run space, as far as the trials have shown it, laid out on one unit cube."""

from __future__ import annotations

import contextlib
import enum
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.trial import FrozenTrial

from bmo_optuna.core.space.conditions import Condition
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.optuna_host.parameter import Distribution, spanning


class _Mark(enum.Enum):
    REST = "other parameters"
    OWN_RANGE = "the trial's own range"

    def __repr__(self) -> str:
        return f"<{self.value}>"


# The last axis, if some names have none. It leaves the search no choice, and only keeps different trials apart.
REST: Any = _Mark.REST
REST_RANGE = Distribution(REST, FloatDistribution(0, 0))


class Encoded(NamedTuple):
    """A trial, in any space that has these ranges for its names."""

    ranges: list[Distribution | _Mark | None]
    coordinates: dict[str, float]
    is_covered: bool


def _digest(trial: FrozenTrial, names: list[str]) -> float:
    """A coordinate that seems random, and is equal for equal values, but for the digits that a replicate changes."""
    words = sorted(f"{name}={trial.distributions[name].to_internal_repr(trial.params[name]):.10g}" for name in names)
    return zlib.crc32(" ".join(words).encode(errors="replace")) / 2**32


@dataclass(frozen=True)
class Space:
    """Results encoded under one space stay valid until it changes."""

    parameters: dict[str, Distribution]  # By axis.
    dependent: frozenset[str] = frozenset()  # These are encoded within each trial's own range.
    conditions: tuple[Condition, ...] = ()
    since: int = 0  # Finished trials before this position had other parameters.
    rest: dict[str, Distribution] = field(default_factory=dict, compare=False)  # Those without an axis, when made.
    encoded: dict[int, Encoded] | None = field(default=None, compare=False)  # By number. Later spaces share it.

    @property
    def layout(self) -> list[tuple[str, BaseDistribution]]:
        """Each axis's name and range. Where these are equal, a cube means the same in two spaces."""
        return [(name, parameter.distribution) for name, parameter in self.parameters.items()]

    @property
    def named(self) -> dict[str, Distribution]:
        """The user's parameters: those with an axis in the axes' order, and then the rest."""
        return {name: each for name, each in self.parameters.items() if name is not REST} | self.rest

    @cached_property
    def _axes(self) -> dict[str, int]:
        return {name: axis for axis, name in enumerate(self.parameters)}

    @cached_property
    def _ranges(self) -> dict[str, Distribution | _Mark]:
        return {name: _Mark.OWN_RANGE if name in self.dependent else each for name, each in self.parameters.items()}

    def own(self, name: str, trial: FrozenTrial) -> Distribution:
        """The range in which the trial's value has its coordinate."""
        return Distribution(name, trial.distributions[name]) if name in self.dependent else self.parameters[name]

    def with_fixed_ranges(self, trials: Sequence[FrozenTrial]) -> Space:
        """Each dependent parameter has a range that spans its ranges in these trials."""
        parameters = dict(self.parameters)
        for name in self.dependent:
            ranges = [trial.distributions[name] for trial in trials if name in trial.distributions]
            parameters[name] = Distribution(name, spanning(parameters[name].distribution, ranges))
        return replace(self, parameters=parameters, dependent=frozenset(), encoded=None)

    def _coordinates(self, trial: FrozenTrial) -> dict[str, float]:
        coordinates = {}
        for name, value in trial.params.items():
            if name in self.parameters:
                with contextlib.suppress(ValueError):  # An added trial's choice or bounds may be unusable.
                    coordinates[name] = self.own(name, trial).encode(value)
        return coordinates

    def _is_covered(self, trial: FrozenTrial) -> bool:
        parameters, distributions = self.parameters, trial.distributions
        return all(
            name not in parameters
            or name in self.dependent
            or distributions[name] == parameters[name].distribution
            or parameters[name].covers(value)
            for name, value in trial.params.items()
        )

    def _remembered(self, trial: FrozenTrial, encoded: dict[int, Encoded]) -> Encoded:
        ranges = list(map(self._ranges.get, trial.params))
        if trial.number not in encoded or encoded[trial.number].ranges != ranges:
            encoded[trial.number] = Encoded(ranges, self._coordinates(trial), self._is_covered(trial))
        return encoded[trial.number]

    def encode(self, trial: FrozenTrial) -> dict[int, float]:
        """The coordinates that the trial has values for."""
        by_name = (
            self._coordinates(trial) if self.encoded is None else self._remembered(trial, self.encoded).coordinates
        )
        return dict(zip(map(self._axes.__getitem__, by_name), by_name.values(), strict=True))

    def covers(self, trial: FrozenTrial) -> bool:
        """False if a range or a set of options has since been edited so as to leave the trial out."""
        return self._is_covered(trial) if self.encoded is None else self._remembered(trial, self.encoded).is_covered

    def set_apart(self, trial: FrozenTrial, point: Floats) -> Floats:
        """Trials that differ only in names without an axis must not pass for repeats, which would show noise."""
        if REST in self.parameters:
            rest = [name for name in trial.params.keys() - self._axes.keys() if not trial.distributions[name].single()]
            if rest:
                point[-1] = _digest(trial, rest)
        return point

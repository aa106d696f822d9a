"""An Ax search space as axes. Ax does not check an outside node's candidates, so all of its rules are kept here."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from ax.core.arm import Arm
from ax.core.parameter import ChoiceParameter, DerivedParameter, FixedParameter, ParameterType, RangeParameter
from ax.core.search_space import SearchSpace

from bmo_optuna.ax.constraints import Constraints
from bmo_optuna.ax.inequality import Inequality
from bmo_optuna.ax.levels import polytope_of
from bmo_optuna.ax.narrowing import narrowed
from bmo_optuna.core.plays.record import key_of
from bmo_optuna.core.space.conditions import Condition
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import shown
from bmo_optuna.inputs.encoding import Choice, Grid, Interval, Parameter

DRAWS = (16, 256, 4096)  # Growing rounds of random points, in the search for one that meets the constraints.


def _parameter(given: Any) -> Parameter:
    if isinstance(given, RangeParameter):
        if given.parameter_type == ParameterType.INT:
            return Parameter(Grid(int(given.lower), int(given.upper), 1, given.log_scale))
        if given.digits is not None:
            return Parameter(Grid(given.lower, given.upper, float(f"1e{-given.digits}"), given.log_scale))
        return Parameter(Interval(given.lower, given.upper, given.log_scale))
    values = list(given.values) if isinstance(given, ChoiceParameter) else [given.value]
    ordered = len(values) > 2 and given.is_ordered
    return Parameter(Grid(0, len(values) - 1) if ordered else Choice((1.0,) * len(values)), values)


def _children(given: Any) -> Mapping[Any, list[str]]:
    return given.dependents if given.is_hierarchical else {}


def _check_supported(constraint: Any) -> None:
    if constraint.is_equality:
        raise ValueError(
            f"The equality {constraint} is not supported. Write it as two inequalities, or make one of its parameters "
            "a derived one."
        )
    if not all(map(math.isfinite, (constraint.bound, *constraint.constraint_dict.values()))):
        raise ValueError(f"{constraint} cannot be checked. Give it finite weights and a finite bound.")


def _applies_to_siblings(space: SearchSpace, inequality: Inequality) -> bool:
    """Whether it applies whenever one of its parameters is active."""
    branches = (names for each in space.parameters.values() for names in _children(each).values())
    return any(inequality.weights.keys() <= set(names) for names in (space.top_level_parameters, *branches))


def _candidates(domain: Domain) -> Iterator[Floats]:
    """Sets of legal points, the cheapest first. They hold one that meets the constraints, if the search can find it."""
    rng = np.random.default_rng(0)
    for count in DRAWS:
        yield domain.legalise(rng.random((count, domain.dim)))
    if domain.listing is not None:
        yield domain.listing


def description_of(space: SearchSpace) -> str:
    """It changes with any edit of the space. Ax's own text leaves the disabled and backfilled values out."""
    return repr((space, space.backfill_values(), _disabled(space)))


def _disabled(space: SearchSpace) -> dict[str, Any]:
    return {name: each.default_value for name, each in space.parameters.items() if each.is_disabled}


class AxCodec:
    """Between Ax's parameterizations and the unit cube.

    Attributes:
        declared: The searched parameters, as the user gave them.
        parameters: The same, with the ranges that the parameter constraints leave. These are the cube's axes.
    """

    def __init__(self, space: SearchSpace) -> None:
        self._space = space
        for constraint in space.parameter_constraints:
            _check_supported(constraint)
        every = {name: space.parameters[name] for name in self._active(None)}  # Each parent before its children.
        declared = {name: _parameter(each) for name, each in every.items() if not isinstance(each, DerivedParameter)}
        searched = [
            name for name in declared if not isinstance(every[name], FixedParameter) or every[name].is_hierarchical
        ]
        inequalities = [Inequality.of(constraint) for constraint in space.parameter_constraints]
        left = narrowed(declared, [each for each in inequalities if _applies_to_siblings(space, each)])
        self.declared = {name: declared[name] for name in searched}
        self.parameters = {name: left[name] for name in searched}
        self._constraints = Constraints(space.parameter_constraints, left)
        axes = [parameter.axis for parameter in self.parameters.values()]
        allows = self._allows if inequalities else None
        self._held: Mapping[str, Any] = {}
        self._avoided: Container[int] = ()
        self.domain = Domain(axes, self._conditions(), allows, polytope=polytope_of(inequalities, left, searched))

    def _conditions(self) -> list[Condition]:
        axes = {name: axis for axis, name in enumerate(self.parameters)}
        conditions = []
        for name, parameter in self.parameters.items():
            children = _children(self._space.parameters[name])
            for child in dict.fromkeys(child for names in children.values() for child in names if child in axes):
                off = [parameter.encode(value) for value in parameter.options if child not in children.get(value, ())]
                conditions.append(Condition(axes[child], axes[name], tuple((u, u) for u in off)))
        return conditions

    def _active(self, values: Mapping[str, Any] | None, names: list[str] | None = None) -> Iterator[str]:
        """The names that these values switch on; with None, all."""
        for name in self._space.top_level_parameters if names is None else names:
            yield name
            for value, children in _children(self._space.parameters[name]).items():
                if values is None or values[name] == value:
                    yield from self._active(values, children)

    def _allows(self, arm: Floats) -> bool:
        values = self.decode(arm, self._held)
        return self._constraints.allow(values) and not (self._avoided and self.key_of(values) in self._avoided)

    @contextmanager
    def asking(self, held: Mapping[str, Any], avoided: Container[int] = ()) -> Iterator[None]:
        """Meanwhile the domain judges each point as Ax would get it.

        That is with the very values that are `held`, which their coordinates give only roughly. Its key must not be
        among the `avoided`.
        """
        self._held, self._avoided = held, avoided
        try:
            yield
        finally:
            self._held, self._avoided = {}, ()

    def decode(self, arm: Floats, given: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """With the fixed and derived parameters, and without the inactive ones. `given` values are kept as they are."""
        every = self._space.parameters
        values = {name: each.value for name, each in every.items() if isinstance(each, FixedParameter)}
        for (name, parameter), u in zip(self.parameters.items(), arm.tolist(), strict=True):
            values[name] = every[name].cast(parameter.decode(u))
        values |= given or {}
        active = list(self._active(values))
        values |= self._constraints.corrected({name: values[name] for name in active if name in values}, given or {})
        values |= {name: each.compute(values) for name, each in every.items() if isinstance(each, DerivedParameter)}
        return {name: values[name] for name in active}

    def values_of(self, arm: Arm) -> dict[str, Any]:
        """Its own, and the backfilled ones of the parameters that were added after it."""
        values = dict(arm.parameters)
        backfilled = {name: value for name, value in self._space.backfill_values().items() if name not in values}
        if not backfilled:
            return values
        middle = np.full(self.domain.dim, 0.5)
        active = self.decode(middle, backfilled | {name: each for name, each in values.items() if each is not None})
        return values | {name: value for name, value in backfilled.items() if name in active}

    def encode(self, arm: Arm) -> Floats | None:
        """None if it lies outside the space, which may have been narrowed or constrained since."""
        values = {name: value for name, value in self.values_of(arm).items() if value is not None}
        present = {name: parameter for name, parameter in self.parameters.items() if name in values}
        if not present or not all(parameter.covers(values[name]) for name, parameter in present.items()):
            return None
        if not self._constraints.allow(values):
            return None
        return self._point(values)

    def _point(self, values: Mapping[str, Any]) -> Floats:
        point = [each.encode(values[name]) if name in values else 0.5 for name, each in self.parameters.items()]
        return self.domain.snapped(np.array([point]))[0]

    def key_of(self, values: Mapping[str, Any]) -> int:
        """Of the point at which a trial with these values is told."""
        return key_of(self._point(values))

    def within(self, name: str, value: Any) -> Any:
        """A declared value, or the nearest one that the parameter constraints leave."""
        parameter = self.parameters[name]
        return value if parameter.covers(value) else parameter.decode(parameter.encode(value))

    def held(self, fixed: Mapping[str, Any]) -> dict[str, Any]:
        """The values that are not ours to choose: `fixed_parameters`, and the disabled parameters' defaults."""
        held = _disabled(self._space)
        for name, value in fixed.items():
            known = self._space.parameters.get(name)
            if known is None or isinstance(known, DerivedParameter):
                raise ValueError(f"Cannot fix {shown(name)}. Give one of {shown(list(self.parameters))}.")
            parameter = _parameter(known)
            if not parameter.covers(value):
                raise ValueError(f"Cannot fix {shown(name)} at {shown(value)}. Give {parameter.span}.")
            held[name] = parameter.nearest(value) if parameter.options else value
        return held

    def coordinates(self, held: Mapping[str, Any]) -> dict[str, float]:
        return {name: each.encode(held[name]) for name, each in self.parameters.items() if name in held}

    def allows_any(self, fixed: Mapping[int, float]) -> bool:
        """Whether a point is found that the domain allows, given the fixed coordinates."""
        domain = self.domain.given(fixed)
        if domain.allows is None:
            return True
        for points in _candidates(domain):
            if domain.polytope is not None:
                points = points[domain.polytope.holds(points, domain.unused(points))]
            if any(map(domain.permits, np.unique(points, axis=0))):
                return True
        return False

    def check_feasible(self, held: Mapping[str, Any], fixed: Mapping[int, float]) -> None:
        """`fixed` is `held`, by axis."""
        if not self.allows_any(fixed):
            given = f", given {shown(held)}" if held else ""
            raise ValueError(
                f"No point meets the parameter constraints {shown(self._space.parameter_constraints)}{given}, "
                "as far as a solver and random draws can tell. Loosen them, or widen the ranges."
            )

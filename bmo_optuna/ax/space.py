"""An Ax search space as axes. Ax does not check an outside node's candidates, so all of its rules are kept here."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from ax.core.arm import Arm
from ax.core.parameter import ChoiceParameter, DerivedParameter, FixedParameter, ParameterType, RangeParameter
from ax.core.search_space import SearchSpace

from bmo_optuna.core.domain import Domain, Gate
from bmo_optuna.core.polytope import Polytope
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import shown
from bmo_optuna.inputs.encoding import Choice, Grid, Interval, Parameter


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


def _line(parameter: Parameter) -> tuple[float, float] | None:
    """A numeric parameter's value at coordinate 0, and its slope. None if its values are unevenly spaced."""
    axis = parameter.axis
    if axis.size == 1:
        return float(parameter.decode(0.5)), 0.0
    if parameter.options:
        steps = np.diff(np.array(parameter.options, dtype=float))
        if not np.allclose(steps, steps[0], rtol=1e-9, atol=0):
            return None
        first, step = float(parameter.options[0]), float(steps.mean())
    elif isinstance(axis, Choice) or axis.log:
        return None
    elif isinstance(axis, Interval):
        return axis.low, axis.high - axis.low
    else:
        first, step = axis.low, axis.step
    return first - step / 2, step * axis.size


def description_of(space: SearchSpace) -> str:
    """It changes with any edit of the space. Ax's own text leaves the disabled and backfilled values out."""
    return repr((space, space.backfill_values(), _disabled(space)))


def _disabled(space: SearchSpace) -> dict[str, Any]:
    return {name: each.default_value for name, each in space.parameters.items() if each.is_disabled}


class Codec:
    """Between Ax's parameterizations and the unit cube."""

    def __init__(self, space: SearchSpace) -> None:
        self._space = space
        for constraint in space.parameter_constraints:
            if constraint.is_equality:
                raise ValueError(
                    f"The equality {constraint} is not supported. Drop one of its parameters, or make it a derived one."
                )
        every = {name: space.parameters[name] for name in self._active(None)}  # Each parent before its children.
        self.parameters = {
            name: _parameter(each)
            for name, each in every.items()
            if not isinstance(each, DerivedParameter | FixedParameter) or each.is_hierarchical
        }
        axes = [parameter.axis for parameter in self.parameters.values()]
        allows = (lambda u: self._allows(self.decode(u))) if space.parameter_constraints else None
        self.domain = Domain(axes, self._gates(), allows, polytope=self._polytope())

    def _gates(self) -> list[Gate]:
        axes = {name: axis for axis, name in enumerate(self.parameters)}
        gates = []
        for name, parameter in self.parameters.items():
            children = _children(self._space.parameters[name])
            for child in dict.fromkeys(child for names in children.values() for child in names if child in axes):
                off = [parameter.encode(value) for value in parameter.options if child not in children.get(value, ())]
                gates.append(Gate(axes[child], axes[name], tuple((u, u) for u in off)))
        return gates

    def _polytope(self) -> Polytope | None:
        """Of the constraints that are linear in the coordinates too."""
        named = {name for constraint in self._space.parameter_constraints for name in constraint.constraint_dict}
        lines = {name: line for name, each in self.parameters.items() if name in named and (line := _line(each))}
        linear = [each for each in self._space.parameter_constraints if each.constraint_dict.keys() <= lines.keys()]
        if not linear:
            return None
        origins, slopes = np.array([lines.get(name, (0.0, 0.0)) for name in self.parameters]).T
        weights = np.array([[each.constraint_dict.get(name, 0.0) for name in self.parameters] for each in linear])
        return Polytope.of(weights * slopes, np.array([each.bound for each in linear]) - weights @ origins)

    def _active(self, values: Mapping[str, Any] | None, names: list[str] | None = None) -> Iterator[str]:
        """The names that these values switch on; with None, all."""
        for name in self._space.top_level_parameters if names is None else names:
            yield name
            for value, children in _children(self._space.parameters[name]).items():
                if values is None or values[name] == value:
                    yield from self._active(values, children)

    def _allows(self, values: Mapping[str, Any]) -> bool:
        constraints = self._space.parameter_constraints
        return all(each.check(values) for each in constraints if each.constraint_dict.keys() <= values.keys())

    def decode(self, arm: Floats, given: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """With the fixed and derived parameters, and without the inactive ones. `given` values are kept as they are."""
        every = self._space.parameters
        values = {name: each.value for name, each in every.items() if isinstance(each, FixedParameter)}
        for (name, parameter), u in zip(self.parameters.items(), arm.tolist(), strict=True):
            values[name] = every[name].cast(parameter.decode(u))
        values |= given or {}
        values |= {name: each.compute(values) for name, each in every.items() if isinstance(each, DerivedParameter)}
        return {name: values[name] for name in self._active(values)}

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
        if not self._allows(values):
            return None
        point = [present[name].encode(values[name]) if name in present else 0.5 for name in self.parameters]
        return self.domain.snapped(np.array([point]))[0]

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

    def check_feasible(self, held: Mapping[str, Any], fixed: Mapping[int, float]) -> None:
        """`fixed` is `held`, by axis. In a hierarchy, constraints that conflict may belong to different branches."""
        if self.domain.polytope is None or self.domain.gates:
            return
        if self.domain.given(fixed).centre is None:
            given = f", given {shown(held)}" if held else ""
            raise ValueError(
                f"No point meets the parameter constraints {shown(self._space.parameter_constraints)}{given}. "
                "Loosen them, or widen the ranges."
            )

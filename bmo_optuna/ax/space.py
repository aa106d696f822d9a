"""An Ax search space as axes. Ax does not check an outside node's candidates, so all of its rules are kept here."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from ax.core.parameter import ChoiceParameter, DerivedParameter, FixedParameter, ParameterType, RangeParameter
from ax.core.search_space import SearchSpace

from bmo_optuna.checks import shown
from bmo_optuna.core.domain import Domain, Gate
from bmo_optuna.encoding import Choice, Floats, Grid, Interval, Parameter


def _parameter(given: Any) -> Parameter:
    if isinstance(given, RangeParameter):
        if given.parameter_type == ParameterType.INT:
            return Parameter(Grid(int(given.lower), int(given.upper), 1, given.log_scale))
        return Parameter(Interval(given.lower, given.upper, given.log_scale))
    values = list(given.values) if isinstance(given, ChoiceParameter) else [given.value]
    ordered = len(values) > 2 and given.is_ordered
    return Parameter(Grid(0, len(values) - 1) if ordered else Choice((1.0,) * len(values)), values)


def _children(given: Any) -> Mapping[Any, list[str]]:
    return given.dependents if given.is_hierarchical else {}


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
        axes, gates = {name: axis for axis, name in enumerate(self.parameters)}, []
        for name, parameter in self.parameters.items():
            children = _children(every[name])
            for child in dict.fromkeys(child for names in children.values() for child in names if child in axes):
                off = [parameter.encode(value) for value in parameter.options if child not in children.get(value, ())]
                gates.append(Gate(axes[child], axes[name], tuple((u, u) for u in off)))
        allows = (lambda u: self._allows(self.decode(u))) if space.parameter_constraints else None
        self.domain = Domain([parameter.axis for parameter in self.parameters.values()], gates, allows)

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

    def encode(self, values: Mapping[str, Any]) -> Floats | None:
        """None if a value lies outside the space, which may have been narrowed since."""
        present = {name: parameter for name, parameter in self.parameters.items() if values.get(name) is not None}
        if not all(parameter.covers(values[name]) for name, parameter in present.items()):
            return None
        point = [present[name].encode(values[name]) if name in present else 0.5 for name in self.parameters]
        return self.domain.legalise(np.array([point]))[0]

    def coordinates(self, fixed: Mapping[str, Any]) -> dict[int, float]:
        """Of `fixed_parameters`, by axis."""
        for name, value in fixed.items():
            known = self._space.parameters.get(name)
            if known is None or isinstance(known, DerivedParameter):
                raise ValueError(f"Cannot fix {shown(name)}. Give one of {shown(list(self.parameters))}.")
            if not _parameter(known).covers(value):
                raise ValueError(f"Cannot fix {shown(name)} at {shown(value)}. Give {_parameter(known).span}.")
        return {
            axis: each.encode(fixed[name]) for axis, (name, each) in enumerate(self.parameters.items()) if name in fixed
        }

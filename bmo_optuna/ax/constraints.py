"""Ax's own check of the parameter constraints, and the last digits that a point needs to pass it.

Ax forgives 1e-8 in the user's units. On large ranges that is less than a decoded value's rounding.
"""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bmo_optuna.ax.inequality import Inequality, ends_of
from bmo_optuna.core.space.polytope import MARGIN
from bmo_optuna.inputs.encoding import Grid, Interval, Parameter

Values = Mapping[str, Any]


class _Rule(NamedTuple):
    constraint: Any  # Ax's.
    inequality: Inequality
    spans: Mapping[str, Fraction]
    rounding: Fraction  # The greatest excess that a point inside the polytope can have.


class Constraints:
    """Each applies to the values that have all of its parameters."""

    def __init__(self, constraints: Sequence[Any], parameters: Mapping[str, Parameter]) -> None:
        self._parameters = parameters
        self._rules = []
        for constraint in constraints:
            inequality = Inequality.of(constraint)
            spans = inequality.spans(parameters)
            rounding = 2 * inequality.rounding(parameters) + Fraction(MARGIN) * sum(map(abs, spans.values()))
            self._rules.append(_Rule(constraint, inequality, spans, rounding))

    def _applying(self, values: Values) -> list[_Rule]:
        return [rule for rule in self._rules if rule.constraint.constraint_dict.keys() <= values.keys()]

    def _broken(self, values: Values) -> list[_Rule]:
        return [rule for rule in self._applying(values) if not rule.constraint.check(values)]

    def allow(self, values: Values) -> bool:
        return not self._broken(values)

    def corrected(self, values: Values, held: Container[str]) -> Values:
        """Values that miss only by rounding are changed so that they pass, if they can be. The `held` ones stay."""
        broken = self._broken(values)
        if not broken or any(rule.inequality.excess(values) > rule.rounding for rule in broken):
            return values
        values = self._onto_boundaries(values, held)
        while broken := self._broken(values):
            changed = self._with_one_change(values, broken[0], held)
            better = next((each for each in changed if len(self._broken(each)) < len(broken)), None)
            if better is None:
                break
            values = better
        return values

    def _onto_boundaries(self, values: Values, held: Container[str]) -> Values:
        """By the least change of the floats that reaches every boundary that is within rounding."""
        rules = [rule for rule in self._applying(values) if abs(rule.inequality.excess(values)) < rule.rounding]
        named = dict.fromkeys(name for rule in rules for name in rule.spans if name not in held)
        floats = [name for name in named if self._is_inner_float(name, values[name])]
        if not floats:
            return values
        weights = [[float(rule.spans.get(name, 0) / rule.rounding) for name in floats] for rule in rules]
        excesses = [float(rule.inequality.excess(values) / rule.rounding) for rule in rules]
        shares = np.linalg.lstsq(np.array(weights), np.array(excesses), rcond=None)[0]
        moved = dict(values)
        for name, share in zip(floats, shares.tolist(), strict=True):
            low, high = ends_of(self._parameters[name])
            moved[name] = float(min(max(Fraction(values[name]) - Fraction(share) * (high - low), low), high))
        return moved

    def _is_inner_float(self, name: str, value: Any) -> bool:
        axis = self._parameters[name].axis
        return isinstance(axis, Interval) and axis.low < value < axis.high

    def _with_one_change(self, values: Values, rule: _Rule, held: Container[str]) -> Iterator[Values]:
        """Each has one parameter take up the excess. Those that need the least share of their range come first."""
        excess = rule.inequality.excess(values)
        for name in sorted(rule.spans, key=lambda name: -abs(rule.spans[name])):
            if name not in held:
                exact = Fraction(values[name]) - excess / rule.inequality.weights[name]
                yield from ({**values, name: value} for value in _values_near(self._parameters[name], exact))


def _values_near(parameter: Parameter, exact: Fraction) -> list[Any]:
    """Ax rounds its sum too, so a float's neighbour may pass where it does not. Options and digits are not changed."""
    low, high = ends_of(parameter)
    nearest = float(min(max(exact, low), high))
    floats = [nearest, math.nextafter(nearest, -math.inf), math.nextafter(nearest, math.inf)]
    inside = [each for each in floats if low <= each <= high]
    axis = parameter.axis
    if isinstance(axis, Interval):
        return inside
    if isinstance(axis, Grid) and isinstance(axis.step, int) and not parameter.options:
        return list(dict.fromkeys(map(round, inside)))
    return []

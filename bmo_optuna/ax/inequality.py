"""A parameter constraint in the user's units. Its arithmetic is exact, so no scale overflows or cancels."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from bmo_optuna.inputs.encoding import Choice, Parameter

EPSILON = Fraction(sys.float_info.epsilon)
ROUNDINGS = 2  # How many times `EPSILON` a value and its product with a weight may be off.


def ends_of(parameter: Parameter) -> tuple[Fraction, Fraction]:
    """Its least and its greatest value."""
    if parameter.options or isinstance(parameter.axis, Choice):
        return Fraction(min(parameter.options)), Fraction(max(parameter.options))
    return Fraction(parameter.axis.low), Fraction(parameter.axis.high)


@dataclass(frozen=True)
class Inequality:
    """The weighted sum of some parameters is at most `bound`."""

    weights: Mapping[str, Fraction]
    bound: Fraction

    @classmethod
    def of(cls, constraint: Any) -> Inequality:
        weights = {name: Fraction(weight) for name, weight in constraint.constraint_dict.items() if weight}
        return cls(weights, Fraction(constraint.bound))

    def excess(self, values: Mapping[str, Any]) -> Fraction:
        return sum((weight * Fraction(values[name]) for name, weight in self.weights.items()), -self.bound)

    def spans(self, parameters: Mapping[str, Parameter]) -> dict[str, Fraction]:
        """How much each parameter adds to the sum, from its least value to its greatest."""
        ends = {name: ends_of(parameters[name]) for name in self.weights}
        return {name: self.weights[name] * (high - low) for name, (low, high) in ends.items()}

    def rounding(self, parameters: Mapping[str, Parameter]) -> Fraction:
        """How far the sum may be off, when it is worked out in floats."""
        sizes = (abs(weight) * max(map(abs, ends_of(parameters[name]))) for name, weight in self.weights.items())
        return ROUNDINGS * EPSILON * sum(sizes)

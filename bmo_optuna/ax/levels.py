"""The parameter constraints as the core's polytope. Each parameter's value is a line in its level, from 0 to 1."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bmo_optuna.ax.inequality import ROUNDINGS, Inequality
from bmo_optuna.core.space.polytope import Polytope, Spacing
from bmo_optuna.inputs.encoding import Choice, Grid, Interval, Parameter

FAR = Fraction(3)  # A scaled sum and its rounding are each at most 1 in size, so any further bound means the same.


class _Line(NamedTuple):
    origin: Fraction  # The value at level 0.
    slope: Fraction
    curve: Spacing | None = None


def _line(parameter: Parameter) -> _Line | None:
    """None for options that are not sorted, and for a log scale, on which Ax lets no constraint be set."""
    axis = parameter.axis
    if parameter.options or isinstance(axis, Choice):
        return _line_of_options([Fraction(option) for option in parameter.options])
    if axis.log:
        return None
    if isinstance(axis, Interval):
        return _Line(Fraction(axis.low), Fraction(axis.high) - Fraction(axis.low))
    step = Fraction(str(axis.step))
    return _Line(Fraction(axis.low) - step / 2, step * axis.size)


def _line_of_options(options: list[Fraction]) -> _Line | None:
    first, span = options[0], options[-1] - options[0]
    if len(options) == 1:
        return _Line(first, span)
    levels = np.array([float((option - first) / span) for option in options])
    if (np.diff(levels) <= 0).any():
        return None
    rounding = ROUNDINGS * sys.float_info.epsilon * max(map(abs, options)) / abs(span)
    if np.abs(levels - np.linspace(0, 1, len(options))).max() > rounding:
        return _Line(first, span, Spacing(Grid(0, len(options) - 1).centres(), levels))
    step = span / (len(options) - 1)
    return _Line(first - step / 2, span + step)


def _row(
    inequality: Inequality, lines: Mapping[str, _Line], rounding: Fraction
) -> tuple[dict[str, float], float, float]:
    """The levels' weights, their bound and its rounding. They are scaled so that each fits in a float."""
    weights = {name: weight * lines[name].slope for name, weight in inequality.weights.items()}
    bound = -inequality.excess({name: lines[name].origin for name in weights})
    scale = max(sum(map(abs, weights.values())), rounding) or Fraction(1)
    scaled = {name: float(weight / scale) for name, weight in weights.items()}
    return scaled, float(min(max(bound / scale, -FAR), FAR)), float(rounding / scale)


def polytope_of(
    inequalities: Sequence[Inequality], parameters: Mapping[str, Parameter], axes: Sequence[str]
) -> Polytope | None:
    """`parameters` include the fixed ones, and `axes` names those that are searched."""
    named = {name for inequality in inequalities for name in inequality.weights}
    lines = {name: line for name in named if (line := _line(parameters[name])) is not None}
    rows = [
        _row(each, lines, each.rounding(parameters)) for each in inequalities if each.weights.keys() <= lines.keys()
    ]
    if not rows:
        return None
    by_name, bounds, roundings = zip(*rows, strict=True)
    weights = [[row.get(name, 0.0) for name in axes] for row in by_name]
    curves = {axis: curve for axis, name in enumerate(axes) if name in lines and (curve := lines[name].curve)}
    return Polytope.of(np.array(weights), np.array(bounds), np.array(roundings), curves)

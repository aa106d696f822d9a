"""Ranges, cut down to what the parameter constraints leave of them.

If `x + y <= 5` binds a range up to 1e15, all that it allows lies in one cell of the unit cube, where no model sees it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ax.core.parameter_constraint import PARAMETER_CONSTRAINT_TOLERANCE

from bmo_optuna.ax.inequality import Inequality, ends_of
from bmo_optuna.inputs.encoding import Choice, Interval, Parameter

LEAST_SHARE = Fraction(1, 10)  # A range stays as it was declared, unless less than this share of it is left.


def narrowed(parameters: Mapping[str, Parameter], inequalities: Sequence[Inequality]) -> dict[str, Parameter]:
    """No point that Ax accepts is cut off. If there is no such point, the ranges stay as they are."""
    left = _propagated(parameters, inequalities)
    if left is None:
        return dict(parameters)
    return {name: left[name] if _is_sliver(left[name], each) else each for name, each in parameters.items()}


def _width(parameter: Parameter) -> Fraction:
    low, high = ends_of(parameter)
    return high - low


def _is_sliver(part: Parameter, whole: Parameter) -> bool:
    return part is not whole and _width(part) < LEAST_SHARE * _width(whole)


def _propagated(parameters: Mapping[str, Parameter], inequalities: Sequence[Inequality]) -> dict[str, Parameter] | None:
    """A range that one inequality cuts may cut others in turn, so this goes on while any is halved."""
    left = dict(parameters)
    has_halved = True
    while has_halved:
        has_halved = False
        for inequality in inequalities:
            cut = _cut_by(inequality, left)
            if cut is None:
                return None
            has_halved |= any(2 * _width(each) < _width(left[name]) for name, each in cut.items())
            left |= cut
    return left


def _cut_by(inequality: Inequality, parameters: Mapping[str, Parameter]) -> dict[str, Parameter] | None:
    """Each parameter can go as far as the others allow when they add the least. None if even that is too much."""
    ends = {name: ends_of(parameters[name]) for name in inequality.weights}
    least = {name: low if inequality.weights[name] > 0 else high for name, (low, high) in ends.items()}
    forgiven = Fraction(PARAMETER_CONSTRAINT_TOLERANCE) + len(least) * inequality.rounding(parameters)
    room = forgiven - inequality.excess(least)
    if room < 0:
        return None
    cut = {}
    for name, weight in inequality.weights.items():
        low, high = ends[name]
        reach = room / abs(weight)
        if reach < high - low:
            part = (low, low + reach) if weight > 0 else (high - reach, high)
            cut[name] = _between(parameters[name], *part)
    return cut


def _between(parameter: Parameter, low: Fraction, high: Fraction) -> Parameter:
    """Options are kept, since each has a cell of its own."""
    axis = parameter.axis
    if parameter.options or isinstance(axis, Choice):
        return parameter
    if isinstance(axis, Interval):
        return Parameter(replace(axis, low=float(low), high=float(high)))
    if isinstance(axis.step, int):
        return Parameter(replace(axis, low=math.ceil(low), high=math.floor(high)))
    return Parameter(replace(axis, low=parameter.nearest(float(low)), high=parameter.nearest(float(high))))

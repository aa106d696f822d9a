"""A scikit-optimize space as axes."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from skopt.space import Categorical, Dimension, Integer, Space, check_dimension

from bmo_optuna.core.plays.record import key_of
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import shown
from bmo_optuna.inputs.encoding import Choice, Grid, Interval, Parameter, rising_numbers
from bmo_optuna.inputs.limits import check_dimensions
from bmo_optuna.skopt_host.dimensions import check_is_plain

Point = list[Any]
Constraint = Callable[[Point], Any]


class WrongLength(ValueError, RuntimeError):
    """scikit-optimize raises the one from `tell`, and the other for `x0`."""


def is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def as_dimension(given: Any) -> Dimension:
    """A copy, from any of scikit-optimize's forms. Its one-hot codes cannot hold a category that has no hash."""
    try:
        dimension = check_dimension(given)
    except (TypeError, ValueError):
        if not is_sequence(given) or all(isinstance(category, Hashable) for category in given):
            raise
        return Categorical(given, transform="identity")
    check_is_plain(dimension)
    return copy.copy(dimension)


def _parameter(dimension: Dimension) -> Parameter:
    if isinstance(dimension, Categorical):
        weights = tuple(float(weight) for weight in dimension.prior_)
        return Parameter(Choice(weights, rising_numbers(dimension.categories)), dimension.categories)
    log = dimension.prior == "log-uniform"
    interval = Interval(float(dimension.low), float(dimension.high), log)  # Checks the bounds of both kinds.
    if not isinstance(dimension, Integer):
        return Parameter(interval)
    low, high = (np.asarray(bound).item() for bound in (dimension.low, dimension.high))
    return Parameter(Grid(math.ceil(low), math.floor(high), 1, log))


class Codec:
    """Between scikit-optimize's points and the unit cube. The caller's dimensions are copied, never changed."""

    def __init__(self, dimensions: Any, constraint: Constraint | None) -> None:
        if constraint is not None and not callable(constraint):
            raise ValueError(f"Expected space_constraint to be callable or None, got {shown(constraint)}.")
        if constraint is None and isinstance(dimensions, Space):
            constraint = dimensions.constraint
        if isinstance(dimensions, dict | str) or not hasattr(dimensions, "__iter__"):
            raise ValueError(f"dimensions={shown(dimensions)} is not valid. Give a list of dimensions, or a Space.")
        dimensions = list(dimensions)
        check_dimensions(len(dimensions))
        self.space = Space([as_dimension(dimension) for dimension in dimensions], constraint=constraint)
        names = self.space.dimension_names
        if len(set(names)) < len(names):
            names = [f"{name}_{position}" for position, name in enumerate(names)]
        self.parameters: dict[str, Parameter] = {}
        for name, dimension in zip(names, self.space.dimensions, strict=True):
            try:
                self.parameters[name] = _parameter(dimension)
            except ValueError as error:
                raise ValueError(f"Dimension {shown(name)}: {error}") from None
        self._pairs = list(zip(self.space.dimensions, self.parameters.values(), strict=True))
        axes = [parameter.axis for parameter in self.parameters.values()]
        self.domain = Domain(axes, allows=None if constraint is None else lambda u: bool(constraint(self.decode(u))))

    def decode(self, arm: Floats) -> Point:
        return [
            _typed(dimension, each.decode(u)) for (dimension, each), u in zip(self._pairs, arm.tolist(), strict=True)
        ]

    def encode(self, point: Sequence[Any]) -> Floats:
        return np.array([each.encode(value) for (_, each), value in zip(self._pairs, point, strict=True)])

    def from_listed_order(self, arm: Sequence[float]) -> list[float]:
        """Of an arm that was stored before format 6, when the cells of numbers lay in the order of their list."""
        return [
            axis.encode(Choice(axis.weights).decode(u)) if isinstance(axis, Choice) and axis.rising else u
            for axis, u in zip(self.domain.axes, arm, strict=True)
        ]

    def key(self, point: Sequence[Any]) -> int:
        return key_of(self.encode(point))

    def are_points(self, given: Sequence[Any]) -> bool:
        """Whether it lists points, and is not itself one point whose values are all sequences."""
        fits = len(given) == len(self._pairs)
        is_point = fits and all(each.covers(value) for (_, each), value in zip(self._pairs, given, strict=True))
        return all(map(is_sequence, given)) and not is_point

    def checked(self, point: Any) -> Point:
        """A list of our own for a point in the space; otherwise an error."""
        if not is_sequence(point) or len(point) != len(self._pairs):
            raise WrongLength(
                f"Dimensions of point ({shown(point)}) and space ({len(self._pairs)}) do not match. "
                "Give each point the same dimensions as the space."
            )
        values = point.tolist() if isinstance(point, np.ndarray) else list(point)
        for position, ((dimension, parameter), value) in enumerate(zip(self._pairs, values, strict=True)):
            if not parameter.covers(value):
                raise ValueError(
                    f"Point {shown(point)} is not within the bounds of the space: "
                    f"{shown(list(self.parameters)[position])} is {shown(value)}, and must be {parameter.span}."
                )
            if parameter.options:
                values[position] = parameter.options[parameter.number(value)]
            # scikit-optimize takes a fraction for an Integer, too. It is kept, and modelled at the nearest value.
            elif isinstance(dimension, Integer) and (number := parameter.number(value)) == math.floor(number):
                values[position] = math.floor(number)
        if self.space.constraint is not None and not self.space.constraint(values):
            raise ValueError(
                f"Point {shown(point)} breaks space_constraint. Tell only points for which it returns True."
            )
        return values


def _typed(dimension: Dimension, value: Any) -> Any:
    """Plain Python numbers, unless the dimension asks for a narrower numpy type."""
    if isinstance(dimension, Categorical) or dimension.dtype in (float, "float", int, "int", np.int64):
        return value
    typed = np.dtype(dimension.dtype).type(value)
    if not dimension.low <= typed.item() <= dimension.high:  # Rounding to fewer bits crossed a bound.
        typed = np.nextafter(typed, type(typed)((dimension.low + dimension.high) / 2))
    return typed

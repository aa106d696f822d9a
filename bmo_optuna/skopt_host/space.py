"""A scikit-optimize space as axes, and as plain data."""

from __future__ import annotations

import copy
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from skopt.space import Categorical, Dimension, Integer, Real, Space

from bmo_optuna.core.domain import Domain, check_dimensions
from bmo_optuna.encoding import Axis, Choice, Floats, Grid, Interval, index_of

Point = list[Any]
Constraint = Callable[[Point], Any]


class WrongLength(ValueError, RuntimeError):
    """scikit-optimize raises the one from `tell`, and the other for `x0`."""


def is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _axis(dimension: Dimension) -> Axis:
    if isinstance(dimension, Categorical):
        return Choice(tuple(float(weight) for weight in dimension.prior_))
    log = dimension.prior == "log-uniform"
    interval = Interval(float(dimension.low), float(dimension.high), log)  # Checks the bounds of both kinds.
    return (
        Grid(math.ceil(dimension.low), math.floor(dimension.high), 1, log)
        if isinstance(dimension, Integer)
        else interval
    )


class Codec:
    """Between scikit-optimize's points and the unit cube. The caller's dimensions are copied, never changed."""

    def __init__(self, dimensions: Any, constraint: Constraint | None) -> None:
        if constraint is not None and not callable(constraint):
            raise ValueError(f"Expected space_constraint to be callable or None, got {constraint!r}.")
        if constraint is None and isinstance(dimensions, Space):
            constraint = dimensions.constraint
        if isinstance(dimensions, dict | str) or not hasattr(dimensions, "__iter__"):
            raise ValueError(f"dimensions={dimensions!r} is not valid. Give a list of dimensions, or a Space.")
        dimensions = list(dimensions)
        check_dimensions(len(dimensions))
        self.space = Space([copy.copy(dimension) for dimension in dimensions], constraint=constraint)
        axes = []
        for name, dimension in zip(self.space.dimension_names, self.space.dimensions, strict=True):
            try:
                axes.append(_axis(dimension))
            except ValueError as error:
                raise ValueError(f"Dimension {name!r}: {error}") from None
        self._pairs: list[tuple[Any, Any]] = list(zip(self.space.dimensions, axes, strict=True))
        self.domain = Domain(axes, allows=None if constraint is None else lambda u: bool(constraint(self.decode(u))))

    def decode(self, arm: Floats) -> Point:
        return [
            _typed(dimension, axis.decode(u)) for (dimension, axis), u in zip(self._pairs, arm.tolist(), strict=True)
        ]

    def encode(self, point: Sequence[Any]) -> Floats:
        return np.array(
            [
                axis.encode(index_of(value, dimension.categories) if isinstance(axis, Choice) else value)
                for (dimension, axis), value in zip(self._pairs, point, strict=True)
            ]
        )

    def checked(self, point: Any) -> Point:
        """A list of our own for a point in the space; otherwise an error."""
        if not is_sequence(point) or len(point) != len(self._pairs):
            raise WrongLength(
                f"Dimensions of point ({point!r}) and space ({len(self._pairs)}) do not match. "
                "Give each point the same dimensions as the space."
            )
        values = point.tolist() if isinstance(point, np.ndarray) else list(point)
        for position, (dimension, _) in enumerate(self._pairs):
            try:
                values[position] = _member(dimension, values[position])
            except ValueError as error:
                name = self.space.dimension_names[position]
                raise ValueError(f"Point {point!r} is not within the bounds of the space: {name} {error}.") from None
        if self.space.constraint is not None and not self.space.constraint(values):
            raise ValueError(f"Point {point!r} breaks space_constraint. Tell only points for which it returns True.")
        return values


def _typed(dimension: Dimension, value: Any) -> Any:
    """Plain Python numbers, unless the dimension asks for a narrower numpy type."""
    if isinstance(dimension, Categorical):
        return dimension.categories[value]
    if dimension.dtype in (float, "float", int, "int", np.int64):
        return value
    typed = np.dtype(dimension.dtype).type(value)
    if not dimension.low <= float(typed) <= dimension.high:  # Rounding to fewer bits crossed a bound.
        typed = np.nextafter(typed, type(typed)((dimension.low + dimension.high) / 2))
    return typed


def _member(dimension: Dimension, value: Any) -> Any:
    if isinstance(dimension, Categorical):
        index = index_of(value, dimension.categories)
        if index is None:
            raise ValueError(f"is {value!r}, and must be one of {dimension.categories}")
        return dimension.categories[index]
    if not isinstance(value, numbers.Real) or not dimension.low <= float(value) <= dimension.high:
        raise ValueError(f"is {value!r}, and must be a number from {dimension.low} to {dimension.high}")
    # scikit-optimize takes a fraction for an Integer, too. It is kept as told, and modelled at the nearest value.
    return math.floor(value) if isinstance(dimension, Integer) and value == math.floor(value) else value


def describe(space: Space) -> list[dict[str, Any]]:
    """Plain data for `rebuild`; a pickled Dimension would hold scipy's internals."""
    described = []
    for dimension in space.dimensions:
        plain = {"name": dimension.name, "transform": dimension.transform_, "prior": dimension.prior}
        if isinstance(dimension, Categorical):
            plain |= {"kind": "Categorical", "categories": dimension.categories}
        else:
            plain |= {"kind": "Integer" if isinstance(dimension, Integer) else "Real"}
            plain |= {key: getattr(dimension, key) for key in ("low", "high", "base", "dtype")}
        described.append(plain)
    return described


def rebuild(described: list[dict[str, Any]]) -> list[Dimension]:
    kinds = {"Real": Real, "Integer": Integer, "Categorical": Categorical}
    return [
        kinds[plain["kind"]](**{key: value for key, value in plain.items() if key != "kind"}) for plain in described
    ]

"""The one search-space encoding: each parameter is an axis that maps its values to and from [0, 1)."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from bmo_optuna.inputs.arrays import Bools as Bools  # Programs may import these three from here.
from bmo_optuna.inputs.arrays import Floats as Floats
from bmo_optuna.inputs.arrays import Ints as Ints
from bmo_optuna.inputs.checks import as_result, shown

BELOW_ONE = math.nextafter(1.0, 0.0)
FINEST_GRID = 2**40  # Beyond this many values, cells are too narrow to snap to reliably in floating point.
FEWEST_IN_ORDER = 3  # Of two numbers, neither lies between any others.
ROUNDING = 1e-12  # A number is an option if it is this near, as a share of its size or of the gap to the next.


def _clip(u: float) -> float:
    return min(max(u, 0.0), BELOW_ONE)


def _check_range(low: float, high: float, log: bool) -> None:
    if not -math.inf < low <= high < math.inf:
        raise ValueError(
            f"The range [{low}, {high}] cannot be searched. Give finite bounds with low <= high; "
            "a log scale covers many orders of magnitude."
        )
    if log and low <= 0:
        raise ValueError(f"A log scale cannot cover [{low}, {high}]. Give positive bounds, or use a linear scale.")


@dataclass(frozen=True)
class Interval:
    """Any float from `low` to `high`."""

    low: float = 0.0
    high: float = 1.0
    log: bool = False

    def __post_init__(self) -> None:
        _check_range(self.low, self.high, self.log)

    @property
    def size(self) -> float:
        """The number of values."""
        return math.inf if self.low < self.high else 1

    def _scale(self, value: float) -> float:
        # Halving keeps high - low finite for the widest ranges.
        return math.log(value) if self.log else value / 2

    def encode(self, value: float) -> float:
        low, high = self._scale(self.low), self._scale(self.high)
        inside = float(min(max(value, self.low), self.high))
        return _clip((self._scale(inside) - low) / (high - low)) if low < high else 0.5

    def decode(self, u: float) -> float:
        if not 0 < u < BELOW_ONE:
            return float(self.low if u <= 0 else self.high)
        scaled = self._scale(self.low) * (1 - u) + self._scale(self.high) * u
        value = math.exp(min(scaled, self._scale(self.high))) if self.log else 2 * scaled
        return float(min(max(value, self.low), self.high))

    def snap(self, u: Floats) -> Floats:
        """The coordinates at which the values decoded from `u` are encoded."""
        return u if self.low < self.high else np.full_like(u, 0.5)

    def cell(self, u: float) -> tuple[float, float]:
        """The span of coordinates that decode to the same value as `u`."""
        return (u, u) if self.low < self.high else (0.0, 1.0)


@dataclass(frozen=True)
class Grid:
    """`low`, `low + step`, ... up to `high`. Each value owns a full cell, the two ends included.

    Values are ints if `step` is. On a log scale, `low` is at least `step`.
    """

    low: float
    high: float
    step: float = 1
    log: bool = False

    def __post_init__(self) -> None:
        _check_range(self.low, self.high, self.log)

    @cached_property
    def size(self) -> int:
        if isinstance(self.step, int):
            return (int(self.high) - int(self.low)) // self.step + 1
        return int((Decimal(str(self.high)) - Decimal(str(self.low))) / Decimal(str(self.step))) + 1

    @cached_property
    def _first_edge(self) -> float:
        """Where the first cell begins, in steps from 0."""
        return self.low / self.step - 0.5

    @cached_property
    def _log_span(self) -> float:
        return math.log1p(self.size / self._first_edge)

    def _position(self, index: Any) -> Any:
        if self.log:
            return np.log1p((index + 0.5) / self._first_edge) / self._log_span
        return (index + 0.5) / self.size

    def _index(self, u: Any) -> Any:
        return np.floor(self._first_edge * np.expm1(u * self._log_span) if self.log else u * self.size)

    def encode(self, value: float) -> float:
        index = round((min(max(value, self.low), self.high) - self.low) / self.step)
        return _clip(float(self._position(min(index, self.size - 1))))

    def decode(self, u: float) -> float:
        index = min(int(self._index(_clip(u))), self.size - 1)
        if isinstance(self.step, int):
            return int(self.low) + index * self.step
        # Decimal arithmetic gives 0.3 where floats give 0.30000000000000004.
        return min(float(Decimal(str(self.low)) + index * Decimal(str(self.step))), self.high)

    def snap(self, u: Floats) -> Floats:
        return u if self.size > FINEST_GRID else self._position(np.minimum(self._index(u), self.size - 1))

    def cell(self, u: float) -> tuple[float, float]:
        index = min(self._index(u), self.size - 1)
        return float(self._position(index - 0.5)), float(self._position(index + 0.5))

    def centres(self) -> Floats:
        return self._position(np.arange(self.size))


@dataclass(frozen=True)
class Choice:
    """One of several options, given by its index. Cells are as wide as `weights` say.

    The options that `rising` names have an order, and take the first cells in it. The others follow as they are listed.
    """

    weights: tuple[float, ...]
    rising: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not (all(0 <= weight < math.inf for weight in self.weights) and sum(self.weights) > 0):
            raise ValueError(
                f"The weights {shown(self.weights)} are no probabilities. Give non-negative ones, not all zero."
            )

    @property
    def size(self) -> int:
        return len(self.weights)

    @cached_property
    def even(self) -> bool:
        return min(self.weights) == max(self.weights)

    @cached_property
    def by_cell(self) -> list[int]:
        """The option in each cell."""
        return list(dict.fromkeys([*self.rising, *range(self.size)]))

    @cached_property
    def _cells(self) -> Ints:
        """The cell of each option."""
        return np.argsort(self.by_cell)

    @cached_property
    def _edges(self) -> Floats:
        # An option of weight zero keeps a sliver, so that a result told for it still has a place of its own.
        widths = np.maximum(self.weights, 1e-9 * sum(self.weights))[self.by_cell]
        return np.concatenate([[0.0], np.cumsum(widths) / widths.sum()])

    def encode(self, index: int) -> float:
        return float(self._centres[self._cells[index]])

    def cell_number(self, u: float) -> int:
        return int(self._edges[1:-1].searchsorted(u, side="right"))

    def decode(self, u: float) -> int:
        return self.by_cell[self.cell_number(u)]

    def snap(self, u: Floats) -> Floats:
        return self._centres[self._edges[1:-1].searchsorted(u, side="right")]

    def cell(self, u: float) -> tuple[float, float]:
        cell = self.cell_number(u)
        return float(self._edges[cell]), float(self._edges[cell + 1])

    @cached_property
    def _centres(self) -> Floats:
        return (self._edges[:-1] + self._edges[1:]) / 2

    def centres(self) -> Floats:
        """Of each option's cell."""
        return self._centres[self._cells]


def rising_numbers(options: Sequence[Any]) -> tuple[int, ...]:
    """The indices of the options that are numbers, by value. There are none unless they are enough to have an order."""
    values = {
        index: _exact(option)
        for index, option in enumerate(options)
        if isinstance(option, numbers.Real) and not isinstance(option, bool) and option == option
    }
    return tuple(sorted(values, key=values.__getitem__)) if len(values) >= FEWEST_IN_ORDER else ()


Axis = Interval | Grid | Choice


class Parameter:
    """An axis in the user's values. With `options`, the axis holds their positions."""

    def __init__(self, axis: Axis, options: Sequence[Any] = ()) -> None:
        self.axis, self.options = axis, options

    def _index(self, value: Any) -> int | None:
        index = index_of(value, self.options)
        return _index_but_for_rounding(value, self.options) if index is None else index

    def covers(self, value: Any) -> bool:
        if self.options or isinstance(self.axis, Choice):
            return self._index(value) is not None
        return isinstance(value, numbers.Real) and self.axis.low <= _exact(value) <= self.axis.high

    @property
    def span(self) -> str:
        """What it covers, for messages."""
        if self.options or isinstance(self.axis, Choice):
            return f"one of {shown(self.options)}"
        return f"a number from {self.axis.low} to {self.axis.high}"

    def number(self, value: Any) -> Any:
        """The value itself, or an option's index; a ValueError if it is neither a number nor an option."""
        number = self._index(value) if self.options else value
        if not isinstance(number, numbers.Real) or number != number:
            raise ValueError(f"{shown(value)} is not {self.span}")
        return _exact(number)

    def encode(self, value: Any) -> float:
        """Numbers beyond the range go to its nearest end."""
        return self.axis.encode(self.number(value))

    def decode(self, u: float) -> Any:
        value: Any = self.axis.decode(u)
        return self.options[value] if self.options else value

    def nearest(self, value: Any) -> Any:
        """The value that can be played in its place."""
        return float(value) if isinstance(self.axis, Interval) else self.decode(self.encode(value))


def _exact(number: Any) -> Any:
    """numpy would compare in its own precision."""
    return number.item() if isinstance(number, np.generic) else number


def index_of(value: Any, options: Sequence[Any]) -> int | None:
    """Where `value` stands among options that may be unhashable, NaN, arrays, or equal across types (1 and True)."""
    for index, option in enumerate(options):
        if option is value:
            return index
    equal = [index for index, option in enumerate(options) if _equal(option, value)]
    same_type = [index for index in equal if type(options[index]) is type(value)]
    return next(iter(same_type or equal), None)


def _index_but_for_rounding(value: Any, options: Sequence[Any]) -> int | None:
    """Options that were computed hold 0.30000000000000004 for 0.3, or 1e-16 for 0."""
    floats = {
        option: index for index, option in enumerate(options) if isinstance(option, float) and math.isfinite(option)
    }
    if not floats or isinstance(value, bool) or not isinstance(value, numbers.Real):
        return None
    number = as_result("value", value)
    nearest = min(floats, key=lambda option: abs(option - number))
    spacing = min((abs(option - nearest) for option in floats if option != nearest), default=0.0)
    return floats[nearest] if math.isclose(number, nearest, rel_tol=ROUNDING, abs_tol=ROUNDING * spacing) else None


def _equal(a: Any, b: Any) -> bool:
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return bool(np.array_equal(a, b))
    try:
        return bool(a == b or (a != a and b != b))
    except ValueError:  # A numpy scalar compared with a sequence.
        return False

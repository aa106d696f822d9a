"""Where a value lies on an axis of a plot, and how that axis is labelled."""

from __future__ import annotations

import math
import sys
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bmo_optuna.driver.report import Report
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import on_one_line, shown
from bmo_optuna.inputs.encoding import Axis, Choice, Grid, Interval, index_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONGEST = (40, 16)  # Characters in an axis's label, and in a tick's.
TICKS = 20  # The most options that are named on an axis.
HUGE, TINY = 1e300, 1e-280  # Beyond these sizes matplotlib's sums overflow, or it takes a range as empty.
NARROW = 1e-12  # It also takes a range as empty that is less than this share of its size.
DECADES = 30  # On a wider log scale, its own ticks may lie beyond the floats.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # For drawing a user's text.


class AxisScale(NamedTuple):
    """A value is drawn at `(value - origin) / unit`. That is the value itself, wherever matplotlib can draw it."""

    origin: float = 0
    unit: float = 1.0

    @classmethod
    def between(cls, low: float, high: float) -> AxisScale:
        size, width = max(abs(low), abs(high)), high - low
        origin, size = (low, width) if 0 < width < NARROW * size else (0, size)
        return cls(origin, HUGE if size > HUGE else 1 / HUGE if 0 < size < TINY else 1.0)

    @classmethod
    def of(cls, *groups: Floats) -> AxisScale:
        values = np.concatenate(groups)
        finite = values[np.isfinite(values)].tolist()
        return cls.between(min(finite, default=0.0), max(finite, default=0.0))

    def places(self, values: Floats) -> Floats:
        """Those that lie far beyond the others are drawn nearer."""
        with np.errstate(over="ignore"):
            places = np.clip((values - self.origin) / self.unit, -HUGE, HUGE)
        return np.where(np.isfinite(values), places, values)

    def place(self, value: float | Fraction) -> float:
        """Exactly, since neighbouring integers may be one float."""
        if isinstance(value, float) and not math.isfinite(value):
            return value
        place = (Fraction(value) - Fraction(self.origin)) / Fraction(self.unit)
        largest = Fraction(sys.float_info.max)
        return float(min(max(place, -largest), largest))

    def label(self, name: Any) -> str:
        text = on_one_line(name, LONGEST[0])
        if self.origin:
            text = f"{text} {'-' if self.origin > 0 else '+'} {abs(self.origin)}"
        if self.unit == 1:
            return text
        return f"({text}) / {self.unit:g}" if self.origin else f"{text} / {self.unit:g}"


def _scale_of(axis: Axis) -> AxisScale:
    if isinstance(axis, Choice):
        return AxisScale()
    if axis.log:
        return AxisScale(unit=HUGE if axis.low > HUGE / 10**DECADES else 1.0)
    return AxisScale.between(axis.low, axis.high)


class Ruler:
    """One parameter on one side of a plot. Options stand at 0, 1, 2 and so on."""

    def __init__(self, report: Report, name: Any) -> None:
        names = list(report.parameters)
        if name not in names and not (isinstance(name, int) and 0 <= name < len(names)):
            raise ValueError(f"Cannot plot {shown(name)}. Give one of the searched parameters: {shown(names)}.")
        self.index = names.index(name) if name in names else name
        self.name = names[self.index]
        self._axis, self._options = report.parameters[self.name].axis, report.parameters[self.name].options
        if isinstance(self._axis, Choice) and self._options:
            self._options = [self._options[index] for index in self._axis.by_cell]
        self._log = getattr(self._axis, "log", False)
        self._scale = _scale_of(self._axis)
        self._pad = Fraction(0 if isinstance(self._axis, Interval) else getattr(self._axis, "step", 1)) / 2

    def at(self, u: float) -> float:
        """Where a coordinate of the unit cube lies."""
        axis = self._axis
        if isinstance(axis, Choice):
            low, high = axis.cell(u)
            return axis.cell_number(u) - 0.5 + (u - low) / (high - low)
        low, high = (
            self._scale.place(end) for end in (Fraction(axis.low) - self._pad, Fraction(axis.high) + self._pad)
        )
        return Interval(low, high, axis.log).decode(u)

    def of(self, params: Any) -> float:
        """Where a result lies; NaN, which is not drawn, if it did not use this parameter."""
        if self.name not in params:
            return math.nan
        value = params[self.name]
        if self._options:
            return math.nan if (index := index_of(value, self._options)) is None else float(index)
        value = value.item() if isinstance(value, np.number) else value
        return self._scale.place(value) if isinstance(value, int | float) else math.nan

    def span(self, bounds: tuple[Any, ...]) -> tuple[float, float]:
        places = [self.of({self.name: value}) for value in bounds]
        pad = 0.9 * self._pad / self._scale.unit
        return min(places) - pad, max(places) + pad

    def label(self, ax: Axes, side: str) -> None:
        """Call it before drawing, or matplotlib adds margins to the data, which may overflow."""
        low, high = self.at(0), self.at(1)
        getattr(ax, f"set_{side}scale")("log" if self._log else "linear")
        getattr(ax, f"set_{side}lim")(low, high)
        getattr(ax, f"set_{side}label")(self._scale.label(self.name), **PLAIN)
        set_ticks = getattr(ax, f"set_{side}ticks")
        if self._options:
            places = range(0, len(self._options), math.ceil(len(self._options) / TICKS))
            labels = [on_one_line(self._options[place], LONGEST[1]) for place in places]
            crowded = side == "x" and len(labels) * max(map(len, labels)) > LONGEST[0]
            set_ticks(places, labels, **PLAIN, **({"rotation": 45, "ha": "right"} if crowded else {}))
        elif isinstance(self._axis, Grid) and self._axis.size <= 12 and not self._log:
            set_ticks([self._scale.place(self._axis.decode(u)) for u in self._axis.centres()])
        elif self._log and math.log10(high) - math.log10(low) > DECADES:
            set_ticks(_powers_of_ten(low, high))
            set_ticks([], minor=True)


def _powers_of_ten(low: float, high: float) -> list[float]:
    """A few round ones in the range."""
    first, last = math.ceil(math.log10(low)), math.floor(math.log10(high))
    stride = next(stride for stride in (5, 10, 20, 50, 100) if last - first < 7 * stride)
    return [10.0**power for power in range(first, last + 1) if power % stride == 0]

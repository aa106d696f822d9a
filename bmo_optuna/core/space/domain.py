"""Which points of the unit cube can be played."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bmo_optuna.core.space.conditions import Condition, Conditions
from bmo_optuna.core.space.polytope import Polytope
from bmo_optuna.inputs.arrays import Bools, Floats, Ints
from bmo_optuna.inputs.encoding import BELOW_ONE, Axis, Choice, Interval
from bmo_optuna.inputs.limits import check_dimensions

LISTABLE = 50_000  # Spaces up to this size are searched through for an untried configuration.
BISECTIONS = 10  # Of the way from a point inside the polytope to one outside.
INTO_CELL = 1e-13  # From a cell's edge, a step that rounding cannot undo.


@dataclass
class Domain:
    axes: Sequence[Axis]
    conditions: Sequence[Condition] = ()
    allows: Callable[[Floats], bool] | None = None  # A constraint that is known before playing.
    fixed: Mapping[int, float] = field(default_factory=dict)
    polytope: Polytope | None = None  # The part of `allows` that is linear, which `legalise` enforces.
    labels: frozenset[int] = frozenset()  # The axes of listed numbers whose order means nothing.

    def __post_init__(self) -> None:
        self.dim = len(self.axes)
        check_dimensions(self.dim)
        self.choices = np.array([isinstance(axis, Choice) for axis in self.axes])
        listed = {index: axis for index, axis in enumerate(self.axes) if isinstance(axis, Choice) and axis.rising}
        self.lists = {index: axis for index, axis in listed.items() if index not in self.labels}  # Numbers in order.
        self.categorical = self.choices.copy()
        self.categorical[list(self.lists)] = False
        self.numeric = np.flatnonzero(~self.categorical)
        self.logarithmic = np.array([not isinstance(axis, Choice) and axis.log for axis in self.axes])
        self.steps = np.array([1 / axis.size for axis in self.axes])  # Mean cell width; 0 on a continuous axis.
        self.discrete = np.flatnonzero(self.steps).tolist()
        self.can_repeat = bool(self.conditions) or bool(self.steps.all())  # Some configurations may have no float.
        self.count = math.prod(float(axis.size) for axis in self.axes)  # Of configurations, ignoring conditions.

    def permits(self, point: Floats) -> bool:
        return self.allows is None or self.allows(point)

    def given(self, fixed: Mapping[int, float]) -> Domain:
        return replace(self, fixed=fixed) if fixed else self

    def with_labels(self, labels: frozenset[int]) -> Domain:
        return self if labels == self.labels else replace(self, labels=labels)

    @cached_property
    def _conditions(self) -> Conditions:
        return Conditions(self.conditions)

    def unused(self, points: Floats) -> Bools:
        return self._conditions.unused(points) if self.conditions else np.zeros(points.shape, dtype=bool)

    def legalise(self, points: Floats) -> Floats:
        """The playable rows nearest to `points`."""
        snapped = self.snapped(points)
        return snapped if self.polytope is None else self._moved_inside(self.polytope, points, snapped)

    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        """The least and the greatest coordinate that a legal point can have, on each axis."""
        ends = np.array([np.zeros(self.dim), np.full(self.dim, BELOW_ONE)])
        low, high = replace(self, conditions=()).snapped(ends)
        return low, high

    def _moved_inside(self, polytope: Polytope, points: Floats, snapped: Floats) -> Floats:
        low, high = self.extremes
        unused = self.unused(snapped)
        rounded = self.snapped(polytope.projected(snapped, unused, low, high))

        is_float = self.steps == 0  # The floats make up for the grids' rounding, if they can.
        room = np.where(is_float, low, rounded), np.where(is_float, high, rounded)
        moved = self.snapped(polytope.projected(rounded, self.unused(rounded), *room))

        outside = ~polytope.holds(moved, self.unused(moved))
        if outside.any() and self.centre is not None:
            centres = np.where(polytope.constrained, self.centre, moved[outside])
            moved[outside] = self._last_inside(polytope, centres, moved[outside])

        if polytope.constrained[~is_float].any():  # Rounding goes too far as well, and sends many points to one.
            was_outside = ~polytope.holds(snapped, unused)
            moved[was_outside] = self._last_inside(polytope, moved[was_outside], points[was_outside])
        return moved

    @cached_property
    def centre(self) -> Floats | None:
        """The polytope's, given the fixed coordinates. None if no point meets all of its constraints."""
        return None if self.polytope is None else self.polytope.centre(self.axes, self.fixed)

    def _last_inside(self, polytope: Polytope, inner: Floats, outer: Floats) -> Floats:
        """On the way from each inner point to its outer one."""
        for _ in range(BISECTIONS):
            middle = (inner + outer) / 2
            snapped = self.snapped(middle)
            holds = polytope.holds(snapped, self.unused(snapped))[:, None]
            inner = np.where(holds, middle, inner)
            outer = np.where(holds, outer, middle)
        return self.snapped(inner)

    def snapped(self, points: Floats) -> Floats:
        """In the cube and on the grids, with the fixed coordinates. Equal configurations get equal coordinates."""
        points = np.minimum(np.maximum(points, 0.0), BELOW_ONE)
        for index, u in self.fixed.items():
            points[:, index] = u
        if self.conditions:
            self._snap(points)
            points[self.unused(points)] = 0.5
        self._snap(points)
        return points

    @cached_property
    def _grids(self) -> list[tuple[Axis, Ints | int]]:
        """Each distinct discrete axis, and where it stands. A lone index is quicker than an array of one."""
        indices: dict[Axis, list[int]] = {}
        for index in self.discrete:
            indices.setdefault(self.axes[index], []).append(index)
        return [(axis, each[0] if len(each) == 1 else np.array(each)) for axis, each in indices.items()]

    def _snap(self, points: Floats) -> None:
        for axis, indices in self._grids:
            points[:, indices] = axis.snap(points[:, indices])

    def inner(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The closed bounds whose points stay in [low, high) when they are legalised."""
        least = low.copy()
        most = np.nextafter(high, 0)
        for index in self.discrete:
            if low[index] > 0 or high[index] < 1:
                axis = self.axes[index]
                first, last = axis.snap(np.array([least[index], most[index]])).tolist()
                least[index] = first if first >= low[index] else axis.cell(first)[1] + INTO_CELL
                most[index] = last if last < high[index] else axis.cell(last)[0] - INTO_CELL
        return least, most

    def scatter(self, point: Floats, seed: int) -> Floats:
        """A uniform draw among all the coordinates that stand for the same configuration as `point`."""
        if not (self.discrete or self.conditions):
            return point
        cells = np.array([axis.cell(u) for axis, u in zip(self.axes, point.tolist(), strict=True)])
        cells[self.unused(point[None])[0]] = 0.0, 1.0
        return cells[:, 0] + np.random.default_rng(seed).random(self.dim) * (cells[:, 1] - cells[:, 0])

    @cached_property
    def listing(self) -> Floats | None:
        """Every configuration, if there are few enough to list."""
        if self.count > LISTABLE:
            return None
        columns = [np.array([0.5]) if isinstance(axis, Interval) else axis.centres() for axis in self.axes]
        rows = np.arange(math.prod(map(len, columns)))
        points = []
        stride = 1
        for column in columns:
            points.append(column[rows // stride % len(column)])
            stride *= len(column)
        listing = self.legalise(np.column_stack(points))
        return np.unique(listing, axis=0) if self.conditions or self.fixed or self.polytope else listing

"""Linear constraints on the unit cube. Points are moved into the set that they allow, since it may be tiny.

Its centre, which lies on the axes' grids, is found by integer programming. The solver, HiGHS, drops small coefficients,
has absolute tolerances, and is unreliable on large integers. So fine grids are first taken as continuous, and then
searched near that answer.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from bmo_optuna.inputs.arrays import Bools, Floats
from bmo_optuna.inputs.encoding import BELOW_ONE, FINEST_GRID, Axis

MARGIN = 1e-13  # A projection goes this far inside, so that no rounding takes it out again.
TOLERANCE = 1e-14  # A point on the boundary may be rounded to this far outside.
ROUNDS = 24  # The most projections of one point.
RIDGE = 1e-12  # It keeps the equations solvable when boundaries are parallel.
MISSED = 0.1  # Boundaries do not meet if a step towards them all leaves this share of the distance.
NODES = 10_000  # The most branches in one search.
WINDOW = 2**16  # A grid with more values is fine, and is searched this many steps either way.
SMALLEST = 1e-8  # A row's unit is at least this share of its largest coefficient.


class Spacing(NamedTuple):
    """An axis whose values are unevenly spaced. A value's *level* is linear in the value, and its coordinate is not."""

    coordinates: Floats
    levels: Floats  # They rise with the coordinates.


@dataclass(frozen=True, eq=False)
class Polytope:
    """The points whose levels v have `normals @ v <= offsets`. Each normal has length 1, or is 0.

    A level lies in [0, 1]. It is the coordinate itself, unless the axis has a spacing.
    """

    normals: Floats  # (constraints, d)
    offsets: Floats
    tolerances: Floats
    spacings: Mapping[int, Spacing] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        weights: Floats,
        bounds: Floats,
        rounding: Floats | float = 0.0,
        spacings: Mapping[int, Spacing] | None = None,
    ) -> Polytope:
        """The points with `weights @ v <= bounds`, where each bound is known only to within its `rounding`."""
        lengths = np.hypot.reduce(weights, axis=1, initial=0.0)
        lengths[lengths == 0] = 1
        return cls(weights / lengths[:, None], bounds / lengths, TOLERANCE + rounding / lengths, spacings or {})

    @property
    def constrained(self) -> Bools:
        """For each axis, whether any constraint names it."""
        return np.abs(self.normals).sum(axis=0) > 0

    def _levels(self, points: Floats) -> Floats:
        levels = points.copy()
        for axis, spacing in self.spacings.items():
            levels[..., axis] = np.interp(points[..., axis], spacing.coordinates, spacing.levels)
        return levels

    def _coordinates(self, levels: Floats) -> Floats:
        points = levels.copy()
        for axis, spacing in self.spacings.items():
            points[..., axis] = np.interp(levels[..., axis], spacing.levels, spacing.coordinates)
        return points

    def _excess(self, levels: Floats, unused: Bools) -> Floats:
        """(points, constraints). A constraint that names an unused axis does not apply."""
        excess = levels @ self.normals.T - self.offsets
        return np.where(unused @ (self.normals != 0).T, -np.inf, excess)

    def holds(self, points: Floats, unused: Bools) -> Bools:
        return (self._excess(self._levels(points), unused) - self.tolerances).max(axis=1) <= 0

    def projected(self, points: Floats, unused: Bools, low: Floats, high: Floats) -> Floats:
        """The points, moved towards the polytope within the box from `low` to `high`. Most end up inside."""
        levels = self._levels(points)
        least, most = (np.broadcast_to(self._levels(end), points.shape) for end in (low, high))
        near = self._to_each_boundary(levels, unused, least, most)
        moved = self._to_all_boundaries(near, unused, least, most)
        return np.where(moved == levels, points, np.clip(self._coordinates(moved), low, high))

    def _to_each_boundary(self, levels: Floats, unused: Bools, low: Floats, high: Floats) -> Floats:
        """Each round takes a point to the boundary that it is furthest beyond, along the axes with room in the box."""
        for _ in range(ROUNDS):
            excess = self._excess(levels, unused)
            normals = self.normals[excess.argmax(axis=1)]
            has_room = np.where(normals > 0, levels > low, levels < high)
            directions = normals * has_room
            slopes = np.square(directions).sum(axis=1)
            distances = excess.max(axis=1)
            moving = (distances > 0) & (slopes > TOLERANCE**2)
            if not moving.any():
                break
            steps = np.zeros(len(levels))
            steps[moving] = (distances[moving] + MARGIN) / slopes[moving]
            levels = np.clip(levels - steps[:, None] * directions, low, high)
        return levels

    def _to_all_boundaries(self, levels: Floats, unused: Bools, low: Floats, high: Floats) -> Floats:
        """Where the set is thin, reaching one boundary crosses another. So a point now stays on all that it has met."""
        levels = levels.copy()
        rows = np.arange(len(levels))
        met = np.empty((len(levels), 0), dtype=int)
        free = (low < levels) & (levels < high)
        for _ in range(ROUNDS):
            excess = self._excess(levels[rows], unused[rows])
            outside = (excess > TOLERANCE).any(axis=1)
            if not outside.any():
                break
            met = np.column_stack([met, excess.argmax(axis=1)])[outside]
            rows = rows[outside]
            distances = np.take_along_axis(excess[outside], met, axis=1)
            steps, reaches = _shortest_steps(self.normals[met] * free[rows, None], distances)
            rows, met = rows[reaches], met[reaches]
            levels[rows] = np.clip(levels[rows] - steps[reaches], low[rows], high[rows])
            free &= (low < levels) & (levels < high)
        return levels

    def centre(self, axes: Sequence[Axis], fixed: Mapping[int, float]) -> Floats | None:
        """A point on the axes' grids that lies deep inside every constraint. None if the solver finds none."""
        sizes = np.array([axis.size if axis.size <= FINEST_GRID else np.inf for axis in axes])
        sizes = np.where(self.constrained, sizes, np.inf)
        sizes[list(self.spacings)] = np.inf
        options = {axis: spacing.levels for axis, spacing in self.spacings.items()}
        levels = self._levels(np.array([fixed.get(axis, 0.0) for axis in range(len(axes))]))
        fixed_levels = {axis: levels[axis] for axis in fixed}
        found = Program(self.normals, self.offsets + self.tolerances, sizes, options, fixed_levels).centre()
        return None if found is None else self._coordinates(found)


def _shortest_steps(normals: Floats, distances: Floats) -> tuple[Floats, Bools]:
    """For each point, the shortest step with `normals @ step == distances`, and whether there is one.

    `normals` are (points, boundaries, d), and need not have length 1.
    """
    lengths = np.maximum(np.linalg.norm(normals, axis=2, keepdims=True), TOLERANCE)
    normals = normals / lengths
    wanted = distances[:, :, None] / lengths
    transposed = normals.transpose(0, 2, 1)
    steps = transposed @ np.linalg.solve(normals @ transposed + RIDGE * np.eye(normals.shape[1]), wanted)
    missed = np.abs(normals @ steps - wanted).max(axis=(1, 2))
    return steps[:, :, 0], missed <= MISSED * np.abs(wanted).max(axis=(1, 2))


class Variables(NamedTuple):
    """Each adds its value, times its row of `steps`, to the point `start`."""

    start: Floats
    steps: Floats  # (variables, d)
    least: Floats
    most: Floats
    whole: Bools


class Program(NamedTuple):
    """The points v of the unit cube with `normals @ v <= offsets`."""

    normals: Floats
    offsets: Floats
    sizes: Floats  # Of each axis's even grid, or infinite.
    options: Mapping[int, Floats]  # The rising values of the axes whose grids are uneven.
    fixed: Mapping[int, float]

    def centre(self) -> Floats | None:
        """A point deep inside, as far as the solver's tolerances go. None if it finds no point."""
        is_coarse = self.sizes <= WINDOW
        point = self._solved(self._around(np.zeros(len(self.sizes)), is_coarse), deepest=True)
        on_grid = np.isfinite(self.sizes)
        if point is None or (on_grid == is_coarse).all():
            return point
        rounded = self._rounded(point, on_grid)
        if (self.normals @ rounded <= self.offsets).all():
            return rounded
        return self._solved(self._around(point, on_grid), deepest=False)

    def _rounded(self, point: Floats, on_grid: Bools) -> Floats:
        sizes = np.where(on_grid, self.sizes, 1.0)
        indices = np.clip(np.floor(point * sizes), 0, sizes - 1)
        rounded = np.where(on_grid, (indices + 0.5) / sizes, point)
        rounded[list(self.fixed)] = list(self.fixed.values())
        return rounded

    def _around(self, point: Floats, on_grid: Bools) -> Variables:
        """One variable for each axis that is free and even. That of a grid counts its steps."""
        start = self._rounded(point, on_grid)
        sizes = np.where(on_grid, self.sizes, 1.0)
        indices = np.floor(start * sizes)
        least = np.where(on_grid, np.maximum(-indices, -WINDOW), -start)
        most = np.where(on_grid, np.minimum(sizes - 1 - indices, WINDOW), BELOW_ONE - start)
        axes = [axis for axis in range(len(start)) if axis not in self.fixed and axis not in self.options]
        return Variables(start, np.diag(1 / sizes)[axes], least[axes], most[axes], on_grid[axes])

    def _with_options(self, even: Variables) -> tuple[Variables, Floats]:
        """With a switch for each option of an uneven grid. Also a row for each such grid that counts its switches."""
        uneven = [axis for axis in self.options if axis not in self.fixed]
        axes = [axis for axis in uneven for _ in self.options[axis]]
        values = np.array([value for axis in uneven for value in self.options[axis]])
        start = even.start.copy()
        start[uneven] = 0.0
        variables = Variables(
            start,
            np.vstack([even.steps, np.eye(len(start))[axes] * values[:, None]]),
            np.append(even.least, np.zeros(len(axes))),
            np.append(even.most, np.ones(len(axes))),
            np.append(even.whole, np.ones(len(axes), dtype=bool)),
        )
        return variables, np.equal.outer(uneven, [-1] * len(even.steps) + axes).astype(float)

    def _solved(self, even: Variables, *, deepest: bool) -> Floats | None:
        """The solver's last variable is the distance inside every constraint. It counts only if `deepest`."""
        (start, steps, least, most, whole), switches = self._with_options(even)
        weights = np.column_stack([self.normals @ steps.T, np.full(len(self.offsets), float(deepest))])
        units = _units(weights, np.append(whole, False))
        room = self.offsets - self.normals @ start
        constraints = [LinearConstraint(weights / units[:, None], ub=room / units)]
        if len(switches):
            constraints.append(LinearConstraint(np.pad(switches, ((0, 0), (0, 1))), 1.0, 1.0))
        solution = milp(
            np.append(np.zeros(len(steps)), -1.0),
            integrality=np.append(whole, False),
            bounds=Bounds(np.append(least, 0.0), np.append(most, 1.0)),
            constraints=constraints,
            options={"node_limit": NODES},
        )
        if solution.x is None:
            return None
        values = solution.x[:-1]
        return start + np.where(whole, np.rint(values), values) @ steps


def _units(weights: Floats, whole: Bools) -> Floats:
    """For each row, the least that a step of a whole variable adds to it. The solver's tolerance is a share of that."""
    sizes = np.abs(weights)
    largest = sizes.max(axis=1)
    finest = np.where(whole & (sizes > 0), sizes, largest[:, None]).min(axis=1)
    return np.where(largest > 0, np.maximum(finest, SMALLEST * largest), 1.0)

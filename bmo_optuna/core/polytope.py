"""Linear constraints on the unit cube. Points are moved into the set that they allow, since it may be tiny."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bmo_optuna.core.polytope_centre import Program
from bmo_optuna.inputs.arrays import Bools, Floats
from bmo_optuna.inputs.encoding import FINEST_GRID, Axis

MARGIN = 1e-13  # A projection goes this far inside, so that no rounding takes it out again.
TOLERANCE = 1e-14  # A point on the boundary may be rounded to this far outside.
ROUNDS = 24  # The most projections of one point.
RIDGE = 1e-12  # It keeps the equations solvable when boundaries are parallel.
MISSED = 0.1  # Boundaries do not meet if a step towards them all leaves this share of the distance.


class Curve(NamedTuple):
    """An axis whose values are unevenly spaced. A value's *level* is linear in the value, and its coordinate is not."""

    coordinates: Floats
    levels: Floats  # They rise with the coordinates.


@dataclass(frozen=True, eq=False)
class Polytope:
    """The points whose levels v have `normals @ v <= offsets`. Each normal has length 1, or is 0.

    A level lies in [0, 1]. It is the coordinate itself, unless the axis has a curve.
    """

    normals: Floats  # (constraints, d)
    offsets: Floats
    tolerances: Floats
    curves: Mapping[int, Curve] = field(default_factory=dict)

    @classmethod
    def of(
        cls, weights: Floats, bounds: Floats, rounding: Floats | float = 0.0, curves: Mapping[int, Curve] | None = None
    ) -> Polytope:
        """The points with `weights @ v <= bounds`, where each bound is known only to within its `rounding`."""
        lengths = np.hypot.reduce(weights, axis=1, initial=0.0)
        lengths[lengths == 0] = 1
        return cls(weights / lengths[:, None], bounds / lengths, TOLERANCE + rounding / lengths, curves or {})

    @property
    def constrained(self) -> Bools:
        """For each axis, whether any constraint names it."""
        return np.abs(self.normals).sum(axis=0) > 0

    def _levels(self, points: Floats) -> Floats:
        levels = points.copy()
        for axis, curve in self.curves.items():
            levels[..., axis] = np.interp(points[..., axis], curve.coordinates, curve.levels)
        return levels

    def _coordinates(self, levels: Floats) -> Floats:
        points = levels.copy()
        for axis, curve in self.curves.items():
            points[..., axis] = np.interp(levels[..., axis], curve.levels, curve.coordinates)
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
        sizes[list(self.curves)] = np.inf
        options = {axis: curve.levels for axis, curve in self.curves.items()}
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

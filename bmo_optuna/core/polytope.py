"""Linear constraints on the unit cube. Points are moved into the set that they allow, since it may be tiny."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from bmo_optuna.inputs.arrays import Bools, Floats
from bmo_optuna.inputs.encoding import BELOW_ONE, FINEST_GRID, Axis

MARGIN = 1e-13  # A projection goes this far inside, so that no rounding takes it out again.
TOLERANCE = 5e-13  # A grid's point on the boundary may be rounded to this far outside.
ROUNDS = 24  # The most projections of one point.
NODES = 10_000  # The most branches in the search for a point that lies on the grids.


@dataclass(frozen=True, eq=False)
class Polytope:
    """The points u with `normals @ u <= offsets`. Each normal has length 1, or is 0."""

    normals: Floats  # (constraints, d)
    offsets: Floats

    @classmethod
    def of(cls, weights: Floats, bounds: Floats) -> Polytope:
        """The points with `weights @ u <= bounds`."""
        lengths = np.linalg.norm(weights, axis=1)
        lengths[lengths == 0] = 1
        return cls(weights / lengths[:, None], bounds / lengths)

    @property
    def constrained(self) -> Bools:
        """For each axis, whether any constraint names it."""
        return np.abs(self.normals).sum(axis=0) > 0

    def _excess(self, points: Floats, unused: Bools) -> Floats:
        """(points, constraints). A constraint that names an unused axis does not apply."""
        excess = points @ self.normals.T - self.offsets
        return np.where(unused @ (self.normals != 0).T, -np.inf, excess)

    def holds(self, points: Floats, unused: Bools) -> Bools:
        return self._excess(points, unused).max(axis=1) <= TOLERANCE

    def projected(self, points: Floats, unused: Bools, low: Floats, high: Floats) -> Floats:
        """Each round takes a point to the boundary that it is furthest beyond, along the axes with room in the box."""
        for _ in range(ROUNDS):
            excess = self._excess(points, unused)
            normals = self.normals[excess.argmax(axis=1)]
            has_room = np.where(normals > 0, points > low, points < high)
            directions = normals * has_room
            slopes = np.square(directions).sum(axis=1)
            distances = excess.max(axis=1)
            moving = (distances > 0) & (slopes > 0)
            if not moving.any():
                break
            steps = np.zeros(len(points))
            steps[moving] = (distances[moving] + MARGIN) / slopes[moving]
            points = np.clip(points - steps[:, None] * directions, low, high)
        return points

    def centre(self, axes: Sequence[Axis], fixed: Mapping[int, float]) -> Floats | None:
        """The point on the axes' grids that is furthest inside every constraint. None if no point meets them all.

        The program's variables are each grid's index or each other axis's coordinate, and then the distance inside.
        """
        sizes = np.array([axis.size for axis in axes], dtype=float)
        on_grid = (sizes <= FINEST_GRID) & self.constrained
        scales = np.where(on_grid, 1 / sizes, 1.0)
        shifts = np.where(on_grid, scales / 2, 0.0)
        for axis, u in fixed.items():
            scales[axis] = 0.0
            shifts[axis] = u
        solution = milp(
            np.append(np.zeros(len(axes)), -1.0),
            integrality=np.append(on_grid, False),
            bounds=Bounds(0.0, np.append(np.where(on_grid, sizes - 1, BELOW_ONE), 1.0)),
            constraints=LinearConstraint(
                np.column_stack([self.normals * scales, np.ones(len(self.offsets))]),
                ub=self.offsets - self.normals @ shifts + TOLERANCE,
            ),
            options={"node_limit": NODES},
        )
        return None if solution.x is None else solution.x[:-1] * scales + shifts

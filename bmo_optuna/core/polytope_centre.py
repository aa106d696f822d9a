"""A point of a polytope that lies on the axes' grids, by integer programming.

The solver, HiGHS, drops small coefficients, has absolute tolerances, and is unreliable on large integers. So fine grids
are first taken as continuous, and then searched near that answer.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from bmo_optuna.inputs.arrays import Bools, Floats
from bmo_optuna.inputs.encoding import BELOW_ONE

NODES = 10_000  # The most branches in one search.
WINDOW = 2**16  # A grid with more values is fine, and is searched this many steps either way.
SMALLEST = 1e-8  # A row's unit is at least this share of its largest coefficient.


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

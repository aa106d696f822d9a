"""The one type of cube, and the default's cubes: dyadic boxes from three grids an axis, and their sub-cubes.

One grid hides an optimum that lies on a cube's face. With two more, shifted by a third and by two thirds of a side,
every point lies in the middle third of some cube of each size. The paper's bounds hold on any cube.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bmo_optuna.core.space.domain import INTO_CELL, Domain
from bmo_optuna.inputs.arrays import Bools, Floats

GRIDS = 3
NARROWEST = 2.0**-32  # The shortest side. Finer detail is lost in rounding.


@dataclass(eq=False)
class Cube:
    """The box [low, high), which never changes. Its sides are powers of two, and may differ between axes."""

    low: Floats
    high: Floats

    @cached_property
    def sides(self) -> Floats:
        return self.high - self.low

    @cached_property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2

    @cached_property
    def is_root(self) -> bool:
        return bool(self.sides.min() == 1)

    def holds(self, points: Floats) -> Bools:
        """For each of the (n, d) points, whether it lies in the cube."""
        return np.asarray(((points >= self.low) & (points < self.high)).all(axis=1))

    def coincides(self, other: Cube) -> bool:
        return bool((self.low == other.low).all() and (self.high == other.high).all())


def root(dim: int) -> Cube:
    """The whole space."""
    return Cube(np.zeros(dim), np.ones(dim))


def _dyadic_sides(domain: Domain, point: Floats, half_sides: Floats) -> Floats:
    """The nearest powers of two. A discrete axis spans the point's neighbours, and a category all its options."""
    sides = np.exp2(np.rint(np.log2(np.clip(2 * half_sides, NARROWEST, 1.0))))
    for axis in domain.discrete:
        start, end = domain.axes[axis].cell(point[axis])
        three_cells = max(3 * (end - start), NARROWEST)
        sides[axis] = max(sides[axis], 2.0 ** math.ceil(math.log2(three_cells)))
    return np.where(domain.categorical, 1.0, np.minimum(sides, 1.0))


def cube_around(domain: Domain, point: Floats, half_sides: Floats, option_axis: int | None = None) -> Cube:
    """The cube of about this size that has `point` in its middle third, or as near to that as the space allows.

    On the category `option_axis`, it holds the point's own option alone.
    """
    sides = _dyadic_sides(domain, point, half_sides)
    shift = sides / GRIDS
    centred = np.rint((point - sides / 2) / shift) * shift
    low = np.clip(centred, 0.0, 1.0 - sides)
    high = low + sides
    if option_axis is not None:
        low[option_axis], high[option_axis] = domain.axes[option_axis].cell(point[option_axis])
    return Cube(low, high)


def _between_cells(domain: Domain, axis: int, u: float) -> float:
    """The edge that parts the cells whose centres lie below `u` from the others."""
    start, end = domain.axes[axis].cell(u)
    centre = domain.axes[axis].snap(np.array([u]))[0]
    return start if centre >= u else end


def sub_cube(domain: Domain, parent: Cube, point: Floats) -> Cube:
    """The direct sub-cube that holds `point`: one half of each numeric axis, and one option of each category.

    An integer belongs to the half that holds the centre of its cell.
    """
    upper = point >= parent.middle
    low = np.where(upper, parent.middle, parent.low)
    high = np.where(upper, parent.high, parent.middle)
    for axis in domain.discrete:
        if domain.categorical[axis]:
            low[axis], high[axis] = domain.axes[axis].cell(point[axis])
        elif upper[axis]:
            low[axis] = min(_between_cells(domain, axis, low[axis]) + INTO_CELL, point[axis])
        else:
            high[axis] = max(_between_cells(domain, axis, high[axis]) - INTO_CELL, np.nextafter(point[axis], 1))
    return Cube(low, high)


def sub_cube_keys(domain: Domain, parent: Cube, points: Floats) -> list[bytes]:
    """One key for each of the (n, d) points. Two are equal where the points share a sub-cube."""
    places = np.ascontiguousarray(np.where(domain.categorical, points, points >= parent.middle))
    return places.view(f"V{places.itemsize * domain.dim}").ravel().tolist()


class SubCubes:
    """Those of a parent that hold one of `points`."""

    def __init__(self, domain: Domain, parent: Cube, points: Floats) -> None:
        self._domain, self._parent = domain, parent
        self._keys = set(sub_cube_keys(domain, parent, points))

    def miss(self, points: Floats) -> Bools:
        """Which of the parent's points lie in none of them."""
        if not self._keys:
            return np.ones(len(points), dtype=bool)
        return np.array([key not in self._keys for key in sub_cube_keys(self._domain, self._parent, points)], bool)

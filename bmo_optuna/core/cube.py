"""The one type of cube, for all four algorithms."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bmo_optuna.inputs.arrays import Bools, Floats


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

"""Random points in a cube, for an evolutionary search."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.space.cubes import Cube
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats


class Candidates:
    """Each method gives (count, d) points. They are playable, and in the cube, once they have been through `legal`."""

    def __init__(self, cube: Cube, domain: Domain, rng: np.random.Generator, directions: Floats | None = None) -> None:
        """Mutants move along `directions` if those are given, and else along the cube's axes."""
        self._domain = domain
        self._rng = rng
        self._directions = directions
        self._sides = cube.sides
        self._low, self._high = domain.inner(cube.low, cube.high)

    def legal(self, *groups: Floats) -> Floats:
        inside = np.minimum(np.maximum(np.concatenate(groups), self._low), self._high)
        return self._domain.legalise(inside)

    def uniform(self, count: int) -> Floats:
        return self._low + (self._high - self._low) * self._rng.random((count, self._domain.dim))

    def _moved_axes(self, count: int) -> Floats:
        """Each point moves along at least one axis. Their expected number is log-uniform, from a half to all."""
        dim = self._domain.dim
        chances = 0.5 / dim * (np.e * dim) ** self._rng.random((count, 1))
        draws = self._rng.random((count, dim))
        return draws <= np.maximum(chances, draws.min(axis=1, keepdims=True))

    def mutants(self, good: Floats, count: int) -> Floats:
        """Normal steps, mostly from the first of `good`, of log-uniform sizes up to a side."""
        starts = good[(len(good) * self._rng.random(count) ** 3).astype(int)]
        shares = tuned.SHORTEST_STEP ** self._rng.random((count, 1))
        moved = self._moved_axes(count)
        steps = moved * self._rng.standard_normal(starts.shape)
        if self._directions is None:  # A step of under half a cell would seldom leave it.
            points = starts + steps * np.maximum(shares * self._sides, self._domain.steps / 2)
        else:
            points = starts + shares * steps[:, self._domain.numeric] @ self._directions
        if not self._domain.categorical.any():
            return points
        redrawn = moved & (self._rng.random(starts.shape) < 0.5)
        options = np.where(redrawn, self.uniform(count), starts)
        return np.where(self._domain.categorical, options, points)

    def along_differences(self, good: Floats, count: int) -> Floats:
        """Steps from the first of `good` along the difference of two others. They follow valleys that no axis does."""
        heads, tails = good[self._rng.integers(len(good), size=(2, count))]
        steps = (heads - tails) * ~self._domain.categorical
        return good[0] + self._rng.random((count, 1)) * steps

    def combined(self, start: Floats, good: Floats, count: int) -> Floats:
        """Several good steps at once, since gains along different axes tend to add up."""
        steps = (good - start) * ~self._domain.categorical
        return start + self._rng.random((count, len(good))) ** 3 @ steps

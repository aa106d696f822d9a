"""Placing one arm in a parent: the candidate of highest expected improvement, found by a short evolutionary search."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core.policies.acquisition import ELITE, Acquisition
from bmo_optuna.core.policies.cubes import Box
from bmo_optuna.core.request import Request
from bmo_optuna.encoding import Floats

BATCH = 32  # Candidates come in groups of this size.
ROUNDS = np.geomspace(1, 0.3, 4)  # The longest mutation in each, in box widths. Long ones reach the faces.
FINEST = 0.015  # The shortest, as a share of the longest.


class Candidates:
    """Random points in a box."""

    def __init__(self, box: Box, request: Request) -> None:
        self._domain, self._rng = request.domain, request.rng
        self._low, self._high = request.domain.inner(box.low, box.high)
        self._width = box.high - box.low
        self._unseen = request.ticket > request.history.size + len(request.pending)

    def uniform(self, count: int) -> Floats:
        return self._low + (self._high - self._low) * self._rng.random((count, self._domain.dim))

    def mutants(self, parents: Floats, count: int, longest: float) -> Floats:
        """Steps of every size, along any number of axes from one to all; a category is drawn anew."""
        dim, rng = self._domain.dim, self._rng
        starts = parents[(len(parents) * rng.random(count) ** 3).astype(int)]  # Mostly the very best.
        size, density = rng.random((2, count, 1))
        draws = rng.random((count, dim))
        moved = draws <= np.maximum(0.5 / dim * (2.7 * dim) ** density, draws.min(axis=1, keepdims=True))
        sizes = np.maximum(longest * FINEST**size * self._width, 0.6 * self._domain.steps)
        points = starts + moved * sizes * rng.standard_normal((count, dim))
        if len(self._domain.numeric) < dim:
            redrawn = np.where(moved & (rng.random((count, dim)) < 0.5), self.uniform(count), starts)
            points = np.where(self._domain.categorical, redrawn, points)
        return points

    def along(self, good: Floats, count: int) -> Floats:
        """Steps from the best point along differences of good ones, which follow valleys that no axis does."""
        first, second, length = self._rng.random((3, count))
        steps = good[(first * len(good)).astype(int)] - good[(second * len(good)).astype(int)]
        return good[0] + length[:, None] * steps * ~self._domain.categorical

    def combined(self, start: Floats, good: Floats, count: int) -> Floats:
        """Several good steps at once, since gains along different axes tend to add up."""
        return start + self._rng.random((count, len(good))) ** 3 @ (good - start) * ~self._domain.categorical

    def unlike_others(self, arm: Floats) -> Floats:
        """Another process may be placing an arm that cannot be seen yet, and would choose the same corner."""
        if not self._unseen:
            return arm
        moved = self.legal(arm + 1e-8 * (self.uniform(1) - arm))[0]
        return moved if self._domain.permits(moved) else arm

    def legal(self, *groups: Floats) -> Floats:
        return self._domain.legalise(np.minimum(np.maximum(np.concatenate(groups), self._low), self._high))


def place(score: Acquisition, box: Box, request: Request, *, repeats: bool) -> Floats | None:
    """The best playable candidate in the box, or None if it has none."""
    draw, good = Candidates(box, request), score.good
    points = draw.legal(
        draw.uniform(BATCH),
        draw.along(good, BATCH // 2),
        draw.mutants(good[:1], BATCH, 1),
        draw.mutants(good, 2 * BATCH, 1),
    )
    scores, start = score(points), good[0]
    for longest in ROUNDS.tolist():
        elite = points[(-scores).argsort()[:ELITE]]
        new = draw.legal(draw.combined(start, elite, BATCH), draw.mutants(elite, 2 * BATCH, longest))
        points, scores, start = np.concatenate([points, new]), np.concatenate([scores, score(new)]), elite[0]
    arm = request.first_playable((points[index] for index in (-scores).argsort()), repeats=repeats)
    return None if arm is None else draw.unlike_others(arm)

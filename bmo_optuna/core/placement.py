"""Placing one arm in a window: maximise expected improvement over rounds of random candidates."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr

from bmo_optuna.core.request import Request
from bmo_optuna.core.surrogate import Risk, Surrogate
from bmo_optuna.core.window import Window
from bmo_optuna.encoding import Floats

BATCH = 24  # A round's candidates come in three or four groups of this size.
REFINEMENTS = 1
GRAD = 0
ELITE = 8  # Each refinement starts from this many of the best candidates.
FIRST_STEPS = (0.01, 0.4)  # The range of a mutation's size, in box widths.
FINE_STEPS = (0.005, 0.2)
PENDING = 64  # The most recent pending arms that the model makes room for.


class Score:
    """Expected improvement, discounted for risk and for what noise would hide."""

    def __init__(self, model: Surrogate, risk: Risk, top: float | None, pending: list[Floats]) -> None:
        self._model, self._risk, self._top = model, risk, top
        self._posterior = model.posterior.expecting(np.array(pending)) if pending else model.posterior
        if pending and top is not None:
            points = np.array(pending)
            promised = model.predict(points)[0][np.broadcast_to(risk.chance(points), len(points)) > 0.5]
            self._top = max(top, float(promised.max(initial=top)))

    def __call__(self, points: Floats) -> Floats:
        mean, variance = self._model.predict(points, self._posterior)
        sd = np.sqrt(variance)
        if self._top is None:  # Nothing here is feasible yet.
            return sd * self._risk.chance(points)
        gap, noise = mean - self._top, self._model.noise
        z = np.maximum(gap / sd, -30.0)
        improvement = sd * (z * ndtr(z) + np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi))
        visible = 1 - np.sqrt(noise / (noise + variance))
        return improvement * visible * self._risk.chance(points)


class Candidates:
    """Random points in a window's box."""

    def __init__(self, window: Window, request: Request) -> None:
        self._low, self._high, self._width = window.low, window.high, window.high - window.low
        self._domain, self._rng = request.domain, request.rng

    def uniform(self, count: int) -> Floats:
        return self._low + self._width * self._rng.random((count, self._domain.dim))

    def mutants(self, parents: Floats, count: int, steps: tuple[float, float]) -> Floats:
        """Steps of every size along a few or many axes; a category is drawn anew."""
        dim, rng = self._domain.dim, self._rng
        size, density = rng.random((2, count, 1))
        draws = rng.random((count, dim))
        moved = draws <= np.maximum(0.5 / dim * (2.7 * dim) ** density, draws.min(axis=1, keepdims=True))
        sizes = np.maximum(steps[0] * (steps[1] / steps[0]) ** size * self._width, 0.6 * self._domain.steps)
        points = parents + moved * sizes * rng.standard_normal((count, dim))
        if self._domain.categorical.any():
            redrawn = np.where(moved & (rng.random((count, dim)) < 0.5), rng.random((count, dim)), parents)
            points = np.where(self._domain.categorical, redrawn, points)
        return points

    def along(self, start: Floats, good: Floats, count: int) -> Floats:
        """Steps along differences of good points, which follow valleys that no axis does."""
        pairs = good[self._rng.integers(len(good), size=(2, count))]
        return start + self._rng.random((count, 1)) * (pairs[0] - pairs[1]) * ~self._domain.categorical

    def legal(self, *groups: Floats) -> Floats:
        return self._domain.legalise(np.minimum(np.maximum(np.concatenate(groups), self._low), self._high))


def place(model: Surrogate, risk: Risk, window: Window, request: Request, *, repeats: bool) -> Floats | None:
    """The best playable candidate in the window's box, or None if it has none."""
    ranked = model.ranked(window)
    best = ranked[0]
    feasible = request.history.violation(model.rows[best, None])[0] <= 0
    pending = list(request.pending.values())[-PENDING:]
    score = Score(model, risk, float(model.fitted[best]) if feasible else None, pending)

    start, draw = model.evidence.points[best], Candidates(window, request)
    good = model.evidence.points[ranked[: max(6, len(ranked) // 4)]]
    points = draw.legal(
        draw.uniform(BATCH), draw.along(start, good, BATCH), draw.mutants(start, 2 * BATCH, FIRST_STEPS)
    )
    if GRAD:
        dim = request.domain.dim
        width = (window.high - window.low) * ~request.domain.categorical
        means = model.posterior.mean(np.vstack([start + np.diag(1e-2 * width), start]))
        slope = means[:-1] - means[-1]
        slope /= np.sqrt(slope @ slope) + 1e-300
        points = np.vstack(
            [points, draw.legal(start + np.geomspace(0.01, 0.3 * dim**0.5, GRAD)[:, None] * (slope * width))]
        )
    scores = _scored(points, score, request)
    for _ in range(REFINEMENTS):
        elite = points[np.argsort(-scores)[:ELITE]]
        parents = elite[(ELITE * request.rng.random(2 * BATCH) ** 3).astype(int)]
        more = draw.legal(
            draw.along(elite[0], np.vstack([elite, start, start]), BATCH), draw.mutants(parents, 2 * BATCH, FINE_STEPS)
        )
        points, scores = np.concatenate([points, more]), np.concatenate([scores, _scored(more, score, request)])
    return request.first_playable((points[index] for index in np.argsort(-scores)), repeats=repeats)


def _scored(points: Floats, score: Score, request: Request) -> Floats:
    """Scores, with -1 for forbidden points that would otherwise be among the elite."""
    scores = score(points)
    if request.domain.allows is not None:
        allowed = 0
        for index in np.argsort(-scores):
            if not request.domain.allows(points[index]):
                scores[index] = -1.0
            elif (allowed := allowed + 1) == ELITE:
                break
    return scores

"""Placing one arm in a window: the best expected improvement among two rounds of random candidates."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr

from bmo_optuna.core.model.risk import Risk
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.core.model.window import Window
from bmo_optuna.core.request import Request
from bmo_optuna.encoding import Floats

BATCH = 24  # Candidates come in groups of this size: four in the first round, three in the second.
ELITE = 8  # The second round starts from this many of the best candidates.
FIRST_STEPS = (0.01, 0.4)  # The range of a mutation's size, in box widths.
FINE_STEPS = (0.005, 0.2)
PENDING = 64  # The most recent pending arms that the model makes room for.


class Score:
    """Expected improvement over `top`, discounted for risk and for what noise would hide."""

    def __init__(self, model: Surrogate, risk: Risk, top: float | None, request: Request) -> None:
        self._model, self._risk, self._top = model, risk, top
        self._posterior, self._allows = model.posterior, request.domain.allows
        if request.pending:
            points = np.array(list(request.pending.values())[-PENDING:])
            self._posterior = model.posterior.expecting(points)
            if top is not None:
                self._top = float(model.mean(points)[risk.chance(points) > 0.5].max(initial=top))

    def _promise(self, points: Floats) -> Floats:
        mean, variance = self._model.predict(points, self._posterior)
        sd, noise = np.sqrt(variance), self._model.noise
        if self._top is None:  # Nothing here is feasible yet.
            return sd
        z = np.maximum((mean - self._top) / sd, -20.0)
        improvement = sd * (z * ndtr(z) + np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi))
        return improvement * (1 - np.sqrt(noise / (noise + variance)))

    def __call__(self, points: Floats) -> Floats:
        """Forbidden points that would otherwise be among the elite score -1."""
        scores = self._promise(points) * self._risk.chance(points)
        if self._allows is not None:
            allowed = 0
            for index in (-scores).argsort():
                if not self._allows(points[index]):
                    scores[index] = -1.0
                elif (allowed := allowed + 1) == ELITE:
                    break
        return scores


class Candidates:
    """Random points in a window's box."""

    def __init__(self, window: Window, request: Request) -> None:
        self._low, self._high, self._width = window.low, window.high, window.high - window.low
        self._domain, self._rng = request.domain, request.rng

    def uniform(self, count: int) -> Floats:
        return self._low + self._width * self._rng.random((count, self._domain.dim))

    def mutants(self, parents: Floats, count: int, steps: tuple[float, float]) -> Floats:
        """Steps of every size, along any number of axes from one to all; a category is drawn anew."""
        dim, rng = self._domain.dim, self._rng
        size, density = rng.random((2, count, 1))
        draws = rng.random((count, dim))
        moved = draws <= np.maximum(0.5 / dim * (2.7 * dim) ** density, draws.min(axis=1, keepdims=True))
        sizes = np.maximum(steps[0] * (steps[1] / steps[0]) ** size * self._width, 0.6 * self._domain.steps)
        points = parents + moved * sizes * rng.standard_normal((count, dim))
        if len(self._domain.numeric) < dim:
            redrawn = np.where(moved & (rng.random((count, dim)) < 0.5), rng.random((count, dim)), parents)
            points = np.where(self._domain.categorical, redrawn, points)
        return points

    def along(self, start: Floats, good: Floats, count: int) -> Floats:
        """Steps along differences of good points, which follow valleys that no axis does."""
        first, second, length = self._rng.random((3, count))
        steps = good[(first * len(good)).astype(int)] - good[(second * len(good)).astype(int)]
        return start + length[:, None] * steps * ~self._domain.categorical

    def combined(self, start: Floats, good: Floats, count: int) -> Floats:
        """Several good steps at once, since gains along different axes tend to add up."""
        return start + self._rng.random((count, len(good))) ** 3 @ (good - start) * ~self._domain.categorical

    def legal(self, *groups: Floats) -> Floats:
        return self._domain.legalise(np.minimum(np.maximum(np.concatenate(groups), self._low), self._high))


def place(model: Surrogate, risk: Risk, window: Window, request: Request, *, repeats: bool) -> Floats | None:
    """The best playable candidate in the window's box, or None if it has none."""
    ranked, draw = model.ranked(window), Candidates(window, request)
    good = model.points[ranked[: max(6, len(ranked) // 4)]]
    start, top = good[0], float(model.fitted[ranked[0]])
    if request.domain.fixed:  # The best arm may be out of reach; the one to beat has the fixed coordinates.
        good = draw.legal(model.points)
        means = model.mean(good)
        start, top = good[means.argmax()], float(means.max())
    feasible = model.eligible[ranked[0]] or request.history.violation(model.rows[ranked[:1]])[0] <= 0
    score = Score(model, risk, top if feasible else None, request)

    first = draw.legal(draw.uniform(BATCH), draw.along(start, good, BATCH), draw.mutants(start, 2 * BATCH, FIRST_STEPS))
    first_scores = score(first)
    elite = first[(-first_scores).argsort()[:ELITE]]
    parents = elite[(ELITE * request.rng.random(2 * BATCH) ** 3).astype(int)]  # Mostly the very best.
    second = draw.legal(draw.combined(start, elite, BATCH), draw.mutants(parents, 2 * BATCH, FINE_STEPS))
    points, scores = np.concatenate([first, second]), np.concatenate([first_scores, score(second)])
    return request.first_playable((points[index] for index in (-scores).argsort()), repeats=repeats)

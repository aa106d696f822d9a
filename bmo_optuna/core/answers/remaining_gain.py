"""How much better than the recommendation more plays might do."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.answers import estimate
from bmo_optuna.core.data.dataset import Fit
from bmo_optuna.core.models.feasibility import Risk
from bmo_optuna.core.models.objective import Surrogate
from bmo_optuna.core.search.candidates import Candidates
from bmo_optuna.core.space.cubes import root
from bmo_optuna.inputs.arrays import Floats

CANDIDATES = 512  # In each of two groups: anywhere, and near good results.
UNTRIED = 128  # The most promising of those,
TRIED = 64  # and so many of the best results,
DRAWS = 128  # get this many joint draws from the posterior.
CONFIDENCE = 0.9


def _promising_points(model: Surrogate, rng: np.random.Generator) -> list[Floats]:
    """Untried points that are likely to be feasible, by the top of their 95% intervals."""
    domain = model.training.domain
    draw = Candidates(root(domain.dim), domain, rng)
    good = model.points[model.ranked[:TRIED]]
    points = draw.legal(draw.uniform(CANDIDATES), draw.mutants(good, CANDIDATES))
    points = Risk(model).likely(points)
    if len(points) == 0:
        return []
    mean, variance = model.posterior.predict(points)
    upper = mean + 2 * np.sqrt(variance)
    return [point for point in points[np.argsort(-upper)[:UNTRIED]] if domain.permits(point)]


def _left_by_model(model: Surrogate, pick: Floats) -> float:
    """A high quantile of the gap between the best point and the pick."""
    rng = np.random.default_rng(0)
    best_eligible = model.ranked[model.eligible[model.ranked]][:TRIED]
    points = np.vstack([pick, model.points[best_eligible], *_promising_points(model, rng)])
    targets = model.posterior.draws(points, DRAWS, rng)
    gaps = model.to_scores(targets.max(axis=1)) - model.to_scores(targets[:, 0])
    return float(model.training.scale.sizes(np.quantile(gaps, [CONFIDENCE]))[0])


def _gained_in_last_half(fit: Fit, model: Surrogate) -> float:
    values = fit.results.rewards
    if not fit.noise_test.exact:
        values = np.full(len(values), -np.inf)
        values[model.rows] = model.to_rewards(model.fitted)
    values = np.where(fit.results.eligible, values, -np.inf)
    return float(values.max()) - float(values[: len(values) // 2].max())


def _left_in_tail(fit: Fit, pick: Floats) -> float:
    """The pick's loss to outliers, beyond the least that any played point may have."""
    if (tail := fit.random_tail) is None:
        return 0.0
    least = tail.chances(fit.told.points, hopeful=True).min()
    return 2 * tail.half_excess * max(float(tail.chances(pick[None])[0] - least), 0.0)


def _widening(fit: Fit) -> float:
    """In a short run a model is surer than it should be, and under noise it flattens the peak."""
    for_length = 1 + fit.domain.dim * (tuned.SHORT_RUN / len(fit.results)) ** 2
    return for_length * (tuned.NOISY_WIDENING if fit.noise_test.noisy else 1)


def remaining_gain(fit: Fit) -> float:
    """What the model thinks is left, plus what the last half of the run gained. It is infinite if it is too soon.

    It is also too soon while all the results that count are alike, since they show no scale for a gain.
    """
    results = fit.results
    if results.eligible.sum() < estimate.FEWEST or len(results) < tuned.SHORTEST_RUN + 2 * fit.domain.dim:
        return math.inf
    if fit.told.take(np.flatnonzero(results.eligible)).are_alike:
        return math.inf
    if results.stopped.any():  # Where plays are stopped early, no better result is to be had.
        fit = fit.of(replace(fit.told, rewards=np.where(results.stopped, np.nan, fit.told.rewards)))
    best = estimate.best_in(fit.root)
    if fit.root is None or best is None:
        return math.inf
    if results.rewards[results.order.argmax()] == math.inf:
        return 0.0
    pick = results.points[best if fit.noise_test.noisy else results.order.argmax()]
    left = _left_by_model(fit.root, pick) + _gained_in_last_half(fit, fit.root)
    return _widening(fit) * left + _left_in_tail(fit, pick)

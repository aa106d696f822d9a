"""How much better than the recommendation more plays might do."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bmo_optuna.core.answers import estimate
from bmo_optuna.core.answers.interval import can_estimate
from bmo_optuna.core.history import History
from bmo_optuna.core.model.risk import Risk
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.core.policies.constants import Constants
from bmo_optuna.core.policies.cubes import root
from bmo_optuna.core.policies.placement import Candidates
from bmo_optuna.core.request import Request

FEWEST = (24, 2)  # Results, plus so many a dimension, before a model may call a search finished.
POINTS = 64  # In each of three groups: anywhere, near good results, and the best results themselves.
DRAWS = 128  # Of the objective at those points, from the posterior.
CONFIDENCE = 0.9
SHORT = 70  # Below about this many results times the root of the dimension, a model is surer than it should be.
SMOOTHED = 2.0  # Under noise a model flattens the peak, and so understates both what was gained and what is left.


def _by_model(constants: Constants, model: Surrogate, pick: int) -> float:
    """A high quantile of the gap between the best point and the pick."""
    domain, rng = constants.domain, np.random.default_rng(0)
    draw, good = (
        Candidates(root(domain.dim), Request(domain, History(domain.dim), {}, 0, rng)),
        model.points[model.ranked],
    )
    points = draw.legal(draw.uniform(8 * POINTS), draw.mutants(good[:POINTS], 8 * POINTS, 1))
    points = points[Risk(model.evidence, model.fit).chance(points) > 0.5]
    mean, variance = model.posterior.predict(points) if len(points) else (np.empty(0), np.empty(0))
    hopeful = (points[i] for i in np.argsort(-mean - 2 * np.sqrt(variance))[: 2 * POINTS])
    tried = model.points[model.ranked[model.eligible[model.ranked]][:POINTS]]
    points = np.vstack([model.points[pick], tried, *filter(domain.permits, hopeful)])
    targets = model.posterior.draws(points, DRAWS, rng)
    best, ours = model.to_rewards(targets.max(axis=1)) / 2, model.to_rewards(targets[:, 0]) / 2
    return 2 * float(np.quantile(best - ours, CONFIDENCE))


def headroom(constants: Constants) -> float:
    """Infinite while too little is known.

    It adds what the last half of the run has gained to what the model thinks is left, and widens both in a short or
    noisy run.
    """
    results = constants.results
    if results.stopped.any():  # Where plays are stopped early, no better result is to be had.
        constants = constants.of(replace(results, rewards=np.where(results.stopped, np.nan, results.rewards)))
    model = constants.root
    if results.eligible.sum() < estimate.FEWEST:
        return math.inf
    if len(results) < FEWEST[0] + FEWEST[1] * constants.domain.dim or not can_estimate(model):
        return math.inf
    if results.rewards[results.order.argmax()] == math.inf:
        return 0.0
    pick = estimate.pick_of(constants, model)
    values = results.rewards
    if not constants.verdict.exact:
        values = np.full(len(results), -np.inf)
        values[model.rows] = model.to_rewards(model.fitted)
    values = np.where(results.eligible, values, -np.inf)
    gained = float(values.max()) - float(values[: len(values) // 2].max())
    doubt = (SMOOTHED if constants.verdict.noisy else 1) * (1 + constants.domain.dim * (SHORT / len(results)) ** 2)
    return doubt * (_by_model(constants, model, pick) + gained)

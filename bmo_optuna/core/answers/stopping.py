"""What as many plays again would gain. The formula is empirical: it was fitted to studies that really ran on."""

from __future__ import annotations

import math

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.answers.predictor import Predictor
from bmo_optuna.core.answers.recommend import best_row, candidates
from bmo_optuna.inputs.arrays import Floats

TOP_SHARE = 0.2


def _is_exhausted(predictor: Predictor) -> bool:
    """Whether every configuration has been played to its end."""
    domain, told = predictor.domain, predictor.told
    listing = domain.listing if domain.steps.all() else None
    return listing is not None and len(np.unique(told.firsts[~told.stopped])) >= len(listing)


def outlook(predictor: Predictor, best: int) -> Floats:
    """The estimate of the later recommendation's mean reward, less that of the row `best`.

    Its unit is the doubt of that row's mean. Without noise, the range of the best fifth of the results is added. Both
    shrink as a search converges.
    """
    told, noise_test = predictor.told, predictor.noise_test
    if told.rewards[best] == math.inf or (_is_exhausted(predictor) and not noise_test.noisy):
        return np.zeros(3)
    unit = predictor.smooth_sd(told.points[best], is_rough=not noise_test.noisy)
    if not noise_test.noisy:
        rewards = told.rewards[candidates(predictor)]
        unit += rewards.max() - np.quantile(rewards, 1 - TOP_SHARE, method="lower")
    least = 0.0 if noise_test.exact else -tuned.LARGEST_SETBACK
    return unit * np.array([tuned.USUAL_GAIN, least, tuned.LARGEST_GAIN])


def remaining_gain(predictor: Predictor) -> float:
    """The outlook's high end, and more in a short run, which may still be doubled many times.

    It is infinite if it is too soon to say, or if the objective drifts.
    """
    told = predictor.told
    if len(told) < tuned.SHORTEST_RUN + 2 * predictor.domain.dim or predictor.dataset.since:
        return math.inf
    if not predictor.can_fit or told.take(np.flatnonzero(told.eligible)).are_alike:
        return math.inf
    best = best_row(predictor)
    return math.inf if best is None else float(outlook(predictor, best)[2]) * (1 + (tuned.SHORT_RUN / len(told)) ** 2)

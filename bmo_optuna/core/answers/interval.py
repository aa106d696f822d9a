"""The expected reward at one of a model's results, with a 95% interval.

Two estimates are pooled. The search's own model is smooth and warped, so it flattens sharp peaks and, being fitted to
the results that chose the point, is too sure of itself. The second, that of `kriging`, allows for a rough
peak. The value is their mean, and the interval spans both.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeGuard

import numpy as np
from scipy.special import stdtrit
from scipy.stats import linregress

from bmo_optuna.core import tuned
from bmo_optuna.core.answers import kriging
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.inputs.arrays import Floats

ONE_SIDED = 0.95  # For each estimate: a tail that only one of the two reaches holds half as much.
FEWEST = 6  # Finished results that a model needs for an estimate.
RESIDUALS = 24  # The fewest results whose residuals stand for the noise.
LARGEST_LEVERAGE = 0.9  # A result that the model all but passes through says little of the noise.
ROUGH_LIMIT = 3.0  # The rough estimate stays within so many sds of one more result: steep walls would blow it up.
RULE_OF_THREE = 3 * 3  # An outcome unseen in n plays may have a chance of 3 / n, and a third of the plays are near.
CLEAR_SLOPE = 4.0  # In standard errors. At half that, the sides of a noisy bowl often pass for a singularity.
REPEAT = 1e-3  # A result this near, as a share of the median distance, is the same point.


class Expectation(NamedTuple):
    value: float
    low: float
    high: float


def can_estimate(model: Surrogate | None) -> TypeGuard[Surrogate]:
    return model is not None and bool(model.eligible.any() and model.finished.sum() >= FEWEST)


def _top_residuals(model: Surrogate, leverage: Floats) -> Floats:
    """Studentised and centred, of the better half of the results."""
    residuals = (model.targets - model.fitted) / np.sqrt((1 - leverage) * model.posterior.noises)
    top = residuals[np.argsort(-model.fitted)[: max(RESIDUALS, len(residuals) // 2)]]
    return top - top.mean()


def _smooth(model: Surrogate, pick: int) -> Expectation:
    """In scores. Averaging over real residuals while unwarping (smearing) keeps skewed noise from biasing it."""
    variances = model.posterior.fitted_variance
    leverage = np.minimum(variances / model.posterior.noises, LARGEST_LEVERAGE)
    residuals = _top_residuals(model, leverage)
    variance = variances[pick] * max(1.0, float(residuals.var()))
    freedom = max(2.0, float((1 - leverage).sum()))
    margin = stdtrit(freedom, ONE_SIDED) * math.sqrt(variance)
    centres = model.fitted[pick] + np.array([0, -margin, margin])
    smeared = model.to_scores(centres[:, None] + math.sqrt(model.noise) * residuals)
    return Expectation(*smeared.mean(axis=1).tolist())


def _rough(model: Surrogate, pick: int) -> Expectation:
    """In scores. The bad side is wider, since the pick was chosen partly for its luck (the winner's curse)."""
    near = kriging.neighbourhood(model, pick)
    mean, sd, noise_sd = kriging.predict(near)
    margin = stdtrit(len(near.scores) - 1, ONE_SIDED) * sd
    bias = tuned.SELECTION_BIAS * noise_sd / model.finished.sum()
    limit = ROUGH_LIMIT * math.sqrt(model.noise + model.posterior.fitted_variance[pick])
    lowest, highest = model.to_scores(model.fitted[pick] + np.array([-limit, limit]))
    return Expectation(*np.clip([mean, mean - margin - bias, mean + margin], lowest, highest).tolist())


def expectation(model: Surrogate, pick: int) -> Expectation:
    """In rewards. `pick` is a position among the model's rows, of a finished result."""
    smooth = _smooth(model, pick)
    rough = _rough(model, pick)
    value = (smooth.value + rough.value) / 2
    pooled = np.array([value, min(smooth.low, rough.low), max(smooth.high, rough.high)])
    return Expectation(*model.evidence.scale.rewards(pooled).tolist())


def at_a_singularity(model: Surrogate, pick: int) -> Expectation | None:
    """If the nearest results still rise with the log of their nearness, no smoothing holds: trust the pick's own."""
    near = kriging.neighbourhood(model, pick)
    others = np.flatnonzero(near.distances[0] > REPEAT * np.median(near.distances[0]))[:RESIDUALS]
    log_distances = np.log(near.distances[0, others])
    scores = near.scores[others]
    if len(others) < RESIDUALS or np.ptp(log_distances) == 0 or np.ptp(scores) == 0 or not near.evenly_noisy:
        return None
    line = linregress(log_distances, scores)
    if line.slope > -CLEAR_SLOPE * line.stderr:
        return None
    margin = 2 * float(np.std(scores - line.slope * log_distances))
    return Expectation(*model.evidence.scale.rewards(near.scores[0] + np.array([0, -margin, margin])).tolist())


def between_outcomes(found: Expectation, worse: float, better: float, count: int) -> Expectation:
    """A mean of two outcomes lies between them, and a streak of either does not rule the other out."""
    value, low, high = np.clip(found, worse, better).tolist()
    unseen = min(1.0, RULE_OF_THREE / count)
    low = min(low, (1 - unseen) * value + unseen * worse)
    high = max(high, (1 - unseen) * value + unseen * better)
    return Expectation(value, low, high)


def around_observed(found: Expectation, observed: float) -> Expectation:
    """The observed reward as the value, in an interval that spans both."""
    return Expectation(observed, min(found.low, observed), max(found.high, observed))

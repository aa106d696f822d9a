"""The expected reward at one of a model's results, with a 95% interval.

Two opinions are pooled. The search's own model is smooth and warped, so it flattens sharp peaks and, being fitted to
the results that chose the point, is too sure of itself. The second is rough, unwarped, and averaged over its
hyperparameters. The interval spans both.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeGuard

import numpy as np
from scipy.special import softmax, stdtrit
from scipy.stats import linregress

from bmo_optuna.core.model.kernel import distances
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.encoding import Floats

LEVEL = 0.95  # One-sided, for each opinion: a tail that only one of two reaches holds half as much.
RESIDUALS = 24  # The fewest results, taken from the top, whose residuals stand for the noise.
NEIGHBOURS = (6, 64)  # The fewest and the most results behind the rough opinion.
LENGTHS = (0.25, 1.0, 4.0)  # Its length scales, in median distances from the point,
RATIOS = np.geomspace(0.01, 10, 7)  # and its signal-to-noise variance ratios.
ROUGH_SHARE = 0.35  # Of the value. The smooth opinion is the more accurate on average.
CURSE = 14.0  # The bad side gets this many noise sds over the number of results: short runs mistake luck for signal.
STREAK = 9.0  # The rule of three, given that about a third of a model's results lie near the point.
LEASH = 3.0  # The rough opinion stays within this many sds of one more result: steep walls would blow it up.


class Opinion(NamedTuple):
    value: float
    low: float
    high: float


def _smooth(model: Surrogate, pick: int) -> Opinion:
    """Averaging over real residuals on the way back (smearing) keeps skewed noise from biasing it."""
    variances, noises = model.posterior.fitted_variance, model.posterior.noises
    leverage = np.minimum(variances / noises, 0.9)
    residuals = (model.targets - model.fitted) / np.sqrt((1 - leverage) * noises)
    residuals = residuals[np.argsort(-model.fitted)[: max(RESIDUALS, len(residuals) // 2)]]
    residuals -= residuals.mean()
    variance = variances[pick] * max(1.0, float(residuals.var()))
    half = stdtrit(max(2.0, float((1 - leverage).sum())), LEVEL) * math.sqrt(variance)
    centres = model.fitted[pick] + np.array([0, -half, half])
    return Opinion(*model.scores(centres[:, None] + math.sqrt(model.noise) * residuals).mean(axis=1).tolist())


def _kriging(gaps: Floats, values: Floats, precisions: Floats) -> tuple[float, float, float]:
    """The mean and sd at the first point, and the noise's sd, under an exponential kernel.

    The constant mean and the scale are integrated out exactly, and `LENGTHS` and `RATIOS` by their likelihood.
    `precisions` are the results' inverse noise sds, relative to a fair result's.
    """
    size, ratios, fits = len(values), RATIOS[:, None], []
    for length in LENGTHS:
        kernel = np.exp(-gaps / (length * (np.median(gaps[0]) + 1e-9)))
        spectrum, basis = np.linalg.eigh(kernel * precisions * precisions[:, None])
        y, ones, k = np.array([values, np.ones(size), kernel[0]]) * precisions @ basis
        weights = 1 / (ratios * np.maximum(spectrum, 0) + 1)  # The inverse covariance, one row a ratio.
        mass = weights @ ones**2
        level = weights @ (ones * y) / mass
        residuals = y - level[:, None] * ones
        misfit = (weights * residuals**2).sum(axis=1) + 1e-24
        likelihood = (np.log(weights).sum(axis=1) - np.log(mass) - (size - 1) * np.log(misfit)) / 2
        gain, noise = ratios * weights * k, misfit / (size - 3)
        variance = noise * (RATIOS * (1 - gain @ k) + (1 - gain @ ones) ** 2 / mass)
        fits.append([likelihood, level + (gain * residuals).sum(axis=1), variance, noise])
    likelihood, means, variances, noises = np.hstack(fits)
    chances = softmax(likelihood)
    mean = float(chances @ means)
    return mean, math.sqrt(max(chances @ (variances + (means - mean) ** 2), 0)), math.sqrt(chances @ noises)


def _neighbours(model: Surrogate, pick: int) -> tuple[Floats, Floats, Floats]:
    """Of the finished results nearest to the pick, itself first: their mutual distances, scores and precisions."""
    columns = model.posterior.kernel.features(model.points[model.finished]).columns
    own = int(model.finished[:pick].sum())
    reach = distances(columns[[own]], columns)[0]
    reach[own] = -1.0
    near = np.argsort(reach, kind="stable")[: NEIGHBOURS[1]]
    gaps = distances(columns[near], columns[near])
    np.fill_diagonal(gaps, 0)
    return gaps, model.evidence.scores[near], np.sqrt(model.noise / model.posterior.noises[model.finished][near])


def _rough(model: Surrogate, pick: int) -> Opinion:
    gaps, scores, precisions = _neighbours(model, pick)
    mean, sd, noise = _kriging(gaps, scores, precisions)
    half, curse = stdtrit(len(scores) - 1, LEVEL) * sd, CURSE * noise / model.finished.sum()
    leash = LEASH * math.sqrt(model.noise + model.posterior.fitted_variance[pick])
    limits = model.scores(model.fitted[pick] + np.array([-leash, leash]))
    return Opinion(*np.clip([mean, mean - half - curse, mean + half], *limits).tolist())


def at_a_tip(model: Surrogate, pick: int) -> Opinion | None:
    """If the nearest results still rise with the log of their nearness, no smoothing holds: trust the pick's own."""
    gaps, scores, precisions = _neighbours(model, pick)
    near = np.flatnonzero(gaps[0] > 1e-3 * np.median(gaps[0]))[:RESIDUALS]
    if len(near) < RESIDUALS or np.ptp(gaps[0, near]) == 0 or np.ptp(scores[near]) == 0 or precisions.min() < 0.5:
        return None
    line = linregress(np.log(gaps[0, near]), scores[near])
    if line.slope > -2 * line.stderr:
        return None
    margin = 2 * float(np.std(scores[near] - line.slope * np.log(gaps[0, near])))
    return Opinion(*model.evidence.scale.rewards(scores[0] + np.array([0, -margin, margin])).tolist())


def can_estimate(model: Surrogate | None) -> TypeGuard[Surrogate]:
    return model is not None and bool(model.eligible.any() and model.finished.sum() >= NEIGHBOURS[0])


def expectation(model: Surrogate, pick: int) -> Opinion:
    """In rewards. `pick` is a position among the model's rows, of a finished result."""
    smooth, rough = _smooth(model, pick), _rough(model, pick)
    value = smooth.value + ROUGH_SHARE * (rough.value - smooth.value)
    pooled = np.array([value, min(smooth.low, rough.low), max(smooth.high, rough.high)])
    return Opinion(*model.evidence.scale.rewards(pooled).tolist())


def of_two_outcomes(opinion: Opinion, worse: float, better: float, count: int) -> Opinion:
    """A mean of two outcomes lies between them, and a streak of either does not rule the other out."""
    value, low, high = np.clip(opinion, worse, better).tolist()
    share = min(1.0, STREAK / count)
    return Opinion(
        value, min(low, (1 - share) * value + share * worse), max(high, (1 - share) * value + share * better)
    )

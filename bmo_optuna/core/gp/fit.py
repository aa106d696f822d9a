"""The one recipe for a Gaussian process: `fit_gp`. Newton's method finds the mode of its hyperparameters theta.

Rewards, constraints, costs, a source's ranks, a hunt's margins and the answers all go through it, as different targets.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bmo_optuna.core.gp.features import FeatureMap
from bmo_optuna.core.gp.kernel import LEAST_NOISE, LENGTHS, NOISE, Kernel, prior_mean, prior_precision
from bmo_optuna.core.gp.likelihood import UNKNOWN, Likelihood, Noise
from bmo_optuna.core.gp.linalg import solve_low_rank
from bmo_optuna.core.gp.posterior import GP
from bmo_optuna.core.gp.region import INDUCING
from bmo_optuna.inputs.arrays import Floats

STEPS = 6  # Newton steps of a fit that starts from the prior.
CHOOSING_STEPS = 2  # The last so many steps choose among the targets too, and in a longer fit all from there on.
LEARNT = 320  # The most results that theta is learnt from.
LONGEST_STEP = 1.5  # Of any one hyperparameter, in logs.
THETA_LIMITS = (-14.0, 6.0)
SHORTEST_LOG_LENGTH = -4.0


class Targets(NamedTuple):
    """A quantity, transformed to a mean of about 0 and a variance of about 1."""

    values: Floats
    noise: Noise = UNKNOWN
    log_slope: float = 0.0  # The transform's mean, which makes the likelihoods of different ones comparable.


class Learnt(NamedTuple):
    theta: Floats
    choice: int  # The likeliest of the targets.
    log_likelihood: float  # Before the last step.


def _newton_step(theta: Floats, prior: Floats, gradient: Floats, half_curvature: Floats) -> Floats:
    """It solves (G'G + D) step = g. The diagonal D is the prior's precision, plus |g|, which damps the step."""
    precision = prior_precision(len(theta[LENGTHS]))
    gradient = gradient - precision * (theta - prior)
    step = solve_low_rank(half_curvature, precision + np.abs(gradient), gradient)
    theta = (theta + step.clip(-LONGEST_STEP, LONGEST_STEP)).clip(*THETA_LIMITS)
    theta[LENGTHS] = np.maximum(theta[LENGTHS], SHORTEST_LOG_LENGTH)
    theta[NOISE] = max(theta[NOISE], math.log(LEAST_NOISE))
    return theta


def learn(
    feature_map: FeatureMap,
    points: Floats,
    choices: Sequence[Targets],
    prior: Floats,
    theta: Floats,
    steps: int = STEPS,
    choice: int = 0,
) -> Learnt:
    """From `theta` and `choice` on. `choices` are transforms of one quantity, whose first values belong to `points`."""
    count = len(points)
    if count < 2:
        return Learnt(theta, choice, 0.0)
    unscaled = feature_map(points)
    for steps_left in range(steps, 0, -1):
        likelihood = Likelihood(feature_map, unscaled, theta, choices[choice].noise.head(count))
        residuals = [each.values[:count] - likelihood.mean for each in choices]
        if steps_left <= CHOOSING_STEPS + max(steps - STEPS, 0):
            jacobians = [count * each.log_slope for each in choices]
            choice = int(np.argmax(np.add(list(map(likelihood.log_at_best_scale, residuals)), jacobians)))
        theta = _newton_step(theta, prior, *likelihood.derivatives(residuals[choice]))
    return Learnt(theta, choice, likelihood.log(residuals[choice]) + count * choices[choice].log_slope)


def fit_gp(
    feature_map: FeatureMap,
    points: Floats,
    choices: Sequence[Targets],
    prior: Floats | None = None,
    steps: int = STEPS,
    inducing: int = INDUCING,
) -> tuple[GP, int]:
    """The process of the likeliest of `choices`, and its position. `prior` is theta's mean, if not the usual one."""
    prior = prior_mean(feature_map.domain) if prior is None else prior
    theta, choice, _ = learn(feature_map, points[: min(inducing, LEARNT)], choices, prior, prior, steps)
    values, noise, _ = choices[choice]
    return GP(Kernel(feature_map, theta), points, values, inducing, noise), choice

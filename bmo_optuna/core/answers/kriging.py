"""A model of the results nearest to one point, on scores that are not warped.

It averages over rough kernels and smooth ones by their likelihood, so the results say how sharp the peak may be.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bmo_optuna.core.model.linalg import distances
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.inputs.arrays import Floats

NEIGHBOURS = 128  # The most results that it takes.
ROUGH_LENGTHS = (0.25, 1.0, 4.0)  # Of exponential kernels, in median distances from the point,
SMOOTH_LENGTHS = (1.0, 2.0, 4.0)  # and of Gaussian ones.
RATIOS = np.geomspace(0.01, 10, 7)  # Of each kernel's variance to the noise's.


class Neighbourhood(NamedTuple):
    """Finished results, nearest first. The first is the point itself."""

    distances: Floats  # (n, n)
    scores: Floats
    precisions: Floats  # Inverse noise sds, relative to a typical result's at the point.
    evenly_noisy: bool  # No result is known to be far noisier than a typical one.


class Prediction(NamedTuple):
    """At the point, in scores."""

    mean: float
    sd: float
    noise_sd: float


def _precisions_by_warp(model: Surrogate, fitted: Floats) -> Floats:
    """Noise that is even in targets is wider in scores where the warp is flatter, as when it grows with the loss."""
    sd = math.sqrt(model.noise)
    spreads = model.to_scores(fitted + sd) - model.to_scores(fitted - sd)
    if spreads[0] <= 0:
        return np.ones(len(fitted))
    return spreads[0] / np.maximum(spreads, spreads[0])


def neighbourhood(model: Surrogate, pick: int) -> Neighbourhood:
    """`pick` is a position among the model's rows, of a finished result."""
    columns = model.posterior.kernel.features(model.points[model.finished]).columns
    own = int(model.finished[:pick].sum())
    from_pick = distances(columns[[own]], columns)[0]
    from_pick[own] = -1.0  # Ahead of its repeats.
    near = np.argsort(from_pick, kind="stable")[:NEIGHBOURS]
    between = distances(columns[near], columns[near])
    np.fill_diagonal(between, 0)
    known = np.sqrt(model.noise / model.posterior.noises[model.finished][near])
    precisions = known * _precisions_by_warp(model, model.fitted[model.finished][near])
    return Neighbourhood(between, model.evidence.scores[near], precisions, bool(known.min() >= 0.5))


def _kernels(near: Neighbourhood) -> list[Floats]:
    """A smooth kernel's variance grows with its length, so that all of them have the same slopes."""
    relative = near.distances / (np.median(near.distances[0]) + 1e-9)
    rough = [np.exp(-relative / length) for length in ROUGH_LENGTHS]
    smooth = [length**2 * np.exp(-((relative / length) ** 2) / 2) for length in SMOOTH_LENGTHS]
    return rough + smooth


def _under_kernel(near: Neighbourhood, kernel: Floats) -> Floats:
    """Four rows, with a column for each of RATIOS: the log likelihood, the mean, its variance and the noise's.

    The covariance is noise * (ratio K + I), which is diagonal in K's eigenvectors. The constant mean and the noise
    variance are integrated out exactly.
    """
    size = len(near.scores)
    spectrum, basis = np.linalg.eigh(kernel * near.precisions * near.precisions[:, None])
    scores = near.scores * near.precisions @ basis
    ones = near.precisions @ basis
    with_point = kernel[0] * near.precisions @ basis
    inverse = 1 / (RATIOS[:, None] * np.maximum(spectrum, 0) + 1)

    constant_precision = inverse @ ones**2
    constant = inverse @ (ones * scores) / constant_precision
    residuals = scores - constant[:, None] * ones
    misfit = (inverse * residuals**2).sum(axis=1) + 1e-24
    log_likelihood = (np.log(inverse).sum(axis=1) - np.log(constant_precision) - (size - 1) * np.log(misfit)) / 2

    weights = RATIOS[:, None] * inverse * with_point
    mean = constant + (weights * residuals).sum(axis=1)
    noise = misfit / (size - 3)
    from_signal = RATIOS * (kernel[0, 0] - weights @ with_point)
    from_constant = (1 - weights @ ones) ** 2 / constant_precision
    return np.array([log_likelihood, mean, noise * (from_signal + from_constant), noise])


def predict(near: Neighbourhood) -> Prediction:
    """Averaged over the kernels and RATIOS, by their likelihood."""
    log_likelihoods, means, variances, noises = np.hstack([_under_kernel(near, kernel) for kernel in _kernels(near)])
    chances = softmax(log_likelihoods)
    mean = float(chances @ means)
    variance = float(chances @ (variances + (means - mean) ** 2))
    return Prediction(mean, math.sqrt(max(variance, 0)), math.sqrt(chances @ noises))

"""Gaussian-process regression of bounded size: fitting the hyperparameters, and the posterior."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from bmo_optuna.core.model.kernel import LEAST_NOISE, WAVES, Features, Frame, Kernel, distances, prior, squared_norms
from bmo_optuna.encoding import Floats

DAMPING = 0.7  # Adds this times |gradient| to the curvature, which bounds a step where the data say little.
LOG_LIMITS = (-14.0, 6.0)  # Of any hyperparameter.
SHORTEST_LOG_LENGTH = -4.0


class Noise(NamedTuple):
    """Each result's noise variance is `known`, plus `shares` of the learnt one."""

    known: Floats | float = 0.0
    shares: Floats | float = 1.0

    def variances(self, learnt: float, count: int) -> Floats:
        return np.zeros(count) + self.known + np.maximum(learnt * self.shares, LEAST_NOISE)

    def head(self, count: int) -> Noise:
        return Noise(*(part[:count] if isinstance(part, np.ndarray) else part for part in self))


UNKNOWN = Noise()


def whitener(covariance: Floats) -> Floats:
    """The inverse Cholesky factor R, so that R.T @ R is the inverse of `covariance`."""
    factor, failed = lapack.dpotrf(covariance, lower=1)
    jitter = 1e-10 * max(float(covariance[0, 0]), 1e-6)
    while failed and jitter < math.inf:
        jitter *= 10
        factor, failed = lapack.dpotrf(covariance + jitter * np.eye(len(covariance)), lower=1)
    return lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]


def _with_diagonal(matrix: Floats, extra: float | Floats) -> Floats:
    matrix.flat[:: len(matrix) + 1] += extra
    return matrix


class Likelihood:
    """The marginal likelihood at one value of the hyperparameters, for any targets."""

    def __init__(self, frame: Frame, plain: Features, hyper: Floats, noise: Noise = UNKNOWN) -> None:
        self._frame, kernel = frame, Kernel(frame, hyper)
        self._learnt, self.mean = kernel.noise * noise.shares, kernel.mean(plain)
        self._x, self._waves, trend = kernel.scale(plain)
        r = distances(self._x, self._x)
        decay = kernel.matern * np.exp(-r)
        linear = (1 + r) * decay
        self._matern = linear + r * r * decay / 3
        self._slope = linear / 3  # Times a column's squared difference, it is dK / d log length.
        covariance = self._matern + self._waves @ self._waves.T + trend @ trend.T
        self.root = whitener(_with_diagonal(covariance, noise.variances(kernel.noise, len(r))))
        self.precision = self.root.T @ self.root

    def misfit(self, targets: Floats) -> float:
        residuals = self.root @ (targets - self.mean)
        return float(residuals @ residuals)

    def log(self, targets: Floats) -> float:
        """Up to a constant."""
        return float(np.log(self.root.diagonal()).sum()) - self.misfit(targets) / 2

    def derivatives(self, targets: Floats) -> tuple[Floats, Floats]:
        """The gradient of the log likelihood, and its average-information curvature."""
        frame, x, waves, slope = self._frame, self._x, self._waves, self._slope
        alpha = self.precision @ (targets - self.mean)
        column = alpha[:, None]
        weights = column * alpha - self.precision  # The gradient is sum(weights * dK) / 2.
        weighted, squares = weights * slope, x * x
        by_column = weighted.sum(axis=1) @ squares - (x * (weighted @ x)).sum(axis=0)
        by_wave = (waves * (weights @ waves)).sum(axis=0).reshape(WAVES, -1).sum(axis=0)
        by_noise = (self._learnt * weights.diagonal()).sum()
        gradient = np.asarray(np.bincount(frame.owners, by_column, frame.dim + 3), dtype=float)
        gradient[frame.numeric] -= by_wave
        gradient[-3:] = np.vdot(weights, self._matern) / 2, by_wave.sum() / 2, by_noise / 2

        moves = np.zeros((len(alpha), frame.dim + 3))  # Each hyperparameter's dK @ alpha.
        column_moves = squares * (slope @ column) + slope @ (squares * column) - 2 * x * (slope @ (x * column))
        wave_moves = (waves * (alpha @ waves)).reshape(len(alpha), WAVES, -1).sum(axis=1)
        numeric = len(frame.numeric)
        moves[:, frame.numeric] = column_moves[:, :numeric] - 2 * wave_moves
        if numeric < frame.dim:
            np.add.at(moves.T, frame.owners[numeric:], column_moves.T[numeric:])
        moves[:, -3], moves[:, -2], moves[:, -1] = self._matern @ alpha, wave_moves.sum(axis=1), self._learnt * alpha
        return gradient, self.root @ moves / math.sqrt(2)


def newton_step(hyper: Floats, gradient: Floats, half_curvature: Floats) -> Floats:
    """One damped step up the posterior, whose curvature is half_curvature.T @ half_curvature plus the prior's."""
    mean, precision = prior(len(hyper) - 3)
    gradient = gradient - precision * (hyper - mean)
    diagonal = precision + DAMPING * np.abs(gradient)
    scaled = half_curvature / diagonal  # Woodbury's identity keeps the cost linear in the dimension.
    inner = _with_diagonal(scaled @ half_curvature.T, 1.0)
    step = gradient / diagonal - lapack.dposv(inner, scaled @ gradient)[1] @ scaled
    hyper = np.clip(hyper + np.clip(step, -1.5, 1.5), *LOG_LIMITS)
    hyper[:-3] = np.maximum(hyper[:-3], SHORTEST_LOG_LENGTH)
    hyper[-1] = max(hyper[-1], math.log(LEAST_NOISE))
    return hyper


class Posterior:
    """Conditioned on `targets`. Points beyond the first `support` are pooled through those (FITC).

    `fitted` and `fitted_variance` are the noise-free posterior at the points themselves.
    """

    def __init__(self, kernel: Kernel, points: Floats, targets: Floats, support: int, given: Noise = UNKNOWN) -> None:
        self.kernel = kernel
        self.noises = noise = given.variances(kernel.noise, len(targets))
        self.noise = float(np.sort(noise)[(len(noise) - 1) // 4])  # To expect of a new result, if it is a fair one.
        features = kernel.features(points)
        self._support = Features(*(part[:support] for part in features))
        expected = self.kernel.mean(features)
        covariance = kernel(self._support, self._support)
        if len(targets) <= support:
            self._root = whitener(_with_diagonal(covariance, noise))
            self._alpha = (self._root @ (targets - expected)) @ self._root
            self.fitted = targets - noise * self._alpha
            self.fitted_variance = np.maximum(noise - noise**2 * squared_norms(self._root.T), 0)
            return
        root = whitener(_with_diagonal(covariance, LEAST_NOISE * kernel.matern))
        basis = kernel(features, self._support) @ root.T
        unexplained = np.maximum(kernel.variance(features) - squared_norms(basis), 0)
        weighted = basis / (unexplained + noise)[:, None]
        inner = whitener(_with_diagonal(weighted.T @ basis, 1.0))
        uncertainty = inner.T @ inner
        coefficients = uncertainty @ ((targets - expected) @ weighted)
        self._alpha = coefficients @ root
        self._root = lapack.dpotrf(_with_diagonal(-uncertainty, 1 + 1e-9), lower=0)[0] @ root
        self.fitted = expected + basis @ coefficients
        self.fitted_variance = squared_norms(basis @ inner.T) + unexplained

    def mean(self, points: Floats) -> Floats:
        features = self.kernel.features(points)
        return self.kernel.mean(features) + self.kernel(features, self._support) @ self._alpha

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The noise-free mean and variance."""
        features = self.kernel.features(points)
        covariance = self.kernel(features, self._support)
        variance = self.kernel.variance(features) - squared_norms(covariance @ self._root.T)
        return self.kernel.mean(features) + covariance @ self._alpha, np.maximum(variance, 1e-12)

    def _covariance(self, features: Features) -> tuple[Floats, Floats]:
        """Among these points, and their whitened covariances with the support."""
        known = self.kernel(features, self._support) @ self._root.T
        return self.kernel(features, features) - known @ known.T, known

    def draws(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """(count, points) joint draws of the noise-free targets."""
        variances, axes = np.linalg.eigh(self._covariance(self.kernel.features(points))[0])
        return (
            self.mean(points) + rng.standard_normal((count, len(points))) * np.sqrt(np.maximum(variances, 0)) @ axes.T
        )

    def expecting(self, pending: Floats) -> Posterior:
        """As if the pending points had returned their predicted values: the same mean, less variance near them."""
        features = self.kernel.features(pending)
        covariance, known = self._covariance(features)
        root = whitener(_with_diagonal(covariance, self.noise))
        grown = copy.copy(self)
        grown._support = Features(*(np.concatenate(pair) for pair in zip(self._support, features, strict=True)))
        grown._alpha = np.concatenate([self._alpha, np.zeros(len(pending))])
        grown._root = np.block([[self._root, np.zeros(known.T.shape)], [-root @ known @ self._root, root]])
        return grown

"""A Gaussian process conditioned on results, at a bounded cost.

With k(x) the covariances between a point x and the inducing points, the exact and the sparse posterior both have

    mean(x) = prior mean(x) + k(x).alpha
    variance(x) = prior variance(x) - |R k(x)|^2
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.features import Features
from bmo_optuna.core.gp.kernel import LEAST_NOISE, Kernel
from bmo_optuna.core.gp.likelihood import UNKNOWN, Noise
from bmo_optuna.core.gp.linalg import add_to_diagonal, distances, squared_norms, whitener
from bmo_optuna.inputs.arrays import Floats, Ints

LEAST_VARIANCE = 1e-12


class _Solution(NamedTuple):
    alpha: Floats
    reduction: Floats  # R
    fitted: Floats  # The noise-free posterior mean at each result, less its prior mean,
    fitted_variance: Floats  # and the variance there.


def _exact(kernel: Kernel, features: Features, residuals: Floats, noises: Floats, noise: Noise) -> _Solution:
    """alpha = K^-1 y, and R'R = K^-1. With N the noise's covariance, the fitted values are y - N alpha."""
    covariance = add_to_diagonal(kernel(features, features), noises)
    if noise.seeds is None:
        reduction = whitener(covariance)
        alpha = (reduction @ residuals) @ reduction
        fitted, variances = residuals - noises * alpha, noises - noises**2 * squared_norms(reduction.T)
    else:
        common = noise.sharing * kernel.on_one_seed(distances(features.columns, features.columns))
        reduction = whitener(covariance + common)
        alpha = (reduction @ residuals) @ reduction
        whole = add_to_diagonal(common, noises)
        fitted, variances = residuals - whole @ alpha, whole.diagonal() - squared_norms(whole @ reduction.T)
    return _Solution(alpha, reduction, fitted, np.maximum(variances, 0))


def _blocks(seeds: Ints) -> Iterator[Ints]:
    """For each size of a seed's group, an array with the results of one such seed in each row."""
    _, groups, sizes = np.unique(seeds, return_inverse=True, return_counts=True)
    by_seed = np.argsort(groups, kind="stable")
    for size in np.unique(sizes).tolist():
        yield by_seed[sizes[groups[by_seed]] == size].reshape(-1, size)


def _over_noise(kernel: Kernel, features: Features, basis: Floats, noises: Floats, noise: Noise) -> Floats:
    """N^-1 times the basis. N has a block for each seed, and is diagonal without seeds."""
    if noise.seeds is None:
        return basis / noises[:, None]
    weighted, loadings = np.empty_like(basis), noise.loadings
    for rows in _blocks(noise.seeds):
        columns = features.columns[rows]
        products = columns @ columns.transpose(0, 2, 1)
        squares = products.diagonal(axis1=1, axis2=2)
        r = np.sqrt(np.abs(squares[:, :, None] + squares[:, None] - 2 * products))
        blocks = kernel.on_one_seed(r) * loadings[rows, None] * loadings[rows][:, None]
        blocks += noises[rows, None] * np.eye(rows.shape[1])
        weighted[rows] = np.linalg.inv(blocks) @ basis[rows]
    return weighted


def _sparse(
    kernel: Kernel, features: Features, inducing: Features, residuals: Floats, noises: Floats, noise: Noise
) -> _Solution:
    """FITC: a linear regression on the whitened covariances with the inducing points. What those miss is noise."""
    with_inducing = kernel(features, inducing)
    among_inducing = with_inducing[: len(inducing.columns)].copy()
    inducing_whitener = whitener(add_to_diagonal(among_inducing, LEAST_NOISE * kernel.matern))
    basis = with_inducing @ inducing_whitener.T
    missed = np.maximum(kernel.variance(features) - squared_norms(basis), 0)
    weighted_basis = _over_noise(kernel, features, basis, missed + noises, noise)

    weight_whitener = whitener(add_to_diagonal(weighted_basis.T @ basis, 1.0))
    weight_covariance = weight_whitener.T @ weight_whitener
    weights = weight_covariance @ (residuals @ weighted_basis)

    explained = add_to_diagonal(-weight_covariance, 1 + 1e-9)  # The identity less it, kept positive definite.
    reduction = lapack.dpotrf(explained, lower=0)[0] @ inducing_whitener
    variances = squared_norms(basis @ weight_whitener.T) + missed
    return _Solution(weights @ inducing_whitener, reduction, basis @ weights, variances)


class GP:
    """Conditioned on `targets`. Points beyond the first `inducing` enter by a sparse approximation.

    Attributes:
        fitted: The noise-free mean at each of the points.
        fitted_variance: Its variance.
        noises: The noise variance of each, with its seed's effect.
        noise: The noise variance to expect of a new result: the lower quartile of those, without the seeds' effects.
    """

    def __init__(self, kernel: Kernel, points: Floats, targets: Floats, inducing: int, noise: Noise = UNKNOWN) -> None:
        self.kernel = kernel
        self.targets = targets
        own = noise.variances(kernel.noise, len(targets))
        self.noises = own if noise.seeds is None else own + kernel.common * noise.shares
        self.noise = float(np.sort(own)[(len(targets) - 1) // 4])
        features = kernel.features(points)
        prior_means = kernel.mean(features)
        self._inducing = Features(*(part[:inducing] for part in features))
        if len(targets) <= inducing:
            solution = _exact(kernel, features, targets - prior_means, own, noise)
        else:
            solution = _sparse(kernel, features, self._inducing, targets - prior_means, own, noise)
        self._alpha = solution.alpha
        self._reduction = solution.reduction
        self.fitted = prior_means + solution.fitted
        self.fitted_variance = solution.fitted_variance

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """The mean and variance of each target, given the others."""
        unexplained = np.maximum(1 - self.fitted_variance / self.noises, 1e-9)
        return self.targets - (self.targets - self.fitted) / unexplained, self.noises / unexplained

    def mean(self, points: Floats) -> Floats:
        features = self.kernel.features(points)
        return self.kernel.mean(features) + self.kernel(features, self._inducing) @ self._alpha

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The noise-free mean and variance."""
        features = self.kernel.features(points)
        covariance = self.kernel(features, self._inducing)
        mean = self.kernel.mean(features) + covariance @ self._alpha
        variance = self.kernel.variance(features) - squared_norms(covariance @ self._reduction.T)
        return mean, np.maximum(variance, LEAST_VARIANCE)

    def _covariance(self, features: Features) -> tuple[Floats, Floats]:
        """The posterior covariance among these points, and R k(x) for each."""
        reduced = self.kernel(features, self._inducing) @ self._reduction.T
        return self.kernel(features, features) - reduced @ reduced.T, reduced

    def covariance(self, points: Floats, others: Floats) -> Floats:
        """(points, others) noise-free covariances."""
        a, b = self.kernel.features(points), self.kernel.features(others)
        reduced = self._reduction.T @ (self._reduction @ self.kernel(self._inducing, b))
        return self.kernel(a, b) - self.kernel(a, self._inducing) @ reduced

    def difference(self, point: Floats, other: Floats) -> tuple[float, float]:
        """The mean and the sd of the noise-free target at `point`, less that at `other`."""
        points, signs = np.array([point, other]), np.array([1.0, -1.0])
        covariance, _ = self._covariance(self.kernel.features(points))
        return float(signs @ self.mean(points)), max(float(signs @ covariance @ signs), LEAST_VARIANCE) ** 0.5

    def fantasize(self, pending: Floats) -> GP:
        """As if the pending points had returned a little less than predicted: near them, the mean and variance fall.

        Most plays disappoint, since they are chosen where the model errs upwards.
        """
        if len(pending) == 0:
            return self
        features = self.kernel.features(pending)
        covariance, reduced = self._covariance(features)
        surprises = -tuned.PENDING_SHORTFALL * np.sqrt(np.maximum(covariance.diagonal(), 0))
        corner = whitener(add_to_diagonal(covariance, self.noise))
        grown = copy.copy(self)
        grown._inducing = Features(*(np.concatenate(pair) for pair in zip(self._inducing, features, strict=True)))
        new_rows = np.hstack([-corner @ reduced @ self._reduction, corner])
        grown._alpha = np.concatenate([self._alpha, np.zeros(len(pending))]) + (corner @ surprises) @ new_rows
        grown._reduction = np.vstack([np.hstack([self._reduction, np.zeros(reduced.T.shape)]), new_rows])
        return grown

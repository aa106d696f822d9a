"""The one likelihood of a Gaussian process, and its derivatives in the hyperparameters theta.

With K the covariance of the n targets, noise included, y the targets less their prior mean, and alpha = K^-1 y:

    L = -(y.alpha + log det K) / 2                      the log likelihood, up to a constant
    dL/dtheta_j = sum(W * K_j) / 2                      where W = alpha alpha' - K^-1, and K_j = dK/dtheta_j
    -d2L/dtheta_j dtheta_k ~ (K_j alpha)' K^-1 (K_k alpha) / 2     the average information

For the kernel of `kernel.py`, with x the scaled columns and v the scaled waves:

    K_j for log l_i = S * (x_ai - x_bi)^2 - 2 v_i v_i'  where S = s_m (1 + r) exp(-r) / 3
    K_j for log s_m = the Matern term
    K_j for log s_a = v v'
    K_j for log s_c = c(a, b) for results on one seed, whose smooth part adds to S
    K_j for log s_n = the diagonal of learnt noise

No K_j is ever built: expanding the square turns each sum into matrix products.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.features import WAVES, FeatureMap, Features
from bmo_optuna.core.gp.kernel import ADDITIVE, COMMON, LEAST_NOISE, MATERN, NOISE, VARIANCES, Kernel
from bmo_optuna.core.gp.linalg import add_to_diagonal, distances, whitener
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Floats, Ints


class Noise(NamedTuple):
    """Each result's noise variance is `known`, plus `shares` of the learnt one and of its seed's effect."""

    known: Floats | float = 0.0
    shares: Floats | float = 1.0
    seeds: Ints | None = None  # Equal for results on one seed.

    def variances(self, learnt: float, count: int) -> Floats:
        return np.zeros(count) + self.known + np.maximum(learnt * self.shares, LEAST_NOISE)

    @property
    def loadings(self) -> Floats:
        """The factor with which each result takes its seed's effect."""
        assert self.seeds is not None
        return np.sqrt(self.shares * np.ones(len(self.seeds)))

    @property
    def sharing(self) -> Floats:
        """For each two results, the factor on the covariance of a seed's effect."""
        assert self.seeds is not None
        return (self.seeds[:, None] == self.seeds) * np.outer(self.loadings, self.loadings)

    def head(self, count: int) -> Noise:
        parts: list[Any] = [part[:count] if isinstance(part, np.ndarray) else part for part in self]
        return Noise(*parts)


UNKNOWN = Noise()


def seeds_of(results: Results) -> Ints | None:
    return results.seed_groups if results.is_seeded else None


class Gaussian:
    """The density of n values of mean 0."""

    def __init__(self, covariance: Floats) -> None:
        self.whitener = whitener(covariance)
        self._log_height = float(np.log(self.whitener.diagonal()).sum())

    def _misfit(self, values: Floats) -> float:
        """y.alpha"""
        residuals = self.whitener @ values
        return float(residuals @ residuals)

    def log(self, values: Floats) -> float:
        """L"""
        return self._log_height - self._misfit(values) / 2

    def log_at_best_scale(self, values: Floats) -> float:
        """L, up to a constant, for the likeliest multiple of the covariance."""
        return self._log_height - len(values) / 2 * math.log(self._misfit(values) + 1e-300)


class Likelihood(Gaussian):
    """At one theta. Its methods take targets less `mean`."""

    def __init__(self, feature_map: FeatureMap, unscaled: Features, theta: Floats, noise: Noise = UNKNOWN) -> None:
        kernel = Kernel(feature_map, theta)
        self._feature_map = feature_map
        self._learnt_noise = kernel.noise * noise.shares
        self.mean = kernel.mean(unscaled)
        self._x, linear = kernel.scaled(unscaled)
        self._v = linear[:, : feature_map.wave_count]

        r = distances(self._x, self._x)
        decay = kernel.matern / 3 * np.exp(-r)
        self._slope = (1 + r) * decay  # S
        self._matern = 3 * self._slope + r * r * decay

        covariance = self._matern + linear @ linear.T
        add_to_diagonal(covariance, noise.variances(kernel.noise, len(r)))
        self._common = None
        if noise.seeds is not None:
            sharing = noise.sharing
            self._common = sharing * kernel.on_one_seed(r)
            self._slope *= 1 + sharing * (tuned.SMOOTH_EFFECT * kernel.common / kernel.matern)
            covariance += self._common
        super().__init__(covariance)

    def derivatives(self, values: Floats) -> tuple[Floats, Floats]:
        """The gradient of L, and an (n, d + 4) matrix G whose G'G is the average information."""
        precision = self.whitener.T @ self.whitener
        alpha = precision @ values
        gradient = self._gradient(alpha[:, None] * alpha - precision)
        return gradient, self.whitener @ self._products_with(alpha) / math.sqrt(2)

    def _gradient(self, weights: Floats) -> Floats:
        """sum(W * K_j) / 2 for each j."""
        x = self._x
        v = self._v
        weighted_slope = weights * self._slope
        by_column = weighted_slope.sum(axis=1) @ (x * x) - np.einsum("ij,ij->j", x, weighted_slope @ x)
        by_wave = np.einsum("ij,ij->j", v, weights @ v)
        by_curve = by_wave.reshape(WAVES, -1).sum(axis=0)

        by_axis = np.bincount(self._feature_map.column_axes, by_column, minlength=self._feature_map.dim + VARIANCES)
        gradient = np.asarray(by_axis, dtype=float)
        gradient[self._feature_map.numeric] -= by_curve
        gradient[MATERN] = np.vdot(weights, self._matern) / 2
        gradient[ADDITIVE] = by_curve.sum() / 2
        gradient[NOISE] = (self._learnt_noise * weights.diagonal()).sum() / 2
        if self._common is not None:
            gradient[COMMON] = np.vdot(weights, self._common) / 2
        return gradient

    def _products_with(self, alpha: Floats) -> Floats:
        """K_j alpha, as column j."""
        x = self._x
        squares = x * x
        weighted_slope = self._slope * alpha
        by_column = squares * (self._slope @ alpha)[:, None] + weighted_slope @ squares - 2 * x * (weighted_slope @ x)
        waves = self._v.reshape(len(alpha), WAVES, -1)
        by_curve = np.einsum("nwi,wi->ni", waves, (alpha @ self._v).reshape(WAVES, -1))

        numeric = self._feature_map.numeric
        option_axes = self._feature_map.column_axes[len(numeric) :]
        products = np.zeros((len(alpha), self._feature_map.dim + VARIANCES))
        products[:, numeric] = by_column[:, : len(numeric)] - 2 * by_curve
        if len(option_axes):
            np.add.at(products.T, option_axes, by_column.T[len(numeric) :])
        products[:, MATERN] = self._matern @ alpha
        products[:, ADDITIVE] = by_curve.sum(axis=1)
        products[:, NOISE] = self._learnt_noise * alpha
        if self._common is not None:
            products[:, COMMON] = self._common @ alpha
        return products

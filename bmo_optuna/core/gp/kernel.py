"""The covariance of the rewards in one region, and the prior of its hyperparameters.

    k(a, b) = s_m (1 + r + r^2 / 3) exp(-r)       Matern-5/2, where r^2 = 5 sum_i (a_i - b_i)^2 / l_i^2
            + s_a sum_i w(a_i).w(b_i) / l_i^2     one smooth curve for each numeric axis, made of cosines w
            + t(a).t(b)                           the trend

A result also has noise of variance s_n. Results on one seed have that seed's effect in common, which is an offset
and a smooth part:

    c(a, b) = s_c (1 - u + u (1 + r + r^2 / 3) exp(-r))       where u is `SMOOTH_EFFECT`

The hyperparameters are one vector: theta = log(l_1, ..., l_d, s_m, s_a, s_c, s_n).
"""

from __future__ import annotations

import math

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.features import ORDERS, FeatureMap, Features
from bmo_optuna.core.gp.linalg import distances, squared_norms
from bmo_optuna.core.gp.region import Metric
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats

VARIANCES = 4  # Their number.
LENGTHS = slice(0, -VARIANCES)  # These five are positions in theta.
MATERN = -4
ADDITIVE = -3
COMMON = -2
NOISE = -1
LEAST_NOISE = 2e-6  # Keeps the Cholesky factor accurate. Finer detail is for a smaller region.


def typical_length(dim: int) -> float:
    """In sides. Lengths grow with the dimension, as distances do."""
    return tuned.LENGTH_MEDIAN * math.sqrt(dim)


def prior_mean(domain: Domain, noise: float | None = None) -> Floats:
    """Of theta, for a cube of side 1 and targets of variance 1. `noise` is its median, if not the usual one."""
    lengths = typical_length(domain.dim) * np.where(domain.logarithmic, tuned.LOG_LENGTH, 1.0)
    return np.log(
        [*lengths, tuned.MATERN_MEDIAN, tuned.ADDITIVE_MEDIAN, tuned.COMMON_MEDIAN, noise or tuned.NOISE_MEDIAN]
    )


def strong_prior_mean(domain: Domain) -> Floats:
    """For results that are nearly all noise: little but the trend, until they show more."""
    theta = prior_mean(domain, tuned.LOW_SNR_NOISE)
    theta[[MATERN, ADDITIVE]] -= math.log(tuned.PRIOR_STRENGTH)
    return theta


def metric_of(domain: Domain, theta: Floats) -> Metric:
    """By the length scales over a typical one. They are capped, or an idle axis would vanish."""
    ratios = np.exp(theta[LENGTHS]) / typical_length(domain.dim)
    return Metric(domain, np.minimum(ratios, tuned.LONGEST_LENGTH))


def prior_precision(dim: int) -> Floats:
    return np.array([tuned.LENGTH_SD] * dim + [tuned.VARIANCE_SD] * 2 + [tuned.NOISE_SD] * 2) ** -2.0


class Kernel:
    def __init__(self, feature_map: FeatureMap, theta: Floats) -> None:
        self.feature_map = feature_map
        self.theta = theta
        self.matern = math.exp(theta[MATERN])
        self.common = math.exp(theta[COMMON])
        self.noise = math.exp(theta[NOISE])
        inverse_lengths = np.exp(-theta[LENGTHS])
        amplitudes = math.exp(theta[ADDITIVE] / 2) * ORDERS**-tuned.WAVE_DECAY
        self._column_scales = math.sqrt(5) * inverse_lengths[feature_map.column_axes]
        self._linear_scales = np.ones(feature_map.wave_count + len(feature_map.trend.coefficients))
        self._linear_scales[: feature_map.wave_count] = (amplitudes * inverse_lengths[feature_map.numeric]).ravel()

    def scaled(self, unscaled: Features) -> Features:
        """So that r is the distance between columns, and the other two terms are dot products."""
        return Features(unscaled.columns * self._column_scales, unscaled.linear * self._linear_scales)

    def features(self, points: Floats) -> Features:
        return self.scaled(self.feature_map(points))

    def __call__(self, a: Features, b: Features) -> Floats:
        """(n, m) noise-free covariances."""
        r = distances(a.columns, b.columns)
        covariance = r * (self.matern / 3)  # Horner's rule, in place: most of an arm's time is spent here.
        covariance += self.matern
        covariance *= r
        covariance += self.matern
        covariance *= np.exp(np.negative(r, out=r), out=r)
        covariance += a.linear @ b.linear.T
        return covariance

    def on_one_seed(self, r: Floats) -> Floats:
        """The covariances of a seed's effect, at these distances between columns."""
        return self.common * (1 - tuned.SMOOTH_EFFECT + tuned.SMOOTH_EFFECT * (1 + r + r * r / 3) * np.exp(-r))

    def mean(self, a: Features) -> Floats:
        """(n,) prior means."""
        return a.linear[:, self.feature_map.wave_count :] @ self.feature_map.trend.coefficients

    def variance(self, a: Features) -> Floats:
        """(n,) prior variances."""
        return self.matern + squared_norms(a.linear)

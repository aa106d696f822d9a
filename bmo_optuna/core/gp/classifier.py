"""Where an event happens, such as a failure: logistic regression, since a Gaussian process cannot follow a sharp edge.

The log-odds are a constant, plus a linear and a radial part. A *model* of the events gives those parts a prior
variance. At 0 the events are equally likely everywhere, and at a large one they lie beyond an edge.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.features import FeatureMap
from bmo_optuna.core.gp.linalg import add_to_diagonal, distances, squared_norms, whitener
from bmo_optuna.core.gp.region import INDUCING
from bmo_optuna.inputs.arrays import Bools, Floats

NEWTON_STEPS = 16
CONVERGED = 0.02  # A gain in the log posterior.
JITTER = 1e-7


class Laplace(NamedTuple):
    """Laplace's approximation of the weights' posterior."""

    weights: Floats
    whitener: Floats  # Of their precision.
    log_evidence: float
    separates: bool  # Whether it parts the events from the other plays without error.


def laplace(basis: Floats, events: Bools, precisions: Floats, weights: Floats) -> Laplace:
    """By Newton's method from `weights`, whose normal priors have these precisions."""
    signs = np.where(events, 1.0, -1.0)

    def log_posterior(weights: Floats) -> float:
        return float(-np.logaddexp(0, -signs * (basis @ weights)).sum() - precisions @ weights**2 / 2)

    height = log_posterior(weights)
    for _ in range(NEWTON_STEPS):
        chances = expit(basis @ weights)
        white = whitener(add_to_diagonal(basis.T * (chances * (1 - chances)) @ basis, precisions))
        step = white @ ((events - chances) @ basis - precisions * weights) @ white
        while not (gain := log_posterior(weights + step) - height) >= 0 and np.abs(step).max() > JITTER:
            step /= 2  # A full step can overshoot and diverge.
        if gain > 0:
            weights, height = weights + step, height + gain
        if not gain > CONVERGED:
            break
    log_evidence = height + float(np.log(white.diagonal() * np.sqrt(precisions)).sum())
    return Laplace(weights, white, log_evidence, bool((signs * (basis @ weights) > 0).all()))


class Classifier:
    """It has a model for each of `variances`, which rise. The first INDUCING of `points` centre the radial part.

    Attributes:
        probabilities: The models' posterior probabilities.
        by_chance: Which models leave room for chance. Those of an edge do only if none of them parts the events from
            the other plays. None does if the events are known to `recur` at their points.
    """

    def __init__(
        self, feature_map: FeatureMap, points: Floats, events: Bools, variances: Sequence[float], *, recur: bool = False
    ) -> None:
        self._feature_map = feature_map
        self._centres = self._columns(points[:INDUCING])
        self._whitener = whitener(add_to_diagonal(self._covariance(self._centres), JITTER))
        radial_and_linear = self._covariance(self._columns(points)) @ self._whitener.T
        basis = np.column_stack([np.ones(len(points)), radial_and_linear])
        self.models: list[Laplace] = []
        weights = np.zeros(basis.shape[1])
        for variance in variances:
            prior = np.full(len(weights), variance + JITTER**2)
            prior[0] = max(variance, tuned.BASE_RATE_VARIANCE)
            self.models.append(laplace(basis, events, 1 / prior, weights))
            weights = self.models[-1].weights
        self.probabilities = softmax([model.log_evidence for model in self.models])
        self.by_chance = (np.array(variances) < tuned.EDGE_VARIANCE) | (not self.models[-1].separates)
        self.by_chance &= not recur
        self.probability_of_chance = float(self.probabilities @ self.by_chance)

    def _columns(self, points: Floats) -> Floats:
        length = tuned.FAILURE_LENGTH * math.sqrt(self._feature_map.dim)
        return self._feature_map.columns_with_options(points) / length

    def _covariance(self, columns: Floats) -> Floats:
        radial = np.exp(-np.square(distances(columns, self._centres)))
        return columns @ self._centres.T + tuned.RADIAL_WEIGHT * radial

    def log_odds(self, points: Floats, model: Laplace, z: float = 0.0) -> Floats:
        """Their mean, plus `z` sds."""
        covariance = self._covariance(self._columns(points))
        means = model.weights[0] + covariance @ (model.weights[1:] @ self._whitener)
        if z == 0:
            return means
        basis = np.column_stack([np.ones(len(points)), covariance @ self._whitener.T])
        return means + z * np.sqrt(squared_norms(basis @ model.whitener.T))

    def chances(self, points: Floats) -> Floats:
        """(models, points), for points where a play has had no event: beyond no edge, that is."""
        return expit([self.log_odds(points, model) for model in self.models]) * self.by_chance[:, None]


def by_place_or_chance(feature_map: FeatureMap, points: Floats, events: Bools, *, recur: bool = False) -> Classifier:
    """With every model from pure chance to the sharpest edge."""
    variances = (0.0, tuned.GENTLE_VARIANCE, tuned.STEEP_VARIANCE, tuned.EDGE_VARIANCE, tuned.SHARP_VARIANCE)
    return Classifier(feature_map, points, events, variances, recur=recur)

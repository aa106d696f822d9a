"""How much each axis matters: Sobol's total index of the predicted mean, times the chance that it matters at all."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core.answers.prediction import Prediction
from bmo_optuna.inputs.arrays import Floats

SAMPLES = 256  # Points at which each axis is drawn again.
LIKELY = 0.5  # The chance above which an axis is shown to matter.


def _latin_hypercube(dim: int, rng: np.random.Generator) -> Floats:
    strata = rng.permuted(np.tile(np.arange(SAMPLES), (dim, 1)), axis=1).T
    return (strata + 0.5) / SAMPLES


def sample_of(prediction: Prediction) -> Floats:
    """Points that cover the space evenly."""
    domain = prediction.fit.domain
    return domain.snapped(_latin_hypercube(domain.dim, np.random.default_rng(0)))


def total_effects(prediction: Prediction) -> Floats:
    """Up to a common factor, by Jansen's estimator. They are all 0 if the mean is flat."""
    domain, relevance = prediction.fit.domain, prediction.model.relevance
    rng = np.random.default_rng(0)
    points, others = _latin_hypercube(domain.dim, rng), _latin_hypercube(domain.dim, rng)
    means = prediction.mean_scores(domain.snapped(points))
    moved = (domain.snapped(np.where(axis, others, points)) for axis in np.eye(domain.dim, dtype=bool))
    return relevance * [np.mean(np.square(prediction.mean_scores(each) - means)) for each in moved]

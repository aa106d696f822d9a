"""The model of a constraint's values."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from bmo_optuna.core import tuned
from bmo_optuna.core.gp import warp
from bmo_optuna.core.gp.fit import STEPS, Targets, learn
from bmo_optuna.core.gp.kernel import Kernel, prior_mean
from bmo_optuna.core.gp.likelihood import Noise
from bmo_optuna.core.gp.posterior import GP
from bmo_optuna.core.gp.region import INDUCING
from bmo_optuna.core.models.training import LARGEST_KNOWN_SD, TrainingData
from bmo_optuna.inputs.arrays import Floats

HEAVY_TAIL = 1e-20  # Where no point is likely to be feasible, a tail of this weight still points the way.
LIKELY = 0.95  # The chance to hold with which a noisy constraint counts as met.


def _targets(training: TrainingData, column: int) -> tuple[Floats, Targets, float]:
    """Where the constraint was measured, its values there, and the limit among those."""
    played = training.played
    rows = np.flatnonzero(~np.isnan(played.constraints[:INDUCING, column]))
    values = played.constraints[rows, column]
    unit = tuned.LINEAR_RANGE * warp.typical_size(values[np.isfinite(values)])
    with np.errstate(over="ignore"):
        relative = (values / unit).clip(-tuned.LARGEST_CONSTRAINT, tuned.LARGEST_CONSTRAINT)
        relative_errors = np.fmax(played.constraint_errors[rows, column], 0) / unit
    values = np.arcsinh(relative)
    mean = float(values.mean())
    sd = float(values.std()) or 1.0
    errors = np.minimum(relative_errors / np.hypot(1, relative), LARGEST_KNOWN_SD * sd) / sd
    return played.points[rows], Targets((values - mean) / sd, Noise(errors**2)), -mean / sd


def theta_of(training: TrainingData, column: int, start: Floats | None, steps: int) -> Floats:
    """Without `start` it takes all STEPS from the prior."""
    points, targets, _ = _targets(training, column)
    prior = prior_mean(training.domain)
    start, steps = (prior, STEPS) if start is None else (start, steps)
    return learn(training.feature_map, points, [targets], prior, start, steps).theta


class ConstraintModel:
    def __init__(self, training: TrainingData, column: int, theta: Floats) -> None:
        points, targets, self._limit = _targets(training, column)
        self._posterior = GP(Kernel(training.feature_map, theta), points, targets.values, INDUCING, targets.noise)

    def chance_to_hold(self, points: Floats) -> Floats:
        """That the constraint's expected value holds at each point."""
        mean, variance = self._posterior.predict(points)
        margin = (self._limit - mean) / np.sqrt(variance)
        return ndtr(margin) + HEAVY_TAIL / (1 + margin * margin)

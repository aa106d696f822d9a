"""The model of a constraint's values, and whether they are noisy."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from bmo_optuna.core import tuned
from bmo_optuna.core.model import noise, warp
from bmo_optuna.core.model.evidence import LARGEST_KNOWN_SD, Evidence
from bmo_optuna.core.model.kernel import Kernel, prior_mean
from bmo_optuna.core.model.likelihood import Noise
from bmo_optuna.core.model.posterior import Posterior
from bmo_optuna.core.model.regression import STEPS, Targets, learn
from bmo_optuna.core.model.window import SUPPORT
from bmo_optuna.core.view import Results
from bmo_optuna.inputs.arrays import Floats

HEAVY_TAIL = 1e-20  # Where no point is likely to be feasible, a tail of this weight still points the way.
LIKELY = 0.95  # The chance to hold with which a noisy constraint counts as met.


def noisy_constraints(results: Results) -> list[int]:
    """The columns that came with a standard error, or in which twins disagree."""
    return [
        column
        for column, (values, errors) in enumerate(zip(results.constraints.T, results.constraint_errors.T, strict=True))
        if noise.judge(replace(results, rewards=values, errors=errors)) is noise.Verdict.NOISY
    ]


def _targets(evidence: Evidence, column: int) -> tuple[Floats, Targets, float]:
    """Where the constraint was measured, its values there, and the limit among those."""
    played = evidence.played
    rows = np.flatnonzero(~np.isnan(played.constraints[:SUPPORT, column]))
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


def theta_of(
    evidence: Evidence, column: int, start: Floats | None = None, steps: int = STEPS, noise_median: float | None = None
) -> Floats:
    """Without `start` it takes all STEPS from the prior."""
    points, targets, _ = _targets(evidence, column)
    prior = prior_mean(evidence.domain, noise_median)
    start, steps = (prior, STEPS) if start is None else (start, steps)
    return learn(evidence.feature_map, points, [targets], prior, start, steps).theta


class ConstraintModel:
    def __init__(self, evidence: Evidence, column: int, theta: Floats) -> None:
        points, targets, self._limit = _targets(evidence, column)
        self._posterior = Posterior(Kernel(evidence.feature_map, theta), points, targets.values, SUPPORT, targets.noise)

    def chance_to_hold(self, points: Floats) -> Floats:
        """That the constraint's expected value holds at each point."""
        mean, variance = self._posterior.predict(points)
        margin = (self._limit - mean) / np.sqrt(variance)
        return ndtr(margin) + HEAVY_TAIL / (1 + margin * margin)

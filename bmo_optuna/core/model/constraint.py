"""The model of a constraint's values, and whether they are noisy."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from bmo_optuna.core.history import Results
from bmo_optuna.core.model import noise
from bmo_optuna.core.model.evidence import Evidence, is_flat
from bmo_optuna.core.model.kernel import Kernel
from bmo_optuna.core.model.likelihood import Noise
from bmo_optuna.core.model.posterior import Posterior
from bmo_optuna.core.model.window import SUPPORT
from bmo_optuna.inputs.arrays import Floats

HEAVY_TAIL = 1e-20  # Where no point is likely to be feasible, a tail of this weight still points the way.
LIKELY = 0.95  # The chance to hold with which a noisy constraint counts as met.


def noisy_constraints(results: Results) -> list[int]:
    """The columns that came with a standard error, or in which twins disagree. A flag has no mean to model."""
    columns = []
    for column, values in enumerate(results.constraints.T):
        as_rewards = replace(results, rewards=values, errors=results.constraint_errors[:, column], contradicted=False)
        if not is_flat(values) and noise.judge_by_closest(as_rewards).noisy:
            columns.append(column)
    return columns


class ConstraintModel:
    def __init__(self, evidence: Evidence, column: int, theta: Floats) -> None:
        targets = evidence.constraint(column)
        kernel = Kernel(evidence.feature_map, theta)
        self._limit = targets.limit
        self._posterior = Posterior(kernel, targets.points, targets.values, SUPPORT, Noise(targets.known_noise))

    def chance_to_hold(self, points: Floats) -> Floats:
        """That the constraint's expected value holds at each point."""
        mean, variance = self._posterior.predict(points)
        margin = (self._limit - mean) / np.sqrt(variance)
        return ndtr(margin) + HEAVY_TAIL / (1 + margin * margin)

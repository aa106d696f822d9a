"""Each seed's effect, so that the tree and the index do not take a lucky seed for a peak.

The models know which results share a seed. Whatever only compares rewards needs them with those effects taken out.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.core.view import Results
from bmo_optuna.inputs.arrays import Floats


class Residuals(NamedTuple):
    """One entry for each result. Those that the model does not cover have no weight."""

    targets: Floats
    residuals: Floats
    weights: Floats


def residuals_of(results: Results, model: Surrogate, *, are_new: bool) -> Residuals:
    """From the model's means. A result that it has not seen may also surprise it by its place."""
    lowest = model.evidence.kept.rewards[model.evidence.finished].min(initial=np.inf)
    rows = np.flatnonzero(results.measured & ~results.outlying & (results.rewards >= lowest))
    found = Residuals(*np.zeros((3, len(results))))
    if len(rows):
        means, variances = model.posterior.predict(results.points[rows])
        found.targets[rows] = model.to_targets(results.rewards[rows])
        found.residuals[rows] = found.targets[rows] - means
        unshared = model.noise + tuned.UNEVEN_EFFECT * model.posterior.kernel.common
        found.weights[rows] = 1 / (unshared + variances * are_new)
    return found


def without_effects(results: Results, model: Surrogate, parts: list[Residuals]) -> Results:
    """`parts` cover the results in order. An effect is its residuals' mean, shrunk as the model's variances say."""
    targets, residuals, weights = np.concatenate(parts, axis=1)
    groups = np.unique(results.seed_groups, return_inverse=True)[1]
    precisions = np.bincount(groups, weights) + 1 / model.posterior.kernel.common
    effects = np.bincount(groups, weights * residuals) / precisions
    is_covered = (weights > 0) & ~results.failed
    return replace(results, rewards=np.where(is_covered, model.to_rewards(targets - effects[groups]), results.rewards))

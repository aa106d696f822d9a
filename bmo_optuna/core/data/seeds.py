"""Whether seeds have effects, and each one's, so that the tree and the index do not take a lucky seed for a peak.

The models know which results share a seed. Whatever only compares rewards needs them with those effects taken out.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.fit import learn
from bmo_optuna.core.models.objective import Surrogate
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Floats

TEST_STEPS = 3  # Newton steps of each fit in the test of sharing.


def _odds_of_sharing(model: Surrogate) -> float:
    """The log of the likelihood ratio of the seeds as they were, over a seed for each result.

    Both fits go on from the model's, so that neither wins by having converged further.
    """
    training, learnt = model.training, model.hyperparameters
    points = model.points[: training.inducing]
    shared = training.targets(learnt.warp)
    apart = shared._replace(noise=shared.noise._replace(seeds=np.arange(len(shared.values))))
    with_seeds, without = (
        learn(training.feature_map, points, [targets], learnt.prior, learnt.theta, TEST_STEPS).log_likelihood
        for targets in (shared, apart)
    )
    return with_seeds - without


def are_shared(model: Surrogate) -> bool:
    """Whether the results show that a seed has an effect. That must be most of the noise."""
    kernel = model.posterior.kernel
    if kernel.common <= kernel.noise:
        return False
    return _odds_of_sharing(model) > tuned.SHARING_ODDS


class Residuals(NamedTuple):
    """One entry for each result. Those that the model does not cover have no weight."""

    targets: Floats
    residuals: Floats
    weights: Floats


def residuals_of(results: Results, model: Surrogate, *, are_new: bool) -> Residuals:
    """From the model's means. A result that it has not seen may also surprise it by its place."""
    lowest = model.training.kept.rewards[model.training.finished].min(initial=np.inf)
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

"""Do old results still hold? A model in which the rewards change with time is compared with one where they do not."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core import tuned
from bmo_optuna.core.gp import warp
from bmo_optuna.core.gp.likelihood import Gaussian, Noise
from bmo_optuna.core.gp.linalg import distances
from bmo_optuna.core.models.objective import Surrogate
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Floats, Ints

SAMPLE = 64  # Results in the test.
NEIGHBOUR = 3  # The distance to the point that is so many places away shows how far the search has zoomed in.
LEAST_DISTANCE = 1e-15


def _log_likelihood(covariance: Floats, noise: float, targets: Floats) -> float:
    """Drift inflates the fitted noise, so smaller ones are tried too."""
    noises = noise * np.geomspace(1, 1e-3, 3)
    return max(Gaussian(covariance + each * np.eye(len(targets))).log_at_best_scale(targets) for each in noises)


def _sample(results: Results, rows: Ints) -> Ints:
    """The newest of `rows`, those nearest to the best, which replicates go back to, and others from all along."""
    best = results.points[rows[results.rewards[rows].argmax()]]
    from_best = np.abs(results.points[rows] - best).max(axis=1)
    near_best = rows[np.argsort(from_best, kind="stable")[: SAMPLE // 4]]
    all_along = rows[np.linspace(0, len(rows) - 1, SAMPLE // 2).astype(int)]
    newest = rows[-(SAMPLE // 4) :]
    return np.unique(np.concatenate([near_best, all_along, newest]))


def _by_depth(results: Results, rows: Ints) -> Floats:
    """A covariance under which the rewards follow how far the search has zoomed in around each point.

    At a singularity they do so on scales that no kernel resolves. Deeper results come later, so that looks like drift.
    """
    distinct = results.points[np.unique(results.firsts, return_index=True)[1]]
    place = min(NEIGHBOUR, len(distinct) - 1)
    spacings = np.partition(cdist(results.points[rows], distinct), place, axis=1)[:, place]
    depths, _ = warp.standardised(warp.unwarped, -np.log(np.maximum(spacings, LEAST_DISTANCE)))
    return np.outer(depths, depths) + np.exp(-((depths[:, None] - depths) ** 2) / 2)


def _drifts(results: Results, rows: Ints, model: Surrogate) -> bool:
    rewards = results.rewards[rows]
    scores = warp.Scale(rewards).scores(rewards)
    targets, _ = warp.standardised(warp.WARPS[model.hyperparameters.warp], scores)
    kernel = model.posterior.kernel
    features = kernel.features(results.points[rows])
    covariance = kernel(features, features)
    noise = max(model.noise, tuned.NOISE_MEDIAN)
    squared_times = ((rows[:, None] - rows) / np.ptp(rows)) ** 2

    common: Floats | float = 0.0  # Seeds follow each other in time, so their effects would look like drift.
    if results.is_seeded:
        common = Noise(seeds=results.seed_groups[rows]).sharing * kernel.on_one_seed(
            distances(features.columns, features.columns)
        )

    lasting = (common, common + _by_depth(results, rows))

    def log_evidence(rate: float) -> float:
        fading = covariance * np.exp(-rate * squared_times)
        return max(_log_likelihood(fading + each, noise, targets) for each in lasting)

    return max(log_evidence(tuned.SLOW_DRIFT), log_evidence(tuned.FAST_DRIFT)) - log_evidence(0) > tuned.DRIFT_ODDS


def _usable(results: Results) -> Ints:
    """Penalty values say nothing of drift. A cliff in time, unlike one in space, is crossed once."""
    rows = np.flatnonzero(np.isfinite(results.rewards) & (~results.stopped | results.forecast))
    rewards = results.rewards[rows]
    beyond = warp.beyond_cliff(rewards)
    if beyond is None or np.count_nonzero(np.diff(beyond)) == 1:
        return rows
    return rows[~beyond]


def first_valid_row(results: Results, model: Surrogate) -> int:
    """The row from which the results agree with each other: 0, or where their last half, quarter or less begins."""
    usable = _usable(results)
    rows = usable
    while len(rows) > tuned.ALWAYS_VALID and _drifts(results, _sample(results, rows), model):
        rows = rows[-max(len(rows) // 2, tuned.ALWAYS_VALID) :]
    return int(rows[0]) if len(rows) < len(usable) else 0

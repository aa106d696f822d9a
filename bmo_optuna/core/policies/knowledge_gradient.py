"""What a play is worth when its own result is nearly all noise: how much it helps to choose among the best points.

Let d be the leader's lead over another point, and s its sd. A play at x takes cov(d, x)^2 / (var(x) + noise) off s^2.
The expected gain from being free to switch to that point grows by phi(d / s) / (2 s) for each unit of that.
"""

from __future__ import annotations

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.cube import Cube
from bmo_optuna.core.model.posterior import LEAST_VARIANCE, Posterior
from bmo_optuna.core.policies.acquisition import LogWorth
from bmo_optuna.core.policies.candidates import Candidates
from bmo_optuna.core.request import Request
from bmo_optuna.inputs.arrays import Floats

OTHERS = 32  # The points that the leader is compared with come in groups of this size.
GREED = 20.0  # The log worth of a unit of the mean, for an arm that plays the peak. Risks still count against it.


def _log_gradient(posterior: Posterior, leader: Floats, others: Floats) -> LogWorth:
    """To first order, and summed over the other points. It is highest some way from the leader, where slopes show."""
    compared = np.vstack([leader, others])
    means, among = posterior.mean(compared), posterior.covariance(compared, compared)
    variances = np.maximum(among.diagonal() - 2 * among[0] + among[0, 0], LEAST_VARIANCE)[1:]
    weights = np.exp(-((means[1:] - means[0]) ** 2) / variances / 2) / np.sqrt(variances)

    def log_worth(points: Floats) -> Floats:
        mean, variance = posterior.predict(points)
        covariance = posterior.covariance(points, compared)
        gradient = (covariance[:, 1:] - covariance[:, :1]) ** 2 @ weights / (variance + posterior.noise)
        return np.log(gradient + LEAST_VARIANCE**2) + tuned.FAINT_LOCALITY * mean

    return log_worth


def log_knowledge(posterior: Posterior, best: Floats, cube: Cube, request: Request) -> LogWorth:
    """`best` are the best points, the leader first. Some arms play the model's peak, so that it can be recommended."""
    if request.number % tuned.PEAK_PERIOD == tuned.ARMS:
        return lambda points: GREED * posterior.mean(points)
    draw = Candidates(cube, request.domain, request.rng)
    others = draw.legal(draw.mutants(best[:1], OTHERS), draw.mutants(best, OTHERS), draw.uniform(OTHERS // 2))
    return _log_gradient(posterior, best[0], others)

"""What playing a point is expected to gain. It is in logs, so that its factors add and none underflows."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.features import LogDensity
from bmo_optuna.core.gp.posterior import GP, LEAST_VARIANCE
from bmo_optuna.core.models.cost import CostModel
from bmo_optuna.core.models.feasibility import Risk
from bmo_optuna.core.search.candidates import Candidates
from bmo_optuna.core.search.request import Request
from bmo_optuna.core.space.cubes import Cube
from bmo_optuna.inputs.arrays import Floats

LogGain = Callable[[Sequence[Floats], Sequence[Floats]], Floats]  # From each objective's means and sds at some points.
LogValue = Callable[[Floats], Floats]  # Of a play at each of some points.

LOWEST_Z = -20.0  # No model can be that sure. Among points that are further down, the least known is the best.
OTHERS = 32  # The points that the incumbent is compared with come in groups of this size.
GREED = 20.0  # The log acquisition value of a unit of the mean, for an arm that plays the peak. Risks still count.


def log_improvement(incumbent: float, average: float) -> LogGain:
    """E max(f - incumbent, 0) = sd (z Phi(z) + phi(z)), where z = (mean - incumbent) / sd.

    Improvement alone is blind to how bad a play may be, so it is weighed by the chance to beat the average.
    """

    def log_gain(means: Sequence[Floats], sds: Sequence[Floats]) -> Floats:
        z = np.maximum((means[0] - incumbent) / sds[0], LOWEST_Z)
        improvement = sds[0] * (z * ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi))
        return np.log(improvement * ndtr(np.maximum((means[0] - average) / sds[0], LOWEST_Z / 2)))

    return log_gain


def log_uncertainty(means: Sequence[Floats], sds: Sequence[Floats]) -> Floats:
    """The gain while nothing is feasible: there is no result to improve on."""
    return np.log(sds[0])


def log_visible_share(variance: Floats, noise: float) -> Floats:
    """Of a gain, what one more noisy result would show: 1 - sqrt(noise / (noise + variance))."""
    return np.log(-np.expm1(-np.log1p(variance / noise) / 2))


def log_visible_gain(posteriors: Sequence[GP], log_gain: LogGain) -> LogValue:
    """A play's own gain, discounted for noise. There is a posterior for each objective."""

    def log_value(points: Floats) -> Floats:
        means, variances = zip(*(posterior.predict(points) for posterior in posteriors), strict=True)
        visible = list(map(log_visible_share, variances, (posterior.noise for posterior in posteriors)))
        sds = [tuned.SD_FACTOR * np.sqrt(variance) for variance in variances]
        return log_gain(means, sds) + np.maximum.reduce(visible)

    return log_value


@dataclass(frozen=True)
class Acquisition:
    """A play's acquisition value, discounted for risk and cost, and weighted by the user prior."""

    log_value: LogValue
    risk: Risk
    log_cost: CostModel | None
    log_density: LogDensity | None
    count: int  # Of the results so far. The prior fades with it (as in piBO).
    starts: Floats  # Good points to search from, the best first.
    directions: Floats | None = None  # Good steps from those, if the axes are not.

    def __call__(self, points: Floats) -> Floats:
        logs = self.log_value(points) + self.risk.log_chance(points)
        if self.log_cost is not None:
            logs -= tuned.COST_POWER * self.log_cost.predict(points)
        if self.log_density is not None:
            logs += tuned.USER_PRIOR_POWER / self.count * self.log_density(points)
        return logs


def _log_gradient(posterior: GP, incumbent: Floats, others: Floats) -> LogValue:
    """The knowledge gradient: how much a play helps to choose among the best points, if its result is nearly all noise.

    Let d be the incumbent's lead over another point, and s its sd. A play at x takes cov(d, x)^2 / (var(x) + noise) off
    s^2. The expected gain from being free to switch to that point grows by phi(d / s) / (2 s) for each unit of that.
    The sum over the other points is highest some way from the incumbent, where slopes show.
    """
    compared = np.vstack([incumbent, others])
    means, among = posterior.mean(compared), posterior.covariance(compared, compared)
    variances = np.maximum(among.diagonal() - 2 * among[0] + among[0, 0], LEAST_VARIANCE)[1:]
    weights = np.exp(-((means[1:] - means[0]) ** 2) / variances / 2) / np.sqrt(variances)

    def log_value(points: Floats) -> Floats:
        mean, variance = posterior.predict(points)
        covariance = posterior.covariance(points, compared)
        gradient = (covariance[:, 1:] - covariance[:, :1]) ** 2 @ weights / (variance + posterior.noise)
        return np.log(gradient + LEAST_VARIANCE**2) + tuned.LOW_SNR_LOCALITY * mean

    return log_value


def log_knowledge(posterior: GP, best: Floats, cube: Cube, request: Request) -> LogValue:
    """`best` are the best points, the incumbent first. Some arms play the model's peak, to make it eligible."""
    if request.number % tuned.PEAK_PERIOD == tuned.ARMS:
        return lambda points: GREED * posterior.mean(points)
    draw = Candidates(cube, request.domain, request.rng)
    others = draw.legal(draw.mutants(best[:1], OTHERS), draw.mutants(best, OTHERS), draw.uniform(OTHERS // 2))
    return _log_gradient(posterior, best[0], others)

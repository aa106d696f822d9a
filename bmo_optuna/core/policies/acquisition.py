"""What playing a point is expected to gain. It is in logs, so that its factors add and none underflows."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from bmo_optuna.core import tuned
from bmo_optuna.core.model.posterior import Posterior
from bmo_optuna.core.model.risk import Risk
from bmo_optuna.core.model.trend import LogDensity
from bmo_optuna.inputs.arrays import Floats

LogGain = Callable[[Sequence[Floats], Sequence[Floats]], Floats]  # From each objective's means and sds at some points.
LogWorth = Callable[[Floats], Floats]  # Of a play at each of some points.

LOWEST_Z = -20.0  # No model can be that sure. Among points that are further down, the least known is the best.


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


def log_visible_gain(posteriors: Sequence[Posterior], log_gain: LogGain) -> LogWorth:
    """A play's own gain, discounted for noise. There is a posterior for each objective."""

    def log_worth(points: Floats) -> Floats:
        means, variances = zip(*(posterior.predict(points) for posterior in posteriors), strict=True)
        visible = list(map(log_visible_share, variances, (posterior.noise for posterior in posteriors)))
        sds = [tuned.SD_FACTOR * np.sqrt(variance) for variance in variances]
        return log_gain(means, sds) + np.maximum.reduce(visible)

    return log_worth


@dataclass(frozen=True)
class Acquisition:
    """A play's worth, discounted for risk and cost, and weighted by the user's measure."""

    log_worth: LogWorth
    risk: Risk
    log_cost: Callable[[Floats], Floats] | None
    log_density: LogDensity | None
    count: int  # Of the results so far. The measure fades with it (as in piBO).
    starts: Floats  # Good points to search from, the best first.
    directions: Floats | None = None  # Good steps from those, if the axes are not.

    def __call__(self, points: Floats) -> Floats:
        logs = self.log_worth(points) + self.risk.log_chance(points)
        if self.log_cost is not None:
            logs -= tuned.COST_POWER * self.log_cost(points)
        if self.log_density is not None:
            logs += tuned.MEASURE_POWER / self.count * self.log_density(points)
        return logs

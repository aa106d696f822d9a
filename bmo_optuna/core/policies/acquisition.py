"""What playing a point is expected to gain."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from bmo_optuna.core import tuned
from bmo_optuna.core.model.cost import CostModel
from bmo_optuna.core.model.posterior import Posterior
from bmo_optuna.core.model.risk import Risk
from bmo_optuna.core.model.trend import LogDensity
from bmo_optuna.inputs.arrays import Floats

Gain = Callable[[Sequence[Floats], Sequence[Floats]], Floats]  # From each objective's means and sds at some points.

LOWEST_Z = -20.0  # Further down, the normal tail underflows, and points could no longer be compared.


def expected_improvement(mean: Floats, sd: Floats, incumbent: float) -> Floats:
    """E max(f - incumbent, 0) = sd (z Phi(z) + phi(z)), where z = (mean - incumbent) / sd."""
    z = np.maximum((mean - incumbent) / sd, LOWEST_Z)
    density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return sd * (z * ndtr(z) + density)


def probability_above(mean: Floats, sd: Floats, threshold: float) -> Floats:
    return ndtr(np.maximum((mean - threshold) / sd, LOWEST_Z / 2))


def improvement_over(incumbent: float, average: float = 0.0) -> Gain:
    """Improvement alone is blind to how bad a play may be, so it is weighed by the chance to beat the average."""

    def gain(means: Sequence[Floats], sds: Sequence[Floats]) -> Floats:
        improvement = expected_improvement(means[0], sds[0], incumbent)
        return improvement * probability_above(means[0], sds[0], threshold=average)

    return gain


def uncertainty(means: Sequence[Floats], sds: Sequence[Floats]) -> Floats:
    """The gain while nothing is feasible: there is no result to improve on."""
    return sds[0]


def visible_share(variance: Floats, noise: float) -> Floats:
    """How much of a gain one more noisy result would show (augmented expected improvement)."""
    return 1 - np.sqrt(noise / (noise + variance))


@dataclass(frozen=True)
class Acquisition:
    """The gain, discounted for noise, risk and time, and weighted by the user's measure."""

    posteriors: Sequence[Posterior]  # One for each objective.
    gain: Gain
    risk: Risk
    cost: CostModel | None
    log_density: LogDensity | None
    count: int  # Of the results so far. The measure fades with it (as in piBO).
    starts: Floats  # Good points to search from, the best first.

    def __call__(self, points: Floats) -> Floats:
        means = []
        sds = []
        visible = np.zeros(len(points))
        for posterior in self.posteriors:
            mean, variance = posterior.predict(points)
            means.append(mean)
            sds.append(tuned.SD_FACTOR * np.sqrt(variance))
            visible = np.maximum(visible, visible_share(variance, posterior.noise))
        values = self.gain(means, sds) * visible * self.risk.chance(points)
        if self.cost is not None:
            values *= self.cost.weights(points)
        if self.log_density is not None:
            values *= np.exp(tuned.MEASURE_POWER / self.count * self.log_density(points))
        return values

"""What a race's results on some instances say of its mean over all of them.

    result = mean + the instance's effect + its slope * (mean - the best race's mean) + a residual

The slope is for instances that multiply a loss. The rest is learnt from the best complete races. Those of poor settings
differ, since a loss that is ten times as large also varies more, and an estimate must be right near the best.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.warp import median, typical_size
from bmo_optuna.core.plays.curve import Curve
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Floats, Ints

LARGEST = 1e50  # Of a result, in units of the best race's deviations. Its square must not overflow.
MOST_RACES = 64  # That show the slopes.
LEAST_WEIGHT = 1e-6
LEAST_RESPONSE = 0.25  # Of any instances' results to the mean.
CLEAR_SLOPES = 3.0  # Slopes count if their mean square is so many times their variance.
SAME_MEAN = 1e-5  # The relative difference up to which a reward is the mean of its results.


class Mean(NamedTuple):
    """A race's mean reward over all the instances, as estimated from some."""

    reward: float
    error: float
    freedom: int  # The degrees of freedom of that standard error.


def _best_complete(results: Results) -> list[Curve]:
    """The best first. All ran on the same instances, and each one's reward is the mean of its results.

    A point counts once, since its replicate has the same residuals and would pass them off as effects.
    """
    rows = np.flatnonzero(results.measured & results.raced)
    rows = rows[np.sort(np.unique(results.firsts[rows], return_index=True)[1])]
    best_first = rows[np.argsort(-results.order[rows], kind="stable")[:MOST_RACES]]
    curves = [
        curve
        for curve, reward in zip(results.curves[best_first], results.rewards[best_first], strict=True)
        if len(curve.finite) == len(curve.steps) and math.isclose(curve.finite.mean(), reward, rel_tol=SAME_MEAN)
    ]
    return [curve for curve in curves if np.array_equal(curve.steps, curves[0].steps)]


def _effects(deviations: Floats) -> tuple[Floats, float]:
    """The effects and the residuals' variance, from each race's results less their mean. The first race is the best.

    A race counts the less, the more it differs from that one. Its residuals are from the effects that the others show.
    """
    if len(deviations) == 1:  # Nothing tells its effects from its residuals yet.
        return deviations[0], float(deviations.var())
    misfits = np.square(deviations - deviations[0]).mean(axis=1)
    weights = np.maximum(1 / (1 + misfits / (median(misfits[1:]) or 1.0)), LEAST_WEIGHT)
    totals = weights @ deviations
    of_others = (totals - weights[:, None] * deviations) / (weights.sum() - weights)[:, None]
    variances = np.square(deviations - of_others).mean(axis=1)
    capped = np.minimum(variances, tuned.RESIDUAL_CAP * median(variances))
    return totals / weights.sum(), float(np.average(capped, weights=weights))


def _slopes(deviations: Floats, means: Floats) -> tuple[Floats, float]:
    """Each instance's, and their variance, by Bayesian linear regression. Two races leave nothing to check it by."""
    means, deviations = means - means.mean(), deviations - deviations.mean(axis=0)
    squares = float(means @ means)
    if len(means) <= 2 or squares == 0:
        return np.zeros(deviations.shape[1]), tuned.INSTANCE_SLOPE**2
    residuals = deviations - np.outer(means, means @ deviations / squares)
    noise = float(np.square(residuals).mean()) * len(means) / (len(means) - 2)
    shrunk = squares + noise / tuned.INSTANCE_SLOPE**2
    slopes, variance = means @ deviations / shrunk, noise / shrunk
    return slopes * (np.square(slopes).mean() > CLEAR_SLOPES * variance), variance


class Effects:
    """Of the instances, by the complete races among `results`."""

    def __init__(self, results: Results) -> None:
        curves = _best_complete(results)
        self._instances = curves[0].steps if curves else np.empty(0)
        self.count = len(self._instances)
        self._freedom = max(len(curves[: tuned.PAIRED]) - 1, 1) * (self.count - 1)
        if self._freedom > 0:
            rewards = np.array([curve.rewards for curve in curves])
            self._best = float(rewards[0].mean())
            self._unit = float(np.abs(rewards[0] - self._best).max()) or typical_size((rewards - self._best).ravel())
            means = self._in_units(rewards).mean(axis=1)
            deviations = self._in_units(rewards) - means[:, None]
            self._slopes, self._slope_variance = _slopes(deviations, means)
            self._effects, self._variance = _effects((deviations - np.outer(means, self._slopes))[: tuned.PAIRED])

    def _in_units(self, rewards: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.clip((rewards - self._best) / self._unit, -LARGEST, LARGEST)

    def _positions(self, curve: Curve) -> Ints | None:
        """Of its instances among ours, unless it has others or a reward that is not finite."""
        if self._freedom <= 0 or len(curve.finite) < len(curve.rewards):
            return None
        positions = self._instances.searchsorted(curve.steps).clip(max=self.count - 1)
        return positions if (self._instances[positions] == curve.steps).all() else None

    def mean(self, curve: Curve) -> Mean | None:
        """None until a race is complete. The instances are drawn without replacement, so the last leaves no error."""
        positions = self._positions(curve)
        if positions is None:
            return None
        seen, count = len(positions), self.count
        results, slopes = self._in_units(curve.rewards) - self._effects[positions], self._slopes[positions]
        response = max(1 + float(slopes.mean()), LEAST_RESPONSE)
        mean = float(results.mean()) / response
        freedom = self._freedom + seen - 1
        variance = (self._freedom * self._variance + seen * float(np.var(results - slopes * mean))) / freedom
        variance += self._slope_variance * mean**2
        error = math.sqrt(variance / seen * (count - seen) / (count - 1)) / response
        return Mean(self._best + self._unit * mean, self._unit * error, freedom)

    def completed(self, results: Results) -> Results:
        """With each stopped race's estimated mean in place of its reward, where there is one. It is a forecast."""
        stopped = np.flatnonzero(results.stopped & results.raced & ~results.failed).tolist()
        means = {row: mean for row in stopped if (mean := self.mean(results.curves[row])) is not None}
        if not means:
            return results
        rewards, errors, sds = results.rewards.copy(), results.forecast_errors.copy(), results.forecast_sds.copy()
        for row, mean in means.items():
            rewards[row], errors[row], sds[row] = mean.reward, mean.error, 0
        return replace(results, rewards=rewards, forecast_errors=errors, forecast_sds=sds)

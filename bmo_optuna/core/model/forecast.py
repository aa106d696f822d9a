"""Where an unfinished play would end: its curve's extrapolation, corrected by the plays that finished.

The pruner and the sampler both use it. Levels are defined in `learning_curve.py`.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from bmo_optuna.core import tuned
from bmo_optuna.core.model.learning_curve import Curve, Extrapolation, Levels, extrapolate
from bmo_optuna.core.model.warp import median, typical_size
from bmo_optuna.inputs.arrays import Floats

CURVES = 48  # The latest finished ones are learnt from, which keeps the cost of a forecast flat.
FEWEST = 2  # Finished curves, to show which way the reports point.
SIGNIFICANCE = 2.0  # Standard errors by which better last reports must go with better final rewards,
AGREEMENT = 0.95  # unless their correlation is this high.


class Forecast(NamedTuple):
    reward: float  # It is worse than the best: only a finished play can show more.
    sd: float  # In levels.
    chance: float  # To end among the two best. Under noise the very best is luck, so the second is the bar.


class _Finished(NamedTuple):
    curve: Curve
    first: float  # Its first and last finite reports.
    last: float
    final: float


class _Scales(NamedTuple):
    """Reports may be of another quantity than the final reward, so each has its own levels."""

    reports: Levels
    finals: Levels


def _agree(lasts: Floats, finals: Floats) -> bool:
    if np.ptp(lasts) == 0 or np.ptp(finals) == 0:
        return False
    return bool(np.corrcoef(lasts, finals)[0, 1] >= min(AGREEMENT, SIGNIFICANCE / math.sqrt(len(finals))))


def _corrected(prior: Extrapolation, finals: Floats) -> tuple[float, float]:
    """The mean and sd of the last curve's final level, by Bayesian linear regression on the other curves' errors."""
    known, running = prior.features[:-1], prior.features[-1]
    errors = finals - prior.means[:-1]
    variances = np.array([tuned.OFFSET_VARIANCE, tuned.SLOPE_VARIANCE, tuned.SLOPE_VARIANCE])
    covariance = np.linalg.inv(known.T @ known + np.diag(1 / variances))
    weights = covariance @ known.T @ errors
    misfit = float(errors @ (errors - known @ weights))
    variance = (tuned.PRIOR_CURVES * prior.sds[-1] ** 2 + misfit) / (tuned.PRIOR_CURVES + len(errors))
    return float(prior.means[-1] + running @ weights), math.sqrt(variance * (1 + running @ covariance @ running))


class Forecaster:
    def __init__(self) -> None:
        self._finished: deque[_Finished] = deque(maxlen=CURVES)
        self._top: list[_Finished] = []  # The two best feasible ones, the best last.
        self._scales: _Scales | None = None  # None while the reports have not been shown to say anything.

    def add(self, curve: Curve, final: float, *, feasible: bool) -> None:
        """A play that finished."""
        finite = curve.rewards[np.isfinite(curve.rewards)].tolist()
        if not finite or not math.isfinite(final):
            return
        finished = _Finished(curve, finite[0], finite[-1], final)
        self._finished.append(finished)
        if feasible:
            self._top = sorted([*self._top, finished], key=lambda each: each.final)[-2:]
        self._scales = self._new_scales()

    def _new_scales(self) -> _Scales | None:
        if len(self._finished) < FEWEST or not self._top:
            return None
        best = self._top[-1]
        firsts, lasts, finals = np.array([each[1:] for each in self._finished]).T
        half_unit = tuned.LEVEL_UNIT * typical_size(firsts / 2 - best.last / 2)
        ratio = typical_size(finals / 2 - best.final / 2) / typical_size(lasts / 2 - best.last / 2)
        if not 0 < half_unit * ratio < math.inf:
            return None
        scales = _Scales(Levels(best.last, half_unit), Levels(best.final, half_unit * ratio))
        return scales if _agree(scales.reports.of(lasts), scales.finals.of(finals)) else None

    def forecast(self, curve: Curve) -> Forecast | None:
        """None if the curve has no finite reward of late, or if the finished plays say too little of its step."""
        step = float(curve.steps[-1])
        usable = [each for each in self._finished if not math.isnan(each.curve.at(step).now)]
        if self._scales is None or len(usable) < FEWEST or math.isnan(curve.at(step).now):
            return None
        readings = np.array([*(each.curve.at(step) for each in usable), curve.at(step)])
        log_time_left = np.log([len(each.curve.steps) for each in usable] / readings[:-1, 3])
        prior = extrapolate(readings, np.append(log_time_left, median(log_time_left)), self._scales.reports)

        levels = self._scales.finals
        mean, sd = _corrected(prior, levels.of(np.array([each.final for each in usable])))
        bar = float(levels.of(np.array(self._top[0].final)))
        return Forecast(levels.reward(max(mean, tuned.LEAST_SHORTFALL * sd)), sd, float(ndtr((bar - mean) / sd)))

    def has_diverged(self, curve: Curve) -> bool:
        """Whether it has lost its values, at a step where no finished play had."""
        step = float(curve.steps[-1])
        if len(self._finished) < FEWEST or not self._top or not curve.is_lost_at(step):
            return False
        begun = [each.curve for each in self._finished if each.curve.steps[0] <= step]
        return bool(begun) and not any(other.is_lost_at(step) for other in begun)

    def is_hopeless(self, curve: Curve, risk: float) -> bool:
        """Whether its chance to end among the two best is under `risk` times that of a play like the finished ones."""
        if len(self._finished) < FEWEST or not self._top or curve.rewards[-1] == math.inf:
            return False
        step = float(curve.steps[-1])
        if self.has_diverged(curve):
            return True
        if step >= max(each.curve.steps[-1] for each in self._finished):
            return False
        forecast = self.forecast(curve)
        return forecast is not None and forecast.chance < risk * 2 / (len(self._finished) + 1)

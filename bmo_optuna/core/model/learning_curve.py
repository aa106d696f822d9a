"""What a play's early rewards say about its final one, learnt from the plays that finished."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from bmo_optuna.core import tuned
from bmo_optuna.core.model.warp import typical_size
from bmo_optuna.encoding import Floats

FEWEST = 3  # Finished curves: a line, and one more for its error.
SIGNIFICANCE = 2.0  # Standard errors by which better early rewards must go with better endings.
RIDGE = (1e-9, 1.0)  # Only the weight of the recent gain is shrunk, since it is the noisier feature.
LARGEST_GAP = 1e6  # In typical gaps.


class Curve(NamedTuple):
    steps: Floats
    rewards: Floats
    final: float

    def at(self, step: float) -> tuple[float, float]:
        """Its smoothed reward at this step, and at half as many reports; NaN where it has no finite one."""
        count = int(self.steps.searchsorted(step, side="right"))
        return self._smoothed(count), self._smoothed((count + 1) // 2)

    def _smoothed(self, count: int) -> float:
        latest = self.rewards[count - math.ceil(tuned.CURVE_SMOOTHING * count) : count].tolist()
        finite = [reward for reward in latest if math.isfinite(reward)]
        return sum(reward / len(finite) for reward in finite) if finite else math.nan


def _log_gaps(rewards: Floats, top: float, known: Floats) -> Floats:
    """Linear near `top`, and logarithmic from a typical gap on: a diverged run must not set the scale."""
    unit = typical_size(known / 2 - top / 2)
    with np.errstate(over="ignore"):
        return np.arcsinh(np.clip((rewards / 2 - top / 2) / unit, -LARGEST_GAP, LARGEST_GAP))


def _features(smoothed: Floats) -> Floats:
    """From each curve's `at`, the running one last: the reward now and the recent gain, centred on the others'."""
    smoothed = np.where(np.isnan(smoothed), smoothed[:, [0]], smoothed)
    known_now = smoothed[:-1, 0]
    now, earlier = _log_gaps(smoothed, known_now.max(), known_now).T
    features = np.column_stack([now, now - earlier])
    return features - features[:-1].mean(axis=0)


def _chance_by_regression(known: Floats, finals: Floats, running: Floats) -> float | None:
    """That the running curve ends above 0. None if the `known` features have not been shown to predict `finals`."""
    count = len(finals)
    centred = finals - finals.mean()
    inverse = np.linalg.inv(known.T @ known + np.diag(RIDGE))
    weights = inverse @ known.T @ centred
    freedom = count - 1 - float(np.trace(inverse @ known.T @ known))
    if freedom < 0.5:
        return None
    residuals = centred - known @ weights
    variance = (float(residuals @ residuals) + 1e-12) / freedom
    if weights[0] < SIGNIFICANCE * math.sqrt(variance * inverse[0, 0]):
        return None
    mean = finals.mean() + running @ weights
    sd = math.sqrt(variance * (1 + 1 / count + running @ inverse @ running))
    return float(stdtr(freedom, mean / sd))


def _chance_of_any(finals: Floats) -> float:
    """That a play of which nothing is known ends above 0."""
    count = len(finals)
    sd = math.sqrt(finals.var(ddof=1) * (1 + 1 / count))
    return float(stdtr(count - 1, finals.mean() / sd))


def is_hopeless(curve: Curve, finished: Sequence[Curve], best: float, risk: float) -> bool:
    """Whether its chance to end above `best` is under `risk` times the chance of a play of which nothing is known.

    The final reward is regressed on the reward so far and the recent gain, so slow starters that went on to do well
    protect those like them, and noise widens the prediction.
    """
    if len(finished) < FEWEST or best == -math.inf or curve.rewards[-1] == math.inf:
        return False
    step = float(curve.steps[-1])
    smoothed = np.array([each.at(step) for each in (*finished, curve)])
    usable = ~np.isnan(smoothed[:-1, 0])
    if math.isnan(smoothed[-1, 0]):  # It has diverged, unless finished plays also had no value here.
        return bool(usable.all() and not np.isfinite(curve.rewards[-2:]).any())
    if step >= max(each.steps[-1] for each in finished) or usable.sum() < FEWEST:
        return False
    features = _features(smoothed[np.append(usable, True)])
    finals = np.array([each.final for each in finished])[usable]
    finals = _log_gaps(finals, best, finals)
    chance = _chance_by_regression(features[:-1], finals, features[-1])
    return chance is not None and chance < risk * _chance_of_any(finals)

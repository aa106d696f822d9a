"""What a play's early rewards say about its final one, learnt from the plays that finished."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from bmo_optuna.core.model.warp import median
from bmo_optuna.encoding import Floats

FEWEST = 3  # Finished curves: a line, and one more for its error.
SMOOTHING = 0.25  # A curve's level is the mean of this last share of its reports.
EVIDENCE = 2.0  # Standard errors by which better early levels must go with better endings.
RIDGE = 1.0  # Shrinks the weight of the curve's recent gain, which is the noisier feature.


class Curve(NamedTuple):
    steps: Floats
    rewards: Floats
    final: float

    def at(self, step: float) -> tuple[float, float]:
        """Its level at this step, and at half as many reports; NaN for a level that it lacks or that is not finite."""
        count = int(self.steps.searchsorted(step, side="right"))
        return self._level(count), self._level((count + 1) // 2)

    def _level(self, count: int) -> float:
        latest = self.rewards[count - math.ceil(SMOOTHING * count) : count].tolist()
        finite = [reward for reward in latest if math.isfinite(reward)]
        return sum(reward / len(finite) for reward in finite) if finite else math.nan


def _log_gaps(rewards: Floats, top: float, known: Floats) -> Floats:
    """Linear near `top`, and logarithmic from a typical gap on: a diverged run must not set the scale."""
    gaps = np.abs(known / 2 - top / 2)
    with np.errstate(over="ignore"):
        return np.arcsinh(np.clip((rewards / 2 - top / 2) / (median(gaps[gaps > 0]) if gaps.any() else 1.0), -1e6, 1e6))


def is_hopeless(curve: Curve, finished: Sequence[Curve], best: float, risk: float) -> bool:
    """Whether its chance to end above `best` is under `risk` times the chance of a play of which nothing is known.

    The final reward is regressed on the level and the recent gain, so slow starters that went on to do well protect
    those like them, and noise widens the prediction.
    """
    step = float(curve.steps[-1])
    if len(finished) < FEWEST or best == -math.inf or curve.rewards[-1] == math.inf:
        return False
    levels = np.array([each.at(step) for each in (*finished, curve)])
    usable = ~np.isnan(levels[:-1, 0])
    if math.isnan(levels[-1, 0]):  # It has diverged, unless finished plays also had no value here.
        return bool(usable.all() and not np.isfinite(curve.rewards[-2:]).any())
    if step >= max(each.steps[-1] for each in finished) or (count := int(usable.sum())) < FEWEST:
        return False
    levels = levels[np.append(usable, True)]
    levels = np.where(np.isnan(levels), levels[:, [0]], levels)
    levels = _log_gaps(levels, levels[:-1, 0].max(), levels[:-1, 0])
    finals = np.array([each.final for each in finished])[usable]
    finals = _log_gaps(finals, best, finals)
    features = np.column_stack([levels[:, 0], levels[:, 0] - levels[:, 1]])
    features -= features[:-1].mean(axis=0)
    known, ours, centred = features[:-1], features[-1], finals - finals.mean()
    inverse = np.linalg.inv(known.T @ known + np.diag([1e-9, RIDGE]))
    weights = inverse @ known.T @ centred
    freedom = count - 1 - float(np.trace(inverse @ known.T @ known))
    residuals = centred - known @ weights
    variance = (float(residuals @ residuals) + 1e-12) / max(freedom, 1e-3)
    if freedom < 0.5 or weights[0] < EVIDENCE * math.sqrt(variance * inverse[0, 0]):
        return False
    chance = stdtr(
        freedom, (finals.mean() + ours @ weights) / math.sqrt(variance * (1 + 1 / count + ours @ inverse @ ours))
    )
    return bool(chance < risk * stdtr(count - 1, finals.mean() / math.sqrt(finals.var(ddof=1) * (1 + 1 / count))))

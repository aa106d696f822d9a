"""A mean by plays that took no part in choosing their point. It needs no model, and the choice cannot bias it."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import betaincinv, stdtrit

from bmo_optuna.core.gp import warp
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Floats

MISS = 0.025  # On either side of an interval.
Z_95 = 1.96
RULE_OF_THREE = 3  # An outcome unseen in n plays may have a chance of 3 / n.
FEWEST = 8  # Results that it takes to tell noise from signal at all.


def _of_two_outcomes(rewards: Floats, outcomes: Floats) -> Floats:
    """Clopper and Pearson's interval."""
    count, wins = len(rewards), int(np.count_nonzero(rewards == outcomes[1]))
    low = betaincinv(wins, count - wins + 1, MISS) if wins else 0.0
    high = betaincinv(wins + 1, count - wins, 1 - MISS) if wins < count else 1.0
    return outcomes[0] + np.ptp(outcomes) * np.array([low, high])


def _of_ties(rewards: Floats, seen: Floats) -> Floats:
    """A streak does not rule out the other outcomes that were seen."""
    unseen = min(1.0, RULE_OF_THREE / len(rewards))
    return (1 - unseen) * rewards[0] + unseen * np.array([seen.min(), seen.max()])


def _skewness(told: Results) -> float:
    """Of the replicates about their own point's mean, corrected for small groups. It is 0 if they all tie."""
    scores = warp.Scale(told.rewards).scores(told.rewards[told.measured])
    _, groups, sizes = np.unique(told.firsts[told.measured], return_inverse=True, return_counts=True)
    counts = sizes[groups]
    deviations, counts = (scores - (np.bincount(groups, scores) / sizes)[groups])[counts > 2], counts[counts > 2]
    if not deviations.any():
        return 0.0
    second = np.mean(deviations**2 * counts / (counts - 1))
    return float(np.mean(deviations**3 * counts**2 / (counts - 1) / (counts - 2)) / second**1.5)


def _student(rewards: Floats, skewness: float) -> Floats:
    """Student's interval. The side that the noise is skewed towards gains Johnson's term."""
    scale, count = warp.Scale(rewards), len(rewards)
    scores = scale.scores(rewards)
    t, error = stdtrit(count - 1, 1 - MISS), scores.std(ddof=1) / math.sqrt(count)
    shift = skewness * (2 * t * t + 1) / (6 * math.sqrt(count))
    return scale.rewards(scores.mean() + error * np.array([-t + min(shift, 0), t + max(shift, 0)]))


def estimate(rewards: Floats, told: Results, outcomes: Floats | None) -> Floats:
    """From one or more finite `rewards`. The shape of the noise is also read from all that was `told`."""
    value = float(rewards.mean() if np.ptp(rewards) else rewards[0])
    if outcomes is not None and len(told) - len(rewards) >= FEWEST:
        low, high = _of_two_outcomes(rewards, outcomes)
    elif len(rewards) == 1:
        low, high = -math.inf, math.inf
    elif np.ptp(rewards) == 0:
        low, high = _of_ties(rewards, told.rewards[told.measured])
    else:
        low, high = _student(rewards, _skewness(told))
    return np.array([value, min(low, value), max(high, value)])

"""Rewards of any scale and tail, turned into targets that a Gaussian process can fit."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from bmo_optuna.encoding import Bools, Floats, Ints

Warp = Callable[[Floats], tuple[Floats, Floats]]  # Scores -> increasing targets, and the logs of the slopes.

SCORE_LIMITS = (-1e12, 1e4)  # Beyond these, and at infinity, a reward is merely very bad or very good.
RUIN_GAP = 3.0  # A gap this many times the range of the rewards on each side of it marks a cliff,
LONE_GAP = 1e3  # but one reward alone must lie this far out, since it may be an outlier.


def median(values: Floats) -> float:
    ordered = np.sort(values)  # Ten times faster than np.median at our sizes.
    return float(ordered[len(ordered) // 2] / 2 + ordered[(len(ordered) - 1) // 2] / 2)


def midranks(values: Floats | Ints) -> Floats:
    """Ranks as shares in (0, 1); ties share their mean."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / (2 * max(len(values), 1))


def normal_scores(values: Floats | Ints) -> Floats:
    return ndtri(midranks(values))


class Scale:
    """Scores are rewards less their median, over their robust spread. No step here can overflow."""

    def __init__(self, rewards: Floats) -> None:
        finite = rewards[np.isfinite(rewards)] / 4
        self._centre = median(finite) if len(finite) else 0.0
        deviations = np.abs(finite - self._centre)
        deviations = deviations[deviations > 0]
        self._spread = 1.48 * median(deviations) if len(deviations) else 1.0

    def scores(self, rewards: Floats) -> Floats:
        with np.errstate(over="ignore"):
            scores = np.minimum(
                np.maximum((rewards / 4 - self._centre) / self._spread, SCORE_LIMITS[0]), SCORE_LIMITS[1]
            )
        if (infinite := rewards == np.inf).any():
            scores[infinite] = 2 * scores[~infinite].max(initial=0.0) + 1
        return scores

    def differences(self, rewards: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.minimum(rewards / 4 / self._spread, SCORE_LIMITS[1])

    def rewards(self, scores: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return 4 * (self._centre + self._spread * scores)


def both_tails(scores: Floats) -> tuple[Floats, Floats]:
    """Logarithmic on the bad side and asinh on the good: for additive noise, outliers and singularities."""
    bad, logs = scores < 0, -np.log1p(np.abs(scores))
    return np.where(bad, logs, np.arcsinh(scores)), np.where(bad, logs, -np.log1p(scores * scores) / 2)


def log_gap(scores: Floats) -> tuple[Floats, Floats]:
    """Minus the log of the gap to the best: for losses that span orders of magnitude, and relative noise."""
    gaps = scores.max() - scores
    positive = gaps[gaps > 0]
    logs = -np.log(gaps + (median(positive) / 2 if len(positive) else 1.0))
    return logs, logs


def unwarped(scores: Floats) -> tuple[Floats, Floats]:
    """For one of several objectives, whose whole range matters."""
    return scores, np.zeros(len(scores))


WARPS: tuple[Warp, ...] = (both_tails, log_gap, unwarped)


def standardised(warp: Warp, scores: Floats) -> tuple[Floats, Floats]:
    """Targets of mean 0 and variance 1, and the logs of their slopes, which make warps' likelihoods comparable."""
    targets, log_slopes = warp(scores)
    targets = targets - targets.sum() / len(targets)
    sd = float(targets @ targets / len(targets)) ** 0.5
    sd = sd if sd > 1e-12 else 1.0
    return targets / sd, log_slopes - np.log(sd)


def through(known: Floats, images: Floats, values: Floats) -> Floats:
    """Interpolates an increasing map, and goes straight on beyond its top."""
    if len(known) < 2:
        return np.full(np.shape(values), images.sum())
    span = max(1, len(known) // 8)
    top = (images[-1] - images[-1 - span]) / (known[-1] - known[-1 - span])
    return np.interp(values, known, images) + top * np.maximum(values - known[-1], 0)


def ruined(scores: Floats) -> Bools | None:
    """The rewards beyond a cliff, if there is one: a penalty value, or runs that diverged. They count as failures."""
    least = max(4, len(scores) // 4)  # On the good side, which must leave something to model.
    if len(scores) < least + 2:
        return None
    ordered = np.sort(scores)[::-1]
    above, below = ordered[least - 1 : -1], ordered[least:]
    spread = ordered[0] - above
    gaps = RUIN_GAP * np.maximum(spread, below - ordered[-1])
    gaps[-1] = LONE_GAP * spread[-1]
    cliffs = (above - below > gaps) & (spread > 0)
    return scores < above[cliffs.argmax()] if cliffs.any() else None

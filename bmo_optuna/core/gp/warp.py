"""Rewards of any scale and tail, turned into targets that a Gaussian process can fit.

A *score* is a reward less the median, over the spread. A *target* is a warped score, of mean 0 and variance 1.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from bmo_optuna.core import tuned
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

Warp = Callable[[Floats], tuple[Floats, Floats]]  # From scores to increasing values, and the logs of the slopes.

WORST_SCORE = -1e12  # Beyond these two, and at infinity, a reward is merely very bad or very good.
BEST_SCORE = 1e4
MAD_TO_SD = 1.48  # For a normal distribution.
BEST_ABOVE_CLIFF = 1e100  # If most rewards are penalties, the others have huge scores, which must stay distinct.
WIDTHS = (2.0, 0.6, 0.2)  # Of Johnson's warp, in typical distances from its centre.
LINEAR_WIDTH = 1e3  # So many times the scores' range leaves them as they are.


def median(values: Floats) -> float:
    ordered = np.sort(values)  # Ten times faster than np.median at our sizes.
    return float(ordered[len(ordered) // 2] / 2 + ordered[(len(ordered) - 1) // 2] / 2)


def typical_size(values: Floats) -> float:
    """The median of the sizes that are not 0, or 1 if there is none."""
    sizes = np.abs(values[values != 0])
    return median(sizes) if len(sizes) else 1.0


def midranks(values: Floats | Ints) -> Floats:
    """Ranks as shares in (0, 1); ties share their mean."""
    ordered = np.sort(values)
    below = ordered.searchsorted(values, "left")
    up_to = ordered.searchsorted(values, "right")
    return (below + up_to) / (2 * max(len(values), 1))


def normal_scores(values: Floats | Ints) -> Floats:
    return ndtri(midranks(values))


class Scale:
    """Converts between rewards and scores."""

    def __init__(self, rewards: Floats) -> None:
        finite = rewards[np.isfinite(rewards)]
        self.centre = median(finite) if len(finite) else 0.0
        self._spread = MAD_TO_SD * typical_size(finite - self.centre)

    @property
    def log_spread(self) -> float:
        return float(np.log(self._spread))

    def widen(self, rewards: Floats) -> None:
        """So that the typical one of these has a modest score, and the best of them is not levelled off."""
        offsets = rewards[np.isfinite(rewards)] - self.centre
        typical = median(np.abs(offsets)) if len(offsets) else 0.0
        self._spread = max(self._spread, typical, 2 * float(offsets.max(initial=0.0)) / BEST_SCORE)

    def scores(self, rewards: Floats, best: float = BEST_SCORE) -> Floats:
        with np.errstate(over="ignore"):
            scores = ((rewards - self.centre) / self._spread).clip(WORST_SCORE, best)
        infinite = rewards == np.inf
        if infinite.any():
            scores[infinite] = 2 * scores[~infinite].max(initial=0.0) + 1
        return scores

    def differences(self, rewards: Floats) -> Floats:
        """Differences of rewards, such as standard errors, in scores."""
        with np.errstate(over="ignore"):
            return np.minimum(rewards / self._spread, BEST_SCORE)

    def sizes(self, scores: Floats) -> Floats:
        """The reverse of `differences`."""
        with np.errstate(over="ignore"):
            return self._spread * scores

    def rewards(self, scores: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.centre + self._spread * scores


def both_tails(scores: Floats) -> tuple[Floats, Floats]:
    """Logarithmic on the bad side and asinh on the good: for additive noise, outliers and singularities."""
    bad = scores < 0
    logarithm = -np.log1p(np.abs(scores))  # It is the log of its own slope too.
    values = np.where(bad, logarithm, np.arcsinh(scores))
    log_slopes = np.where(bad, logarithm, -np.log1p(scores * scores) / 2)
    return values, log_slopes


def log_gap(scores: Floats) -> tuple[Floats, Floats]:
    """Minus the log of the gap to the best: for losses that span orders of magnitude, and relative noise."""
    gaps = scores.max() - scores
    values = -np.log(gaps + tuned.GAP_OFFSET * typical_size(gaps))
    return values, values


def unwarped(scores: Floats) -> tuple[Floats, Floats]:
    """For one of several objectives, whose whole range matters."""
    return scores, np.zeros(len(scores))


def capped(warp: Warp) -> Warp:
    """The warp, after the bad tail has been levelled off. How badly a run diverged says nothing of where to go."""

    def composed(scores: Floats) -> tuple[Floats, Floats]:
        best = max(float(scores.max()), 0.0)
        cap = best + tuned.GAP_CAP * typical_size(best - scores)
        shrinkage = 1 - scores / cap
        values, log_slopes = warp(scores / shrinkage)
        return values, log_slopes - 2 * np.log(shrinkage)

    return composed


WARPS: tuple[Warp, ...] = (capped(both_tails), capped(log_gap), both_tails, log_gap, unwarped)


def usable(count: int, *, alone: bool) -> range:
    """Positions in `WARPS`, for a search with `count` results. A few would choose an uncapped one by chance."""
    if not alone:
        return range(len(WARPS))
    return range(WARPS.index(both_tails if count < tuned.FEWEST_UNCAPPED else unwarped))


def standardised(warp: Warp, scores: Floats) -> tuple[Floats, Floats]:
    """Targets, and the logs of their slopes, which make the likelihoods of different warps comparable."""
    values, log_slopes = warp(scores)
    centred = values - values.sum() / len(values)
    sd = float(centred @ centred / len(centred)) ** 0.5
    if sd < 1e-12:  # They are all equal, but for rounding.
        return centred, log_slopes
    return centred / sd, log_slopes - np.log(sd)


def interpolate(known: Floats, images: Floats, values: Floats) -> Floats:
    """An increasing map through the `known` values and their `images`. Beyond them it keeps its top eighth's slope."""
    if len(known) < 2:
        return np.full(np.shape(values), images.sum())
    span = max(1, len(known) // 8)
    top_slope = (images[-1] - images[-1 - span]) / (known[-1] - known[-1 - span])
    return np.interp(values, known, images) + top_slope * np.maximum(values - known[-1], 0)


def beyond_cliff(rewards: Floats) -> Bools | None:
    """The rewards below a wide gap, if there is one: a penalty, or runs that diverged."""
    fewest = tuned.FEWEST_ABOVE_CLIFF
    if len(rewards) < fewest + 2:
        return None
    scores = Scale(rewards).scores(rewards, best=BEST_ABOVE_CLIFF)
    falling = np.sort(scores)[::-1]
    above = falling[fewest - 1 : -1]  # These two are the sides of each gap.
    below = falling[fewest:]
    range_above = falling[0] - above
    range_below = below - falling[-1]
    count_above = np.arange(fewest, len(scores))
    lopsided = (count_above < len(scores) // 4) | (count_above == len(scores) - 1)
    needed = np.where(lopsided, tuned.LOPSIDED_CLIFF_GAP, tuned.CLIFF_GAP) * np.maximum(range_above, range_below)
    cliffs = (above - below > needed) & (range_above > 0)
    return scores < above[cliffs.argmax()] if cliffs.any() else None


class Johnson:
    """asinh((score - centre) / width), for a model that must predict beyond its results, where `WARPS` have no inverse.

    It gives `scores` a mean of 0 and a variance of 1. Its inverse goes on in a straight line beyond the best.
    """

    def __init__(self, scores: Floats, centre: float, width: float) -> None:
        self.centre, self._width = centre, width
        values = np.arcsinh((scores - centre) / width)
        self._mean, self._sd = float(values.mean()), float(values.std()) or 1 / LINEAR_WIDTH
        self._least, self._most = float(values.min()) - 1, float(values.max())

    def targets(self, scores: Floats) -> Floats:
        return (np.arcsinh((scores - self.centre) / self._width) - self._mean) / self._sd

    def slopes(self, scores: Floats) -> Floats:
        return 1 / (self._sd * np.hypot(scores - self.centre, self._width))

    def _inverse(self, targets: Floats) -> Floats:
        values = self._mean + self._sd * targets
        inside = np.clip(values, self._least, self._most)
        return self.centre + self._width * (np.sinh(inside) + np.cosh(inside) * (values - inside))

    def mean_scores(self, targets: Floats, noise_sd: float) -> Floats:
        """Of these targets with normal noise, by Gauss and Hermite's three points. The inverse alone is a median."""
        step = np.sqrt(3) * noise_sd
        return (self._inverse(targets - step) + 4 * self._inverse(targets) + self._inverse(targets + step)) / 6


def johnson_family(scores: Floats, spread_out: Floats) -> list[Johnson]:
    """For long tails on both sides, on the bad one, on the good one, and on neither. Two outcomes have no tail.

    The widths go by the scores of results that are `spread_out` over the space, since most may crowd at one peak.
    """
    found = []
    if len(np.unique(scores)) > 2:
        for centre in (median(scores), float(scores.max()), float(scores.min())):
            gaps = np.abs(spread_out - centre)  # Most are near 0 if the best lies on a face and an axis is idle.
            unit = max(typical_size(gaps), float(np.quantile(gaps, 0.8)) / 2, 1 / BEST_ABOVE_CLIFF)
            found += [Johnson(scores, centre, width * unit) for width in WIDTHS]
    return [*found, Johnson(scores, median(scores), LINEAR_WIDTH * (float(np.ptp(scores)) or 1.0))]

"""Rewards as targets for a hunt's models. Each transform carries the level along with the rewards."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bmo_optuna.core.model.likelihood import Noise
from bmo_optuna.core.model.regression import Targets
from bmo_optuna.core.model.warp import BEST_ABOVE_CLIFF, Scale, Warp, typical_size
from bmo_optuna.inputs.arrays import Floats, Ints

LARGE_SCORE = 1e3  # Beyond it, scores are logarithmic, so that a far level leaves the rewards their digits.
END_SHARE = 0.1  # A log warp's offset is the gap from its end to this quantile.


def _around_level(known: Floats, level: float) -> Warp:
    """Linear near the level, and logarithmic on both sides: for additive noise, and for outliers."""
    unit = 2 * typical_size(known - level)

    def warp(scores: Floats) -> tuple[Floats, Floats]:
        gaps = (scores - level) / unit
        return np.arcsinh(gaps), -np.log(unit * np.hypot(1, gaps))

    return warp


def _from_end(known: Floats, level: float, sign: float) -> Warp:
    """The log of the gap to the lowest score, or with a `sign` of -1, to the highest: for orders of magnitude."""
    end = min(float((sign * known).min()), sign * level)
    gaps = np.sort(sign * known[sign * known > end] - end)
    offset = float(gaps[int(END_SHARE * len(gaps))]) if len(gaps) else 1.0

    def warp(scores: Floats) -> tuple[Floats, Floats]:
        logs = np.log(sign * scores - end + offset)
        return sign * logs, -logs

    return warp


def _scores(scale: Scale, rewards: Floats) -> Floats:
    return LARGE_SCORE * np.arcsinh(scale.scores(rewards, BEST_ABOVE_CLIFF) / LARGE_SCORE)


class Warped(NamedTuple):
    """Finite rewards as targets, of mean 0 and variance 1."""

    values: Floats
    variances: Floats  # From their standard errors.
    height: float  # The level's target.
    log_slope: float


def warped(rewards: Floats, errors: Floats, level: float) -> Iterator[Warped]:
    """By each of the three warps."""
    scale = Scale(rewards)
    scores = _scores(scale, np.append(rewards, level))
    known, score = scores[:-1], float(scores[-1])
    for warp in (_around_level(known, score), _from_end(known, score, 1.0), _from_end(known, score, -1.0)):
        images, log_slopes = warp(scores)
        sd = float(images[:-1].std()) or 1.0
        values, log_slopes = (images - images[:-1].mean()) / sd, log_slopes[:-1] - math.log(sd)
        sds = np.minimum(scale.differences(errors) * np.exp(log_slopes), LARGE_SCORE)
        yield Warped(values[:-1], sds**2, float(values[-1]), float(log_slopes.mean()))


class Sample(NamedTuple):
    """Results that have a side of the level. Not all of them need have a finite reward."""

    points: Floats
    rewards: Floats
    errors: Floats
    sides: Floats  # 1 for those that pass, and else -1.

    def take(self, rows: Ints | slice) -> Sample:
        return Sample(*(column[rows] for column in self))


def of_rewards(sample: Sample, finite: Warped, nearest: Ints) -> Targets:
    """A result without a finite reward lies as far from the level as the `nearest` with one, but on its own side."""
    is_finite = np.isfinite(sample.rewards)
    values, known = np.zeros(len(is_finite)), np.zeros(len(is_finite))
    values[is_finite], known[is_finite] = finite.values, finite.variances
    values[~is_finite] = finite.height + sample.sides[~is_finite] * np.abs(finite.values[nearest] - finite.height)
    return Targets(values, Noise(known), finite.log_slope)


def signed_distances(sides: Floats, squares: Floats) -> Floats:
    """From each result to the border, if that lies halfway from each result to the nearest on the other side."""
    across = np.sqrt(np.where(sides[:, None] == sides, np.inf, squares))
    depths = across.min(axis=1) / 2
    return sides * (across - depths).min(axis=1)

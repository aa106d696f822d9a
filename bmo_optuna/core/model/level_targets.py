"""Rewards as targets for a hunt's models. Each transform carries the level along with the rewards."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from bmo_optuna.core.model.likelihood import Noise
from bmo_optuna.core.model.regression import Targets
from bmo_optuna.core.model.warp import BEST_ABOVE_CLIFF, Scale, typical_size
from bmo_optuna.inputs.arrays import Floats

LARGE_SCORE = 1e3  # Beyond it, scores are logarithmic, so that a far level leaves the rewards their digits.
END_SHARE = 0.1  # A log warp's offset is the gap from its end to this quantile.


def _around_level(scores: Floats, known: Floats, level: float) -> tuple[Floats, Floats]:
    """Linear near the level, and logarithmic on both sides: for additive noise, and for outliers."""
    unit = 2 * typical_size(known - level)
    gaps = (scores - level) / unit
    return np.arcsinh(gaps), -np.log(unit * np.hypot(1, gaps))


def _from_end(scores: Floats, known: Floats, level: float, sign: float) -> tuple[Floats, Floats]:
    """The log of the gap to the lowest score, or with a `sign` of -1, to the highest: for orders of magnitude."""
    end = min(float((sign * known).min()), sign * level)
    gaps = sign * known - end
    offset = float(np.quantile(gaps[gaps > 0], END_SHARE))
    logs = np.log(np.maximum(sign * scores - end + offset, offset / 2))
    return sign * logs, -logs


WARPS = (_around_level, partial(_from_end, sign=1.0), partial(_from_end, sign=-1.0))


class LevelWarp:
    """One of `WARPS`, fitted to finite rewards that differ. Its images have a mean of 0 and a variance of 1."""

    def __init__(self, position: int, rewards: Floats, level: float) -> None:
        self._scale = Scale(rewards)
        known = self._scores(rewards)
        self._warp = partial(WARPS[position], known=known, level=float(self._scores(np.array([level]))[0]))
        values, self._log_slopes = self._warp(known)
        self._mean, self._sd = float(values.mean()), float(values.std()) or 1.0

    def _scores(self, rewards: Floats) -> Floats:
        return LARGE_SCORE * np.arcsinh(self._scale.scores(rewards, BEST_ABOVE_CLIFF) / LARGE_SCORE)

    def __call__(self, rewards: Floats) -> Floats:
        return (self._warp(self._scores(rewards))[0] - self._mean) / self._sd

    @property
    def log_slope(self) -> float:
        return float(self._log_slopes.mean() - np.log(self._sd))

    def variances(self, errors: Floats) -> Floats:
        """Of the targets, from the standard errors of the rewards that it was fitted to."""
        return np.minimum(self._scale.differences(errors) * np.exp(self._log_slopes) / self._sd, LARGE_SCORE) ** 2


class Sample(NamedTuple):
    """Results that have a side of the level. Not all of them need have a finite reward."""

    points: Floats
    rewards: Floats
    errors: Floats
    sides: Floats  # 1 for those that pass, and else -1.

    def take(self, rows: np.ndarray) -> Sample:
        return Sample(*(column[rows] for column in self))


def of_rewards(sample: Sample, warp: LevelWarp, level: float, squares: Floats) -> Targets:
    """A result without a finite reward lies as far from the level as the nearest one with, but on its own side."""
    is_finite = np.isfinite(sample.rewards)
    values, known = np.zeros(len(is_finite)), np.zeros(len(is_finite))
    values[is_finite] = warp(sample.rewards[is_finite])
    known[is_finite] = warp.variances(sample.errors[is_finite])
    nearest = values[is_finite][squares[~is_finite][:, is_finite].argmin(axis=1)]
    height = warp(np.array([level]))[0]
    values[~is_finite] = height + sample.sides[~is_finite] * np.abs(nearest - height)
    return Targets(values, Noise(known), warp.log_slope)


def signed_distances(sides: Floats, squares: Floats) -> Floats:
    """From each result to the border, if that lies halfway from each result to the nearest on the other side."""
    across = np.sqrt(np.where(sides[:, None] == sides, np.inf, squares))
    depths = across.min(axis=1) / 2
    return sides * (across - depths).min(axis=1)

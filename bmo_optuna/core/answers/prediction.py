"""The mean reward at any points, and the difference between two, with 95% intervals.

An array of *estimates* has three rows: the values, and their intervals' low and high ends.

The model's *nugget* is the variance that it cannot explain. Some of that is noise. The rest is *roughness*, which is
part of the mean, so an interval must allow for it.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bmo_optuna.core import tuned
from bmo_optuna.core.answers.interval import MISS, Z_95, between_outcomes, holding
from bmo_optuna.core.answers.whole_model import WholeModel
from bmo_optuna.core.data.dataset import Fit
from bmo_optuna.core.data.noise import NoiseTest
from bmo_optuna.core.plays.record import key_of
from bmo_optuna.inputs.arrays import Bools, Floats

CHUNK = 1024  # Points predicted at once, which bounds the memory.
DRAWS = 1069  # Of three normal numbers at once. With these strides they form an even lattice.
STRIDES = (1, 136, 323)
_NORMALS = ndtri((np.outer(STRIDES, np.arange(DRAWS)) % DRAWS + 0.5) / DRAWS)[:, :, None]


class _Belief(NamedTuple):
    """About the target at each of some points."""

    means: Floats
    variances: Floats  # As the model has them.
    sds: Floats  # The same, widened.
    rough_sds: Floats
    shortfalls: Floats  # At the low end of the interval of the forecasts' common error.


class Gains(NamedTuple):
    """Each of some points' mean score, less that of one other point."""

    values: Floats
    draws: Floats  # (DRAWS, points)

    def estimates(self) -> Floats:
        return holding(self.values, *np.quantile(self.draws, [MISS, 1 - MISS], axis=0))

    def chances_below(self, score: float) -> Floats:
        return np.mean(self.draws < score, axis=0)


def _chunks(points: Floats) -> list[Floats]:
    return np.array_split(points, len(points) // CHUNK + 1)


class Prediction:
    """The fit must have a final, finite reward."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self.model = WholeModel(fit)
        self._nugget_sd = float(np.sqrt(self.model.posterior.kernel.noise + self._seed_variance))
        self._outcomes = np.unique(self.model.scores)
        self._is_binary = len(self._outcomes) == 2 and fit.noise_test.noisy

    @property
    def _seed_variance(self) -> float:
        return self.model.posterior.kernel.common if self.fit.told.is_seeded else 0.0

    def _belief(self, points: Floats) -> _Belief:
        means, variances = self.model.posterior.predict(points)
        widening = self.model.widening(points)
        factor = tuned.NOISY_SD_FACTOR if self.fit.noise_test.noisy else tuned.PREDICTION_SD_FACTOR
        sds = factor * widening * self.model.extrapolation(points) * np.sqrt(variances)
        rough_sds = tuned.ROUGH_SD_FACTOR * self._rough_sds(widening * self._nugget_sd)
        return _Belief(means, variances, sds, rough_sds, self.model.shortfalls(points))

    def _rough_sds(self, nugget_sds: Floats) -> Floats:
        """Under noise it is what the nearest results do not differ by. Noise that is only inferred may be roughness."""
        if not self.fit.noise_test.noisy:
            return nugget_sds
        nuggets = nugget_sds**2
        least = np.minimum(nuggets, tuned.INFERRED_ROUGHNESS) * (self.fit.noise_test is NoiseTest.INFERRED)
        return np.sqrt(np.maximum(nuggets - tuned.SCATTER_FACTOR * self.model.scatter, least))

    def _scores(self, targets: Floats) -> Floats:
        noise_sd = self._nugget_sd if self.fit.noise_test.noisy else 0.0
        scores = self.model.transform.mean_scores(targets, noise_sd)
        return scores.clip(*self._outcomes) if self._is_binary else scores

    def _tail_losses(self, points: Floats) -> Floats:
        """In scores, as expected."""
        tail = self.fit.random_tail
        if tail is None:
            return np.zeros(len(points))
        return 2 * self.model.scale.differences(tail.half_excess * tail.chances(points))

    def _tail_margins(self, points: Floats) -> Floats:
        """In scores: how much more each point may lose to the tail than is expected, and how much less."""
        if (tail := self.fit.random_tail) is None:
            return np.zeros((2, len(points)))
        expected, most, least = 2 * self.model.scale.differences(np.array(list(map(tail.half_losses, points))).T)
        return np.array([most - expected, expected - least])

    def mean_scores(self, points: Floats) -> Floats:
        """Quickly, for many points. None lies beyond the results."""
        targets = np.concatenate([self.model.posterior.mean(chunk) for chunk in _chunks(points)])
        scores = self._scores(targets)
        return scores.clip(self.model.scores.min(), self.model.scores.max()) - self._tail_losses(points)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean rewards, and rough sds of those."""
        values, lows, highs = np.hstack([self._scores_at(chunk) for chunk in _chunks(points)])
        scale = self.model.scale
        return scale.rewards(values - self._tail_losses(points)), scale.sizes((highs - lows) / (2 * Z_95))

    def _scores_at(self, points: Floats) -> Floats:
        """Estimates of the body's mean, in scores."""
        belief = self._belief(points)
        margins = Z_95 * np.hypot(belief.sds, belief.rough_sds)
        below = np.hypot(margins, belief.shortfalls)
        scores = self._scores(np.array([belief.means, belief.means - below, belief.means + margins]))
        return between_outcomes(scores, self._outcomes, len(self.model.results)) if self._is_binary else scores

    def rests_on_forecasts(self, point: Floats) -> bool:
        """Whether they are most of its doubt."""
        belief = self._belief(point[None])
        is_doubtful = belief.shortfalls > Z_95 * np.hypot(belief.sds, belief.rough_sds)
        return bool((is_doubtful & np.isnan(self.observed(point[None])))[0])

    @cached_property
    def _by_key(self) -> dict[int, float]:
        told = self.fit.told
        rows = np.flatnonzero(~told.failed & ~told.stopped & (not self.fit.noise_test.noisy))
        best_last = rows[np.argsort(told.rewards[rows])].tolist()  # A replicate may differ in its last digits.
        return {key_of(told.points[row]): float(told.rewards[row]) for row in best_last}

    def observed(self, points: Floats) -> Floats:
        """The final reward at each point, unless the objective is noisy. It is NaN where there is none."""
        return np.array([self._by_key.get(key_of(point), np.nan) for point in points])

    def estimates(self, points: Floats) -> Floats:
        """Of the mean rewards. Without noise, the value at a played point is its reward."""
        scores = self._scores_at(points) - self._tail_losses(points)
        scores[1:] += self._tail_margins(points) * [[-1], [1]]
        observed = self.observed(points)
        return self._with_observed(self.model.scale.rewards(scores), observed, ~np.isnan(observed))

    def _with_observed(self, estimates: Floats, values: Floats, are_played: Bools) -> Floats:
        """`values` replace the model's, where they are not NaN. They are certain at played points, if exact."""
        values = np.where(np.isnan(values), estimates[0], values)
        return np.where(are_played & self.fit.noise_test.exact, values, holding(values, *estimates[1:]))

    def gains(self, points: Floats, other: Floats, *, rough: bool = False) -> Gains:
        """Unless they are `rough`, they are of the mean's smooth part, in which a lucky point has no lead."""
        ours, theirs = self._belief(points), self._belief(other[None])
        covariances = self.model.posterior.covariance(points, other[None])[:, 0]
        correlations = np.clip(covariances / np.sqrt(ours.variances * theirs.variances), -1, 1)
        our_sds, their_sds = (np.hypot(each.sds, rough * each.rough_sds) for each in (ours, theirs))
        correlations *= ours.sds * theirs.sds / (our_sds * their_sds)
        our_normals = correlations * _NORMALS[0] + np.sqrt(1 - correlations**2) * _NORMALS[1]
        kindness = np.maximum(_NORMALS[2], 0) / Z_95
        draws = self._scores(ours.means + our_sds * our_normals - kindness * ours.shortfalls)
        draws -= self._scores(theirs.means + their_sds * _NORMALS[0] - kindness * theirs.shortfalls)
        values = self._scores(ours.means) - self._scores(theirs.means)
        losses = self._tail_losses(points) - self._tail_losses(other[None])
        differs = (points != other).any(axis=1)
        return Gains((values - losses) * differs, (draws - losses) * differs)

    def difference(self, point: Floats, other: Floats) -> Floats:
        """The estimate of the point's mean reward less the other's. Its value is that of their own two values."""
        if key_of(point) == key_of(other):
            return np.zeros(3)
        pair = np.array([point, other])
        scores = self.gains(pair[:1], other, rough=True).estimates()
        if np.ptp(self._tail_losses(pair)):  # A loss that is the same everywhere cancels, and so does its doubt.
            (our_more, their_more), (our_less, their_less) = self._tail_margins(pair)
            scores[1:, 0] += -np.hypot(our_more, their_less), np.hypot(our_less, their_more)
        with np.errstate(over="ignore", invalid="ignore"):
            value = np.subtract(*self.estimates(pair)[0])
        are_played = np.array([not np.isnan(self.observed(pair)).any()])
        return self._with_observed(self.model.scale.sizes(scores), np.array([value]), are_played)[:, 0]

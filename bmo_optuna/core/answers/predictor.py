"""The one predictor. A point has one value and one interval, whoever asks.

An array of *estimates* has three rows: the mean rewards, and the low and high ends of their 95% intervals.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr, ndtri

from bmo_optuna.core import tuned
from bmo_optuna.core.answers import held_out
from bmo_optuna.core.answers.coverage import Coverage
from bmo_optuna.core.answers.held_out import FEWEST, MISS, RULE_OF_THREE, Z_95
from bmo_optuna.core.answers.regression import LARGEST
from bmo_optuna.core.answers.zooms import Zooms, everywhere
from bmo_optuna.core.data.dataset import Dataset
from bmo_optuna.core.gp.classifier import Classifier, by_place_or_chance
from bmo_optuna.core.gp.features import FeatureMap
from bmo_optuna.core.gp.region import INDUCING, thinned
from bmo_optuna.core.models.training import is_flat
from bmo_optuna.core.plays.record import key_of
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

DRAWS = 987  # Of two normal numbers at once. With these strides they form Fibonacci's lattice.
STRIDES = (1, 610)
_NORMALS = ndtri((np.outer(STRIDES, np.arange(DRAWS)) % DRAWS + 0.5) / DRAWS)[:, :, None]


class Differences(NamedTuple):
    """Each of some points' mean reward, less that of one other point."""

    values: Floats
    draws: Floats  # (DRAWS, points)

    def estimates(self) -> Floats:
        return holding(self.values, *np.quantile(self.draws, [MISS, 1 - MISS], axis=0))

    def chances_below(self, reward: float) -> Floats:
        return np.mean(self.draws < reward, axis=0)


def holding(values: Floats, lows: Floats, highs: Floats) -> Floats:
    """As estimates, with each interval stretched to hold its value."""
    return np.array([values, np.minimum(lows, values), np.maximum(highs, values)])


class Predictor:
    """Of one data set. It fits its models when they are first needed, and keeps them."""

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset = dataset.without_idle_seeds()
        self.domain, self.told, self.noise_test = dataset.domain, dataset.told, dataset.noise_test
        self._constraints: dict[int, Predictor] = {}
        self._classifiers: dict[bytes, Classifier] = {}
        self._relevances: dict[int, float] = {}

    @cached_property
    def usable(self) -> Ints:
        """The rows that have a final reward or a forecast of one."""
        results = self.dataset.results
        return np.flatnonzero(~results.failed & (~results.stopped | results.forecast))

    @cached_property
    def can_fit(self) -> bool:
        """Whether there are enough results, and they differ."""
        rewards = self.dataset.results.rewards[self.usable]
        return len(rewards) >= FEWEST and bool(rewards.min() < rewards.max())

    @cached_property
    def zooms(self) -> Zooms:
        return Zooms(self.dataset, self.usable)

    def _losses(self, points: Floats) -> Floats:
        """To disasters: as expected, and at most. At the least there is none."""
        outliers = None if self.noise_test.exact else self.dataset.outliers
        if outliers is None:
            return np.zeros((2, len(points)))
        return outliers.losses(points) * np.array([[self.noise_test.noisy], [1]])

    def _expected_losses(self, points: Floats) -> Floats:
        disasters = self.dataset.disasters
        return np.zeros(len(points)) if disasters is None else disasters.excesses.mean() * disasters.chances(points)

    def smooth_mean(self, points: Floats) -> Floats:
        """By the regressions alone, so that a lucky or rough point has no lead over its neighbours."""
        means = np.empty(len(points))
        for regression, own in self.zooms.by_regression(points):
            means[own] = regression.mean(points[own])
        return means - self._expected_losses(points)

    @cached_property
    def _best_rows(self) -> dict[int, int]:
        """By key, the best finished row at each point. A replicate may differ in its last digits."""
        rows = np.flatnonzero(~self.told.failed & ~self.told.stopped)
        return {key_of(self.told.points[row]): row for row in rows[np.argsort(self.told.rewards[rows])].tolist()}

    def _rows_at(self, points: Floats) -> Ints:
        """-1 where no play has finished."""
        return np.array([self._best_rows.get(key_of(point), -1) for point in points], dtype=np.intp)

    def _by_regressions(self, points: Floats, rows: Ints, is_rough: Bools) -> Floats:
        """Where a point `is_rough`, its interval allows for its own roughness."""
        estimates = np.empty((3, len(points)))
        for regression, own in self.zooms.by_regression(points):
            means, sds, nugget_sds = regression.normals(points[own])
            margins = Z_95 * np.hypot(sds, is_rough[own] * regression.roughness**0.5 * nugget_sds)
            values = means + regression.offsets(np.where(rows[own] < 0, -1, self.told.firsts[rows[own]]))
            estimates[:, own] = holding(*regression.rewards(np.array([values, means - margins, means + margins])))
        margins = np.hypot(estimates[1:] - estimates[0], tuned.ZOOM_ERROR * self.zooms.errors(points))
        estimates[1:] = estimates[0] + [[-1], [1]] * margins
        if self.dataset.outcomes is not None:  # A streak of either does not rule the other out.
            unseen = RULE_OF_THREE / min(len(self.usable), 2 * tuned.ERROR_NEIGHBOURS)
            lowest, highest = (1 - unseen) * estimates[0] + unseen * self.dataset.outcomes[:, None]
            estimates[1:] = np.minimum(estimates[1], lowest), np.maximum(estimates[2], highest)
        expected, most = self._losses(points)
        return estimates - [expected, most, np.zeros(len(points))]

    def _as_observed(self, rows: Ints) -> Floats:
        """Without a model, only a stated error gives an interval. Many equal results show no noise."""
        rewards, errors = np.where(rows < 0, np.nan, [self.told.rewards[rows], self.told.errors[rows]])
        margins = np.where(errors > 0, Z_95 * errors, 0.0 if len(self.usable) >= FEWEST else np.inf)
        return np.array([rewards, rewards - margins, rewards + margins])

    def _as_modelled(self, points: Floats, rows: Ints, observed: Floats) -> Floats:
        """A played point keeps its observed value, unless noise explains it."""
        values, lows, highs = self._by_regressions(points, rows, (rows < 0) | self.noise_test.noisy)
        own = np.where(rows < 0, values, observed)
        is_beyond = self._may_lie_beyond_an_edge(rows)
        values = np.where(is_beyond | (not self.noise_test.noisy), own, values)
        lows = np.where(is_beyond, np.minimum(lows, own - (highs - lows) / 2), lows)
        return holding(values.clip(-LARGEST, LARGEST), lows, highs)

    def mean(self, points: Floats) -> Floats:
        """Estimates of the mean reward of the runs that do not fail. Without noise, a played point has its own."""
        return self._mean(points, self._rows_at(points))

    def mean_of(self, rows: Ints) -> Floats:
        """At the points of these finished results."""
        return self._mean(self.told.points[rows], rows)

    def _mean(self, points: Floats, rows: Ints) -> Floats:
        observed = np.where(rows < 0, np.nan, self.told.rewards[rows])
        is_certain = (observed == np.inf) | ((rows >= 0) & self.noise_test.exact)
        estimates, rest = np.tile(observed, (3, 1)), np.flatnonzero(~is_certain)
        if not self.can_fit:
            estimates[:, rest] = self._as_observed(rows[rest])
        elif len(rest):
            estimates[:, rest] = self._as_modelled(points[rest], rows[rest], observed[rest])
        for position in rest[self._are_held_out(rows[rest])].tolist():
            estimates[:, position] = self._by_held_out(rows[position], estimates[:, position])
        return estimates

    def _may_lie_beyond_an_edge(self, rows: Ints) -> Bools:
        """Whether each is an outlier that chance has not surely made. The regressions smooth an edge away."""
        outliers = self.dataset.outliers if self.noise_test.noisy else None
        return np.isin(rows, outliers.rows if outliers and outliers.may_lie_beyond_an_edge else [])

    def _are_held_out(self, rows: Ints) -> Bools:
        """Whether each one's point was measured after it had been chosen."""
        return (rows >= 0) & np.isin(self.told.firsts[rows], self.told.firsts[self.told.held_out])

    def _is_held_out_at(self, row: int) -> Bools:
        return self.told.held_out & (self.told.firsts == self.told.firsts[row])

    def held_out_at(self, row: int) -> Results:
        """The plays that measured this row's point."""
        return self.told.take(np.flatnonzero(self._is_held_out_at(row)))

    def is_confirmed(self, row: int) -> bool:
        """Whether held-out plays give this row's estimate."""
        return bool(self._is_held_out_at(row).any()) and not self.noise_test.exact

    def _by_held_out(self, row: int, by_model: Floats) -> Floats:
        """A few plays seldom meet a rare disaster, so the bad side gains the most that those may cost."""
        own = self.held_out_at(row)
        if not own.measured.any():
            return np.array([by_model[0], -np.inf, np.inf])
        most = self._losses(own.points[:1])[1, 0] if self.dataset.disasters else 0.0
        return held_out.estimate(own.rewards[own.measured], self.told, self.dataset.outcomes) - [0, most, 0]

    def smooth_differences(self, points: Floats, other: Floats, *, is_rough: bool = False) -> Differences:
        """Of `smooth_mean`. If it `is_rough`, the draws allow for each point's own roughness too."""
        of_other = self.zooms.at(other)
        theirs = of_other.normals(other[None])
        their_sds = np.hypot(theirs.sds, is_rough * of_other.roughness**0.5 * theirs.nugget_sds)
        draws = np.empty((DRAWS, len(points)))
        for regression, own in self.zooms.by_regression(points):
            ours = regression.normals(points[own])
            sds = np.hypot(ours.sds, is_rough * regression.roughness**0.5 * ours.nugget_sds)
            shared = regression.correlations(points[own], other) if regression is of_other else np.zeros(len(own))
            shared *= ours.sds * theirs.sds / (sds * their_sds)
            normals = shared * _NORMALS[0] + np.sqrt(1 - shared**2) * _NORMALS[1]
            draws[:, own] = regression.rewards(ours.means + sds * normals)
        draws -= of_other.rewards(theirs.means + their_sds * _NORMALS[0])
        draws -= self._expected_losses(points) - self._expected_losses(other[None])
        differs = (points != other).any(axis=1)
        return Differences((self.smooth_mean(points) - self.smooth_mean(other[None])) * differs, draws * differs)

    def difference(self, point: Floats, other: Floats) -> Floats:
        """The estimate of the point's mean reward less the other's. Its value is that of their own two values."""
        if key_of(point) == key_of(other):
            return np.zeros(3)
        if point.tolist() > other.tolist():  # So that the order changes only the sign.
            return -self.difference(other, point)[[0, 2, 1]]
        pair = np.array([point, other])
        ours, theirs = self.mean(pair)[0].tolist()
        value = 0.0 if ours == theirs else ours - theirs
        if self.noise_test.exact and (self._rows_at(pair) >= 0).all():
            return np.full(3, value)
        _, low, high = self.smooth_differences(pair[:1], other, is_rough=True).estimates()[:, 0]
        expected, most = self._losses(pair)
        if np.ptp(expected):  # A loss that is the same everywhere cancels, and so does its doubt.
            low -= np.hypot(most[0] - expected[0], expected[1])
            high += np.hypot(expected[0], most[1] - expected[1])
        return np.array([value, min(low, value), max(high, value)])

    def smooth_sd(self, point: Floats, *, is_rough: bool = True) -> float:
        """About the sd of the point's mean reward, as if it had no result of its own."""
        _, low, high = self._by_regressions(point[None], np.array([-1]), np.array([is_rough]))[:, 0]
        return float(high - low) / (2 * Z_95)

    @cached_property
    def coverage(self) -> Coverage:
        return Coverage(self.domain, self.told.points[self.usable])

    def relevance(self, axis: int) -> float:
        if axis not in self._relevances:
            self._relevances[axis] = self.zooms.whole.relevance(axis)
        return self._relevances[axis]

    def rests_on_forecasts(self, point: Floats) -> bool:
        """Whether they are most of its doubt."""
        regression = self.zooms.at(point)
        is_doubtful = 2 * regression.forecast_sds(point[None]) > regression.normals(point[None]).sds
        return bool(is_doubtful[0] and self._rows_at(point[None])[0] < 0)

    def _classifier(self, events: Bools) -> Classifier | None:
        """None if there has been no event."""
        key = events.tobytes()
        if key not in self._classifiers and events.any():
            rows = thinned(np.argsort(-self.told.order, kind="stable"))
            feature_map = FeatureMap(self.domain, everywhere(self.domain.dim, rows), self.told.points[rows[:INDUCING]])
            self._classifiers[key] = by_place_or_chance(feature_map, self.told.points[rows], events[rows])
        return self._classifiers.get(key)

    def chance_of(self, events: Bools, points: Floats) -> Floats:
        """Of an event in one play. A point that has been played without it lies beyond no edge."""
        if (classifier := self._classifier(events)) is None:
            return np.zeros(len(points))
        rows = self._rows_at(points)
        by_model = expit([classifier.log_odds(points, each) for each in classifier.models])
        by_model[np.ix_(~classifier.by_chance, (rows >= 0) & ~events[rows])] = 0
        chances = classifier.probabilities @ by_model
        for position in np.flatnonzero(self._are_held_out(rows)):
            chances[position] = events[self._is_held_out_at(rows[position])].mean()
        return chances

    def failure_chance(self, points: Floats) -> Floats:
        return self.chance_of(self.told.failed, points)

    def constraint(self, column: int) -> Predictor:
        """Of its values. They are negated, so that more is better."""
        if column not in self._constraints:
            values, errors = self.told.constraints[:, column], self.told.constraint_errors[:, column]
            self._constraints[column] = Predictor(self.dataset.of_quantity(-np.minimum(values, LARGEST), errors))
        return self._constraints[column]

    def feasible_chance(self, points: Floats) -> Floats:
        """That every noisy constraint holds on average. A flag must hold in one play."""
        chances = np.ones(len(points))
        for column in self.dataset.noisy_constraints:
            values = self.told.constraints[:, column]
            if is_flat(values):
                chances *= 1 - self.chance_of(values > 0, points)
            else:
                chances *= _chance_to_be_positive(self.constraint(column).mean(points))
        return chances


def _chance_to_be_positive(estimates: Floats) -> Floats:
    """By the side of each interval that faces 0, without its extra margin. It is a half where nothing is known."""
    values, lows, highs = estimates
    with np.errstate(all="ignore"):
        z = tuned.NOISY_SD_FACTOR * Z_95 * values / np.where(values >= 0, values - lows, highs - values)
    return ndtr(np.where((lows >= 0) & (lows == highs), np.inf, np.nan_to_num(z)))

"""The model of one terminal cube of a hunt. A point's *margin* is how far beyond the level it lies, in targets.

Each warp of the rewards carries the level along with them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.features import FeatureMap
from bmo_optuna.core.gp.fit import Targets, fit_gp
from bmo_optuna.core.gp.kernel import LENGTHS, prior_mean
from bmo_optuna.core.gp.likelihood import Noise
from bmo_optuna.core.gp.linalg import squared_norms
from bmo_optuna.core.gp.posterior import GP
from bmo_optuna.core.gp.region import Metric, TrustRegion, nearest
from bmo_optuna.core.gp.warp import BEST_ABOVE_CLIFF, Scale, Warp, typical_size
from bmo_optuna.core.level_set.level import Level
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.space.cubes import NARROWEST, Cube
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

LARGE_SCORE = 1e3  # Beyond it, scores are logarithmic, so that a far level leaves the rewards their digits.
END_SHARE = 0.1  # A log warp's offset is the gap from its end to this quantile.
CERTAIN = 1e3  # The margin, in sds, where all the results lie on one side and nothing leads to the other.
STEPS = 4  # Of Newton's method.
FEWEST = 3  # Finite rewards that a model takes.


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


def _by_each_warp(rewards: Floats, errors: Floats, level: float) -> Iterator[Warped]:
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


def _targets_of(sample: Sample, finite: Warped, nearest: Ints) -> Targets:
    """A result without a finite reward lies as far from the level as the `nearest` with one, but on its own side."""
    is_finite = np.isfinite(sample.rewards)
    values, known = np.zeros(len(is_finite)), np.zeros(len(is_finite))
    values[is_finite], known[is_finite] = finite.values, finite.variances
    values[~is_finite] = finite.height + sample.sides[~is_finite] * np.abs(finite.values[nearest] - finite.height)
    return Targets(values, Noise(known), finite.log_slope)


def _signed_distances(sides: Floats, squares: Floats) -> Floats:
    """From each result to the border, if that lies halfway from each result to the nearest on the other side."""
    across = np.sqrt(np.where(sides[:, None] == sides, np.inf, squares))
    depths = across.min(axis=1) / 2
    return sides * (across - depths).min(axis=1)


class Fitted(NamedTuple):
    posterior: GP
    height: float  # The level's target.
    finite_targets: Floats  # Those of the results that have a finite reward.

    def margins(self, points: Floats) -> tuple[Floats, Floats]:
        """Their means and sds."""
        means, variances = self.posterior.predict(points)
        return means - self.height, np.sqrt(variances)


def neighbour_count(domain: Domain) -> int:
    """The nearest results that show whether a point lies beside a border."""
    return tuned.HUNT_NEIGHBOURS * (domain.dim + 1)


def squares_beyond(domain: Domain, cube: Cube, points: Floats) -> Floats:
    """The points' squared distances from the cube."""
    beyond = np.maximum(cube.low - points, 0) + np.maximum(points - cube.high, 0)
    beyond[:, domain.categorical] = tuned.OPTION_DISTANCE * (beyond[:, domain.categorical] > 0)
    return squared_norms(beyond)


class MarginModel:
    def __init__(self, domain: Domain, cube: Cube, sample: Sample, level: Level) -> None:
        self.domain = domain
        self.cube = cube
        self.level = level
        self.sample = sample

    @cached_property
    def _feature_map(self) -> FeatureMap:
        """Its lengths are relative to the box around the cube and the results."""
        points = self.sample.points
        corners = np.vstack([points, self.cube.low, self.cube.high])
        low = corners.min(axis=0)
        high = np.maximum(corners.max(axis=0), low + NARROWEST)
        region = TrustRegion(low, high, self.cube.middle, np.arange(len(points)))
        return FeatureMap(self.domain, region, points, neutral=True, flat=True)

    def _posterior(self, points: Floats, choices: Sequence[Targets]) -> tuple[GP, int]:
        """Of the likeliest of the targets, and its position."""
        prior = prior_mean(self.domain, tuned.HUNT_NOISE)
        return fit_gp(self._feature_map, points, choices, prior, STEPS, len(points))

    @cached_property
    def leaps(self) -> bool:
        """Whether the rewards fail to show where the border is, since they do not cross the level gradually."""
        _, rewards, _, sides = self.sample
        if self.level.reward is None or np.count_nonzero(rewards == self.level.reward) > 1:
            return True
        is_finite = np.isfinite(rewards)
        inner, outer = rewards[is_finite & (sides > 0)], rewards[is_finite & (sides < 0)]
        if len(inner) == 0 or len(outer) == 0:
            return len(np.unique(sides)) > 1
        return min(len(inner), len(outer)) >= FEWEST and bool(inner.min() - outer.max() > np.ptp(outer))

    @cached_property
    def of_rewards(self) -> Fitted | None:
        """None if they are too few, or all equal. Where they leap, it is of those outside alone."""
        sample = self.sample
        if self.leaps:
            sample = sample.take(np.flatnonzero(np.isfinite(sample.rewards) & (sample.sides < 0)))
        is_finite = np.isfinite(sample.rewards)
        rewards = sample.rewards[is_finite]
        if len(rewards) < FEWEST or rewards.min() == rewards.max():
            return None
        level = float(rewards.max()) if self.level.reward is None else self.level.reward
        warped = list(_by_each_warp(rewards, sample.errors[is_finite], level))
        closest = self.metric(None).closest(sample.points[~is_finite], sample.points[is_finite])
        choices = [_targets_of(sample, each, closest) for each in warped]
        posterior, choice = self._posterior(sample.points, choices)
        return Fitted(posterior, warped[choice].height, warped[choice].values)

    @property
    def is_mostly_noise(self) -> bool:
        """Whether the other results predict each one's reward poorly."""
        if self.of_rewards is None:
            return False
        posterior = self.of_rewards.posterior
        errors = posterior.leave_one_out()[0] - posterior.targets
        return bool(np.abs(errors).mean() > tuned.HUNT_NOISE_SHARE * np.abs(posterior.targets).mean())

    @cached_property
    def _of_sides(self) -> Fitted | None:
        """None unless there are results on both."""
        if len(np.unique(self.sample.sides)) < 2:
            return None
        points, rewards, _, sides = self.sample
        distances = _signed_distances(sides, self.metric(None).squared(points, points))
        mean, sd = float(distances.mean()), float(distances.std()) or 1.0
        targets = (distances - mean) / sd
        noise = Noise(np.square(tuned.DISTANCE_ERROR * distances / sd), shares=0.0)  # So each stays on its side.
        return Fitted(self._posterior(points, [Targets(targets, noise)])[0], -mean / sd, targets[np.isfinite(rewards)])

    @cached_property
    def of_border(self) -> Fitted | None:
        """The model that says where the level set is."""
        return self._of_sides if self.leaps or self.of_rewards is None else self.of_rewards

    @cached_property
    def is_inside(self) -> Bools:
        """For each result, whether it is expected to pass: a lucky one is not."""
        passes = self.sample.sides > 0
        return passes if self.leaps or not passes.any() else self.z(self.sample.points) > 0

    def z(self, points: Floats) -> Floats:
        """The margins' means over their sds."""
        if self.of_border is None:
            return np.full(len(points), CERTAIN * self.sample.sides.max(initial=-1.0))
        return np.divide(*self.of_border.margins(points))

    def rewards(self, points: Floats) -> Floats:
        """The typical ones, within the range of the results. Where those leap, each point has its nearest result's."""
        seen, fitted = self.sample, None if self.leaps else self.of_rewards
        if fitted is None:
            return np.fmax(seen.rewards[self.metric(None).closest(points, seen.points)], -np.inf)
        rising = np.sort(seen.rewards[np.isfinite(seen.rewards)])
        return np.interp(fitted.posterior.mean(points), np.sort(fitted.finite_targets), rising)

    def metric(self, fitted: Fitted | None) -> Metric:
        """In which an axis that matters little to that model counts for little."""
        if fitted is None:
            return Metric.plain(self.domain)
        return Metric(self.domain, np.exp(fitted.posterior.kernel.theta[LENGTHS]) * self._feature_map.sides)


def model_of(domain: Domain, cube: Cube, results: Results, level: Level) -> MarginModel:
    """Of the cube's own results and the nearest others. Their number doubles while they show little but noise."""
    rows = np.flatnonzero(level.has_side(results))
    squares = squares_beyond(domain, cube, results.points[rows])
    near = int(np.count_nonzero(squares <= (tuned.HUNT_MARGIN * cube.sides.max()) ** 2))
    count = max(near, tuned.HUNT_FEWEST * (max(domain.dim, tuned.FULL_DIMENSION) + 1))
    rows = rows[nearest(squares, tuned.HUNT_COUNT)]
    sides = np.where(level.passes(results)[rows], 1.0, -1.0)
    widest = Sample(results.points[rows], results.rewards[rows], results.all_errors[rows], sides)
    while True:
        model = MarginModel(domain, cube, widest.take(slice(count)), level)
        if count >= len(rows) or not model.is_mostly_noise:
            return model
        count *= 2

"""A Gaussian process of the results in one trust region, which answers in rewards. The search's warps give medians."""

from __future__ import annotations

import math
import sys
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, expit

from bmo_optuna.core import tuned
from bmo_optuna.core.data.dataset import Dataset
from bmo_optuna.core.data.noise import NoiseTest
from bmo_optuna.core.gp import kernel, warp
from bmo_optuna.core.gp.features import FeatureMap
from bmo_optuna.core.gp.fit import LEARNT, THETA_LIMITS, Targets, fit_gp
from bmo_optuna.core.gp.likelihood import Likelihood, Noise, seeds_of
from bmo_optuna.core.gp.linalg import distances
from bmo_optuna.core.gp.posterior import GP
from bmo_optuna.core.gp.region import TrustRegion
from bmo_optuna.core.models.training import LARGEST_KNOWN_SD
from bmo_optuna.core.plays.curve import UNIT
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Floats, Ints

INDUCING = 1024  # The most results that are fitted exactly,
MOST_RESULTS = 4096  # and that are taken in at all.
STEPS = 14  # Of Newton's method: an answer is read far less often than an arm is placed.
CROWDED = 0.05  # Points that are nearer than this on a typical axis, in sides, are not spread out.
LARGEST = sys.float_info.max / UNIT  # Of a reward.


class Normals(NamedTuple):
    """What is known of the mean target at some points."""

    means: Floats
    sds: Floats  # Of its smooth part.
    nugget_sds: Floats  # Of the rest of a result, which is noise or roughness.


def _spread_out_first(points: Floats) -> tuple[Ints, int]:
    """An order in which so many points are each the furthest from those before, and the others follow at random."""
    squares = np.full(len(points), np.inf)
    rows = [0]
    while len(rows) < LEARNT // 2:
        squares = np.minimum(squares, np.square(points - points[rows[-1]]).mean(axis=1))
        if squares.max() <= CROWDED**2:
            break
        rows.append(int(squares.argmax()))
    others = np.random.default_rng(0).permutation(np.setdiff1d(np.arange(len(points)), rows))
    return np.concatenate([rows, others]), len(rows)


def _noise_shares(dataset: Dataset, results: Results) -> Floats | float:
    """Of the learnt noise. If just some results have a standard error, that may be all the noise that those have."""
    is_unstated = np.isnan(results.errors)
    is_apart = 0 < is_unstated.mean() < 1 and dataset.model and dataset.model.hyperparameters.errors_complete
    return is_unstated.astype(float) if is_apart else 1.0


class Regression:
    """Every result has a final reward or a forecast.

    Attributes:
        rows: Those of the region's that it takes in.
    """

    def __init__(self, dataset: Dataset, region: TrustRegion) -> None:
        domain, results = dataset.domain, dataset.results
        self._noise_test, self._outcomes = dataset.noise_test, dataset.outcomes
        order, spread_out = _spread_out_first(results.points[region.rows] / region.sides)
        self.rows = region.rows[order[:MOST_RESULTS]]
        self._results = results = results.take(self.rows)
        self._scale = warp.Scale(results.rewards)
        self._scale.widen(results.rewards)  # Most results may agree to many digits, at a peak or on a plateau.
        self._scale.widen(results.rewards[:spread_out])
        self._scores = self._scale.scores(results.rewards)
        self.feature_map = FeatureMap(domain, region, results.points, neutral=True, flat=not region.has_low_snr)
        warps = warp.johnson_family(self._scores, self._scores[:spread_out])
        shares = _noise_shares(dataset, results)
        choices = [self._targets_by(each, shares) for each in warps]
        usual = kernel.prior_mean(domain, tuned.EXACT_NOISE if self._noise_test.exact else tuned.ANSWER_NOISE)
        prior = kernel.strong_prior_mean(domain) if region.has_low_snr else usual
        self.gp, choice = fit_gp(self.feature_map, results.points, choices, prior, STEPS, INDUCING)
        self._warp, self._noise = warps[choice], choices[choice].noise
        self._nugget_sd = math.sqrt(self.gp.kernel.noise + self.gp.kernel.common * results.is_seeded)

    def _falls(self, errors: Floats, by: warp.Johnson) -> Floats:
        """How far each result's target falls if its reward falls by its error."""
        lower = self._scores - self._scale.differences(errors)
        return np.minimum(by.targets(self._scores) - by.targets(lower), LARGEST_KNOWN_SD)

    def _stated_sds_by(self, by: warp.Johnson) -> Floats:
        """In targets, by the warp's steepest slope in each result's 95% interval."""
        errors = self._scale.differences(np.fmax(self._results.errors, 0))
        steepest = np.clip(by.centre, self._scores - 2 * errors, self._scores + 2 * errors)
        return np.minimum(errors * by.slopes(steepest), LARGEST_KNOWN_SD)

    def _targets_by(self, by: warp.Johnson, shares: Floats | float) -> Targets:
        results = self._results
        own = np.where(results.raced, 1, tuned.OWN_ERROR) * results.forecast_errors
        noise = Noise(self._stated_sds_by(by) ** 2 + self._falls(own, by) ** 2, shares, seeds_of(results))
        return Targets(by.targets(self._scores), noise, float(np.log(by.slopes(self._scores[:LEARNT])).mean()))

    @cached_property
    def _noise_sd(self) -> float:
        """Of a typical result, in targets. Where some came with a standard error, it is of those."""
        is_stated = np.isfinite(self._results.errors)
        stated = warp.median(self._stated_sds[is_stated]) if is_stated.any() else 0.0
        return math.hypot(self._nugget_sd * np.min(self._noise.shares), stated) * self._noise_test.noisy

    def rewards(self, targets: Floats) -> Floats:
        """The mean rewards that go with these mean targets."""
        rewards = self._scale.rewards(self._warp.mean_scores(targets, self._noise_sd))
        return rewards.clip(*((-LARGEST, LARGEST) if self._outcomes is None else self._outcomes))

    def mean(self, points: Floats) -> Floats:
        return self.rewards(self.gp.mean(points))

    @cached_property
    def _stated_sds(self) -> Floats:
        return self._stated_sds_by(self._warp)

    @cached_property
    def _surprises(self) -> Floats:
        """Each result's squared error when it is left out, over the variance that the model expected."""
        means, variances = self.gp.leave_one_out()
        return np.square(self.gp.targets - means) / variances

    def log_densities(self, rows: Ints) -> Floats:
        """Of the rewards of these of its rows, each given the others, by Student's t."""
        _, variances = self.gp.leave_one_out()
        slopes = self._warp.slopes(self._scores) / np.sqrt(variances)
        tails = (tuned.TAIL_FREEDOM + 1) / 2 * np.log1p(self._surprises / tuned.TAIL_FREEDOM)
        return (np.log(slopes) - self._scale.log_spread - tails)[np.isin(self.rows, rows)]

    @cached_property
    def _columns(self) -> Floats:
        return self.gp.kernel.features(self._results.points).columns

    def _noise_share(self) -> float:
        """The most of the nugget's variance that may be noise, by replicates and the closest other pairs of results.

        The rest is roughness. Where the targets take few values, a tie says only that the noise is under a step.
        """
        columns, seeds = self._columns[:INDUCING], self._results.seed_groups[:INDUCING]
        is_earlier = np.tri(len(columns), k=-1, dtype=bool) & (seeds[:, None] != seeds)
        apart = np.where(is_earlier, distances(columns, columns), np.inf)
        rows = apart.min(axis=1).argsort()[: is_earlier.any(axis=1).sum() // 2]
        steps = np.diff(np.unique(self.gp.targets))
        squares = np.square(self.gp.targets[rows] - self.gp.targets[apart[rows].argmin(axis=1)])
        squares = np.where(squares > 0, squares, warp.typical_size(steps) ** 2) / 2
        bounds = squares.cumsum() / chdtri(np.arange(1, len(rows) + 1), 1 - tuned.NOISE_MISS)
        return float(bounds.min(initial=self._nugget_sd**2)) / self._nugget_sd**2

    @cached_property
    def roughness(self) -> float:
        """The share of the nugget's variance that belongs to the mean."""
        if not self._noise_test.noisy:
            return 1.0
        if np.ptp(self._noise.shares):  # The nugget is only of the results without a stated error.
            return 0.0
        if self._outcomes is not None:  # Pairs of wins and losses cannot show it.
            return tuned.ROUGHNESS**2
        least = tuned.INFERRED_ROUGHNESS if self._noise_test is NoiseTest.INFERRED else tuned.ROUGHNESS
        unshared = self.gp.kernel.noise / self._nugget_sd**2  # A seed's effect is no roughness.
        return unshared * max(least**2, 1 - self._noise_share())

    def offsets(self, firsts: Ints) -> Floats:
        """What the results at each of these played points show of its own roughness, in targets."""
        measured, roughness = self._results.measured, self.roughness
        noises = 1 - roughness + np.square(self._stated_sds[measured] / self._nugget_sd)
        weights = roughness / np.maximum(noises, 1e-9)
        own = self._results.firsts[measured]
        size = int(max(own.max(initial=0), firsts.max(initial=0))) + 2  # The last is for -1, which is no point.
        sums = np.bincount(own, weights * (self.gp.targets - self.gp.fitted)[measured], size)
        return sums[firsts] / (1 + np.bincount(own, weights, size)[firsts])

    def _calibration(self, points: Floats) -> Floats:
        """The factor by which the errors of the results around each point exceed the model's sds, or 1."""
        count = min(tuned.ERROR_NEIGHBOURS, len(self.rows))
        apart = distances(self.gp.kernel.features(points).columns, self._columns)
        squares = self._surprises[apart.argpartition(count - 1, axis=1)[:, :count]].sum(axis=1)
        return np.sqrt(np.maximum((squares + tuned.ERROR_PRIOR) / (count + tuned.ERROR_PRIOR), 1))

    def _extrapolation(self, points: Floats) -> Floats:
        """The factor on the sds outside the results' ranges. The model levels off there, and a curve may go on."""
        numeric, known = self.feature_map.numeric, self._results.points
        low, high = known.min(axis=0)[numeric], known.max(axis=0)[numeric]
        spans = np.maximum(high - low, CROWDED * self.feature_map.sides[numeric])
        beyond = np.maximum(low - points[:, numeric], points[:, numeric] - high) / spans
        return np.square(1 + beyond.max(axis=1, initial=0.0))

    @cached_property
    def _of_forecast_errors(self) -> GP | None:
        """Those are much alike, so they do not average out. This gives how far they would move each mean together."""
        if not self._results.forecast_errors.any():
            return None
        errors = self._falls(self._results.forecast_errors, self._warp)
        return GP(self.gp.kernel, self._results.points, errors, INDUCING, self._noise)

    def forecast_sds(self, points: Floats) -> Floats:
        shifts = self._of_forecast_errors
        factor = tuned.NOISY_FORECAST_FACTOR if self._noise_test.noisy else 1.0
        return np.zeros(len(points)) if shifts is None else factor * np.abs(shifts.mean(points))

    @property
    def _sd_factor(self) -> float:
        return tuned.NOISY_SD_FACTOR if self._noise_test is NoiseTest.NOISY else tuned.ANSWER_SD_FACTOR

    def normals(self, points: Floats) -> Normals:
        means, variances = self.gp.predict(points)
        calibration = self._sd_factor * self._calibration(points)
        sds = calibration * self._extrapolation(points) * np.sqrt(variances)
        return Normals(means, np.hypot(sds, self.forecast_sds(points)), calibration * self._nugget_sd)

    def correlations(self, points: Floats, other: Floats) -> Floats:
        """Of the smooth part at each point with that at one other."""
        _, variances = self.gp.predict(np.vstack([other, points]))
        covariances = self.gp.covariance(points, other[None])[:, 0]
        return np.clip(covariances / np.sqrt(variances[1:] * variances[0]), -1, 1)

    def _log_likelihood(self, theta: Floats) -> float:
        features = self.feature_map(self._results.points[:LEARNT])
        likelihood = Likelihood(self.feature_map, features, theta, self._noise.head(LEARNT))
        return likelihood.log_at_best_scale(self.gp.targets[:LEARNT] - likelihood.mean)

    @cached_property
    def _best_log_likelihood(self) -> float:
        return self._log_likelihood(self.gp.kernel.theta)

    def relevance(self, axis: int) -> float:
        """The chance that it matters, by the likelihood that is lost without it."""
        without = self.gp.kernel.theta.copy()
        without[axis] = THETA_LIMITS[1]
        return float(expit(self._best_log_likelihood - self._log_likelihood(without) - tuned.RELEVANCE_ODDS))

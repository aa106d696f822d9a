"""The search's Gaussian process, fitted over the whole space to far more results than a parent's model sees."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.special import expit

from bmo_optuna.core import tuned
from bmo_optuna.core.answers import transform
from bmo_optuna.core.data.dataset import Fit
from bmo_optuna.core.gp import warp
from bmo_optuna.core.gp.features import FeatureMap
from bmo_optuna.core.gp.fit import THETA_LIMITS, Targets, learn
from bmo_optuna.core.gp.kernel import Kernel, prior_mean
from bmo_optuna.core.gp.likelihood import Likelihood, Noise, seeds_of
from bmo_optuna.core.gp.linalg import distances
from bmo_optuna.core.gp.posterior import Posterior
from bmo_optuna.core.gp.region import TrustRegion
from bmo_optuna.core.models.training import LARGEST_KNOWN_SD
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Floats, Ints

LEARNT = 320  # The most results that the hyperparameters are learnt from,
INDUCING = 1024  # that are fitted exactly,
MOST_RESULTS = 4096  # and that are taken in at all.
CROWDED = 0.05  # Points that are nearer than this on a typical axis are not spread out.
FEWEST_PAIRS = 4
ROUNDS = 5  # Of learning. Each ends by choosing a transform,
STEPS = 3  # and has so many Newton steps.


def _spread_out(points: Floats) -> Ints:
    """Some rows, each of which is the furthest from those before it."""
    squares = np.full(len(points), np.inf)
    rows = [0]
    while len(rows) < LEARNT // 2:
        squares = np.minimum(squares, np.square(points - points[rows[-1]]).mean(axis=1))
        if squares.max() <= CROWDED**2:
            break
        rows.append(int(squares.argmax()))
    return np.array(rows)


def _body_of(fit: Fit) -> Results:
    """With forecasts for the stopped plays, and without the failures and the outliers that come by chance."""
    results, _ = fit.before_tail
    is_kept = ~results.failed
    if fit.random_tail is not None:
        is_kept[fit.random_tail.rows] = False
    return results.take(np.flatnonzero(is_kept))


class WholeModel:
    """The fit must have a final, finite reward.

    Attributes:
        results: Those that it takes in. The ones that are spread out come first, and the others follow at random.
        scale: From their rewards to scores.
        transform: From those to its targets.
    """

    def __init__(self, fit: Fit) -> None:
        body = _body_of(fit)
        spread_out = _spread_out(body.points)
        others = np.random.default_rng(0).permutation(np.setdiff1d(np.arange(len(body)), spread_out))
        rows = np.concatenate([spread_out, others])[:MOST_RESULTS]
        self.results = body.take(rows)
        points, dim = self.results.points, fit.domain.dim
        self._is_comparable = ~self.results.stopped | self.results.forecast
        self.scale = self._scale_for(len(spread_out))

        region = TrustRegion(np.zeros(dim), np.ones(dim), points[0], rows)
        self.feature_map = FeatureMap(fit.domain, region, points, neutral=True, flat=True)
        transforms = transform.candidates(self.scores, self.scores[: len(spread_out)], float(self._worst_scores.min()))
        choices = list(map(self._targets_by, transforms))
        prior = prior_mean(fit.domain, tuned.PREDICTION_NOISE)
        theta, choice = prior, 0
        for _ in range(ROUNDS):
            theta, choice, _ = learn(self.feature_map, points[:LEARNT], choices, prior, theta, STEPS, choice)
        self.transform, self._targets = transforms[choice], choices[choice]
        kernel = Kernel(self.feature_map, theta)
        self.posterior = Posterior(kernel, points, self._targets.values, INDUCING, self._targets.noise)

    def _scale_for(self, spread_out: int) -> warp.Scale:
        """Most results may agree to many digits, at a peak or on a plateau. The others must keep their sizes."""
        rewards = np.where(self._is_comparable, self.results.rewards, np.nan)
        scale = warp.Scale(rewards)
        scale.widen(rewards)
        scale.widen(rewards[:spread_out])
        return scale

    @cached_property
    def scores(self) -> Floats:
        """Of the results. A stopped play without a forecast is taken for the worst, as in the search."""
        scores = self.scale.scores(self.results.rewards)
        return np.where(self._is_comparable, scores, scores[self._is_comparable].min())

    @cached_property
    def _worst_scores(self) -> Floats:
        """The low end of each forecast's interval. Its sd is in levels, which are logs of the gap to the best.

        A stopped play without a forecast has an sd of one level.
        """
        sds = np.where(self._is_comparable, np.nan_to_num(self.results.forecast_sds), 1.0)
        gaps = self.scores.max() - self.scores
        return self.scores - gaps * np.expm1(tuned.FORECAST_MARGIN * np.minimum(sds, tuned.EARLY_SD))

    @cached_property
    def _at_worst(self) -> Posterior | None:
        if (self._worst_scores == self.scores).all():
            return None
        targets = self.transform.targets(self._worst_scores)
        return Posterior(self.posterior.kernel, self.results.points, targets, INDUCING, self._targets.noise)

    def shortfalls(self, points: Floats) -> Floats:
        """How far the means would fall if all the forecasts were too kind. Their errors are much alike."""
        if self._at_worst is None:
            return np.zeros(len(points))
        return np.maximum(self.posterior.mean(points) - self._at_worst.mean(points), 0)

    def _targets_by(self, by: transform.Transform) -> Targets:
        results, slopes = self.results, by.slopes(self.scores)
        stated = np.minimum(self.scale.differences(results.all_errors) * slopes, LARGEST_KNOWN_SD)
        of_stops = np.where(self._is_comparable, tuned.STOPPED_NOISE * np.nan_to_num(results.forecast_sds) ** 2, 1.0)
        noise = Noise(stated**2 + of_stops, seeds=seeds_of(results))
        return Targets(by.targets(self.scores), noise, float(np.log(slopes[:LEARNT]).mean()))

    @cached_property
    def _columns(self) -> Floats:
        return self.posterior.kernel.features(self.results.points).columns

    @cached_property
    def scatter(self) -> float:
        """The noise variance that the closest quarter of neighbours show, whatever the model makes of them."""
        columns, values = self._columns[:INDUCING], self._targets.values
        apart = np.where(np.tri(len(columns), k=-1, dtype=bool), distances(columns, columns), np.inf)
        rows = apart.min(axis=1).argsort()[: max(len(columns) // 4, FEWEST_PAIRS)]
        differences = values[rows] - values[apart[rows].argmin(axis=1)]
        typical = warp.MAD_TO_SD * warp.median(np.abs(differences))
        return typical**2 / 2 or math.inf  # Where most results tie, as wins and losses do, it shows nothing.

    @cached_property
    def _surprises(self) -> Floats:
        """Each result's squared error when it is left out, over the variance that the model expected."""
        means, variances = self.posterior.left_out()
        return np.square(self._targets.values - means) / variances

    def widening(self, points: Floats) -> Floats:
        """The factor by which the errors around each point exceed the model's sds. It is at least 1."""
        squares = self._surprises
        count = min(tuned.ERROR_NEIGHBOURS, len(squares))
        apart = distances(self.posterior.kernel.features(points).columns, self._columns)
        neighbours = apart.argpartition(count - 1, axis=1)[:, :count]
        ratios = (squares[neighbours].sum(axis=1) + tuned.ERROR_PRIOR) / (count + tuned.ERROR_PRIOR)
        return np.sqrt(np.maximum(ratios, 1))

    def extrapolation(self, points: Floats) -> Floats:
        """The factor on the sds outside the results' ranges. The model levels off there, and a curve may go on."""
        numeric, known = self.feature_map.numeric, self.results.points
        low, high = known.min(axis=0)[numeric], known.max(axis=0)[numeric]
        beyond = np.maximum(low - points[:, numeric], points[:, numeric] - high) / np.maximum(high - low, CROWDED)
        return np.square(1 + beyond.max(axis=1, initial=0.0))

    @cached_property
    def relevance(self) -> Floats:
        """For each axis, the chance that it matters, by the likelihood that is lost without it."""
        points, values = self.results.points[:LEARNT], self._targets.values[:LEARNT]
        features, noise = self.feature_map(points), self._targets.noise.head(LEARNT)

        def log_likelihood(theta: Floats) -> float:
            return Likelihood(self.feature_map, features, theta, noise).log_at_best_scale(values)

        theta = self.posterior.kernel.theta
        without = [
            np.where(axis, THETA_LIMITS[1], theta) for axis in np.eye(self.feature_map.dim, len(theta), dtype=bool)
        ]
        return expit(log_likelihood(theta) - np.array(list(map(log_likelihood, without))) - tuned.RELEVANCE_ODDS)

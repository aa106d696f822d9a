"""The mean of the final rewards around one point, in the user's units. The search's warps would give a median."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.data.dataset import ANSWER_STEPS, Fit
from bmo_optuna.core.gp import warp
from bmo_optuna.core.gp.features import FeatureMap
from bmo_optuna.core.gp.fit import STEPS, Targets, learn, regress
from bmo_optuna.core.gp.kernel import LEAST_NOISE, LENGTHS, NOISE, Kernel, prior_mean
from bmo_optuna.core.gp.likelihood import Noise, seeds_of
from bmo_optuna.core.gp.posterior import Posterior
from bmo_optuna.core.gp.region import INDUCING, TrustRegion, region_around
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

ZOOMS = 3  # Without the highest walls, the noise is known better, and lower ones show.
SETTLED = 0.25  # Borrowed hyperparameters are adapted until a step moves the log of the noise by less than this.


class _Start(NamedTuple):
    """A model's hyperparameters, from which the model of a nearby region can start."""

    theta: Floats
    region: TrustRegion

    def theta_in(self, region: TrustRegion) -> Floats:
        """Lengths are measured in a region's sides."""
        theta = self.theta.copy()
        theta[LENGTHS] += np.log(self.region.sides / region.sides)
        return theta


class _Sample(NamedTuple):
    """Some results around a point, the nearest first."""

    rows: Ints
    feature_map: FeatureMap
    scale: warp.Scale
    scores: Floats
    errors: Floats  # Of predicting each score from the others, by a warped model: a steep wall spoils only its own.
    start: _Start  # That model's.


def _adapted(feature_map: FeatureMap, points: Floats, targets: Targets, theta: Floats, steps: int) -> Floats:
    """From a neighbour's theta, in at most so many steps."""
    prior = prior_mean(feature_map.domain, tuned.ANSWER_NOISE)
    for _ in range(steps):
        before, theta = theta, learn(feature_map, points[:INDUCING], [targets], prior, theta, 1).theta
        if abs(theta[NOISE] - before[NOISE]) < SETTLED:
            break
    return theta


def _regress(
    feature_map: FeatureMap, region: TrustRegion, points: Floats, targets: Targets, steps: int, start: _Start | None
) -> Posterior:
    """From the prior, or from a neighbour's hyperparameters."""
    if start is None:
        return regress(feature_map, points, targets, tuned.ANSWER_NOISE, steps)
    theta = _adapted(feature_map, points, targets, start.theta_in(region), steps)
    inducing = len(points) if len(points) <= tuned.ANSWER_COUNT else INDUCING  # Pooling so few would cost more.
    return Posterior(Kernel(feature_map, theta), points, targets.values, inducing, targets.noise)


def _sample(fit: Fit, rows: Ints, region: TrustRegion, start: _Start | None) -> _Sample:
    """The warped model only sizes errors, so a neighbour's hyperparameters serve as they are."""
    points, rewards = fit.told.points[rows], fit.told.rewards[rows]
    feature_map = FeatureMap(fit.domain, region, points[:INDUCING], neutral=True)
    scale = warp.Scale(rewards)
    scores = scale.scores(rewards)
    targets, _ = warp.standardised(warp.both_tails, scores)
    posterior = _regress(feature_map, region, points, Targets(targets), STEPS if start is None else 0, start)
    predicted, _ = posterior.left_out()
    rising = targets.argsort()
    errors = scores - np.interp(predicted, targets[rising], scores[rising])
    return _Sample(rows, feature_map, scale, scores, errors, _Start(posterior.kernel.theta, region))


def _comparable(sample: _Sample) -> Bools:
    """The results that are not predicted to be on a wall. Their own values have no say, which would bias the mean."""
    predicted = sample.scores - sample.errors
    heights = np.abs(predicted - predicted[0])
    noise = warp.MAD_TO_SD * warp.median(np.abs(sample.errors[heights.argsort()[: tuned.NOISE_NEIGHBOURS]]))
    return heights <= max(tuned.WALL_HEIGHT * noise, np.sort(heights)[: tuned.NOISE_NEIGHBOURS][-1])


def _without_walls(fit: Fit, rows: Ints, point: Floats, start: _Start | None) -> _Sample:
    """The nearest of `rows`. Walls say nothing of the mean at the point, and would set its model's scale."""
    points = fit.told.points[rows]
    region = region_around(fit.metric, points, point, max(tuned.ANSWER_COUNT, fit.wide_count))
    sample = _sample(fit, rows[region.rows], region, start)
    for _ in range(ZOOMS):
        kept = sample.rows[_comparable(sample)]
        if len(kept) == len(sample.rows):
            break
        sample = _sample(fit, kept, region_around(fit.metric, points, point, len(kept)), start)
    return sample


def _noise_shares(squared_distances: Floats, errors: Floats, seed_count: int) -> Floats:
    """Each result's noise variance over the first one's, by the errors around it. It is 1 unless those are uneven.

    Results on one seed may have one error between them, so they are the evidence of one.
    """
    squares = errors**2 + 1e-24
    per_seed = len(errors) / seed_count
    count = round(tuned.NOISE_NEIGHBOURS * per_seed)
    neighbours = squared_distances.argpartition(min(count, len(errors) - 1), axis=1)[:, : count + 1]
    total = squares[neighbours].sum(axis=1) + warp.median(squares) * count / 4
    of_others = np.maximum(total - squares, total * 1e-9)
    gain = len(squares) * math.log(squares.mean() / (squares / of_others).mean()) - np.log(of_others).sum()
    return total / total[0] if gain / 2 > tuned.UNEVEN_ODDS * per_seed else np.ones(len(errors))


class Body:
    """A Gaussian process of those of `rows` that are nearest to `point`.

    Given a `neighbour`, it starts from that body's hyperparameters, which spares most of the work.

    Attributes:
        rows: The nearest first. The arrays have an entry for each, in scores by `scale`.
        means: The noise-free means.
        sds: Theirs.
        noise_sds: Those of one more result.
        skewness: Of the residuals.
        seed_count: How many results are independent for certain. One without a seed counts as having its own.
    """

    def __init__(self, fit: Fit, rows: Ints, point: Floats, neighbour: Body | None = None) -> None:
        warped_start, start = (None, None) if neighbour is None else neighbour._starts
        self.rows, feature_map, self.scale, self.scores, errors, warped = _without_walls(fit, rows, point, warped_start)
        near = fit.told.take(self.rows)
        self.seed_count = len(np.unique(near.seed_groups))
        stated = self.scale.differences(np.fmax(near.errors, 0))
        unexplained = np.sqrt(np.maximum(errors**2 - stated**2, 0))
        shares = _noise_shares(fit.metric.squared(near.points, near.points), unexplained, self.seed_count)
        if fit.root is not None and fit.root.hyperparameters.errors_complete:
            shares *= np.isnan(near.errors)

        weights = 1 / np.maximum(shares + stated**2, LEAST_NOISE)
        centre = np.average(self.scores, weights=weights)
        spread = math.sqrt(np.average((self.scores - centre) ** 2, weights=weights))
        unit = spread or float(stated.max()) or 1.0
        targets = Targets((self.scores - centre) / unit, Noise((stated / unit) ** 2, shares, seeds_of(near)))
        posterior = _regress(feature_map, warped.region, near.points, targets, ANSWER_STEPS, start)
        self._starts: tuple[_Start, _Start] = warped, _Start(posterior.kernel.theta, warped.region)
        unit *= bool(spread or stated.any())  # Results that are all equal show no scale for any doubt.
        self.means = centre + unit * posterior.fitted
        self.sds = unit * np.sqrt(posterior.fitted_variance)
        self.noise_sds = unit * np.sqrt(posterior.noises)
        residuals = (targets.values - posterior.fitted) / np.sqrt(posterior.noises)
        self.skewness = float(np.mean(warp.standardised(warp.unwarped, residuals)[0] ** 3))

"""The mean of the final rewards around one point, in the user's units. The search's warps would give a median."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.model import warp
from bmo_optuna.core.model.features import FeatureMap
from bmo_optuna.core.model.fit import ANSWER_STEPS, Fit
from bmo_optuna.core.model.kernel import LEAST_NOISE
from bmo_optuna.core.model.likelihood import Noise, seeds_of
from bmo_optuna.core.model.regression import Targets, regress
from bmo_optuna.core.model.window import SUPPORT, Window, window_around
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

ZOOMS = 3  # Without the highest walls, the noise is known better, and lower ones show.


class _Sample(NamedTuple):
    """Some results around a point, the nearest first."""

    rows: Ints
    feature_map: FeatureMap
    scale: warp.Scale
    scores: Floats
    errors: Floats  # Of predicting each score from the others, by a warped model: a steep wall spoils only its own.


def _sample(fit: Fit, rows: Ints, window: Window) -> _Sample:
    points, rewards = fit.told.points[rows], fit.told.rewards[rows]
    feature_map = FeatureMap(fit.domain, window, points[:SUPPORT], neutral=True)
    scale = warp.Scale(rewards)
    scores = scale.scores(rewards)
    targets, _ = warp.standardised(warp.both_tails, scores)
    predicted, _ = regress(feature_map, points, Targets(targets), tuned.ANSWER_NOISE).left_out()
    rising = targets.argsort()
    return _Sample(rows, feature_map, scale, scores, scores - np.interp(predicted, targets[rising], scores[rising]))


def _comparable(sample: _Sample) -> Bools:
    """The results that are not predicted to be on a wall. Their own values have no say, which would bias the mean."""
    predicted = sample.scores - sample.errors
    heights = np.abs(predicted - predicted[0])
    noise = warp.MAD_TO_SD * warp.median(np.abs(sample.errors[heights.argsort()[: tuned.NOISE_NEIGHBOURS]]))
    return heights <= max(tuned.WALL_HEIGHT * noise, np.sort(heights)[: tuned.NOISE_NEIGHBOURS][-1])


def _without_walls(fit: Fit, rows: Ints, point: Floats) -> _Sample:
    """The nearest of `rows`. Walls say nothing of the mean at the point, and would set its model's scale."""
    points = fit.told.points[rows]
    window = window_around(fit.metric, points, point, max(tuned.ANSWER_COUNT, fit.wide_count))
    sample = _sample(fit, rows[window.rows], window)
    for _ in range(ZOOMS):
        kept = sample.rows[_comparable(sample)]
        if len(kept) == len(sample.rows):
            break
        sample = _sample(fit, kept, window_around(fit.metric, points, point, len(kept)))
    return sample


def _noise_shares(squared_distances: Floats, errors: Floats, seed_count: int) -> Floats:
    """Each result's noise variance over the first one's, by the errors around it. It is 1 unless those are uneven.

    Results on one seed may have one error between them, so they are the evidence of one.
    """
    squares = errors**2 + 1e-24
    per_seed = len(errors) / seed_count
    count = round(tuned.NOISE_NEIGHBOURS * per_seed)
    neighbours = squared_distances.argsort(axis=1)[:, : count + 1]
    total = squares[neighbours].sum(axis=1) + warp.median(squares) * count / 4
    of_others = np.maximum(total - squares, total * 1e-9)
    gain = len(squares) * math.log(squares.mean() / (squares / of_others).mean()) - np.log(of_others).sum()
    return total / total[0] if gain / 2 > tuned.UNEVEN_ODDS * per_seed else np.ones(len(errors))


class Body:
    """A Gaussian process of those of `rows` that are nearest to `point`.

    Attributes:
        rows: The nearest first. The arrays have an entry for each, in scores by `scale`.
        means: The noise-free means.
        sds: Theirs.
        noise_sds: Those of one more result.
        skewness: Of the residuals.
        seed_count: How many results are independent for certain. One without a seed counts as having its own.
    """

    def __init__(self, fit: Fit, rows: Ints, point: Floats) -> None:
        self.rows, feature_map, self.scale, self.scores, errors = _without_walls(fit, rows, point)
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
        posterior = regress(feature_map, near.points, targets, tuned.ANSWER_NOISE, ANSWER_STEPS)
        unit *= bool(spread or stated.any())  # Results that are all equal show no scale for any doubt.
        self.means = centre + unit * posterior.fitted
        self.sds = unit * np.sqrt(posterior.fitted_variance)
        self.noise_sds = unit * np.sqrt(posterior.noises)
        residuals = (targets.values - posterior.fitted) / np.sqrt(posterior.noises)
        self.skewness = float(np.mean(warp.standardised(warp.unwarped, residuals)[0] ** 3))

"""The mean of the final rewards around one point, in the user's units. The search's warps would give a median."""

from __future__ import annotations

import math

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.model import warp
from bmo_optuna.core.model.features import FeatureMap
from bmo_optuna.core.model.fit import Fit
from bmo_optuna.core.model.kernel import LEAST_NOISE
from bmo_optuna.core.model.likelihood import Noise
from bmo_optuna.core.model.regression import Targets, regress
from bmo_optuna.core.model.window import SUPPORT, window_around
from bmo_optuna.inputs.arrays import Floats, Ints


def _errors(feature_map: FeatureMap, points: Floats, scores: Floats) -> Floats:
    """Of predicting each score from the others. The model is warped, so that a steep wall spoils only its own."""
    targets, _ = warp.standardised(warp.both_tails, scores)
    predicted, _ = regress(feature_map, points, Targets(targets), tuned.ANSWER_NOISE).left_out()
    rising = targets.argsort()
    return scores - np.interp(predicted, targets[rising], scores[rising])


def _noise_shares(squared_distances: Floats, errors: Floats) -> Floats:
    """Each result's noise variance over the first one's, by the errors around it. It is 1 unless those are uneven."""
    squares = errors**2 + 1e-24
    neighbours = squared_distances.argsort(axis=1)[:, : tuned.NOISE_NEIGHBOURS + 1]
    total = squares[neighbours].sum(axis=1) + warp.median(squares) * tuned.NOISE_NEIGHBOURS / 4
    of_others = np.maximum(total - squares, total * 1e-9)
    gain = len(squares) * math.log(squares.mean() / (squares / of_others).mean()) - np.log(of_others).sum()
    return total / total[0] if gain / 2 > tuned.UNEVEN_ODDS else np.ones(len(errors))


class Body:
    """A Gaussian process of those of `rows` that are nearest to `point`.

    Attributes:
        rows: The nearest first. The arrays have an entry for each, in scores by `scale`.
        means: The noise-free means.
        sds: Theirs.
        noise_sds: Those of one more result.
        skewness: Of the residuals.
    """

    def __init__(self, fit: Fit, rows: Ints, point: Floats) -> None:
        window = window_around(fit.metric, fit.told.points[rows], point, max(tuned.ANSWER_COUNT, fit.wide_count))
        self.rows = rows[window.rows]
        near = fit.told.take(self.rows)
        self.scale = warp.Scale(near.rewards)
        self.scores = self.scale.scores(near.rewards)
        feature_map = FeatureMap(fit.domain, window, near.points[:SUPPORT], neutral=True)
        stated = self.scale.differences(np.fmax(near.errors, 0))
        errors = _errors(feature_map, near.points, self.scores)
        unexplained = np.sqrt(np.maximum(errors**2 - stated**2, 0))
        shares = _noise_shares(fit.metric.squared(near.points, near.points), unexplained)
        if fit.root is not None and fit.root.hyperparameters.errors_complete:
            shares *= np.isnan(near.errors)

        weights = 1 / np.maximum(shares + stated**2, LEAST_NOISE)
        centre = np.average(self.scores, weights=weights)
        spread = math.sqrt(np.average((self.scores - centre) ** 2, weights=weights))
        unit = spread or float(stated.max()) or 1.0
        targets = Targets((self.scores - centre) / unit, Noise((stated / unit) ** 2, shares))
        posterior = regress(feature_map, near.points, targets, tuned.ANSWER_NOISE)
        unit *= bool(spread or stated.any())  # Results that are all equal show no scale for any doubt.
        self.means = centre + unit * posterior.fitted
        self.sds = unit * np.sqrt(posterior.fitted_variance)
        self.noise_sds = unit * np.sqrt(posterior.noises)
        residuals = (targets.values - posterior.fitted) / np.sqrt(posterior.noises)
        self.skewness = float(np.mean(warp.standardised(warp.unwarped, residuals)[0] ** 3))

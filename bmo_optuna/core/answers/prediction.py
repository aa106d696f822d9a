"""A rough picture of the mean reward over the whole space."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.model import warp
from bmo_optuna.core.model.features import FeatureMap
from bmo_optuna.core.model.fit import Fit
from bmo_optuna.core.model.regression import Targets, regress
from bmo_optuna.core.model.window import SUPPORT, window_around
from bmo_optuna.inputs.arrays import Floats

CHUNK = 4096  # Points predicted at once, which bounds the memory.
LEAST_SPREAD = 0.01  # Of the results along an axis.


class Prediction:
    """A Gaussian process of the final rewards, none of them warped or left out. There must be one."""

    def __init__(self, fit: Fit) -> None:
        told = fit.told.take(np.flatnonzero(fit.told.measured))
        window = window_around(fit.metric, told.points, fit.peak, len(told))
        points, rewards = told.points[window.rows], told.rewards[window.rows]
        self._numeric = fit.domain.numeric
        self._middle, self._spreads = points.mean(axis=0), np.maximum(points.std(axis=0), LEAST_SPREAD)
        self._scale = warp.Scale(rewards)
        scores = self._scale.scores(rewards)
        self._centre, self._unit = float(scores.mean()), float(scores.std()) or 1.0
        targets = Targets((scores - self._centre) / self._unit)
        feature_map = FeatureMap(fit.domain, window, points[:SUPPORT], neutral=True)
        self._posterior = regress(feature_map, points, targets, tuned.ANSWER_NOISE if fit.verdict.noisy else None)

    def _leverages(self, points: Floats) -> Floats:
        """The variance that an unknown slope gives each point, if it gives the results a variance of 1."""
        offsets = ((points - self._middle) / self._spreads)[:, self._numeric]
        return np.square(offsets).sum(axis=1) / max(len(self._numeric), 1)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """The means, and their sds. The model's own level off away from the results, where a slope may go on."""
        chunks = np.array_split(points, len(points) // CHUNK + 1)
        means, variances = np.hstack([self._posterior.predict(chunk) for chunk in chunks])
        variances *= np.maximum(self._leverages(points), 1)
        scores, sds = self._centre + self._unit * means, self._unit * np.sqrt(variances)
        return self._scale.rewards(scores), self._scale.sizes(sds)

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


class Prediction:
    """A Gaussian process of the final rewards, none of them warped or left out. There must be one."""

    def __init__(self, fit: Fit) -> None:
        told = fit.told.take(np.flatnonzero(fit.told.measured))
        window = window_around(fit.metric, told.points, fit.peak, len(told))
        points, rewards = told.points[window.rows], told.rewards[window.rows]
        self._scale = warp.Scale(rewards)
        scores = self._scale.scores(rewards)
        self._centre, self._unit = float(scores.mean()), float(scores.std()) or 1.0
        targets = Targets((scores - self._centre) / self._unit)
        feature_map = FeatureMap(fit.domain, window, points[:SUPPORT], neutral=True)
        self._posterior = regress(feature_map, points, targets, tuned.ANSWER_NOISE if fit.verdict.noisy else None)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """The means, and their sds."""
        chunks = np.array_split(points, len(points) // CHUNK + 1)
        means, variances = np.hstack([self._posterior.predict(chunk) for chunk in chunks])
        scores, sds = self._centre + self._unit * means, self._unit * np.sqrt(variances)
        return self._scale.rewards(scores), self._scale.sizes(sds)

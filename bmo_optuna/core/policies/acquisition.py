"""What playing a point is expected to gain."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from bmo_optuna.core.history import Results
from bmo_optuna.core.model.risk import Risk
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.core.model.trend import Level
from bmo_optuna.core.model.window import SUPPORT, Window
from bmo_optuna.core.policies.tradeoff import Front, HypervolumeGain
from bmo_optuna.core.request import Request
from bmo_optuna.encoding import Floats

ELITE = 8  # The best candidates, which the next round starts from.
PENDING = 64  # The most recent pending arms that the model makes room for.
DOUBT = 1.2  # Widens the model's sds, which take its fitted hyperparameters for certain.
FAITH = 10.0  # The user's measure multiplies the gain, to the power of this over the number of results (as in piBO).


def _left_out(window: Window, results: Results) -> Floats:
    """Recent arms in a small window's box that its model is not shown: another peak's, or another option's.

    They are treated as pending, or the model would play them again and again.
    """
    if len(window.rows) > SUPPORT:
        return results.points[:0]
    rows = np.setdiff1d(np.arange(max(0, len(results) - PENDING), len(results)), window.rows, assume_unique=True)
    return results.points[rows[window.holds(results.points[rows])]]


class Acquisition:
    """Expected improvement, discounted for risk and for what noise would hide. There is one model an objective.

    `good` are the results that candidates start from, best first. `guide` ranks them if there are several objectives.
    """

    def __init__(
        self,
        front: Front | None,
        guide: Results,
        models: Sequence[Surrogate],
        risk: Risk,
        level: Level | None,
        request: Request,
    ) -> None:
        model, domain = models[0], request.domain
        self._risk, self._allows = risk, domain.allows
        self._level, self._faith = level, FAITH / len(guide)
        pending = np.array([*_left_out(model.evidence.window, guide), *request.latest_pending(PENDING)])
        self._posteriors = [each.posterior.expecting(pending) if len(pending) else each.posterior for each in models]
        pending = pending[self._risk.chance(pending) > 0.5] if len(pending) else pending
        ranked = model.ranked if guide.alone else np.argsort(-guide.order[model.rows])
        self.good, self._top = model.points[ranked[: max(6, len(ranked) // 4)]], float(model.fitted[ranked[0]])
        self._feasible = model.evidence.kept.violation[ranked[0]] <= 0
        self._hypervolume = None if front is None else HypervolumeGain(front, models, pending, request.rng)
        if domain.fixed:  # The best arm may be out of reach; the one to beat has the fixed coordinates.
            reachable = domain.legalise(model.points)
            means = model.posterior.mean(reachable)
            self.good, self._top = reachable[np.argsort(-means)[: len(self.good)]], float(means.max())
        if len(pending):
            self._top = max(self._top, float(model.posterior.mean(pending).max()))

    def _gain(self, points: Floats) -> Floats:
        means, variances = zip(*(posterior.predict(points) for posterior in self._posteriors), strict=True)
        sds = [DOUBT * np.sqrt(variance) for variance in variances]
        if not self._feasible:  # Nothing here is, yet.
            return sds[0]
        hidden = [np.sqrt(p.noise / (p.noise + v)) for p, v in zip(self._posteriors, variances, strict=True)]
        if self._hypervolume is not None:
            return self._hypervolume(means, sds) * (1 - np.minimum.reduce(hidden))
        z, safety = np.maximum([(means[0] - self._top) / sds[0], means[0] / sds[0]], [[-20.0], [-8.0]])
        improvement = sds[0] * (z * ndtr(z) + np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi))
        # Every play costs, and improvement alone is blind to how bad one may be: weigh by its chance to beat the mean.
        return improvement * (1 - hidden[0]) * ndtr(safety)

    def __call__(self, points: Floats) -> Floats:
        """Forbidden points that would otherwise be among the elite score -1."""
        scores = self._gain(points) * self._risk.chance(points)
        if self._level is not None:
            scores *= np.exp(self._faith * self._level(points))
        if self._allows is not None:
            allowed = 0
            for index in (-scores).argsort():
                if not self._allows(points[index]):
                    scores[index] = -1.0
                elif (allowed := allowed + 1) == ELITE:
                    break
        return scores

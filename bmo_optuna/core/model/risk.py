"""The chance that a play neither fails nor breaks a constraint."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from bmo_optuna.core.model.failures import LAST_RESORT, FailureClassifier, classifier_of
from bmo_optuna.core.model.kernel import Kernel, prior_mean
from bmo_optuna.core.model.posterior import Posterior
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.core.model.window import SUPPORT
from bmo_optuna.encoding import Floats

HEAVY_TAIL = 1e-20  # Where no point is likely to be feasible, a tail of this weight still points the way.


class _Constraint:
    def __init__(self, model: Surrogate, column: int) -> None:
        evidence = model.evidence
        points, values, self._limit = evidence.constraint(column)
        theta = model.hyperparameters.constraints.get(column, prior_mean(evidence.domain))
        self._posterior = Posterior(Kernel(evidence.feature_map, theta), points, values, SUPPORT)

    def chance_to_hold(self, points: Floats) -> Floats:
        mean, variance = self._posterior.predict(points)
        margin = (self._limit - mean) / np.sqrt(variance)
        return ndtr(margin) + HEAVY_TAIL / (1 + margin * margin)


class Risk:
    """In one model's window.

    A small cube may span all values of a discrete axis with few results, so the root's classifier may say which of
    those values fail.
    """

    def __init__(self, model: Surrogate, root_failures: FailureClassifier | None = None) -> None:
        evidence = model.evidence
        self._failures = classifier_of(evidence)
        self._constraints = [_Constraint(model, column) for column in evidence.constraints]
        self._peak = evidence.window.peak
        self._spanned = (evidence.window.sides == 1) & (evidence.domain.steps > 0)
        self._root_failures = root_failures if self._spanned.any() else None

    def chance(self, points: Floats) -> Floats:
        chance = np.ones(len(points))
        if self._failures is not None:
            chance *= self._failures.survival(points)
        if self._root_failures is not None:
            chance *= self._relative_to_peak(self._root_failures, points)
        for constraint in self._constraints:
            chance *= constraint.chance_to_hold(points)
        return chance

    def _relative_to_peak(self, failures: FailureClassifier, points: Floats) -> Floats:
        """The chance with the points' values on the spanned axes, over that with the peak's own."""
        moved_peaks = np.where(self._spanned, points, self._peak)
        survival = failures.survival(np.vstack([self._peak, moved_peaks]))
        return np.clip(survival[1:] / (survival[0] + 1e-300), LAST_RESORT, 1)

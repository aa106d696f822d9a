"""The chance that a play neither fails nor breaks a constraint."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bmo_optuna.core.model.constraint import LIKELY, ConstraintModel
from bmo_optuna.core.model.failures import LAST_RESORT, FailureClassifier, classifier_of
from bmo_optuna.core.model.kernel import prior_mean
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.inputs.arrays import Bools, Floats


class Risk:
    """In one model's window.

    A small cube may span all values of a discrete axis with few results, so the root's classifier may say which of
    those values fail.
    """

    def __init__(
        self, model: Surrogate, root_failures: FailureClassifier | None = None, noisy_constraints: Sequence[int] = ()
    ) -> None:
        evidence = model.evidence
        self._failures = classifier_of(evidence)
        thetas = model.hyperparameters.constraints
        self._constraints = {
            column: ConstraintModel(evidence, column, thetas.get(column, prior_mean(evidence.domain)))
            for column in evidence.constraints
        }
        self._noisy = [self._constraints[column] for column in noisy_constraints if column in self._constraints]
        self._peak = evidence.window.peak
        self._spanned = (evidence.window.sides == 1) & (evidence.domain.steps > 0)
        self._root_failures = root_failures if self._spanned.any() else None

    def chance(self, points: Floats) -> Floats:
        chance = np.ones(len(points))
        if self._failures is not None:
            chance *= self._failures.survival(points)
        if self._root_failures is not None:
            chance *= self._relative_to_peak(self._root_failures, points)
        for constraint in self._constraints.values():
            chance *= constraint.chance_to_hold(points)
        return chance

    def doubtful(self, points: Floats) -> Bools:
        """Which points are not likely to meet a noisy constraint, whatever a result there has shown."""
        doubtful = np.zeros(len(points), dtype=bool)
        for constraint in self._noisy:
            doubtful |= constraint.chance_to_hold(points) < LIKELY
        return doubtful

    def _relative_to_peak(self, failures: FailureClassifier, points: Floats) -> Floats:
        """The chance with the points' values on the spanned axes, over that with the peak's own."""
        moved_peaks = np.where(self._spanned, points, self._peak)
        survival = failures.survival(np.vstack([self._peak, moved_peaks]))
        return np.clip(survival[1:] / (survival[0] + 1e-300), LAST_RESORT, 1)

"""The chance that a play neither fails nor breaks a constraint, in logs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import log_expit

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.classifier import Classifier
from bmo_optuna.core.gp.kernel import prior_mean
from bmo_optuna.core.gp.region import INDUCING
from bmo_optuna.core.models.constraint import LIKELY, ConstraintModel
from bmo_optuna.core.models.objective import Surrogate
from bmo_optuna.core.models.training import TrainingData
from bmo_optuna.inputs.arrays import Bools, Floats

LAST_RESORT = -300.0  # A term that leaves a point to be played only if there is no other.


class Survival:
    """Failures come from random crashes or lie beyond an edge, whichever is likelier."""

    def __init__(self, training: TrainingData) -> None:
        lost = training.lost[:INDUCING]
        points = training.played.points[:INDUCING]
        self._classifier = Classifier(training.feature_map, points, lost, (tuned.GENTLE_VARIANCE, tuned.EDGE_VARIANCE))
        crashes, edge = self._classifier.models
        self._is_edge = edge.log_evidence > crashes.log_evidence - tuned.EDGE_ODDS
        self._model = edge if self._is_edge else crashes
        latest = training.region.rows[:INDUCING].argsort()[-tuned.RECENT_PLAYS :]
        self._fails_often = lost[latest].sum() > tuned.FAILURE_SHARE * tuned.RECENT_PLAYS

    def log_chance(self, points: Floats) -> Floats:
        """It is cautious, since a failed play teaches nothing of the reward."""
        log_odds = -self._classifier.log_odds(points, self._model)
        if not self._is_edge:
            return tuned.SURVIVAL_POWER * log_expit(log_odds)
        is_unlikely = log_odds <= (tuned.EDGE_MARGIN if self._fails_often else -tuned.EDGE_MARGIN)
        return tuned.SURVIVAL_POWER * log_expit(log_odds - tuned.EDGE_MARGIN) + LAST_RESORT * is_unlikely


def survival_in(training: TrainingData) -> Survival | None:
    """None if nothing in the region has failed."""
    return Survival(training) if training.lost[:INDUCING].any() else None


class Risk:
    """In one model's region.

    A small cube may span all values of a discrete axis with few results, so the root may say which of those fail.
    """

    def __init__(self, model: Surrogate, in_root: Survival | None = None, noisy: Sequence[int] = ()) -> None:
        training = model.training
        self._survival = survival_in(training)
        thetas = model.hyperparameters.constraints
        self._constraints = {
            column: ConstraintModel(training, column, thetas.get(column, prior_mean(training.domain)))
            for column in training.constraints
        }
        self._noisy = [self._constraints[column] for column in noisy if column in self._constraints]
        self._peak = training.region.peak
        self._spanned = (training.region.sides == 1) & (training.domain.steps > 0)
        self._in_root = in_root if self._spanned.any() else None

    def log_chance(self, points: Floats) -> Floats:
        logs = np.zeros(len(points)) if self._survival is None else self._survival.log_chance(points)
        if self._in_root is not None:  # With the points' values on the spanned axes, against the peak's own.
            moved = self._in_root.log_chance(np.vstack([self._peak, np.where(self._spanned, points, self._peak)]))
            logs += np.clip(moved[1:] - moved[0], LAST_RESORT, 0)
        for constraint in self._constraints.values():
            logs += np.log(constraint.chance_to_hold(points))
        return logs

    def is_last_resort(self, point: Floats) -> bool:
        """Whether a play there is all but sure not to count, as beyond an edge of the failures."""
        return bool(self.log_chance(point[None])[0] <= LAST_RESORT)

    def likely(self, points: Floats) -> Floats:
        """Those of the points where a play would probably count."""
        return points[self.log_chance(points) > np.log(0.5)] if len(points) else points

    def doubtful(self, points: Floats) -> Bools:
        """Which points are not likely to meet a noisy constraint, whatever a result there has shown."""
        doubtful = np.zeros(len(points), dtype=bool)
        for constraint in self._noisy:
            doubtful |= constraint.chance_to_hold(points) < LIKELY
        return doubtful

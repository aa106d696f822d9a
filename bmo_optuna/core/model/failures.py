"""Where plays fail: a kernel classifier, because a regression cannot follow a sharp edge."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import expit

from bmo_optuna.core import tuned
from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.linalg import distances, whitener
from bmo_optuna.core.model.window import SUPPORT
from bmo_optuna.inputs.arrays import Bools, Floats

NEWTON_STEPS = 8
LEAST_CURVATURE = 1e-5
EDGE_ODDS = 1.0  # The prior log-odds in favour of an edge. It settles the first few failures, which fit both.
RECENT = 12  # The plays among which failures are counted.
LAST_RESORT = 1e-120  # A factor that leaves a point to be played only if there is no other.


def _log_posterior(weights: Floats, covariance: Floats, survived: Bools) -> float:
    log_odds = covariance @ weights
    log_likelihood = -np.logaddexp(0, np.where(survived, -log_odds, log_odds)).sum()
    return float(log_likelihood - weights @ log_odds / 2)


def laplace(covariance: Floats, survived: Bools) -> tuple[float, Floats]:
    """Logistic Gaussian-process classification: Laplace's log evidence, and the mode's weights on `covariance`."""
    weights = np.zeros(len(survived))
    height = _log_posterior(weights, covariance, survived)
    for _ in range(NEWTON_STEPS):
        log_odds = covariance @ weights
        chance = expit(log_odds)
        curvature = np.maximum(chance * (1 - chance), LEAST_CURVATURE)
        working_targets = log_odds + (survived - chance) / curvature
        white = whitener(covariance + np.diag(1 / curvature))
        proposed = (white @ working_targets) @ white
        for _ in range(NEWTON_STEPS):  # A full step can overshoot and diverge, so halve it until it gains.
            proposed_height = _log_posterior(proposed, covariance, survived)
            if proposed_height >= height:
                weights = proposed
                height = proposed_height
                break
            proposed = (weights + proposed) / 2
    return height + float(np.log(white.diagonal() / np.sqrt(curvature)).sum()), weights


class FailureClassifier:
    """It fits two accounts of the failures, an edge and random crashes, and takes the likelier."""

    def __init__(self, evidence: Evidence) -> None:
        lost = evidence.lost[:SUPPORT]
        self._feature_map = evidence.feature_map
        self._known = self._columns(evidence.played.points[:SUPPORT])
        covariance = self._covariance(self._known)
        edge_evidence, edge_weights = laplace(tuned.EDGE_VARIANCE * covariance, ~lost)
        crash_evidence, crash_weights = laplace(covariance, ~lost)
        self._is_edge = edge_evidence > crash_evidence - EDGE_ODDS
        self._weights = tuned.EDGE_VARIANCE * edge_weights if self._is_edge else crash_weights
        latest = evidence.window.rows[:SUPPORT].argsort()[-RECENT:]
        self._fails_often = lost[latest].sum() > tuned.FAILURE_SHARE * RECENT

    def _columns(self, points: Floats) -> Floats:
        length = tuned.FAILURE_LENGTH * math.sqrt(self._feature_map.dim)
        return self._feature_map(points).columns / length

    def _covariance(self, columns: Floats) -> Floats:
        linear = columns @ self._known.T + 1
        radial = np.exp(-np.square(distances(columns, self._known)))
        return linear + tuned.RADIAL_WEIGHT * radial

    def survival(self, points: Floats) -> Floats:
        """A cautious chance that a play at each point does not fail. A failed play teaches nothing of the reward."""
        log_odds = self._covariance(self._columns(points)) @ self._weights
        if not self._is_edge:
            return expit(log_odds) ** tuned.SURVIVAL_POWER
        chance = expit(log_odds - tuned.EDGE_MARGIN) ** tuned.SURVIVAL_POWER
        least_log_odds = tuned.EDGE_MARGIN if self._fails_often else -tuned.EDGE_MARGIN
        chance[log_odds <= least_log_odds] *= LAST_RESORT
        return chance


def classifier_of(evidence: Evidence) -> FailureClassifier | None:
    """None if nothing in the window has failed."""
    return FailureClassifier(evidence) if evidence.lost[:SUPPORT].any() else None

"""The chance that a play neither fails nor breaks a constraint."""

from __future__ import annotations

import numpy as np
from scipy.special import expit, ndtr

from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.gp import Posterior, whitener
from bmo_optuna.core.model.kernel import Kernel, distances, prior
from bmo_optuna.core.model.surrogate import Fit
from bmo_optuna.core.model.window import SUPPORT
from bmo_optuna.encoding import Bools, Floats

SHARP, BLUNT = 1000.0, 3.0  # Prior variances of the log-odds: for failures with an edge, and for random crashes.
EDGE_ODDS = 1.0  # The prior log-odds in favour of an edge.
CURVED = 0.05  # The weight of the classifier's radial part beside its linear one.
CAUTION = 2.0  # Log-odds held back at an edge, since a failed play teaches nothing about the reward,
POWER = 3  # and the power that makes the chance fall faster there than the promise beyond it grows.
PATIENCE = (12, 2)  # After more than 2 failures in a window's last 12 plays, only likely survivors are played.
NEWTON_STEPS = 8


class Hazard:
    """Where plays fail: a kernel classifier, because a regression cannot follow a sharp edge."""

    def __init__(self, evidence: Evidence) -> None:
        rows, lost = evidence.window.rows[:SUPPORT], evidence.lost[:SUPPORT]
        self._frame = evidence.frame
        self._columns = self._features(evidence.played.points[:SUPPORT])
        covariance = self._covariance(self._columns)
        sharp, blunt = (_laplace(variance, covariance, ~lost) for variance in (SHARP, BLUNT))
        self._edge = sharp[0] > blunt[0] - EDGE_ODDS
        self._weights = (sharp if self._edge else blunt)[1]
        self._strict = self._edge and lost[rows.argsort()[-PATIENCE[0] :]].sum() > PATIENCE[1]

    def _features(self, points: Floats) -> Floats:
        return 2.5 / np.sqrt(self._frame.dim) * self._frame.plain(points).columns

    def _covariance(self, columns: Floats) -> Floats:
        return columns @ self._columns.T + 0.3 + CURVED * np.exp(-2 * distances(columns, self._columns) ** 2)

    def survival(self, points: Floats) -> Floats:
        log_odds = self._covariance(self._features(points)) @ self._weights
        if not self._edge:
            return expit(log_odds) ** POWER
        chance = expit(log_odds - CAUTION) ** POWER
        return np.where(log_odds > CAUTION, chance, 1e-120 * chance) if self._strict else chance


def _laplace(variance: float, covariance: Floats, survived: Bools) -> tuple[float, Floats]:
    """Logistic Gaussian-process classification: Laplace's log evidence, and the mode's weights on `covariance`."""
    covariance, signs = variance * covariance, np.where(survived, -1.0, 1.0)
    weights = log_odds = np.zeros(len(survived))
    fit = -len(survived) * np.log(2)
    for _ in range(NEWTON_STEPS):
        chance = expit(log_odds)
        curvature = np.maximum(chance * (1 - chance), 1e-5)
        goal = log_odds + (survived - chance) / curvature
        root = whitener(covariance + np.diag(1 / curvature))
        proposed = (root @ goal) @ root
        for _ in range(NEWTON_STEPS):  # A full step can overshoot and diverge, so halve it until it gains.
            odds = covariance @ proposed
            if (better := -np.logaddexp(0, signs * odds).sum() - proposed @ odds / 2) >= fit:
                weights, log_odds, fit = proposed, odds, better
                break
            proposed = (weights + proposed) / 2
    return float(fit + np.log(root.diagonal() / np.sqrt(curvature)).sum()), variance * weights


def hazard_in(evidence: Evidence) -> Hazard | None:
    return Hazard(evidence) if evidence.lost[:SUPPORT].any() else None


class Risk:
    """A small cube may span all values of a discrete axis with few results, so `wider` may say which of those fail."""

    def __init__(self, evidence: Evidence, fit: Fit, wider: Hazard | None = None) -> None:
        self._hazard, self._wider, window = hazard_in(evidence), wider, evidence.window
        self._centre, self._spanned = window.centre, (window.high - window.low == 1) & (evidence.domain.steps > 0)
        self._limits = []
        for index in evidence.constraints:
            points, values, limit = evidence.constraint(index)
            kernel = Kernel(evidence.frame, fit.constraints.get(index, prior(evidence.frame.dim)[0]))
            self._limits.append((Posterior(kernel, points, values, SUPPORT), limit))

    def chance(self, points: Floats) -> Floats:
        chance = self._hazard.survival(points) if self._hazard else np.ones(len(points))
        if self._wider is not None and self._spanned.any():
            survival = self._wider.survival(np.vstack([self._centre, np.where(self._spanned, points, self._centre)]))
            chance *= np.clip(survival[1:] / (survival[0] + 1e-300), 1e-60, 1)
        for posterior, limit in self._limits:
            mean, variance = posterior.predict(points)
            margin = (limit - mean) / np.sqrt(variance)
            chance *= ndtr(margin) + 1e-20 / (1 + margin * margin)  # Where all is hopeless, the tail points the way.
        return chance

"""Where plays fail: a kernel classifier, because a regression cannot follow a sharp edge."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack
from scipy.special import expit

from bmo_optuna.core.kernel import Frame, distances
from bmo_optuna.encoding import Bools, Floats

SHARPNESS = (300.0, 3.0)  # Prior variances of the log-odds: for failures with an edge, and for random crashes.
CURVED = 0.1  # The weight of the radial part beside the linear one.
CAUTION = 2.0  # Log-odds held back, since a failed play teaches nothing about the reward.
NEWTON_STEPS = 8


class Hazard:
    def __init__(self, frame: Frame, points: Floats, failed: Bools) -> None:
        self._frame = frame
        self._scale = 2.5 / np.sqrt(frame.dim)
        self._columns = self._scale * frame.plain(points).columns
        covariance = self._covariance(self._columns)
        fits = [_laplace(sharpness * covariance, ~failed) for sharpness in SHARPNESS]
        best = int(np.argmax([evidence for evidence, _ in fits]))
        self._weights = SHARPNESS[best] * fits[best][1]

    def _covariance(self, columns: Floats) -> Floats:
        return columns @ self._columns.T + 0.3 + CURVED * np.exp(-2 * distances(columns, self._columns) ** 2)

    def survival(self, points: Floats) -> Floats:
        """A cautious chance that each point does not fail."""
        return expit(self._covariance(self._scale * self._frame.plain(points).columns) @ self._weights - CAUTION)


def _laplace(covariance: Floats, survived: Bools) -> tuple[float, Floats]:
    """Logistic Gaussian-process classification: Laplace's log evidence, and the weights of the mode."""
    log_odds = np.zeros(len(survived))
    for _ in range(NEWTON_STEPS):
        chance = expit(log_odds)
        curvature = np.maximum(chance * (1 - chance), 1e-5)
        factor, weights, _ = lapack.dposv(
            covariance + np.diag(1 / curvature), log_odds + (survived - chance) / curvature
        )
        log_odds = covariance @ weights
    fit = -np.logaddexp(0, np.where(survived, -log_odds, log_odds)).sum() - weights @ log_odds / 2
    return float(fit - np.log(factor.diagonal() * np.sqrt(curvature)).sum()), weights

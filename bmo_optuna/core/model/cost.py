"""How long a play takes, where the host is told. An arm is then chosen by its gain for the time."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.hyperparameters import theta_for
from bmo_optuna.core.model.kernel import Kernel
from bmo_optuna.core.model.posterior import Posterior
from bmo_optuna.core.model.window import SUPPORT
from bmo_optuna.inputs.arrays import Floats

FEWEST = 3  # Timed plays.


class CostModel:
    """A Gaussian process of the log of the time, in one window."""

    def __init__(self, evidence: Evidence, points: Floats, log_times: Floats) -> None:
        self._sd = float(log_times.std())
        self._fastest = float(log_times.min() - log_times.mean())
        values = (log_times - log_times.mean()) / self._sd
        kernel = Kernel(evidence.feature_map, theta_for(evidence, points, values))
        self._posterior = Posterior(kernel, points, values, SUPPORT)

    def weights(self, points: Floats) -> Floats:
        """For each point's gain: under 1 for a slow play. No play is expected to beat the fastest so far."""
        relative_log_times = np.maximum(self._sd * self._posterior.mean(points), self._fastest)
        return np.exp(-tuned.COST_POWER * relative_log_times)


def cost_model_of(evidence: Evidence) -> CostModel | None:
    """None unless the window has times that differ. A time of 0 counts as the shortest other one."""
    log_times = evidence.played.log_times[:SUPPORT]
    finite = log_times[np.isfinite(log_times)]
    if len(finite) < FEWEST or finite.std() < 1e-9:
        return None
    timed = np.flatnonzero(~np.isnan(log_times))
    return CostModel(evidence, evidence.played.points[timed], log_times[timed].clip(finite.min(), finite.max()))

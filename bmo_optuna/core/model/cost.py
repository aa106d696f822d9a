"""What a play costs, where the host is told. An arm is then chosen by its gain for the cost."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.regression import Targets, regress
from bmo_optuna.core.model.window import SUPPORT
from bmo_optuna.inputs.arrays import Floats

FEWEST = 3  # Plays with a cost.


def log_cost_in(evidence: Evidence) -> Callable[[Floats], Floats] | None:
    """Its expectation at any points, less the window's mean. None unless the window has costs that differ.

    A cost of 0 counts as the least other one, and no play is expected to beat that.
    """
    logs = evidence.played.log_costs[:SUPPORT]
    finite = logs[np.isfinite(logs)]
    if len(finite) < FEWEST or finite.std() < 1e-9:
        return None
    known = np.flatnonzero(~np.isnan(logs))
    logs = logs[known].clip(finite.min(), finite.max())
    logs -= logs.mean()
    sd, least = logs.std(), logs.min()
    posterior = regress(evidence.feature_map, evidence.played.points[known], Targets(logs / sd))
    return lambda points: np.maximum(sd * posterior.mean(points), least)

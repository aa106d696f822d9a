"""What a play costs, where the host is told. An arm is then chosen by its gain for the cost."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bmo_optuna.core.gp.fit import Targets, regress
from bmo_optuna.core.gp.region import INDUCING
from bmo_optuna.core.models.training import TrainingData
from bmo_optuna.inputs.arrays import Floats

FEWEST = 3  # Plays with a cost.


def log_cost_in(training: TrainingData) -> Callable[[Floats], Floats] | None:
    """Its expectation at any points, less the region's mean. None unless the region has costs that differ.

    A cost of 0 counts as the least other one, and no play is expected to beat that.
    """
    logs = training.played.log_costs[:INDUCING]
    finite = logs[np.isfinite(logs)]
    if len(finite) < FEWEST or finite.std() < 1e-9:
        return None
    known = np.flatnonzero(~np.isnan(logs))
    logs = logs[known].clip(finite.min(), finite.max())
    logs -= logs.mean()
    sd, least = logs.std(), logs.min()
    posterior = regress(training.feature_map, training.played.points[known], Targets(logs / sd))
    return lambda points: np.maximum(sd * posterior.mean(points), least)

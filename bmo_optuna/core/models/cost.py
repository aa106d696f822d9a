"""What a play costs, where the host is told. Arms are chosen by their gain for it, and a summary weighs it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bmo_optuna.core.gp.features import FeatureMap
from bmo_optuna.core.gp.fit import Targets, fit_gp
from bmo_optuna.core.gp.posterior import GP
from bmo_optuna.inputs.arrays import Floats

FEWEST = 3  # Plays with a cost.


class CostModel(NamedTuple):
    """Of the log of the cost, less its mean."""

    gp: GP
    sd: float  # The unit of its targets.

    def predict(self, points: Floats) -> Floats:
        """No play is expected to beat the least cost so far."""
        return self.sd * np.maximum(self.gp.mean(points), self.gp.targets.min())


def cost_model(feature_map: FeatureMap, points: Floats, log_costs: Floats) -> CostModel | None:
    """None unless there are costs that differ. A cost of 0 counts as the least other one."""
    finite = log_costs[np.isfinite(log_costs)]
    if len(finite) < FEWEST or finite.std() < 1e-9:
        return None
    known = np.flatnonzero(~np.isnan(log_costs))
    logs = log_costs[known].clip(finite.min(), finite.max())
    logs -= logs.mean()
    gp, _ = fit_gp(feature_map, points[known], [Targets(logs / logs.std())])
    return CostModel(gp, float(logs.std()))

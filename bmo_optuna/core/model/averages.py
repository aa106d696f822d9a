"""Many results as a few averages. Where one result says almost nothing, hyperparameters are learnt from those."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core.model.features import FeatureMap
from bmo_optuna.core.model.likelihood import Noise
from bmo_optuna.core.model.linalg import distances
from bmo_optuna.core.model.regression import Targets
from bmo_optuna.core.model.window import SUPPORT
from bmo_optuna.inputs.arrays import Floats


def averaged(feature_map: FeatureMap, points: Floats, targets: Targets) -> tuple[Floats, Targets]:
    """Each result joins the nearest of SUPPORT others. A group stands at its centre, with that result's options."""
    sites = points[np.linspace(0, len(points) - 1, SUPPORT).astype(int)]
    nearest = distances(feature_map.columns(points), feature_map.columns(sites)).argmin(axis=1)
    used, groups, counts = np.unique(nearest, return_inverse=True, return_counts=True)

    def means(values: Floats | float) -> Floats:
        return np.bincount(groups, values * np.ones(len(points))) / counts

    centres = np.column_stack(list(map(means, points.T)))
    centres = np.where(feature_map.domain.choices, sites[used], centres)
    noise = Noise(means(targets.noise.known) / counts, means(targets.noise.shares) / counts)
    return centres, Targets(means(targets.values), noise)

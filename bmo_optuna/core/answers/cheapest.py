"""The played point of least cost, of those that are as good as the recommendation."""

from __future__ import annotations

import math

import numpy as np

from bmo_optuna.core.answers.recommend import candidates
from bmo_optuna.core.answers.sensitivity import Slices
from bmo_optuna.core.answers.zooms import CHUNK
from bmo_optuna.core.gp.region import thinned
from bmo_optuna.core.models.cost import FEWEST, cost_model
from bmo_optuna.inputs.arrays import Floats

LEAST_SAVING = 0.2  # Of the recommendation's cost. A smaller one is not worth a change.
CLEAR = 3.0  # The sds by which it must be cheaper. It is the least of many, so two would often be chance.
GIVEN_BACK = 0.5  # The most that it may lose, as a share of what tuning gained.


def cheapest(slices: Slices, log_costs: Floats, gain: float) -> tuple[int, float] | None:
    """Its row, and its cost over the recommendation's. None if the costs are not known.

    It is the recommendation itself unless another is clearly cheaper, by a model of the costs.
    """
    predictor, told = slices.predictor, slices.predictor.told
    if np.isfinite(log_costs).sum() < FEWEST:
        return None
    known = thinned(np.argsort(-told.order, kind="stable"))
    costs = cost_model(predictor.zooms.whole.feature_map, told.points[known], log_costs[known])
    if costs is None:
        return slices.row, 1.0
    rows = candidates(predictor)[:CHUNK]
    rows = np.append(slices.row, rows[~np.isnan(log_costs[rows])])
    values = predictor.mean(told.points[rows])[0]
    is_good = (
        slices.are_good(told.points[rows]) if predictor.noise_test.noisy else values >= values[0] - slices.tolerance
    )
    rows = np.append(slices.row, rows[is_good & (values >= values[0] - GIVEN_BACK * max(gain, 0))])
    row = int(rows[costs.predict(told.points[rows]).argmin()])
    change, doubt = np.multiply(costs.sd, costs.gp.difference(told.points[row], slices.point))
    is_cheaper = change < math.log(1 - LEAST_SAVING) and change + CLEAR * doubt < 0
    return (row, math.exp(change)) if is_cheaper else (slices.row, 1.0)

"""The played point of least cost, of those that are as good as the pick."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.answers.interval import Z_95
from bmo_optuna.core.answers.prediction import Prediction
from bmo_optuna.core.answers.slices import Slices
from bmo_optuna.core.answers.whole_model import INDUCING, LEARNT
from bmo_optuna.core.data.dataset import ANSWER_STEPS
from bmo_optuna.core.gp.fit import Targets, regress
from bmo_optuna.core.models.cost import FEWEST
from bmo_optuna.inputs.arrays import Bools, Floats

LEAST_SAVING = 0.2  # Of the pick's cost. A smaller one is not worth a change.


class Cheapest(NamedTuple):
    row: int
    cost_ratio: float  # Over the pick's.


def _are_as_good(prediction: Prediction, slices: Slices, points: Floats) -> Bools:
    """Without noise, their own rewards decide."""
    if prediction.fit.noise_test.noisy:
        return np.concatenate([slices.are_good(each) for each in np.array_split(points, len(points) // LEARNT + 1)])
    scores = prediction.model.scale.scores(prediction.observed(np.vstack([slices.pick, points])))
    return scores[1:] >= scores[0] - slices.tolerance


def cheapest(prediction: Prediction, slices: Slices, pick: int) -> Cheapest | None:
    """It is the pick itself unless another is clearly cheaper, by a model of the costs. None if those are unknown."""
    told, results = prediction.fit.told, prediction.model.results
    finite = results.log_costs[np.isfinite(results.log_costs)]
    if len(finite) < FEWEST:
        return None
    known = np.flatnonzero(~np.isnan(results.log_costs))[:INDUCING]
    logs = results.log_costs[known].clip(finite.min(), finite.max())  # A cost of 0 counts as the least other one.
    sd = float(logs.std()) or 1.0
    targets = Targets((logs - logs.mean()) / sd)
    costs = regress(prediction.model.feature_map, results.points[known], targets, tuned.ANSWER_NOISE, ANSWER_STEPS)

    rows = np.flatnonzero(told.eligible & ~np.isnan(told.log_costs))
    rows = np.append(pick, rows[np.argsort(-told.order[rows], kind="stable")][:INDUCING])
    rows = np.append(pick, rows[_are_as_good(prediction, slices, told.points[rows])])
    row = int(rows[costs.mean(told.points[rows]).argmin()])
    change, doubt = np.multiply(sd, costs.difference(told.points[row], slices.pick))
    is_cheaper = change < math.log(1 - LEAST_SAVING) and change + Z_95 * doubt < 0
    return Cheapest(row, math.exp(change)) if is_cheaper else Cheapest(pick, 1.0)

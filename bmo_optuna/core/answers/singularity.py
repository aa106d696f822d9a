"""A peak that no model can smooth: the rewards rise with the log of their nearness to it, on every scale."""

from __future__ import annotations

import math

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.region import nearest
from bmo_optuna.core.plays.record import KEY_CELL
from bmo_optuna.inputs.arrays import Floats

REPEAT = 4 * KEY_CELL  # A result this near is a replicate.


def _correlation(a: Floats, b: Floats) -> float:
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b) / (math.sqrt(a @ a) * math.sqrt(b @ b) or math.inf)


def _follows_log(scores: Floats, distances: Floats, power: float) -> bool:
    """Whether they fall with the log of the distance more closely than with this power of it."""
    return _correlation(np.log(distances), scores) < _correlation(distances**power, scores)


def scatter_at_singularity(scores: Floats, distances: Floats) -> float | None:
    """The sd of the nearest scores about such a rise towards distance 0, or None if there is none.

    The nearest must rise clearly, and more sharply than on a cone. In many dimensions their distances differ too little
    to show that, so all the scores may. Those must pass a harder test, since a smooth bump looks sharp from afar.
    """
    scores, distances = scores[distances > REPEAT], distances[distances > REPEAT]
    if len(scores) < tuned.NEAR_PLAYS:
        return None
    near = nearest(distances, int(np.clip(len(scores) // 2, tuned.NEAR_PLAYS, tuned.RISING_PLAYS)))
    with_logs = _correlation(np.log(distances[near]), scores[near])
    unexplained = max(1 - with_logs**2, 0)
    is_clear = with_logs < -tuned.CLEAR_SLOPE * math.sqrt(unexplained / (len(near) - 2))  # Student's t of the slope.
    is_sharp = _follows_log(scores[near], distances[near], 1) or _follows_log(scores, distances, 1 / 2)
    return float(scores[near].std()) * math.sqrt(unexplained) if is_clear and is_sharp else None

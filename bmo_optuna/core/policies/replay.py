"""Playing the best point again, to learn whether the objective is noisy and whether it has changed."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core.history import KEY_CELL
from bmo_optuna.core.model.noise import APART, HORIZON, NUDGE, judge
from bmo_optuna.core.request import Request
from bmo_optuna.inputs.arrays import Floats

FIRST = 16  # This arm is a replay, and so is every arm whose number is twice the last one's.


def due(number: int) -> bool:
    return number >= FIRST and number.bit_count() == 1


def _within_key_cell(point: Floats) -> Floats:
    """Towards the middle of the point's own key cell, but never out of the space."""
    below_middle = point / KEY_CELL % 1 > 0.5
    upwards = (below_middle & (point < 1 - KEY_CELL)) | (point == 0)
    return KEY_CELL / 4 * np.where(upwards, 1, -1)


def _towards_centre(point: Floats) -> Floats:
    """But hardly at all beside a face, where a root or a logarithm is so steep that a nudge would pass for noise."""
    beside_face = np.minimum(point, 1 - point) < APART
    return np.where(beside_face, _within_key_cell(point), NUDGE * np.where(point < 0.5, 1, -1))


def twin(request: Request) -> Floats | None:
    """The best finished arm again, but not the latest one: stopping rules take a repeat of that for convergence."""
    domain = request.domain
    objectives = request.history.results(request.history.size - 1)
    results = objectives[0]
    if not results.eligible.any():
        return None
    point = results.points[results.order.argmax()]
    if request.number < HORIZON and not all(judge(each).settled for each in objectives):
        nudge = _towards_centre(point)
    else:  # The peak may be pinned down far more finely than NUDGE by now.
        nudge = _within_key_cell(point)
    continuous = domain.steps == 0
    nudge *= request.rng.uniform(0.5, 1, domain.dim) * continuous
    return request.first_playable(domain.legalise((point + nudge)[None]), repeats=True)

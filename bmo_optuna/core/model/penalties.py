"""With several objectives, telling a penalty from a trade-off. One objective's cliff is found in each window."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bmo_optuna.core.history import Results
from bmo_optuna.core.model import warp
from bmo_optuna.inputs.arrays import Bools, Floats

PENALTY_GAP = 1e5  # One value that lies this many ranges below all others is a penalty, whatever the other objectives.


def _beyond_cliff(rewards: Floats) -> Bools:
    beyond = warp.beyond_cliff(rewards)
    return np.zeros(len(rewards), dtype=bool) if beyond is None else beyond


def _is_penalty(rewards: Floats, beyond: Bools) -> bool:
    if not beyond.any():
        return False
    below, above = rewards[beyond] / 2, rewards[~beyond] / 2  # So that no difference overflows.
    return bool(np.ptp(below) == 0 and (above.min() - below[0]) / PENALTY_GAP > np.ptp(above))


def as_failures(objectives: list[Results]) -> list[Results]:
    """Penalties become failures, and so do results beyond a cliff in every objective.

    Beyond a cliff in only one, another may be at its best.
    """
    first = objectives[0]
    if first.alone:
        return objectives
    finished = np.flatnonzero(~first.failed & ~first.stopped)
    beyond = np.array([_beyond_cliff(each.rewards[finished]) for each in objectives])
    penalised = [_is_penalty(each.rewards[finished], own) for each, own in zip(objectives, beyond, strict=True)]
    lost = np.zeros(len(first), dtype=bool)
    lost[finished] = beyond.all(axis=0) | beyond[penalised].any(axis=0)
    if not lost.any() or not first.eligible[~lost].any():
        return objectives
    return [replace(each, rewards=np.where(lost, np.nan, each.rewards)) for each in objectives]

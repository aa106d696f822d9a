"""With several objectives, telling a penalty from a trade-off. One objective's cliff is found in each window."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bmo_optuna.core.history import Results
from bmo_optuna.core.model import warp


def as_failures(objectives: list[Results]) -> list[Results]:
    """The results beyond a cliff in every objective become failures. Beyond only one, another may be at its best."""
    first = objectives[0]
    if first.alone:
        return objectives
    finished = np.flatnonzero(~first.failed & ~first.stopped)
    cliffs = [warp.beyond_cliff(each.rewards[finished]) for each in objectives]
    if any(beyond is None for beyond in cliffs):
        return objectives
    beyond = np.array(cliffs)
    if not first.eligible[finished[~beyond.any(axis=0)]].any():  # Nothing is known to be better.
        return objectives
    penalised = np.zeros(len(first), dtype=bool)
    penalised[finished] = beyond.all(axis=0)
    return [replace(each, rewards=np.where(penalised, np.nan, each.rewards)) for each in objectives]

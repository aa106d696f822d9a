"""The root's model, in rewards: a rough picture of the whole space."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core.answers.estimate import settled_planner
from bmo_optuna.core.answers.interval import Unwarp
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import History
from bmo_optuna.core.policies.planner import Role
from bmo_optuna.encoding import Floats

CHUNK = 4096  # Points predicted at once, which bounds the memory.


class Predictor:
    def __init__(self, domain: Domain, history: History, size: int) -> None:
        self._model = settled_planner(domain, history, size).sites[Role.ROOT].model

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The typical reward at each point, and its uncertainty; NaN if every result failed."""
        if self._model is None:
            return np.full(len(points), np.nan), np.full(len(points), np.nan)
        parts = [self._model.predict(part) for part in np.array_split(points, len(points) // CHUNK + 1)]
        mean, sd = np.concatenate([m for m, _ in parts]), np.sqrt(np.concatenate([v for _, v in parts]))
        low, middle, high = self._model.evidence.scale.rewards(
            Unwarp(self._model)(np.array([mean - sd, mean, mean + sd]))
        )
        return middle, high / 2 - low / 2

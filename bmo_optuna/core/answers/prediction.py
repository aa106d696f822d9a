"""The root's model, in rewards: a rough picture of the whole space."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.inputs.arrays import Floats

CHUNK = 4096  # Points predicted at once, which bounds the memory.


def predict(model: Surrogate | None, points: Floats) -> tuple[Floats, Floats]:
    """The typical reward at each point, and its uncertainty; NaN if every result failed."""
    if model is None:
        return np.full(len(points), np.nan), np.full(len(points), np.nan)
    chunks = np.array_split(points, len(points) // CHUNK + 1)
    mean, variance = np.hstack([model.posterior.predict(chunk) for chunk in chunks])
    sd = np.sqrt(variance)
    low, middle, high = model.to_rewards(np.array([mean - sd, mean, mean + sd]))
    return middle, high / 2 - low / 2

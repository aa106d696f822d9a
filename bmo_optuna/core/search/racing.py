"""Which instance a play runs on, and when its race stops. Both are functions of the record."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import stdtr

from bmo_optuna.core import tuned
from bmo_optuna.core.data.dataset import Dataset
from bmo_optuna.core.plays.curve import Curve
from bmo_optuna.core.plays.record import Record, key_of
from bmo_optuna.inputs.arrays import Floats

LATEST = 64  # The plays that are searched for one on the same seed.


def order(number: int, count: int) -> list[int]:
    """The instances of an arm's race. Each arm starts on the next one, so that the search is not fitted to any."""
    return np.roll(np.arange(count), -number).tolist()


def seed_for(record: Record, number: int, point: Floats) -> int:
    """Of endless ones. A block of arms shares its first one's number, unless the point has been played on that."""
    seed, key = number - number % tuned.BLOCK, key_of(point)
    is_played = any(play.instance == seed and key_of(play.point) == key for play in record.plays[-LATEST:])
    return number if is_played else seed


class Referee:
    """Judges running races by the data set as it stands.

    A race must beat the best feasible play if the objective is exact, and else the second best: the very best is luck.
    """

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        told = dataset.told
        winners = np.sort(told.rewards[told.eligible & told.measured])[-2 if dataset.noise_test.noisy else -1 :]
        self._bar = float(winners[0]) if len(winners) else -math.inf

    def estimate(self, curve: Curve) -> float:
        """Of a lost race's mean reward."""
        mean = self._dataset.effects.mean(curve)
        return float(curve.rewards.min()) if mean is None else mean.reward

    def has_lost(self, curve: Curve) -> bool:
        """Of a race with instances still to run. There must be one objective."""
        if self._bar == -math.inf:
            return False
        if (curve.rewards == -np.inf).any():
            return True
        effects = self._dataset.effects
        mean = effects.mean(curve)
        if mean is None or mean.reward >= self._bar:
            return False
        if mean.error == 0:
            return True
        chance = stdtr(mean.freedom, (mean.reward - self._bar) / mean.error)
        return bool(chance < tuned.RACE_RISK * min(1.0, tuned.FEW_INSTANCES / effects.count))

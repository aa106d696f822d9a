"""Which instance a play runs on, and when its race stops. Both are functions of the record."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import stdtr

from bmo_optuna.core import tuned
from bmo_optuna.core.data.noise import NoiseTest, noise_test_of
from bmo_optuna.core.data.races import Effects
from bmo_optuna.core.plays.curve import Curve
from bmo_optuna.core.plays.record import Record, key_of
from bmo_optuna.core.plays.results import results_of
from bmo_optuna.inputs.arrays import Floats

SAME = 1e-6  # The relative difference up to which a replicate's results are its replicate's.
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
    """Judges running races by the record as it stands.

    A race must beat the best feasible play if the objective is exact, and else the second best: the very best is luck.
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        self._results = results = results_of(record)[0]
        self._noise_test = noise_test_of(results)
        self._effects = Effects(results)
        winners = np.sort(results.rewards[results.eligible & results.measured])[-2 if self._noise_test.noisy else -1 :]
        self._bar = float(winners[0]) if len(winners) else -math.inf

    def _replicate_of(self, point: Floats) -> Curve | None:
        """The results of the first race at this point, if that was complete."""
        row = self._record.first_at(key_of(point))
        if row is None or not (self._results.measured[row] and self._results.raced[row]):
            return None
        return self._record.plays[row].curve

    def _repeats(self, original: Curve, curve: Curve) -> bool:
        """Whether a replicate has nothing new to show. The first runs in full, since a result may tie by chance."""
        earlier = original.rewards[np.isin(original.steps, curve.steps)]
        have_agreed = self._noise_test in (NoiseTest.EXACT, NoiseTest.TIED)
        return have_agreed and len(earlier) == len(curve.steps) and np.allclose(earlier, curve.rewards, SAME, 0)

    def _is_behind(self, curve: Curve) -> bool:
        mean = self._effects.mean(curve)
        if mean is None or mean.reward >= self._bar:
            return False
        if mean.error == 0:
            return True
        chance = stdtr(mean.freedom, (mean.reward / 2 - self._bar / 2) / mean.error * 2)
        return bool(chance < tuned.RACE_RISK * min(1.0, tuned.FEW_INSTANCES / self._effects.count))

    def estimate(self, curve: Curve) -> float:
        """Of a lost race's mean reward."""
        mean = self._effects.mean(curve)
        return float(curve.rewards.min()) if mean is None else mean.reward

    def has_lost(self, point: Floats, curve: Curve) -> bool:
        """Of a race with instances still to run. There must be one objective."""
        if self._bar == -math.inf:
            return False
        if (curve.rewards == -np.inf).any():
            return True
        original = self._replicate_of(point)
        if original is not None and self._noise_test is not NoiseTest.NOISY:
            return self._repeats(original, curve)
        return self._is_behind(curve)

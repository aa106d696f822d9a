"""What a race stores in its trial. It is a user attribute, so every storage keeps it and any sampler can read it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from optuna.trial import FrozenTrial, Trial, TrialState

from bmo_optuna.core.data.races import SAME_MEAN
from bmo_optuna.core.plays.curve import Curve
from bmo_optuna.inputs.instances import ENDLESS, mean_of

RACE = "bmo_optuna:race"
HELD_OUT = "bmo_optuna:held_out"  # On a trial by which `confirm` measures its winner, that trial's number.
CONFIRMING = "bmo_optuna:confirm"  # On a trial of `confirm`, the seed that it must take if they are endless.


class Raced(NamedTuple):
    instances: str  # Their signature.
    results: dict[int, list[float]]  # Each objective's, by the instance's position or seed, in the order run.

    @property
    def seed(self) -> int | None:
        return next(iter(self.results), None) if self.instances == ENDLESS else None

    @property
    def means(self) -> list[float]:
        return [mean_of(column) for column in zip(*self.results.values(), strict=True)]

    def curve(self, sign: float) -> Curve:
        """Of the first objective. There must be a result."""
        return Curve.of_results({instance: sign * values[0] for instance, values in self.results.items()})

    def gave(self, trial: FrozenTrial) -> bool:
        """Whether the objective returned what the race did, as opposed to something made of it."""
        if trial.state != TrialState.COMPLETE:
            return True
        return len(self.means) == len(trial.values) and bool(np.allclose(self.means, trial.values, SAME_MEAN, 0))


def store(trial: Trial, raced: Raced) -> None:
    """JSON has no NaN and no infinity, so those are stored as text."""
    results = [
        [instance, *(value if math.isfinite(value) else str(value) for value in values)]
        for instance, values in raced.results.items()
    ]
    trial.set_user_attr(RACE, {"trial": trial.number, "instances": raced.instances, "results": results})


def has_raced(trial: Trial) -> bool:
    """A retry has a copy of the failed trial's attributes."""
    stored = trial.user_attrs.get(RACE)
    return isinstance(stored, dict) and stored.get("trial") == trial.number


def confirming_seed(trial: Trial) -> int | None:
    """None unless `confirm` enqueued the trial."""
    return trial.user_attrs.get(CONFIRMING)


def raced_of(trial: FrozenTrial) -> Raced | None:
    """None unless the trial ran a race that gave a result, and did not fail."""
    if RACE not in trial.user_attrs or trial.state == TrialState.FAIL:
        return None
    try:
        stored = trial.user_attrs[RACE]
        results = {int(instance): list(map(float, values)) for instance, *values in stored["results"]}
        return Raced(str(stored["instances"]), results) if results and all(results.values()) else None
    except (KeyError, TypeError, ValueError):
        return None

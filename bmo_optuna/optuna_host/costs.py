"""What a trial cost, as `BMOSampler(cost=)` says to read it."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Callable
from typing import Any, Literal

from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.algorithms import Algorithm, GuidedZooming
from bmo_optuna.inputs.checks import shown
from bmo_optuna.optuna_host.races import raced_of

Cost = Literal["duration"] | Callable[[FrozenTrial], float]
OWN_SECONDS = 0.01  # A shorter duration is mostly the sampler's own, and says nothing of the settings.


def check_cost(cost: Any, algorithm: Algorithm) -> None:
    if cost is None:
        return
    if not (callable(cost) or (isinstance(cost, str) and cost == "duration")):
        raise ValueError(f'cost={shown(cost)} is not valid. Give "duration", or a function of a finished trial.')
    if not isinstance(algorithm, GuidedZooming):
        raise ValueError(f"{type(algorithm).__name__} takes no account of costs. Leave out `algorithm` or `cost`.")


def _log_duration(trial: FrozenTrial) -> float:
    """A trial that was added to the study has a duration of 0, which says nothing."""
    seconds = 0.0 if trial.duration is None else trial.duration.total_seconds()
    return math.log(seconds) if seconds > 0 else math.nan


def _log_of(cost: Any) -> float:
    if not isinstance(cost, numbers.Real) or not 0 <= float(cost) < math.inf:
        raise ValueError(f"{shown(cost)} is not a finite number of at least 0")
    return math.log(cost) if cost else -math.inf


class Costs:
    """Of one study's trials. A function that fails must not cost a trial its result, so it only gets a warning."""

    def __init__(self, cost: Cost | None) -> None:
        self._cost = cost
        self._has_warned = False

    def log_of_one_run(self, trial: FrozenTrial, *, is_stopped: bool) -> float:
        """A race's is that of one fit, so that a lost one does not look cheap. Other unfinished trials have none."""
        if (raced := raced_of(trial)) is not None:
            return self._log_of(trial) - math.log(len(raced.results))
        return self._log_of(trial) if trial.state == TrialState.COMPLETE and not is_stopped else math.nan

    def _log_of(self, trial: FrozenTrial) -> float:
        """NaN if it is not known."""
        if self._cost is None:
            return math.nan
        if isinstance(self._cost, str):
            return _log_duration(trial)
        try:
            return _log_of(self._cost(trial))
        except Exception as error:
            if trial.state == TrialState.COMPLETE:  # Others may have ended before they stored what it reads.
                self._warn_once(trial.number, error)
            return math.nan

    def _warn_once(self, number: int, error: Exception) -> None:
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"`cost` gave no cost for trial {number}: {shown(error)}. Such trials count with an unknown cost. "
                "Make it return a number of at least 0 for each complete trial.",
                UserWarning,
                stacklevel=2,
            )

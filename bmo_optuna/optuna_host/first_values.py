"""Trying a guess while the space is still being discovered, one parameter at a time and by several trials at once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.core.models.user_prior import SAME_VALUE
from bmo_optuna.driver.knowledge import Knowledge
from bmo_optuna.optuna_host.parameter import Distribution


def _first_value(knowledge: Knowledge, name: str, parameter: Distribution) -> list[Any]:
    """One, or none."""
    return [parameter.nearest(value) for value in list(filter(parameter.covers, knowledge.first_values(name)))[:1]]


def _strays(knowledge: Knowledge, trial: FrozenTrial, name: str) -> bool:
    """Whether the trial has another value for this parameter than the first to try."""
    try:
        parameter = Distribution(name, trial.distributions[name])
        own = parameter.encode(trial.params[name])
    except ValueError:  # An enqueued or added trial may hold anything.
        return True
    return any(abs(parameter.encode(value) - own) >= SAME_VALUE for value in _first_value(knowledge, name, parameter))


def _has_strayed(knowledge: Knowledge, trial: FrozenTrial) -> bool:
    return any(_strays(knowledge, trial, name) for name in trial.params)


def first_value_for(
    trial: FrozenTrial, name: str, parameter: Distribution, knowledge: Knowledge, trials: Sequence[FrozenTrial]
) -> list[Any]:
    """The first value of a new parameter, in a list. That is empty unless this is the trial to try it.

    A trial that has kept to the first values so far comes before one that has not, and then the earlier comes first.
    """
    value = _first_value(knowledge, name, parameter)
    has_strayed = _has_strayed(knowledge, trial)

    def comes_first(other: FrozenTrial) -> bool:
        if name in other.params:
            return has_strayed or not _has_strayed(knowledge, other)
        is_rival = other.state == TrialState.RUNNING and other.number != trial.number
        return is_rival and (_has_strayed(knowledge, other), other.number) < (has_strayed, trial.number)

    return value if value and not any(map(comes_first, trials)) else []

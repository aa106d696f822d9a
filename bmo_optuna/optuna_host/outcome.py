"""What a finished trial says: docs/optuna.md gives the rule for each kind."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from optuna.trial import BaseTrial, FrozenTrial, TrialState

from bmo_optuna.inputs.checks import as_error, shown

ConstraintsFunc = Callable[[FrozenTrial], Sequence[float]]
NOISE = "bmo_optuna:standard_errors"  # A user attribute: a list with a number or None for each objective.


def report_noise(trial: BaseTrial, standard_error: Any) -> None:
    """Say how noisy this trial's value is. Call it inside the objective, or before `study.tell`.

    An invalid standard error gets a warning and withdraws any earlier one, since an exception here would cost the
    trial its result.

    Args:
        trial: The running trial.
        standard_error: The value's standard error, in the objective's units, or 0 if the value is exact. With several
            objectives, give a sequence of one for each, with None for any that is not known.

    Raises:
        TypeError: If `trial` is not an Optuna trial.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOSampler, report_noise
        >>> study = optuna.create_study(sampler=BMOSampler(seed=0))
        >>> trial = study.ask()
        >>> report_noise(trial, 0.05)
        >>> study.tell(trial, 0.93).user_attrs
        {'bmo_optuna:standard_errors': [0.05]}
    """
    if not isinstance(trial, BaseTrial):
        raise TypeError(f"trial={shown(trial)} is not an Optuna trial. Call report_noise(trial, standard_error).")
    listed = isinstance(standard_error, list | tuple) or (
        isinstance(standard_error, np.ndarray) and standard_error.ndim
    )
    given = list(standard_error) if listed else [standard_error]
    count = len(trial.study.directions) if hasattr(trial, "study") else len(given)
    try:
        if len(given) != count:
            raise ValueError(
                f"standard_error={shown(standard_error)} does not fit {count} objective(s). Give one each."
            )
        errors = [as_error("standard_error", each) for each in given]
    except ValueError as error:
        if NOISE in trial.user_attrs:
            trial.set_user_attr(NOISE, [None] * count)
        warnings.warn(f"{error} The trial's noise will be learnt instead.", UserWarning, stacklevel=2)
        return
    trial.set_user_attr(NOISE, [None if math.isnan(error) else error for error in errors])


def errors_of(trial: FrozenTrial, objectives: int) -> list[float] | float:
    """NaN where none was reported."""
    listed = trial.user_attrs.get(NOISE)
    if isinstance(listed, list) and len(listed) == objectives:
        with contextlib.suppress(ValueError):
            return [as_error(NOISE, each) for each in listed]
    return math.nan


def constraints_of(trial: FrozenTrial, function: ConstraintsFunc | None) -> dict[str, float]:
    """The stored constraint values, by name; `function` fills in for trials that it was not there to see."""
    if trial.state == TrialState.FAIL:
        return {}
    attrs = trial.system_attrs
    listed = attrs.get("constraints")
    if listed is None and function is not None:
        try:
            listed = [float(value) for value in function(trial)]
        except Exception:  # It reads attributes that a foreign or pruned trial may lack; `after_trial` raises for ours.
            listed = [math.inf] if trial.state == TrialState.COMPLETE else []
    named = getattr(trial, "constraints", {}) if attrs else {}  # Optuna 5.
    return {str(index): value for index, value in enumerate(listed or ())} | named

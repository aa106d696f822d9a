"""What a finished trial says: docs/optuna.md gives the rule for each kind."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.core.history import FINISHED

ConstraintsFunc = Callable[[FrozenTrial], Sequence[float]]


def value_and_progress(trial: FrozenTrial, *, steps_are_instances: bool) -> tuple[float, float]:
    """NaN for a failure. Under the Wilcoxon pruner steps are test instances, so their mean stands for the trial."""
    if trial.state == TrialState.COMPLETE and trial.value is not None:
        return trial.value, FINISHED
    reports = trial.intermediate_values
    if trial.state == TrialState.PRUNED and reports:
        return sum(reports.values()) / len(reports) if steps_are_instances else reports[max(reports)], len(reports)
    return math.nan, FINISHED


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

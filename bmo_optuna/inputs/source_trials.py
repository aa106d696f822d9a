"""Reading `source_trials`. Every host takes those of any other, so they are known by their attributes."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Sequence
from typing import Any

from bmo_optuna.inputs.checks import as_result, shown

FEWEST = 3  # Source trials with a finite value that can show a direction.


def read_source(given: Any, names: Sequence[Any]) -> tuple[list[tuple[dict[Any, Any], float]], int]:
    """From a study, a scikit-optimize result, or a list of trials or of (params, value) pairs."""
    trials, sign, violated = given, 0, set()
    if hasattr(given, "get_trials"):
        trials, sign = given.get_trials(deepcopy=False), 1 if given.directions[0].name == "MAXIMIZE" else -1
    elif hasattr(given, "x_iters"):
        names = given.space.dimension_names
        trials, sign = zip(given.x_iters, given.func_vals, strict=True), -1
        violated = {row for row, own in enumerate(getattr(given, "constraints", ())) if max(own, default=0) > 0}
    pairs = []
    feasible = []
    try:
        for row, trial in enumerate(trials):
            if not hasattr(trial, "state"):
                params, value = trial
            elif trial.state.name == "COMPLETE":
                params, (value,) = trial.params, trial.values
            else:
                continue
            named = dict(params) if hasattr(params, "keys") else dict(zip(names, params, strict=True))
            if math.isfinite(value := as_result("value", value)):
                pairs.append((named, value))
                feasible.append(row not in violated and _is_feasible(trial))
    except (TypeError, ValueError):
        raise ValueError(
            f"source_trials={shown(given)} is not valid. Give a study with one objective or its trials, "
            "a scikit-optimize result, or (params, value) pairs."
        ) from None
    if len(pairs) < FEWEST:
        raise ValueError(
            f"source_trials holds {len(pairs)} complete trial(s) with a finite value. "
            f"Give at least {FEWEST}, or pass the best one's params as `priors`."
        )
    if not any(feasible):
        warnings.warn("source_trials holds no feasible trial. It is ignored.", UserWarning, stacklevel=4)
    return list(itertools.compress(pairs, feasible)), sign


def _is_feasible(trial: Any) -> bool:
    """By the constraints that Optuna has stored with it: a list, or on Optuna 5 values by name too."""
    listed = getattr(trial, "system_attrs", {}).get("constraints") or ()
    named = getattr(trial, "constraints", {})
    return not any(value > 0 for value in (*listed, *named.values()))

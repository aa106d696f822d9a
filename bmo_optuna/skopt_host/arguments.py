"""scikit-optimize's arguments for its surrogates: checked as it checks them, then set aside with one warning."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from sklearn.base import is_classifier

from bmo_optuna.inputs.checks import shown
from bmo_optuna.skopt_host.model import Model

ESTIMATORS = ("RF", "ET", "GP", "GBRT", "DUMMY")
PER_SECOND = ("EIps", "PIps")  # With these, the objective returns (value, seconds).
ACQUISITIONS = ("gp_hedge", "EI", "LCB", "MES", "PVRS", "PI", *PER_SECOND)
STRATEGIES = ("cl_min", "cl_mean", "cl_max")

# The values that are not ignored: they would have changed nothing, or we act on them.
NEUTRAL: dict[str, tuple[Any, ...]] = {
    "base_estimator": (None, "gp", "GP"),
    "acq_func": ("gp_hedge", *PER_SECOND),
    "acq_optimizer": ("auto", "lbfgs"),
    "acq_func_kwargs": (None, {}),
    "acq_optimizer_kwargs": (None, {}),
    "n_points": (10000,),
    "n_restarts_optimizer": (5,),
    "xi": (0.01,),
    "kappa": (1.96,),
    "noise": ("gaussian",),
}


def check_choice(name: str, value: Any, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise ValueError(
            f"Expected {name} to be {', '.join(map(repr, allowed[:-1]))} or {allowed[-1]!r}, got {shown(value)}."
        )


def _is_regressor(estimator: Any) -> bool:
    # scikit-learn's `is_regressor` does not recognise all of scikit-optimize's own.
    return hasattr(estimator, "fit") and hasattr(estimator, "predict") and not is_classifier(estimator)


def check_surrogate_arguments(arguments: Mapping[str, Any]) -> None:
    estimator, acquisition = arguments["base_estimator"], arguments["acq_func"]
    if isinstance(estimator, str):
        check_choice("base_estimator", estimator.upper(), ESTIMATORS)
    elif not (estimator is None or isinstance(estimator, Model) or _is_regressor(estimator)):
        raise ValueError(
            f"base_estimator={shown(estimator)} has to be a regressor. It is not used, so leave it out; "
            "an algorithm goes in the keyword `algorithm`."
        )
    check_choice("acq_func", acquisition, ACQUISITIONS)
    check_choice("acq_optimizer", arguments["acq_optimizer"], ("auto", "lbfgs", "sampling"))
    if not isinstance(arguments["model_queue_size"], int | None):
        raise TypeError(f"model_queue_size should be an int or None, got {shown(arguments['model_queue_size'])}.")


def warn_of_unused(arguments: Mapping[str, Any]) -> None:
    unused = [
        f"{name}={shown(arguments[name])}"
        for name, neutral in NEUTRAL.items()
        # `CheckpointSaver.load` hands our own model back as the base estimator.
        if name in arguments and not isinstance(arguments[name], Model) and arguments[name] not in neutral
    ]
    if unused:
        message = f"Ignoring {', '.join(unused)}: bmo_optuna has its own model and acquisition. Leave them out."
        warnings.warn(message, UserWarning, stacklevel=3)

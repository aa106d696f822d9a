"""Optimisation of noisy, discontinuous or unbounded objectives, for Optuna, scikit-optimize and Ax."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from bmo_optuna.algorithms import Algorithm, GuidedZooming, Hunting, Partitioning, Zooming
from bmo_optuna.bandit import Bandit
from bmo_optuna.guess import Guess
from bmo_optuna.results import (
    Bounds,
    Cheapest,
    Effect,
    Estimate,
    Explanation,
    FrontPoint,
    Named,
    Piece,
    Recommendation,
    Region,
    Share,
    Terms,
)
from bmo_optuna.stopper import BMOStopper

if TYPE_CHECKING:
    from bmo_optuna.advice.estimates import compare, predict
    from bmo_optuna.advice.shares import share
    from bmo_optuna.advice.summarize import summarize
    from bmo_optuna.advice.summary import Summary
    from bmo_optuna.optuna_host.confirm import confirm
    from bmo_optuna.optuna_host.cross_validation import race_cv
    from bmo_optuna.optuna_host.importance import BMOImportanceEvaluator
    from bmo_optuna.optuna_host.outcome import report_noise
    from bmo_optuna.optuna_host.pruner import BMOPruner
    from bmo_optuna.optuna_host.race import race
    from bmo_optuna.optuna_host.sampler import BMOSampler
    from bmo_optuna.plots import plot_effects, plot_front, plot_pieces, plot_progress, plot_tree
    from bmo_optuna.regret import delta_regret, f_delta
    from bmo_optuna.skopt_host.minimize import bmo_minimize
    from bmo_optuna.skopt_host.optimizer import Optimizer
    from bmo_optuna.skopt_host.result import Result
    from bmo_optuna.skopt_host.searchcv import BMOSearchCV

__version__ = "0.3.0"
__all__ = [
    "Algorithm",
    "BMOImportanceEvaluator",
    "BMOPruner",
    "BMOSampler",
    "BMOSearchCV",
    "BMOStopper",
    "Bandit",
    "Bounds",
    "Cheapest",
    "Effect",
    "Estimate",
    "Explanation",
    "FrontPoint",
    "Guess",
    "GuidedZooming",
    "Hunting",
    "Named",
    "Optimizer",
    "Partitioning",
    "Piece",
    "Recommendation",
    "Region",
    "Result",
    "Share",
    "Summary",
    "Terms",
    "Zooming",
    "bmo_minimize",
    "compare",
    "confirm",
    "delta_regret",
    "f_delta",
    "plot_effects",
    "plot_front",
    "plot_pieces",
    "plot_progress",
    "plot_tree",
    "predict",
    "race",
    "race_cv",
    "report_noise",
    "share",
    "summarize",
]

# Imported on first use, so that the users of one host do not wait for another to load.
_HOMES = {
    "BMOImportanceEvaluator": "optuna_host.importance",
    "BMOPruner": "optuna_host.pruner",
    "BMOSampler": "optuna_host.sampler",
    "BMOSearchCV": "skopt_host.searchcv",
    "Optimizer": "skopt_host.optimizer",
    "Result": "skopt_host.result",
    "Summary": "advice.summary",
    "bmo_minimize": "skopt_host.minimize",
    "compare": "advice.estimates",
    "confirm": "optuna_host.confirm",
    "delta_regret": "regret",
    "f_delta": "regret",
    "plot_effects": "plots",
    "plot_front": "plots",
    "plot_pieces": "plots",
    "plot_progress": "plots",
    "plot_tree": "plots",
    "predict": "advice.estimates",
    "race": "optuna_host.race",
    "race_cv": "optuna_host.cross_validation",
    "report_noise": "optuna_host.outcome",
    "share": "advice.shares",
    "summarize": "advice.summarize",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

"""The one way in for code that reads any host's run: the plots and the stopper."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from bmo_optuna.driver.report import Report


def report_of(source: Any, verb: str) -> Report:
    if hasattr(source, "_report") and not hasattr(source, "sample_relative"):
        return source._report()
    if hasattr(source, "get_trials"):
        from bmo_optuna.optuna_host import sampler

        return sampler.report_of(source)
    if hasattr(source, "get_next_trials"):
        from bmo_optuna.ax import node

        return node.report_of(source)
    raise TypeError(
        f"Cannot {verb} a {type(source).__name__}. Give a study, an Ax client, or our Optimizer, result or Bandit."
    )


def identity_of(source: Any, verb: str) -> Hashable:
    """It tells one search from another. For a study, that takes no encoding."""
    if hasattr(source, "get_trials"):
        return source.study_name, next((trial.datetime_start for trial in source.get_trials(deepcopy=False)), None)
    return report_of(source, verb).identity

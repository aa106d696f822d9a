"""The one way in for code that reads any host's run: the plots and the stopper."""

from __future__ import annotations

from typing import Any

from bmo_optuna.report import Report


def report_of(source: Any, verb: str) -> Report:
    if hasattr(source, "_report") and not hasattr(source, "sample_relative"):
        return source._report()
    if hasattr(source, "get_trials"):
        from bmo_optuna.optuna_host import sampler

        return sampler.report_of(source)
    raise TypeError(f"Cannot {verb} a {type(source).__name__}. Give a study, or our Optimizer, result or Bandit.")

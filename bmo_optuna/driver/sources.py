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


def progress_of(source: Any, verb: str) -> tuple[Hashable, int, int]:
    """What tells this search from any other, and its numbers of trials and of objectives. No study is encoded."""
    if hasattr(source, "get_trials"):
        trials = source.get_trials(deepcopy=False)
        return (source.study_name, trials[0].datetime_start if trials else None), len(trials), len(source.directions)
    report = report_of(source, verb)
    return report.identity, report.size, len(report.signs)

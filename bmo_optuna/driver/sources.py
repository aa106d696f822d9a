"""The one way in for code that reads any host's run: the plots, the stopper and the advice."""

from __future__ import annotations

import numbers
from collections.abc import Hashable
from typing import Any

from bmo_optuna.algorithms import Hunting
from bmo_optuna.driver.hunt import Hunt
from bmo_optuna.driver.reading import Reading
from bmo_optuna.driver.report import Report
from bmo_optuna.inputs.checks import shown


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


def position_of(source: Any, count: int, objective: Any) -> int:
    """Of the chosen one among so many objectives. A study's may have names."""
    names = list(getattr(source, "metric_names", None) or ())
    if isinstance(objective, str) and objective in names:
        return names.index(objective)
    if objective is None and count == 1:
        return 0
    if isinstance(objective, numbers.Integral) and not isinstance(objective, bool) and 0 <= int(objective) < count:
        return int(objective)
    by_name = f", or one of {shown(names)}" if names else ""
    raise ValueError(
        f"objective={shown(objective)} does not choose one of the {count} objective(s). "
        f"Give a position from 0 to {count - 1}{by_name}."
    )


def name_of(source: Any, objective: Any) -> str:
    """Of an objective that `position_of` has accepted."""
    if isinstance(objective, str):
        return objective
    if names := getattr(source, "metric_names", None):
        return str(names[objective or 0])
    return "the objective" if objective is None else f"objective {objective}"


def hunt_of(
    source: Any, verb: str, threshold: Any = None, delta: Any = None, failures: Any = False, objective: Any = None
) -> Hunt:
    """For what the three arguments of `Hunting` say, or for the run's own if none is given."""
    is_given = threshold is not None or delta is not None or failures is not False
    settings = Hunting(threshold, delta, failures) if is_given else None
    report = report_of(source, verb)
    return Hunt(report.of_objective(position_of(source, len(report.signs), objective)), settings)


def reading_of(source: Any, verb: str, objective: Any, cost: Any = None) -> Reading:
    """Only a study takes a `cost`."""
    if hasattr(source, "get_trials"):
        from bmo_optuna.optuna_host import sampler

        report = sampler.report_for_predicting(source, cost)
    else:
        report = report_of(source, verb)
        if cost is not None:
            raise ValueError(f"cost={shown(cost)} reads Optuna's trials, and this is no study. Leave it out.")
    return Reading(report.of_objective(position_of(source, len(report.signs), objective)))

"""The one way in for code that reads any host's run: the advice, the plots and the stopper."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from bmo_optuna.algorithms import Hunting
from bmo_optuna.driver.hunt import Hunt
from bmo_optuna.driver.report import Host, Progress, Report
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import shown


@dataclass
class _Reporting:
    """The `Host` of an object that keeps its own driver."""

    report: Callable[[], Report]
    name: str = ""
    metric_names: list[str] = field(default_factory=list)

    def progress(self) -> Progress:
        report = self.report()
        return Progress(report.search.identity, report.size, len(report.signs))

    def log_costs(self, cost: Any) -> Floats:
        if cost is not None:
            raise ValueError(f"cost={shown(cost)} reads Optuna's trials, and this is no study. Leave it out.")
        return self.report().dataset.played.log_costs


def host_of(source: Any, verb: str) -> Host:
    """A host's library is loaded only for its own objects, so they are known by their methods."""
    if hasattr(source, "get_trials"):
        from bmo_optuna.optuna_host.host import StudyHost

        return StudyHost(source)
    if hasattr(source, "get_next_trials"):
        from bmo_optuna.ax import node

        return _Reporting(lambda: node.report_of(source))
    if hasattr(source, "_report") and not hasattr(source, "sample_relative"):
        return _Reporting(source._report)
    raise TypeError(
        f"Cannot {verb} a {type(source).__name__}. Give a study, an Ax client, or our Optimizer, result or Bandit."
    )


def report_of(host: Host, objective: Any) -> Report:
    """Of the objective that the user chose, by its position or its name."""
    report, names = host.report(), host.metric_names
    count = len(report.signs)
    if isinstance(objective, str) and objective in names:
        return report.of_objective(names.index(objective))
    if objective is None and count == 1:
        return report
    if isinstance(objective, numbers.Integral) and not isinstance(objective, bool) and 0 <= int(objective) < count:
        return report.of_objective(int(objective))
    by_name = f", or one of {shown(names)}" if names else ""
    raise ValueError(
        f"objective={shown(objective)} does not choose one of the {count} objective(s). "
        f"Give a position from 0 to {count - 1}{by_name}."
    )


def name_of(host: Host, objective: Any) -> str:
    """Of an objective that `report_of` has accepted."""
    if isinstance(objective, str):
        return objective
    if host.metric_names:
        return str(host.metric_names[objective or 0])
    return "the objective" if objective is None else f"objective {objective}"


def hunt_of(
    source: Any, verb: str, threshold: Any = None, delta: Any = None, failures: Any = False, objective: Any = None
) -> Hunt:
    """For what the three arguments of `Hunting` say, or for the run's own if none is given."""
    is_given = threshold is not None or delta is not None or failures is not False
    settings = Hunting(threshold, delta, failures) if is_given else None
    return Hunt(report_of(host_of(source, verb), objective), settings)

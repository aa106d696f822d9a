"""`summarize`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal

from bmo_optuna.advice import places
from bmo_optuna.advice.summary import Summary
from bmo_optuna.core import blas
from bmo_optuna.core.answers.cheapest import cheapest
from bmo_optuna.core.answers.sensitivity import Slices
from bmo_optuna.core.answers.stopping import outlook
from bmo_optuna.core.plays.curve import UNIT
from bmo_optuna.driver import answers, predictions
from bmo_optuna.driver.hunt import Hunt
from bmo_optuna.driver.report import Report, estimate_of, in_units
from bmo_optuna.driver.settings import Settings
from bmo_optuna.hosts import host_of, name_of, report_of
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.results import Cheapest, Estimate


def _edges(report: Report, slices: Slices) -> dict[Any, str]:
    ends = {name: slices.edge(axis) for name, axis in predictions.varied(report).items()}
    return {name: "high" if is_high else "low" for name, is_high in ends.items() if is_high is not None}


def _cheapest(report: Report, slices: Slices, log_costs: Floats, gain: Estimate | None) -> Cheapest | None:
    """What tuning gained is measured from the baseline, or else from the median settings."""
    gained = gain.value / UNIT if gain is not None and gain.value > 0 else slices.lead
    found = cheapest(slices, log_costs[report.dataset.rows], gained)
    if found is None:
        return None
    position, ratio = found
    row, score = report.row_of(position), report.predictor.mean(report.dataset.told.points[[position]])[:, 0]
    return Cheapest(report.shape(report.params(row)), report.number(row), ratio, estimate_of(report.sign * score))


def _by_model(report: Report, baseline: Floats | None, log_costs: Floats) -> dict[str, Any]:
    """The fields that need enough trials. A hunt has few, as it seeks no best settings."""
    slices, importances = Slices(report.predictor, answers.best_position(report)), predictions.importances(report)
    gain = None if baseline is None else predictions.gain(report, slices.point, baseline)
    fields = {
        "gain": gain,
        "importances": importances if predictions.shows_signal(report) else {},
        "unknown": tuple(name for name in report.names if name not in importances),
    }
    if report.is_hunt:
        return fields
    is_finite = math.isfinite(report.dataset.told.rewards[slices.row])
    return fields | {
        "edges": _edges(report, slices),
        "effects": {name: predictions.effect(report, slices, name) for name in importances},
        "tolerance": float(in_units(slices.tolerance)),
        "cheapest": _cheapest(report, slices, log_costs, gain),
        "outlook": estimate_of(outlook(report.predictor, slices.row)) if is_finite else None,
    }


def summarize(
    study: Any,
    baseline: Any = None,
    *,
    objective: int | str | None = None,
    cost: Literal["duration"] | Callable[[Any], float] | None = None,
) -> Summary:
    """Say what a study found, and what to do next. For a hunt, say what share it found, and in which pieces.

    Args:
        study: A study of any sampler, an Ax client, an `Optimizer`, one of its results, or a `Bandit`.
        baseline: Settings to set the recommendation against, such as your defaults. They need not have been tried.
        objective: Which of several objectives to summarise: its position, or one of a study's `metric_names`.
        cost: For a study, "duration" or a function of a finished trial. The default is the `cost` of the study's
            `BMOSampler` if it has one, and else the duration.

    Returns:
        The summary. Print it, show it in a notebook, or `save` it. With too few trials it says so.

    Raises:
        TypeError: If `study` is none of those.
        ValueError: If the baseline has an unknown or missing name or a value out of range, `objective` chooses none,
            or `cost` is not valid.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOSampler, summarize
        >>> def loss(trial):
        ...     return (trial.suggest_float("x", -10, 0) - 2) ** 2 + 0 * trial.suggest_float("idle", 0, 1)
        >>> study = optuna.create_study(sampler=BMOSampler(seed=0))
        >>> study.optimize(loss, n_trials=30)
        >>> summary = summarize(study, baseline={"x": -1.0, "idle": 0.5})
        >>> summary.edges, round(summary.gain.value)
        ({'x': 'high'}, 5)
    """
    with blas.single_thread():
        host = host_of(study, "summarize")
        report, log_costs = report_of(host, objective), host.log_costs(cost)
        shortage = predictions.shortage(report)
        point = None if baseline is None else Settings(report).point_of("baseline", baseline)
        return Summary(
            name=host.name,
            objective=name_of(host, objective),
            direction="maximize" if report.sign > 0 else "minimize",
            history=tuple(report.finished_values().tolist()),
            recommendation=answers.recommend(report) if report.can_recommend() and not report.is_hunt else None,
            shortage=shortage,
            failures=places.of_failures(report),
            infeasible=places.of_infeasible(report),
            set_aside=places.of_set_aside(report),
            share=Hunt(report).share() if report.is_hunt else None,
            categories=tuple(name for name, parameter in report.parameters.items() if parameter.options),
            **({} if shortage else _by_model(report, point, log_costs)),
        )

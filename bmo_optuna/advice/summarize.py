"""`summarize`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from bmo_optuna.advice import places
from bmo_optuna.advice.summary import Summary
from bmo_optuna.core import blas
from bmo_optuna.core.answers.cheapest import cheapest
from bmo_optuna.core.answers.outlook import outlook
from bmo_optuna.driver.reading import Reading, estimate_of
from bmo_optuna.driver.sources import hunt_of, name_of, reading_of
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.results import Cheapest, Estimate


def _gain(reading: Reading, baseline: Floats) -> Estimate:
    ends = reading.prediction.difference(reading.slices.pick, baseline)
    return estimate_of(ends, *reading.caveats_at(baseline, "the baseline"))


def _edges(reading: Reading) -> dict[Any, str]:
    ends = {name: reading.slices.edge(axis) for axis, name in enumerate(reading.settings.names)}
    return {name: "high" if is_high else "low" for name, is_high in ends.items() if is_high is not None}


def _cheapest(reading: Reading) -> Cheapest | None:
    found = cheapest(reading.prediction, reading.slices, reading.pick)
    if found is None:
        return None
    report, row = reading.report, int(reading.valid.rows[found.row])
    return Cheapest(report.shape(report.params(row)), report.number(row), found.cost_ratio)


def _around_pick(reading: Reading) -> dict[str, Any]:
    """The fields that a hunt lacks, as it seeks no best settings."""
    is_finite = math.isfinite(reading.recommendation.value)
    return {
        "edges": _edges(reading),
        "effects": {name: reading.effect(name) for name in reading.importances},
        "tolerance": float(reading.prediction.model.scale.sizes(np.array(reading.slices.tolerance))),
        "cheapest": _cheapest(reading),
        "outlook": estimate_of(outlook(reading.prediction, reading.slices.pick)) if is_finite else None,
    }


def _by_model(reading: Reading, baseline: Floats | None) -> dict[str, Any]:
    """The fields that need enough trials."""
    return {
        "gain": None if baseline is None else _gain(reading, baseline),
        "importances": reading.importances if reading.shows_signal else {},
        **({} if reading.report.is_hunt else _around_pick(reading)),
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
        reading = reading_of(study, "summarize", objective, cost)
        report = reading.report
        point = None if baseline is None else reading.settings.point_of("baseline", baseline)
        return Summary(
            name=str(getattr(study, "study_name", "")),
            objective=name_of(study, objective),
            direction="maximize" if report.sign > 0 else "minimize",
            history=tuple(report.finished_values().tolist()),
            recommendation=reading.recommendation if report.can_recommend() and not report.is_hunt else None,
            shortage=reading.shortage,
            failures=places.of_failures(reading),
            infeasible=places.of_infeasible(reading),
            share=hunt_of(study, "summarize").share() if report.is_hunt else None,
            categories=tuple(name for name, parameter in report.parameters.items() if parameter.options),
            **({} if reading.shortage else _by_model(reading, point)),
        )

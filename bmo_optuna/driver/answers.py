"""The recommendation, the regions and the front in the user's terms, for every host."""

from __future__ import annotations

import math
from typing import Any

from bmo_optuna.core import blas
from bmo_optuna.core.answers import recommend as choice
from bmo_optuna.core.answers import regions as peaks
from bmo_optuna.core.answers import stopping
from bmo_optuna.driver import caveats
from bmo_optuna.driver.hunt import Hunt
from bmo_optuna.driver.report import Report, estimate_of, in_units
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import whole_number
from bmo_optuna.results import Estimate, FrontPoint, Recommendation, Region

PEAKS = 3  # The regions that are listed by default.


def best_position(report: Report) -> int:
    """The recommendation's, among the data set's rows."""
    best = choice.best_row(report.predictor)
    if best is None:
        raise ValueError(
            f"There is nothing to recommend: none of the {report.size} results so far is complete and feasible. "
            "Run more trials first."
        )
    return best


def _constraints(report: Report, point: Floats) -> dict[Any, Estimate]:
    predictor, names = report.predictor, report.constraint_names
    return {
        names[column] if names else column: estimate_of(-predictor.constraint(column).mean(point)[:, 0])
        for column in predictor.dataset.noisy_constraints
    }


def _fields(report: Report, position: int) -> dict[str, Any]:
    """Of a `Recommendation`, but for its count."""
    predictor, row = report.predictor, report.row_of(position)
    point = predictor.told.points[[position]]
    mean = estimate_of(report.sign * predictor.mean(point)[:, 0])
    failure, feasible = float(predictor.failure_chance(point)[0]), float(predictor.feasible_chance(point)[0])
    notes = [*caveats.of_result(report, position, failure, feasible), *report.caveats(row, mean.value)]
    return {
        "params": report.shape(report.params(row)),
        "value": mean.value,
        "interval": mean.interval,
        "trial": report.number(row),
        "caveats": (*notes, *caveats.of_left_out(report)),
        "failure_chance": failure,
        "feasible_chance": feasible,
        "constraints": _constraints(report, point) or None,
    }


def recommend(report: Report) -> Recommendation:
    with blas.single_thread():
        best = best_position(report)
        held_out = report.predictor.held_out_at(best)
        count = int(held_out.measured.sum()) if report.predictor.is_confirmed(best) else len(report.dataset.rows)
        return Recommendation(**_fields(report, best), n_trials=count)


def regions(report: Report, k: int | None) -> list[Region]:
    """A hunt's pieces, or else the peaks."""
    k = None if k is None else whole_number("k", k, 1)
    with blas.single_thread():
        predictor = report.predictor
        if report.is_hunt:
            return [*Hunt(report).pieces(k)]
        found = []
        for best, inside in (
            peaks.regions(predictor, best_position(report), k or PEAKS) if report.can_recommend() else []
        ):
            own, *members = map(report.params, report.dataset.rows[[best, *inside]].tolist())
            found.append(Region(**_fields(report, best), n_trials=len(inside), bounds=report.bounds(own, members)))
        return found


def pareto_front(report: Report) -> list[FrontPoint]:
    if not report.can_recommend():
        return []
    with blas.single_thread():
        positions = choice.front(report.predictors)
        estimates = [
            sign * choice.on_front(each, positions).T
            for sign, each in zip(report.signs, report.predictors, strict=True)
        ]
    front = []
    for row, *of_row in zip(report.dataset.rows[positions].tolist(), *estimates, strict=True):
        values, intervals = zip(*((each.value, each.interval) for each in map(estimate_of, of_row)), strict=True)
        front.append(FrontPoint(report.shape(report.params(row)), values, intervals, report.number(row)))
    return front


def remaining_gain(report: Report) -> float:
    """A hunt is never finished, since its gain is not in its best result."""
    with blas.single_thread():
        predictor = report.predictor
        return math.inf if report.is_hunt else float(in_units(stopping.remaining_gain(predictor)))

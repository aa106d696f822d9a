"""Where trials failed or were infeasible, and which were set aside, in a sentence each."""

from __future__ import annotations

import numpy as np

from bmo_optuna.advice.words import counted, digits_for, name_text, value_text
from bmo_optuna.core.answers.rules import Clause, rule_for
from bmo_optuna.driver.report import Report
from bmo_optuna.driver.settings import Settings, value_at
from bmo_optuna.inputs.arrays import Bools

RELATIONS = {"<=": "at most ", ">=": "at least ", "==": "", "!=": "not "}


def _clause_text(report: Report, clause: Clause) -> str:
    axis, relation, place = clause
    value = value_text(value_at(report, axis, float(place)), digits_for(report.parameters[report.names[axis]]))
    return f"{name_text(report.names[axis])} is {RELATIONS[relation]}{value}"


def _sentence(report: Report, events: Bools, are_judged: Bools, verb: str) -> str | None:
    """The arrays have an entry for each result."""
    if not events.any():
        return None
    head = f"{events.sum()} of {counted(len(events), 'trial')} {verb}"
    if events[are_judged].all():
        return f"{head}."
    rows = np.intersect1d(report.dataset.rows, np.flatnonzero(are_judged))
    points = np.where(Settings(report).present, report.dataset.played.points, np.nan)
    rule = rule_for(report.dataset.domain, points[rows], events[rows])
    if rule is None:
        return f"{head}. No simple rule on the parameters says which."
    boxes = (" and ".join(_clause_text(report, each) for each in box) for box in rule.boxes)
    inside, outside = events[rows][rule.inside], events[rows][~rule.inside]
    return (
        f"{head}: {inside.sum()} of the {len(inside)} where {', or '.join(boxes)}, "
        f"and {outside.sum()} of the other {len(outside)}."
    )


def of_failures(report: Report) -> str | None:
    failed = report.dataset.played.failed
    return _sentence(report, failed, np.ones(len(failed), dtype=bool), "failed")


def of_infeasible(report: Report) -> str | None:
    """A trial that measured no constraint says nothing of them."""
    results = report.dataset.played
    are_measured = np.count_nonzero(~np.isnan(results.constraints), axis=1) > 0
    return _sentence(report, results.violation > 0, are_measured, "broke a constraint")


def of_set_aside(report: Report) -> str | None:
    """The trials that do not count by their own values."""
    dataset = report.dataset
    results = dataset.results
    is_stopped = results.stopped & ~results.failed
    counts = {
        "did not fit today's space": report.left_out,
        "failed in an outage": len(dataset.outage),
        "came before the objective changed": len(dataset.played) - len(dataset.outage) - len(results),
        "gave a penalty code, which counts as a failure": int(dataset.penalised[dataset.rows].sum()),
        "were stopped early, and count by a forecast": int((is_stopped & results.forecast).sum()),
        "were stopped early, with nothing to forecast their values by": int((is_stopped & ~results.forecast).sum()),
    }
    reasons = [f"{count:,} {reason}" for reason, count in counts.items() if count]
    return f"Of {counted(report.size + report.left_out, 'trial')}, {'; '.join(reasons)}." if reasons else None

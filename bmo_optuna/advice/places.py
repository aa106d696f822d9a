"""Where trials failed or were infeasible, in a sentence."""

from __future__ import annotations

import numpy as np

from bmo_optuna.advice.words import counted, name_text, value_text
from bmo_optuna.core.answers.rules import Clause, rule_for
from bmo_optuna.driver.reading import Reading
from bmo_optuna.inputs.arrays import Bools

RELATIONS = {"<=": "at most ", ">=": "at least ", "==": "", "!=": "not "}


def _clause_text(reading: Reading, clause: Clause) -> str:
    axis, relation, place = clause
    value = value_text(reading.settings.value_at(axis, float(place)))
    return f"{name_text(reading.settings.names[axis])} is {RELATIONS[relation]}{value}"


def _sentence(reading: Reading, events: Bools, are_judged: Bools, verb: str) -> str | None:
    """The arrays have an entry for each result."""
    if not events.any():
        return None
    head = f"{events.sum()} of {counted(len(events), 'trial')} {verb}"
    if events[are_judged].all():
        return f"{head}."
    rows = np.intersect1d(reading.valid.rows, np.flatnonzero(are_judged))
    points = np.where(reading.settings.present, reading.report.results()[0].points, np.nan)
    rule = rule_for(reading.fit.domain, points[rows], events[rows])
    if rule is None:
        return f"{head}. No simple rule on the parameters says which."
    boxes = (" and ".join(_clause_text(reading, each) for each in box) for box in rule.boxes)
    inside, outside = events[rows][rule.inside], events[rows][~rule.inside]
    return (
        f"{head}: {inside.sum()} of the {len(inside)} where {', or '.join(boxes)}, "
        f"and {outside.sum()} of the other {len(outside)}."
    )


def of_failures(reading: Reading) -> str | None:
    failed = reading.report.results()[0].failed
    return _sentence(reading, failed, np.ones(len(failed), dtype=bool), "failed")


def of_infeasible(reading: Reading) -> str | None:
    """A trial that measured no constraint says nothing of them."""
    results = reading.report.results()[0]
    are_measured = np.count_nonzero(~np.isnan(results.constraints), axis=1) > 0
    return _sentence(reading, results.violation > 0, are_measured, "broke a constraint")

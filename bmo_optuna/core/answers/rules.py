"""Where an event happens, as a few boxes. Each is grown one clause at a time, by the likelihood ratio."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import xlogy

from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Bools, Floats

MOST_BOXES = 3
MOST_CLAUSES = 3  # Of a box.
ODDS = 200.0  # A clause must raise the likelihood by this factor, times the number of axes that it was chosen from.
MOST = 0.7  # The share of a box's plays that have the event, and of the events that the boxes hold.

Relation = Literal["==", "!=", "<=", ">="]
OPERATORS = {"==": np.equal, "!=": np.not_equal, "<=": np.less_equal, ">=": np.greater_equal}


class Clause(NamedTuple):
    """It holds only where the axis is used. `place` is a played coordinate."""

    axis: int
    relation: Relation
    place: float

    def holds(self, points: Floats) -> Bools:
        column = points[:, self.axis]
        return OPERATORS[self.relation](column, self.place) & ~np.isnan(column)


class Rule(NamedTuple):
    boxes: list[list[Clause]]
    inside: Bools  # Which plays any of them holds.


def _log_likelihood(events: Floats, plays: Floats) -> Floats:
    """At the observed rate."""
    return xlogy(events, events) + xlogy(plays - events, plays - events) - xlogy(plays, plays)


def _gains(hits: Floats, plays: Floats, events: Bools) -> Floats:
    """Of giving these plays a rate of their own. It must be the higher one."""
    total, count = np.array([events.sum(), len(events)], dtype=float)
    gains = _log_likelihood(hits, plays) + _log_likelihood(total - hits, count - plays) - _log_likelihood(total, count)
    return np.where(hits * count > plays * total, gains, 0.0)


def _is_ordered(domain: Domain, axis: int) -> bool:
    """An option such as None has no place among a list's numbers."""
    listed = domain.lists.get(axis)
    return not domain.categorical[axis] if listed is None else len(listed.rising) == listed.size


def _candidates(domain: Domain, axis: int, column: Floats, events: Bools) -> Iterator[tuple[float, Clause]]:
    """The best clause of each relation on one axis, with its gain. Unused plays have NaN."""
    is_used = ~np.isnan(column)
    places, groups = np.unique(column[is_used], return_inverse=True)
    counts: Floats = np.array(
        [np.bincount(groups, events[is_used], len(places)), np.bincount(groups, None, len(places))]
    )
    held: dict[Relation, Floats] = {}  # At each place, the events and the plays that meet the clause.
    if domain.choices[axis]:
        held |= {"==": counts, "!=": counts.sum(axis=1, keepdims=True) - counts}
    if _is_ordered(domain, axis):
        held |= {"<=": counts.cumsum(axis=1), ">=": counts[:, ::-1].cumsum(axis=1)[:, ::-1]}
    for relation, (hits, plays) in held.items() if len(places) else ():
        gains = _gains(hits, plays, events)
        yield gains.max(), Clause(axis, relation, places[gains.argmax()])


def _best_clause(domain: Domain, points: Floats, events: Bools) -> tuple[float, Clause] | None:
    found = (each for axis, column in enumerate(points.T) for each in _candidates(domain, axis, column, events))
    return max(found, key=lambda each: each[0], default=None)


def _box(domain: Domain, points: Floats, events: Bools) -> tuple[list[Clause], Bools]:
    """The clauses that gain most beyond what chance would, and the plays that meet them. There may be none."""
    price = math.log(ODDS * domain.dim)
    clauses: list[Clause] = []
    inside = np.ones(len(points), dtype=bool)
    best: tuple[list[Clause], Bools] = [], ~inside
    best_surplus = 0.0
    while len(clauses) < MOST_CLAUSES and not events[inside].all():
        found = _best_clause(domain, points[inside], events[inside])
        if found is None or found[0] <= 0:
            break
        clauses, inside = [*clauses, found[1]], inside & found[1].holds(points)
        surplus = float(_gains(events[inside].sum(), inside.sum(), events)) - price * len(clauses)
        if surplus > best_surplus and events[inside].mean() >= MOST:
            best, best_surplus = (clauses, inside), surplus
    return best


def rule_for(domain: Domain, points: Floats, events: Bools) -> Rule | None:
    """None unless a simple one models for most of the events. `points` are NaN where a play used no value."""
    boxes: list[list[Clause]] = []
    inside = np.zeros(len(points), dtype=bool)
    while len(boxes) < MOST_BOXES and events[~inside].any():
        rows = np.flatnonzero(~inside)
        clauses, held = _box(domain, points[rows], events[rows])
        if not clauses:
            break
        boxes.append(clauses)
        inside[rows[held]] = True
    return Rule(boxes, inside) if boxes and inside[events].mean() >= MOST else None

"""Which axes a point leaves unused, where some parameters switch others on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bmo_optuna.inputs.arrays import Bools, Floats, Ints

Intervals = frozenset[tuple[float, float]] | tuple[tuple[float, float], ...]  # Closed ones.


@dataclass(frozen=True)
class Condition:
    """`axis` is unused while the earlier axis `switch` is unused, or lies in one of `off` and in none of `on`.

    With `on`, the branches of a category can all share one `off`, which holds every option that has been tried.
    """

    axis: int
    switch: int
    off: Intervals
    on: Intervals = ()


class _Memberships:
    """Each says that an axis lies in one of some intervals. Equal ones are tested once."""

    def __init__(self, memberships: Sequence[tuple[int, Intervals]]) -> None:
        distinct = {membership: column for column, membership in enumerate(dict.fromkeys(memberships))}
        self._columns = np.array([distinct[membership] for membership in memberships])
        nowhere = (1.0, 0.0)  # `reduceat` takes no empty group.
        groups = [list(intervals) or [nowhere] for _, intervals in distinct]
        sizes = np.array([len(group) for group in groups])
        self._firsts = np.cumsum(sizes) - sizes
        self._axes = np.repeat([axis for axis, _ in distinct], sizes)
        self._lows, self._highs = np.array([interval for group in groups for interval in group]).T

    def met_by(self, points: Floats) -> Bools:
        """(points, memberships)"""
        coordinates = points[:, self._axes]
        inside = (self._lows <= coordinates) & (coordinates <= self._highs)
        return np.logical_or.reduceat(inside, self._firsts, axis=1)[:, self._columns]


def _nested(conditions: Sequence[Condition]) -> list[tuple[Ints, Ints]]:
    """The axes and the switches of the conditions whose switch has a condition too, depth by depth."""
    depths: dict[int, int] = {}
    by_depth: dict[int, list[Condition]] = {}
    for condition in conditions:
        depths[condition.axis] = depths.get(condition.switch, 0) + 1
        by_depth.setdefault(depths[condition.axis], []).append(condition)
    levels = [by_depth[depth] for depth in sorted(by_depth) if depth > 1]
    return [
        (np.array([condition.axis for condition in level]), np.array([condition.switch for condition in level]))
        for level in levels
    ]


class Conditions:
    """One or more conditions, outermost first, which are all tested at once."""

    def __init__(self, conditions: Sequence[Condition]) -> None:
        self._axes = np.array([condition.axis for condition in conditions])
        self._off = _Memberships([(condition.switch, condition.off) for condition in conditions])
        self._on = _Memberships([(condition.switch, condition.on) for condition in conditions])
        self._nested = _nested(conditions)

    def unused(self, points: Floats) -> Bools:
        unused = np.zeros(points.shape, dtype=bool)
        unused[:, self._axes] = self._off.met_by(points) & ~self._on.met_by(points)
        for axes, switches in self._nested:
            unused[:, axes] |= unused[:, switches]
        return unused

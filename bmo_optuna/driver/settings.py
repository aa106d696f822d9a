"""Any settings that a user gives, as a point of a run's unit cube."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bmo_optuna.driver.report import Report
from bmo_optuna.inputs.arrays import Bools, Floats
from bmo_optuna.inputs.checks import shown
from bmo_optuna.inputs.encoding import Grid, Parameter, index_of

ON_STEP = 1e-6  # A value this near to a step is that step, but for rounding.


def _check_value(given: str, parameter: Parameter, value: Any) -> None:
    if not parameter.covers(value):
        raise ValueError(f"{given}, out of range. Give {parameter.span}.")
    if isinstance(parameter.axis, Grid) and not parameter.options:
        nearest = parameter.nearest(value)
        if not math.isclose(nearest, value, rel_tol=ON_STEP, abs_tol=ON_STEP * parameter.axis.step):
            raise ValueError(f"{given}, between two steps of its range. Give one of those, such as {shown(nearest)}.")


class Settings:
    """Of one run.

    Attributes:
        names: Those of the axes, in order.
    """

    def __init__(self, report: Report) -> None:
        self._report, self._domain = report, report.search.domain
        self.names = report.names

    @cached_property
    def _tried(self) -> list[dict[Any, Any]]:
        return [self._report.params(row) for row in range(self._report.size)]

    @cached_property
    def present(self) -> Bools:
        """(rows, axes): which parameters each result had."""
        present = np.zeros((self._report.size, self._domain.dim), dtype=bool)
        for axis, name in enumerate(self.names):
            present[:, axis] = [name in params for params in self._tried]
        return present

    def _by_name(self, label: str, given: Any) -> dict[Any, Any]:
        if isinstance(given, Mapping):
            return dict(given)
        is_sequence = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim == 1)
        takes_sequences = self._report.shape is not dict
        if takes_sequences and is_sequence and len(given) == len(self.names):
            return dict(zip(self.names, given, strict=True))
        other_form = f", or a list of {len(self.names)} values" if takes_sequences else ""
        raise ValueError(f"{label}={shown(given)} is not valid. Give a dict of values by name{other_form}.")

    def _check(self, label: str, name: Any, value: Any) -> None:
        parameter = self._report.parameters.get(name)
        if parameter is not None:
            _check_value(f"{label} has {shown(name)} = {shown(value)}", parameter, value)
            return
        seen = [params[name] for params in self._tried if name in params]  # It is constant, derived or dropped.
        if not seen:
            raise ValueError(
                f"{label} has the unknown name {shown(name)}. Give those that are searched: {shown(self.names)}."
            )
        if index_of(value, seen[:1]) is None and all(index_of(each, seen[:1]) == 0 for each in seen):
            raise ValueError(
                f"{label} has {shown(name)} = {shown(value)}, which was not searched. Give {shown(seen[0])}."
            )

    def _played_without(self, is_given: Bools, is_missing: Bools) -> Floats:
        """The points of the results that had just the given names, though nothing switched the missing ones off."""
        played = self._report.dataset.played
        points = played.points
        are_alike = (self.present == is_given).all(axis=1) & ~played.failed
        return points[are_alike & ~(self._domain.unused(points) & is_missing).any(axis=1)]

    def _completed(self, label: str, point: Floats) -> Floats:
        """A name may be left out if it is switched off, or if a trial with just the other names had no use for it."""
        is_given = ~np.isnan(point)
        completed = self._domain.snapped(np.where(is_given, point, 0.5)[None])
        is_missing = ~is_given & ~self._domain.unused(completed)[0] & (np.arange(len(point)) < len(self.names))
        if not is_missing.any():
            return completed[0]
        alike = self._played_without(is_given, is_missing)
        if len(alike) == 0:
            missing = [self.names[axis] for axis in np.flatnonzero(is_missing)]
            raise ValueError(f"{label} lacks {shown(missing)}. Give a value for each parameter that it uses.")
        nearest = alike[np.nansum(np.square(alike - point), axis=1).argmin()]
        return self._domain.snapped(np.where(is_given, point, nearest)[None])[0]

    def point_of(self, label: str, given: Any) -> Floats:
        """`label` is the argument's name, for errors."""
        by_name = self._by_name(label, given)
        if self._report.parameters:  # A study without trials knows of none.
            for name, value in by_name.items():
                self._check(label, name, value)
        point = np.full(self._domain.dim, np.nan)
        for axis, name in enumerate(self.names):
            if name in by_name:
                point[axis] = self._report.parameters[name].encode(by_name[name])
        return self._completed(label, point)


def value_at(report: Report, axis: int, place: float) -> Any:
    return report.parameters[report.names[axis]].decode(place)

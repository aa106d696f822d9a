"""A run in both the core's terms and the user's. It turns the core's answers into the user's, for every host."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bmo_optuna.checks import whole_number
from bmo_optuna.core.answers.estimate import Estimate, estimate
from bmo_optuna.core.answers.regions import regions
from bmo_optuna.core.policies.search import Search
from bmo_optuna.encoding import Axis, Ints, index_of
from bmo_optuna.results import Recommendation, Region


@dataclass(frozen=True)
class Report:
    search: Search
    size: int  # The rows that count; the search may have gone on since.
    sign: float  # The objective is sign * reward.
    names: Sequence[Any]  # By axis.
    axes: Sequence[Axis]  # In the user's units.
    options: Mapping[Any, Sequence[Any]]  # Of the categorical parameters, by name.
    params: Callable[[int], dict[Any, Any]]  # A row's parameters, by name.
    number: Callable[[int], int] = int  # What the user calls a row.
    shape: Callable[[dict[Any, Any]], Any] = dict  # Puts values by name into the host's own container.

    def by_name(self, shaped: Any) -> dict[Any, Any]:
        """Undoes `shape`."""
        return shaped if isinstance(shaped, dict) else dict(zip(self.names, shaped, strict=True))

    def _fields(self, found: Estimate) -> dict[str, Any]:
        value, *ends = (self.sign * reward + 0.0 for reward in (found.value, found.low, found.high))  # Never -0.0.
        params = self.shape(self.params(found.row))
        return {
            "params": params,
            "value": value,
            "interval": (min(ends), max(ends)),
            "trial": self.number(found.row),
        }

    def recommend(self, size: int | None = None) -> Recommendation:
        """As it stood after `size` results."""
        size = self.size if size is None else size
        found = estimate(self.search.domain, self.search.history, size)
        if found is None:
            raise ValueError(
                f"There is nothing to recommend: none of the {size} results so far is complete and feasible. "
                "Run more trials first."
            )
        return Recommendation(**self._fields(found), n_trials=size)

    def regions(self, k: int) -> list[Region]:
        found = regions(self.search.domain, self.search.history, self.size, whole_number("k", k, 1))
        return [
            Region(**self._fields(best), n_trials=len(rows), bounds=self.shape(self._bounds(best.row, rows)))
            for best, rows in found
        ]

    def _bounds(self, best: int, rows: Ints) -> dict[Any, tuple[Any, ...]]:
        members = [self.params(row) for row in rows.tolist()]
        bounds = {}
        for name, own in self.params(best).items():
            values = [params[name] for params in members if name in params]
            if name in self.options:
                present = {index_of(value, self.options[name]) for value in values}
                bounds[name] = tuple(option for index, option in enumerate(self.options[name]) if index in present)
            elif name in self.names:
                bounds[name] = (min(values), max(values))
            else:  # A constant.
                bounds[name] = (own, own) if isinstance(own, int | float | np.number) else (own,)
        return bounds

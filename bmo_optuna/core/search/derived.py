"""What the default derives from the record alone. It is kept in one cache, by the record's length."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bmo_optuna.core.cache import Cache
from bmo_optuna.core.data.dataset import Fit, Valid, fits_of
from bmo_optuna.core.data.failures import in_outage
from bmo_optuna.core.plays.record import Record
from bmo_optuna.core.plays.results import Results, results_of
from bmo_optuna.core.search.loop import rounded_down, start_of
from bmo_optuna.core.search.tradeoff import Front
from bmo_optuna.core.search.zoom import TerminalCubes
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Ints

LEADING_BITS = 4  # Of a count of results. Step 1 is done again when they change: eight times for each doubling.
LONGEST_BETWEEN_FITS = 256  # In results.
CACHED = 24  # Values: enough for all that two episodes derive.


def checkpoint(size: int) -> int:
    """How many of `size` results step 1 uses."""
    return max(rounded_down(size, LEADING_BITS), size - size % LONGEST_BETWEEN_FITS)


class Derived:
    def __init__(self, domain: Domain, record: Record) -> None:
        self._domain = domain
        self._record = record
        self._terminal_cubes = TerminalCubes(record)
        self.cache = Cache(CACHED)

    @property
    def start(self) -> int:
        return start_of(self._record)

    def told(self, size: int) -> list[Results]:
        return self.cache.get((size, "told"), lambda: results_of(self._record, size))

    def outage(self) -> Ints:
        """The rows, among all so far, that failed because of when they were played."""
        size = self._record.size
        return self.cache.get((size, "outage"), lambda: np.flatnonzero(in_outage(self.told(size))))

    def _searched(self, size: int) -> list[Results]:
        """The objectives that varied in the latest fit's results, or all if none did."""
        told = self.told(size)
        varying = [each for each, then in zip(told, self.told(self._checkpoint), strict=True) if not then.are_alike]
        return [replace(each, alone=len(varying) == 1) for each in varying] if 0 < len(varying) < len(told) else told

    @property
    def _checkpoint(self) -> int:
        return checkpoint(self.start)

    def _fits(self) -> tuple[Valid, list[Fit]]:
        size = self._checkpoint
        return self.cache.get((size, "fits"), lambda: fits_of(self._domain, self._searched(size), for_answer=False))

    def fits(self) -> list[Fit]:
        """One for each objective that is searched."""
        return self._fits()[1]

    def _valid_rows(self, size: int) -> Ints | slice:
        valid = self._fits()[0]
        if len(valid.outage) == 0:
            return slice(valid.since, None)
        return np.append(valid.rows, np.arange(self._checkpoint, size))

    def results(self, size: int) -> list[Results]:
        """For each of those, the ones of the first `size` results that still hold, as the latest fit reads them."""

        def compute() -> list[Results]:
            rows = self._valid_rows(size)
            return [fit.extended(told.take(rows)) for fit, told in zip(self.fits(), self._searched(size), strict=True)]

        return self.cache.get((size, self._checkpoint, "results"), compute)

    def front(self, size: int) -> Front | None:
        """Of `results(size)`, or None if one objective is searched."""
        if len(self.fits()) == 1:
            return None
        return self.cache.get((size, self._checkpoint, "front"), lambda: Front(self.results(size)))

    def terminal_cubes(self) -> Ints:
        """For each of `results(start)`, the number of its terminal cube."""
        return self._terminal_cubes.numbers(self.start)[self._valid_rows(self.start)]

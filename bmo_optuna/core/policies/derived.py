"""What the default derives from the record alone. It is kept in one cache, by the record's length."""

from __future__ import annotations

from bmo_optuna.core import tuned
from bmo_optuna.core.cache import Cache
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.model.fit import Fit, fits_of
from bmo_optuna.core.policies.peaks import TerminalCubes
from bmo_optuna.core.policies.tradeoff import Front
from bmo_optuna.core.record import Record
from bmo_optuna.core.view import Results, results_of
from bmo_optuna.inputs.arrays import Ints

LEADING_BITS = 4  # Of a count of results. Step 1 is done again when they change: eight times for each doubling.
LONGEST_BETWEEN_FITS = 256  # In results.
CACHED = 20  # Values: enough for all that two episodes derive.


def checkpoint(size: int) -> int:
    """How many of `size` results step 1 uses."""
    stride = 2 ** max(size.bit_length() - LEADING_BITS, 0)
    return size - size % min(stride, LONGEST_BETWEEN_FITS)


class Derived:
    def __init__(self, domain: Domain, record: Record) -> None:
        self._domain = domain
        self._record = record
        self._terminal_cubes = TerminalCubes(record)
        self.cache = Cache(CACHED)

    @property
    def start(self) -> int:
        """How many results there were when the current episode began."""
        return self._record.size - self._record.size % tuned.ARMS

    def told(self, size: int) -> list[Results]:
        return self.cache.get((size, "told"), lambda: results_of(self._record, size))

    def _fits(self) -> tuple[int, list[Fit]]:
        size = checkpoint(self.start)
        return self.cache.get((size, "fits"), lambda: fits_of(self._domain, self.told(size), for_answer=False))

    def fits(self) -> list[Fit]:
        """One for each objective."""
        return self._fits()[1]

    def results(self, size: int) -> list[Results]:
        """For each objective, those of the first `size` results that still hold, as the latest fit reads them."""
        since, fits = self._fits()

        def compute() -> list[Results]:
            return [
                fit.extended(told.take(slice(since, None))) for fit, told in zip(fits, self.told(size), strict=True)
            ]

        return self.cache.get((size, "results"), compute)

    def front(self, size: int) -> Front | None:
        """Of `results(size)`, or None if there is one objective."""
        if self._record.objectives == 1:
            return None
        return self.cache.get((size, "front"), lambda: Front(self.results(size)))

    def terminal_cubes(self) -> Ints:
        """For each of `results(start)`, the number of its terminal cube."""
        return self._terminal_cubes.numbers(self.start)[self._fits()[0] :]

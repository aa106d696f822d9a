"""What the default derives from the data set. It is kept in one cache, by the record's length."""

from __future__ import annotations

from bmo_optuna.core.cache import Cache
from bmo_optuna.core.data.dataset import Datasets
from bmo_optuna.core.plays.record import Record
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.search.fit import Fit
from bmo_optuna.core.search.loop import checkpoint, start_of
from bmo_optuna.core.search.tradeoff import Front
from bmo_optuna.core.search.zoom import TerminalCubes
from bmo_optuna.inputs.arrays import Ints

CACHED = 24  # Values: enough for all that two episodes derive.


class Derived:
    def __init__(self, datasets: Datasets, record: Record) -> None:
        self._datasets = datasets
        self._record = record
        self._terminal_cubes = TerminalCubes(record)
        self.cache = Cache(CACHED)

    @property
    def start(self) -> int:
        return start_of(self._record)

    @property
    def _checkpoint(self) -> int:
        return checkpoint(self.start)

    def told(self, size: int) -> list[Results]:
        """For each objective, those of the first `size` results that still hold."""
        return [dataset.told for dataset in self._datasets.extended(self._checkpoint, size)]

    def _fits(self) -> dict[int, Fit]:
        """By objective: those that have varied, or all if none has."""

        def compute() -> dict[int, Fit]:
            datasets = dict(enumerate(self._datasets.diagnosed(self._checkpoint)))
            searched = {objective: each for objective, each in datasets.items() if not each.told.are_alike} or datasets
            return {
                objective: Fit(dataset.without_idle_seeds(), len(searched) == 1).with_strong_prior_if_needed()
                for objective, dataset in searched.items()
            }

        return self.cache.get((self._checkpoint, "fits"), compute)

    def fits(self) -> list[Fit]:
        """One for each objective that is searched."""
        return list(self._fits().values())

    def results(self, size: int) -> list[Results]:
        """For each of those, `told(size)` as the latest fit reads them."""

        def compute() -> list[Results]:
            return [fit.extended(self.told(size)[objective]) for objective, fit in self._fits().items()]

        return self.cache.get((size, self._checkpoint, "results"), compute)

    def front(self, size: int) -> Front | None:
        """Of `results(size)`, or None if one objective is searched."""
        if len(self.fits()) == 1:
            return None
        return self.cache.get((size, self._checkpoint, "front"), lambda: Front(self.results(size)))

    def terminal_cubes(self) -> Ints:
        """For each of `results(start)`, the number of its terminal cube."""
        return self._terminal_cubes.numbers(self.start)[self._datasets.extended(self._checkpoint, self.start)[0].rows]

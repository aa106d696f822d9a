"""What the default derives from the history alone. Each value is kept until the history outgrows it."""

from __future__ import annotations

from bmo_optuna.core.cache import Cache
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import History, Results
from bmo_optuna.core.model import penalties
from bmo_optuna.core.model.fit import Fits, fit_history
from bmo_optuna.core.policies.peaks import TerminalCubes
from bmo_optuna.core.policies.tradeoff import Front
from bmo_optuna.inputs.arrays import Ints

ARMS = 2  # Results in an episode. The paper's 2^d could never be afforded.
LEADING_BITS = 4  # Of a count of results. Step 1 is done again when they change: eight times for each doubling.
LONGEST_BETWEEN_FITS = 256  # In results.


def checkpoint(size: int) -> int:
    """How many of `size` results step 1 uses."""
    stride = 2 ** max(size.bit_length() - LEADING_BITS, 0)
    return size - size % min(stride, LONGEST_BETWEEN_FITS)


class HistoryCache:
    def __init__(self, domain: Domain, history: History) -> None:
        self._domain = domain
        self._history = history
        self._terminal_cubes = TerminalCubes(history)
        self._fits = Cache[Fits]()
        self._results = Cache[list[Results]](2)
        self._fronts = Cache[Front](2)

    @property
    def start(self) -> int:
        """How many results there were when the current episode began."""
        return self._history.size - self._history.size % ARMS

    def fits(self) -> Fits:
        size = checkpoint(self.start)
        return self._fits.get(size, lambda: fit_history(self._domain, self._history, size))

    def results(self, size: int) -> list[Results]:
        """For each objective, those of the first `size` results that still hold."""
        valid = slice(self.fits().since, None)

        def compute() -> list[Results]:
            return penalties.as_failures([each.take(valid) for each in self._history.results(size)])

        return self._results.get(size, compute)

    def front(self, size: int) -> Front | None:
        """Of `results(size)`, or None if there is one objective."""
        if self._history.objectives == 1:
            return None
        return self._fronts.get(size, lambda: Front(self.results(size)))

    def terminal_cubes(self) -> Ints:
        """For each of `results(start)`, the number of its terminal cube."""
        return self._terminal_cubes.numbers(self.start)[self.fits().since :]

"""Reading each trial of a study once. Optuna has no incremental read, and no public identity for a study."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from optuna.study import Study
from optuna.trial import FrozenTrial

STUDIES = 4  # The most studies that stay cached at once; another is read again when its turn comes.


def all_trials(study: Study) -> list[FrozenTrial]:
    """Hyperband hands samplers a subclass that shows one bracket; the base class's method shows them all."""
    return Study.get_trials(study, deepcopy=False)


class Reader:
    """What a subclass makes of a study is a cache: a new one catches up from the trials alone."""

    def __init__(self, study: Study) -> None:
        self._identity = (study.study_name, study.directions)
        self._read: dict[int, FrozenTrial] = {}  # The finished trials, by position.
        self.unfinished: dict[int, FrozenTrial] = {}

    def reflects(self, study: Study, trials: Sequence[FrozenTrial]) -> bool:
        """Studies can share a name, an id and their trials' times. Storages keep one object for each finished trial."""
        if self._identity != (study.study_name, study.directions) or len(trials) < len(self._read) + len(
            self.unfinished
        ):
            return False
        if not self._read:
            started = [(p, trial.datetime_start) for p, trial in self.unfinished.items() if trial.datetime_start]
            return bool(started) and all(trials[position].datetime_start == start for position, start in started)
        last = next(reversed(self._read))
        return trials[last] is self._read[last] or all(trials[p] == trial for p, trial in self._read.items())

    def sync(self, trials: Sequence[FrozenTrial]) -> None:
        positions, self.unfinished = [*self.unfinished, *range(len(self._read) + len(self.unfinished), len(trials))], {}
        for position in positions:
            trial = trials[position]
            if trial.state.is_finished():
                self._read[position] = trial
                self.take_in(trial)
            else:
                self.unfinished[position] = trial

    def take_in(self, trial: FrozenTrial) -> None:
        """The next finished trial."""
        raise NotImplementedError


R = TypeVar("R", bound=Reader)


class Readers(Generic[R]):
    """A reader for each of the latest few studies."""

    def __init__(self) -> None:
        self._readers: list[R] = []  # Most recently used last.

    def cached(self, study: Study, trials: Sequence[FrozenTrial]) -> R | None:
        """The study's reader as it stands, if it has one."""
        return next((known for known in reversed(self._readers) if known.reflects(study, trials)), None)

    def synced(self, study: Study, new: Callable[[Study], R]) -> R:
        trials = all_trials(study)
        reader = self.cached(study, trials) or new(study)
        others = [known for known in self._readers if known is not reader]
        self._readers = others  # If the update is interrupted, the half-updated reader is not used again.
        reader.sync(trials)
        self._readers = [*others, reader][-STUDIES:]
        return reader

"""The one episode loop, to read beside the paper's Algorithm 2. Each algorithm supplies the steps."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, TypeVar

from bmo_optuna.core.cube import Cube
from bmo_optuna.core.history import key_of
from bmo_optuna.core.request import Request
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.results import Terms

LOGGED = 1000  # The latest episodes, which are kept to be shown.

ParentCube = TypeVar("ParentCube", bound=Cube)


@dataclass(frozen=True)
class Choice(Generic[ParentCube]):
    """A parent, with its index: the sum of `terms` and `draw`."""

    parent: ParentCube
    terms: Terms
    runner_up: float  # The next index; minus infinity if there is none.
    draw: float = 0.0


class Placement(NamedTuple):
    arm: Floats
    sub_cube: Cube
    was_free: bool = True  # If the parent had no free sub-cube, its episode is over and this arm begins another.


class Episode(NamedTuple):
    number: int
    parent: Cube
    slot: tuple[int, ...]
    results_before: int


class Play(NamedTuple):
    arm: Floats
    reason: Literal["warm-up", "replay", "episode"]
    choice: Choice[Cube] | None = None  # These three are for an episode's arms.
    sub_cube: Cube | None = None
    episode: int | None = None


class Policy(ABC, Generic[ParentCube]):
    def __init__(self) -> None:
        self.episodes: deque[Episode] = deque(maxlen=LOGGED)  # No arm depends on it.

    def play(self, request: Request) -> Play:
        if (arm := self.warm_up(request)) is not None:
            return Play(arm, "warm-up")
        if (arm := self.replay(request)) is not None:
            return Play(arm, "replay")
        for choice in self.by_index(request):  # The first, unless all of its arms are tried, pending or forbidden.
            if (placement := self.place(choice.parent, request)) is not None:
                episode = self._log(choice.parent, placement, request)
                shown = Choice(episode.parent, choice.terms, choice.runner_up, choice.draw)
                return Play(placement.arm, "episode", shown, placement.sub_cube, episode.number)
        arm = request.anything()
        return Play(arm, "replay" if request.history.has(key_of(arm)) else "warm-up")

    def _log(self, parent: Cube, placement: Placement, request: Request) -> Episode:
        """The arm's episode. It is the latest one while the slot and the parent stay, and sub-cubes are free."""
        slot = self.slot(request)
        number = sum(slot)
        if self.episodes:
            latest = self.episodes[-1]
            if latest.slot == slot and latest.parent.coincides(parent) and placement.was_free:
                return latest
            number = max(number, latest.number + 1)
        self.episodes.append(Episode(number, Cube(parent.low, parent.high), slot, request.history.size))
        return self.episodes[-1]

    @abstractmethod
    def warm_up(self, request: Request) -> Floats | None:
        """An arm that needs no results, until there are enough for the first episode."""

    def replay(self, request: Request) -> Floats | None:
        """An earlier arm again, if it is time to check that its result still holds."""
        return None

    @abstractmethod
    def slot(self, request: Request) -> tuple[int, ...]:
        """Counts that change when the parent is to be chosen anew. Their sum is the episode's number."""

    @abstractmethod
    def by_index(self, request: Request) -> Iterator[Choice[ParentCube]]:
        """The parents as they stood at the start of this slot, by falling index."""

    @abstractmethod
    def place(self, parent: ParentCube, request: Request) -> Placement | None:
        """The episode's next arm, in a sub-cube of the parent."""

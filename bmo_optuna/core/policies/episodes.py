"""The one episode loop, to read beside the paper's Algorithm 2. Each algorithm supplies the steps."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from bmo_optuna.core.history import key_of
from bmo_optuna.core.request import Request
from bmo_optuna.core.tree import Tree
from bmo_optuna.encoding import Floats
from bmo_optuna.results import Terms


class Ranked(NamedTuple):
    parent: Any  # A cube, with `low` and `high`.
    terms: Terms
    runner_up: float  # The next index; minus infinity if there is none.


class Play(NamedTuple):
    arm: Floats
    reason: Literal["warm-up", "replay", "episode"]
    choice: Ranked | None = None  # These two are for an episode's arms.
    sub_cube: Any = None


class Policy(ABC):
    def play(self, request: Request) -> Play:
        if (arm := self.warm_up(request)) is not None:
            return Play(arm, "warm-up")
        if (arm := self.replay(request)) is not None:
            return Play(arm, "replay")
        self.zoom(request)
        for choice in self.by_index(request):  # The first, unless all of its arms are tried, pending or forbidden.
            if (placed := self.place(choice.parent, request)) is not None:
                return Play(placed[0], "episode", choice, placed[1])
        arm = request.anything()
        return Play(arm, "replay" if request.history.has(key_of(arm)) else "warm-up")

    @abstractmethod
    def warm_up(self, request: Request) -> Floats | None:
        """An arm that needs no results, until there are enough for the first episode."""

    def replay(self, request: Request) -> Floats | None:
        """An earlier arm again, if it is time to check that its result still holds."""
        return None

    @abstractmethod
    def zoom(self, request: Request) -> None:
        """Bring the cubes up to date with the results, by the zoom rule."""

    @abstractmethod
    def by_index(self, request: Request) -> Iterator[Ranked]:
        """The parents as they stood at the start of this episode, by falling index m + H + J."""

    @abstractmethod
    def place(self, parent: Any, request: Request) -> tuple[Floats, Any] | None:
        """The episode's next arm, and the parent's sub-cube that it is played in."""

    @abstractmethod
    def grown_tree(self) -> Tree:
        """The tree, with every result so far in it."""

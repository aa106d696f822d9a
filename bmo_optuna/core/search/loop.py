"""The one episode loop, to read beside the paper's Algorithm 2. Each algorithm supplies the steps."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.plays.record import Record, key_of
from bmo_optuna.core.search.request import Request
from bmo_optuna.core.space.cubes import Cube
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.results import Terms

LEADING_BITS = 4  # Of a count of results. The record is diagnosed again when they change: eight times a doubling.
LONGEST_BETWEEN_CHECKPOINTS = 256  # In results.
ParentCube = TypeVar("ParentCube", bound=Cube)


@dataclass(frozen=True)
class Selection(Generic[ParentCube]):
    """A parent, with its index: the sum of `terms` and `draw`."""

    parent: ParentCube
    terms: Terms
    runner_up: float  # The next index; minus infinity if there is none.
    draw: float = 0.0


def ranked(terms: Sequence[Terms], draws: Floats) -> Iterator[tuple[int, float]]:
    """The contenders' positions by falling index, each with the next index."""
    indices = np.array([sum(each) for each in terms]) + draws
    ranking = np.argsort(-indices).tolist()
    runners_up = [*indices[ranking[1:]].tolist(), -math.inf]
    return zip(ranking, runners_up, strict=False)


def slot_of(request: Request) -> tuple[int, int]:
    """It changes after every two results, and after every two arms that still await theirs."""
    untold = max(request.number - request.record.size, 0)
    return request.record.size // tuned.ARMS, untold // tuned.ARMS


def start_of(record: Record) -> int:
    """How many results there were when the current episode began."""
    return record.size - record.size % tuned.ARMS


def rounded_down(size: int, leading_bits: int) -> int:
    """With only so many leading bits kept, so that it changes equally often in each doubling."""
    return size - size % 2 ** max(size.bit_length() - leading_bits, 0)


def checkpoint(size: int) -> int:
    """How many of `size` results the latest diagnosis has seen."""
    return max(rounded_down(size, LEADING_BITS), size - size % LONGEST_BETWEEN_CHECKPOINTS)


class Placement(NamedTuple):
    arm: Floats
    sub_cube: Cube
    was_free: bool = True  # If the parent had no free sub-cube, its episode is over and this arm begins another.


class Proposal(NamedTuple):
    arm: Floats
    reason: Literal["warm-up", "replay", "episode"]
    choice: Selection[Any] | None = None  # These three are for an episode's arms.
    placement: Placement | None = None
    slot: tuple[int, ...] = ()


class Policy(ABC, Generic[ParentCube]):
    """A function from a request to an arm. All that it keeps is derived from the record."""

    def play(self, request: Request) -> Proposal:
        if (arm := self.warm_up(request)) is not None:
            return Proposal(arm, "warm-up")
        if (arm := self.replicate(request)) is not None:
            return Proposal(arm, "replay")
        for choice in self.by_index(request):  # The first, unless all of its arms are tried, pending or forbidden.
            if (placement := self.place(choice.parent, request)) is not None:
                return Proposal(placement.arm, "episode", choice, placement, self.slot(request))
        arm = request.anything()
        return Proposal(arm, "warm-up" if request.record.first_at(key_of(arm)) is None else "replay")

    @abstractmethod
    def warm_up(self, request: Request) -> Floats | None:
        """An arm that needs no results, until there are enough for the first episode."""

    def replicate(self, request: Request) -> Floats | None:
        """An earlier arm again, if it is time to check that its result still holds."""
        return None

    @abstractmethod
    def slot(self, request: Request) -> tuple[int, ...]:
        """Counts that change when the parent is to be chosen anew. Their sum numbers the episode."""

    @abstractmethod
    def by_index(self, request: Request) -> Iterator[Selection[ParentCube]]:
        """The parents as they stood at the start of this slot, by falling index."""

    @abstractmethod
    def place(self, parent: ParentCube, request: Request) -> Placement | None:
        """The episode's next arm, in a sub-cube of the parent."""

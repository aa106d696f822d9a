"""Hunting: the search for a level set.

The parents are the terminal cubes (`partition.py`), each with a model of its own (`margin.py`). An episode
either climbs towards a piece that is not yet known, or settles a border (`index.py`).

A cube is indexed again when a result falls in it, and at each checkpoint. That keeps the cost of an arm flat, and
leaves every index a function of the record.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from bmo_optuna.algorithms import Hunting
from bmo_optuna.core import blas, tuned
from bmo_optuna.core.cache import Cache
from bmo_optuna.core.data.dataset import Dataset, Datasets
from bmo_optuna.core.level_set.index import HOPELESS, Border, Climb, survey
from bmo_optuna.core.level_set.level import Level
from bmo_optuna.core.level_set.margin import MarginModel, model_of
from bmo_optuna.core.level_set.model import level_of
from bmo_optuna.core.level_set.partition import Partition
from bmo_optuna.core.plays.record import Record
from bmo_optuna.core.search import warm_up
from bmo_optuna.core.search.loop import Placement, Policy, Proposal, Selection, ranked, rounded_down, slot_of, start_of
from bmo_optuna.core.search.request import Request
from bmo_optuna.core.space.cubes import SubCubes, sub_cube
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.core.space.tree import Node
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.results import Terms

TURNS = ("fill", "climb", "either", "border", "climb", "either")  # Of the episodes, over and over.
LEADING_BITS = 3  # Of a count of results. A checkpoint is where they change: four times for each doubling.
CACHED = 32
TRIED_PARENTS = 4  # If so many have no playable arm, the space is all but exhausted.
DRAW_STREAM = 1  # These two keep an episode's random numbers apart from an index's.
INDEX_STREAM = 2

AimKind = type[Border] | type[Climb]


def _size_for(cube: Node, checkpoint: int) -> int:
    """The results that its model is from: up to its own latest one, or to the checkpoint if that is later."""
    return max(cube.rows[-1] + 1 if cube.rows else 0, checkpoint)


class HuntingPolicy(Policy[Node]):
    def __init__(
        self, settings: Hunting, domain: Domain, record: Record, datasets: Datasets, seed: int, initial: int | None
    ) -> None:
        self._settings = settings
        self._domain = domain
        self._record = record
        self._datasets = datasets
        self._seed = seed
        self._initial = max(initial or 2 * warm_up.warm_up_size(domain.dim), tuned.ARMS)
        self._partition = Partition(domain)
        self._cache = Cache(CACHED)
        self._terms: dict[AimKind, dict[tuple[Node, int], Terms | None]] = {Border: {}, Climb: {}}

    def play(self, request: Request) -> Proposal:
        with blas.single_thread():
            return super().play(request)

    def warm_up(self, request: Request) -> Floats | None:
        """The space goes on being filled, for pieces that the rewards give no sign of."""
        fills = self._record.size < self._initial or self._turn(request) == "fill"
        if not fills:
            return None
        return warm_up.emptiest(request) if self._record.size else request.anything()

    def slot(self, request: Request) -> tuple[int, int]:
        return slot_of(request)

    def by_index(self, request: Request) -> Iterator[Selection[Node]]:
        contenders = [
            (cube, terms)
            for cube, terms in self._contenders(self._aim(request))
            if all(cube.low[axis] <= u < cube.high[axis] for axis, u in request.domain.fixed.items())
        ]
        rng = np.random.default_rng([self._seed, DRAW_STREAM, sum(self.slot(request))])
        draws = tuned.HUNT_DRAW * rng.gumbel(size=len(contenders))
        for position, runner_up in islice(ranked([terms for _, terms in contenders], draws), TRIED_PARENTS):
            cube, terms = contenders[position]
            yield Selection(cube, terms, runner_up, float(draws[position]))

    def place(self, parent: Node, request: Request) -> Placement | None:
        size = _size_for(parent, self._checkpoint)
        aim = self._aim(request)(self._model(parent, size))
        points, _ = survey(aim, request.domain, self._unseen(parent, size, request), request.rng)
        taken = np.vstack([self._record.points[self._start : self._record.size], request.running])
        is_free = SubCubes(self._domain, parent, taken[parent.holds(taken)]).miss(points)
        for was_free in (True, False):
            if (arm := request.first_playable(points[is_free == was_free], repeats=False)) is not None:
                return Placement(arm, sub_cube(self._domain, parent, arm), was_free)
        return None

    @property
    def _start(self) -> int:
        return start_of(self._record)

    @property
    def _checkpoint(self) -> int:
        return rounded_down(self._start, LEADING_BITS)

    def _dataset(self, size: int) -> Dataset:
        return self._datasets.extended(self._checkpoint, size)[0]

    def _level(self) -> Level:
        size = self._checkpoint
        return self._cache.get(
            (size, "level"), lambda: level_of(self._settings, self._domain, self._dataset(size).told)
        )

    def _turn(self, request: Request) -> str:
        return TURNS[sum(self.slot(request)) % len(TURNS)]

    def _aim(self, request: Request) -> AimKind:
        """A climb, if there is no border."""
        turn = self._turn(request)
        is_borders = turn == "border" or (turn == "either" and self._highest(Climb) < tuned.CLIMB_FIRST)
        return Border if is_borders and self._highest(Border) > HOPELESS else Climb

    def _highest(self, aim: AimKind) -> float:
        return max((sum(terms) for _, terms in self._contenders(aim)), default=-math.inf)

    def _contenders(self, aim: AimKind) -> list[tuple[Node, Terms]]:
        """The terminal cubes that have a legal point, as they stood when the episode began."""

        def compute() -> list[tuple[Node, Terms]]:
            self._partition.grow(self._record.points[: self._start])
            checkpoint, before = self._checkpoint, self._terms[aim]
            keys = [(cube, _size_for(cube, checkpoint)) for cube in self._partition.cubes]
            self._terms[aim] = {key: before[key] if key in before else self._index(*key, aim) for key in keys}
            return [(cube, terms) for (cube, _), terms in self._terms[aim].items() if terms is not None]

        return self._cache.get((self._start, aim), compute)

    def _model(self, cube: Node, size: int) -> MarginModel:
        return self._cache.get(
            (size, self._checkpoint, cube),
            lambda: model_of(self._domain, cube, self._dataset(size).told, self._level()),
        )

    def _sideless(self, cube: Node, size: int) -> Floats:
        """The cube's latest arms whose results the model cannot use."""
        dataset = self._dataset(size)
        sideless = dataset.rows[~self._level().has_side(dataset.told)]
        return self._record.points[np.intersect1d(sideless, cube.rows[-tuned.HUNT_COUNT :]).astype(np.intp)]

    def _unseen(self, cube: Node, size: int, request: Request) -> Floats:
        """The arms that the cube's model does not see, and which may lie near."""
        later = self._record.points[size : self._record.size][-tuned.HUNT_COUNT :]
        return np.vstack([self._sideless(cube, size), later, request.running])

    def _index(self, cube: Node, size: int, aim: AimKind) -> Terms | None:
        rng = np.random.default_rng([self._seed, INDEX_STREAM, size])
        _, terms = survey(aim(self._model(cube, size)), self._domain, self._sideless(cube, size), rng)
        return Terms(*terms[0].tolist()) if len(terms) else None

"""Bandit-BMO-P and Bandit-BMO-Z as printed (sections 5 and 6 of the paper).

C is `confidence`, M = 2^d is the number of direct sub-cubes, and logarithms are natural. The tests check both
algorithms against a naive transcription. Where the paper leaves a choice, we read it as follows.

- Algorithm 1 selects from the partition as refined by the latest result.
- A terminal root is a parent. A new sub-cube inherits the results that fell in it.
- A cube just above the threshold still splits, so cubes go down to eta / M in Algorithm 1 and eta / M^2 in Algorithm 2.
- Sub-cubes are created when a result falls in them, so nothing allocates 2^d of anything.
- A discrete result counts at a random place in its cell, or a cube between two grid values would be chosen for ever.
"""

from __future__ import annotations

import heapq
import itertools
import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence

from bmo_optuna.algorithms import Partitioning, Zooming
from bmo_optuna.core.plays.record import FINISHED, Record
from bmo_optuna.core.search.loop import Placement, Policy, Selection
from bmo_optuna.core.search.request import Request
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.core.space.tree import Node, Tree
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.results import Terms

HUGE = 1e280  # Rewards are capped here, so that no total overflows.
TRIES = 8  # Uniform draws in a cube before giving it up as pending or forbidden.


def hoeffding(confidence: float, count: int) -> float:
    """H: how far a cube's average may be from its true mean."""
    return confidence / math.sqrt(max(1, count))


def john_nirenberg(log_measure: float, eta: float) -> float:
    """J: how far the reward may rise above a cube's mean, outside a set of measure eta."""
    return max(0.0, log_measure - math.log(eta))


class Ranking:
    """The cube of highest index, in logarithmic time: a heap whose outdated entries are skipped."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Node, Terms]] = []
        self._entries: dict[Node, tuple[float, int, Node, Terms]] = {}
        self._clock = itertools.count()

    def __contains__(self, cube: Node) -> bool:
        return cube in self._entries

    def set(self, cube: Node, terms: Terms) -> None:
        entry = (-(terms.m + terms.H + terms.J), next(self._clock), cube, terms)
        self._entries[cube] = entry
        heapq.heappush(self._heap, entry)
        if len(self._heap) > 4 * len(self._entries):
            self._heap = sorted(self._entries.values())

    def discard(self, cube: Node) -> None:
        self._entries.pop(cube, None)

    def _prune(self) -> None:
        while self._heap and self._entries.get(self._heap[0][2]) is not self._heap[0]:
            heapq.heappop(self._heap)

    def best(self) -> Selection[Node]:
        self._prune()
        top = heapq.heappop(self._heap)
        _, _, cube, terms = top
        self._prune()
        runner_up = -self._heap[0][0] if self._heap else -math.inf
        heapq.heappush(self._heap, top)
        return Selection(cube, terms, runner_up)


class _PaperPolicy(Policy[Node]):
    def __init__(self, settings: Partitioning | Zooming, domain: Domain, record: Record) -> None:
        self._settings = settings
        self._record = record
        self._confidence = settings.confidence
        self._axes = range(domain.dim)
        self._m = 2**domain.dim
        self._log_m = domain.dim * math.log(2)
        self._lowest = -1.0
        self._highest = 1.0
        # Scattering lets a cube that holds no grid value's centre receive results; it would otherwise stay empty,
        # keep the highest index and be chosen for ever.
        self.tree = Tree(domain.dim, lambda row: domain.scatter(record.points[row], row), self._cuts)
        self.ranking = Ranking()
        self._rank(self.tree.root)

    def _must_split(self, cube: Node) -> bool:
        raise NotImplementedError

    def _update(self, changed: list[Node]) -> None:
        raise NotImplementedError

    def _cuts(self, cube: Node) -> Sequence[int]:
        return self._axes if self._must_split(cube) else ()

    def index(self, mean: float, count: int, log_measure: float) -> Terms:
        """U = m + H + J."""
        return Terms(mean, hoeffding(self._confidence, count), john_nirenberg(log_measure, self._settings.eta))

    def _rank(self, cube: Node) -> None:
        self.ranking.set(cube, self.index(cube.mean, cube.count, cube.log_measure))

    def _value(self, row: int) -> float:
        """The reward at norm 1 and mean 0. Results that the paper does not know take the extremes seen so far."""
        record = self._record
        reward = float(record.rewards[row, 0])
        infeasible = record.constraints.size > 0 and (record.constraints[row] > 0).any()
        if infeasible or record.progress[row] != FINISHED or not reward > -math.inf:
            return self._lowest
        if reward == math.inf:
            return self._highest
        value = min(max((reward - self._settings.mean) / self._settings.bmo_norm, -HUGE), HUGE)
        self._lowest = min(self._lowest, value)
        self._highest = max(self._highest, value)
        return value

    def zoom(self) -> Tree:
        """Bring the cubes up to date with the results, by the split rule."""
        for row in range(self.tree.root.count, self._record.size):
            self._update(self.tree.grow(self._value(row)))
        return self.tree

    @staticmethod
    def _uniform_in(cube: Node, request: Request) -> Placement | None:
        domain = request.domain
        draws = (domain.snapped(cube.low + cube.sides * request.rng.random((1, domain.dim)))[0] for _ in range(TRIES))
        arm = request.first_playable(draws, repeats=domain.can_repeat)
        return None if arm is None else Placement(arm, cube)


class PartitioningPolicy(_PaperPolicy):
    """Algorithm 1. In the ranking, a split cube stands for all of its sub-cubes that are still empty."""

    def _must_split(self, cube: Node) -> bool:
        return hoeffding(self._confidence, cube.count) < john_nirenberg(cube.log_measure, self._settings.eta)

    def _update(self, changed: list[Node]) -> None:
        for cube in changed:
            if cube.terminal:
                self._rank(cube)
            else:
                self.ranking.set(cube, self.index(0.0, 0, cube.log_measure - self._log_m))
        for holder in (changed[0].super_cube, *changed):
            if holder is not None and len(holder.children) == self._m:
                self.ranking.discard(holder)

    def warm_up(self, request: Request) -> None:
        """It has none."""

    def slot(self, request: Request) -> tuple[int]:
        return (request.number,)

    def by_index(self, request: Request) -> Iterator[Selection[Node]]:
        self.zoom()
        yield self.ranking.best()

    def place(self, parent: Node, request: Request) -> Placement | None:
        cube = parent
        while not cube.terminal:
            point = cube.low + cube.sides * request.rng.random(len(cube.low))
            number = cube.number_of(point.tolist())
            if number not in cube.children:
                cube = cube.sub_cube(number, self._axes)
        return self._uniform_in(cube, request)


class ZoomingPolicy(_PaperPolicy):
    """Algorithm 2. The ranking holds the parent cubes."""

    def __init__(self, settings: Zooming, domain: Domain, record: Record, seed: int) -> None:
        self._warm_up = settings.warm_up(domain.dim)
        self._alpha = settings.alpha
        super().__init__(settings, domain, record)
        self._split_children: Counter[Node | None] = Counter()
        self._chosen = self.ranking.best()
        # An odd stride visits all M sub-cubes in a scrambled order, without listing them.
        bits = random.Random(seed)
        self._stride = bits.getrandbits(domain.dim) | 1
        self._offset = bits.getrandbits(domain.dim)

    def _must_split(self, cube: Node) -> bool:
        threshold = self._alpha * (self._log_m + cube.log_measure - math.log(self._settings.eta))
        return cube.count > 1 and hoeffding(self._confidence, cube.count) < threshold

    def _update(self, changed: list[Node]) -> None:
        self._split_children.update(cube.super_cube for cube in changed if not cube.terminal)
        parent = changed[0]
        while parent not in self.ranking and parent.super_cube is not None:
            parent = parent.super_cube
        candidates = [parent]
        for cube in candidates:  # A cube with no terminal sub-cube left hands over to them.
            if self._split_children[cube] == self._m:
                self.ranking.discard(cube)
                candidates.extend(cube.children.values())
            else:
                self._rank(cube)
        if (self.tree.root.count - self._warm_up) % self._m == 0:
            self._chosen = self.ranking.best()

    def _turn(self, request: Request) -> int:
        """The arm's number, from 0 for the first episode's first."""
        return self._record.size + len(request.pending) - self._warm_up

    def warm_up(self, request: Request) -> Floats | None:
        if self._turn(request) >= 0:
            return None
        placed = self._uniform_in(self.tree.root, request)
        return request.anything() if placed is None else placed.arm

    def slot(self, request: Request) -> tuple[int]:
        return (self._turn(request) // self._m,)

    def by_index(self, request: Request) -> Iterator[Selection[Node]]:
        self.zoom()
        yield self._chosen

    def place(self, parent: Node, request: Request) -> Placement | None:
        number = (self._stride * self._turn(request) + self._offset) % self._m
        return self._uniform_in(parent.sub_cube(number, self._axes), request)

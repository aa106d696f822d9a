"""Bandit-BMO-P and Bandit-BMO-Z as printed (sections 5 and 6 of the paper).

C is `confidence`, M = 2^d is the number of direct sub-cubes, and logarithms are natural.
"""

from __future__ import annotations

import heapq
import itertools
import math
import random
from collections import Counter
from collections.abc import Iterator, Sequence

from bmo_optuna.algorithms import Partitioning, Zooming
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import FINISHED, History
from bmo_optuna.core.policies.episodes import Policy, Ranked
from bmo_optuna.core.request import Request
from bmo_optuna.core.tree import Cube, Tree
from bmo_optuna.encoding import Floats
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
        self._heap: list[tuple[float, int, Cube, Terms]] = []
        self._entries: dict[Cube, tuple[float, int, Cube, Terms]] = {}
        self._clock = itertools.count()

    def __contains__(self, cube: Cube) -> bool:
        return cube in self._entries

    def set(self, cube: Cube, terms: Terms) -> None:
        self._entries[cube] = entry = (-(terms.m + terms.H + terms.J), next(self._clock), cube, terms)
        heapq.heappush(self._heap, entry)
        if len(self._heap) > 4 * len(self._entries):
            self._heap = sorted(self._entries.values())

    def discard(self, cube: Cube) -> None:
        self._entries.pop(cube, None)

    def _prune(self) -> None:
        while self._heap and self._entries.get(self._heap[0][2]) is not self._heap[0]:
            heapq.heappop(self._heap)

    def best(self) -> Ranked:
        self._prune()
        top = heapq.heappop(self._heap)
        self._prune()
        runner_up = -self._heap[0][0] if self._heap else -math.inf
        heapq.heappush(self._heap, top)
        return Ranked(top[2], top[3], runner_up)


class _PaperPolicy(Policy):
    def __init__(self, settings: Partitioning | Zooming, domain: Domain, history: History) -> None:
        self._settings, self._history = settings, history
        self._confidence = settings.confidence
        self._axes, self._m = range(domain.dim), 2**domain.dim
        self._log_m = domain.dim * math.log(2)
        self._lowest, self._highest = -1.0, 1.0
        # Scattering lets a cube that holds no grid value's centre receive results; it would otherwise stay empty,
        # keep the highest index and be chosen for ever.
        self.tree = Tree(domain.dim, lambda row: domain.scatter(history.points[row], row), self._cuts)
        self.ranking = Ranking()
        self._rank(self.tree.root)

    def _must_split(self, cube: Cube) -> bool:
        raise NotImplementedError

    def _update(self, changed: list[Cube]) -> None:
        raise NotImplementedError

    def _cuts(self, cube: Cube) -> Sequence[int]:
        return self._axes if self._must_split(cube) else ()

    def index(self, mean: float, count: int, log_measure: float) -> Terms:
        """U = m + H + J."""
        return Terms(mean, hoeffding(self._confidence, count), john_nirenberg(log_measure, self._settings.eta))

    def _rank(self, cube: Cube) -> None:
        self.ranking.set(cube, self.index(cube.mean, cube.count, cube.log_measure))

    def _value(self, row: int) -> float:
        """The reward at norm 1 and mean 0. Results that the paper does not know take the extremes seen so far."""
        history = self._history
        reward = float(history.rewards[row, 0])
        infeasible = history.constraints.size > 0 and (history.constraints[row] > 0).any()
        if infeasible or history.progress[row] != FINISHED or not reward > -math.inf:
            return self._lowest
        if reward == math.inf:
            return self._highest
        value = min(max((reward - self._settings.mean) / self._settings.bmo_norm, -HUGE), HUGE)
        self._lowest, self._highest = min(self._lowest, value), max(self._highest, value)
        return value

    def grown_tree(self) -> Tree:
        for row in range(self.tree.root.count, self._history.size):
            self._update(self.tree.grow(self._value(row)))
        return self.tree

    def zoom(self, request: Request) -> None:
        self.grown_tree()

    @staticmethod
    def _uniform_in(cube: Cube, request: Request) -> tuple[Floats, Cube] | None:
        domain, width = request.domain, cube.high - cube.low
        draws = (domain.legalise(cube.low + width * request.rng.random((1, domain.dim)))[0] for _ in range(TRIES))
        arm = request.first_playable(draws, repeats=domain.can_repeat)
        return None if arm is None else (arm, cube)


class PartitioningPolicy(_PaperPolicy):
    """Algorithm 1. In the ranking, a split cube stands for all of its sub-cubes that are still empty."""

    def _must_split(self, cube: Cube) -> bool:
        return hoeffding(self._confidence, cube.count) < john_nirenberg(cube.log_measure, self._settings.eta)

    def _update(self, changed: list[Cube]) -> None:
        for cube in changed:
            if cube.terminal:
                self._rank(cube)
            else:
                self.ranking.set(cube, self.index(0.0, 0, cube.log_measure - self._log_m))
        for holder in (changed[0].parent, *changed):
            if holder is not None and len(holder.children) == self._m:
                self.ranking.discard(holder)

    def warm_up(self, request: Request) -> None:
        """It has none."""

    def by_index(self, request: Request) -> Iterator[Ranked]:
        yield self.ranking.best()

    def place(self, parent: Cube, request: Request) -> tuple[Floats, Cube] | None:
        cube = parent
        while not cube.terminal:
            number = cube.number_of((cube.low + (cube.high - cube.low) * request.rng.random(len(cube.low))).tolist())
            if number not in cube.children:
                cube = cube.sub_cube(number, self._axes)
        return self._uniform_in(cube, request)


class ZoomingPolicy(_PaperPolicy):
    """Algorithm 2. The ranking holds the parent cubes."""

    def __init__(self, settings: Zooming, domain: Domain, history: History, seed: int) -> None:
        self._warm_up, self._alpha = settings.warm_up(domain.dim), settings.alpha
        super().__init__(settings, domain, history)
        self._split_children: Counter[Cube | None] = Counter()
        self._chosen = self.ranking.best()
        # An odd stride visits all M sub-cubes in a scrambled order, without listing them.
        bits = random.Random(seed)
        self._stride, self._offset = bits.getrandbits(domain.dim) | 1, bits.getrandbits(domain.dim)

    def _must_split(self, cube: Cube) -> bool:
        threshold = self._alpha * (self._log_m + cube.log_measure - math.log(self._settings.eta))
        return cube.count > 1 and hoeffding(self._confidence, cube.count) < threshold

    def _update(self, changed: list[Cube]) -> None:
        self._split_children.update(cube.parent for cube in changed if not cube.terminal)
        parent = changed[0]
        while parent not in self.ranking and parent.parent is not None:
            parent = parent.parent
        candidates = [parent]
        for cube in candidates:  # A cube with no terminal sub-cube left hands over to them.
            if self._split_children[cube] == self._m:
                self.ranking.discard(cube)
                candidates.extend(cube.children.values())
            else:
                self._rank(cube)
        if (self.tree.root.count - self._warm_up) % self._m == 0:
            self._chosen = self.ranking.best()

    def _slot(self, request: Request) -> int:
        """The arm's number, from 0 for the first episode's first."""
        return self._history.size + len(request.pending) - self._warm_up

    def warm_up(self, request: Request) -> Floats | None:
        if self._slot(request) >= 0:
            return None
        placed = self._uniform_in(self.tree.root, request)
        return request.anything() if placed is None else placed[0]

    def by_index(self, request: Request) -> Iterator[Ranked]:
        yield self._chosen

    def place(self, parent: Cube, request: Request) -> tuple[Floats, Cube] | None:
        number = (self._stride * self._slot(request) + self._offset) % self._m
        return self._uniform_in(parent.sub_cube(number, self._axes), request)

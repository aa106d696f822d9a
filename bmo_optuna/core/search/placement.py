"""Steps 4 and 5: choose a free sub-cube of the parent, and maximise the acquisition inside it.

Both are rounds of one short evolutionary search. A sub-cube is free unless it holds an earlier arm of this episode,
or a pending arm that is not overdue.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.search.acquisition import Acquisition
from bmo_optuna.core.search.candidates import Candidates
from bmo_optuna.core.search.loop import Placement
from bmo_optuna.core.search.request import Request
from bmo_optuna.core.space.cubes import Cube, SubCubes, sub_cube
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Bools, Floats

BATCH = 32  # Candidates come in groups of this size.
MOST_DRAWS = 1024  # Uniform points, when looking for the free sub-cubes.
NUDGE = 1e-8  # Of a side.


@dataclass
class Population:
    acquisition: Acquisition
    request: Request
    repeats: bool  # Whether a point that has a result may be played again.
    points: Floats  # The best first.
    values: Floats

    @classmethod
    def empty(cls, acquisition: Acquisition, request: Request, *, repeats: bool) -> Population:
        return cls(acquisition, request, repeats, np.empty((0, request.domain.dim)), np.empty(0))

    @property
    def elite(self) -> Floats:
        return self.points[: tuned.ELITE]

    def best_playable(self) -> Floats | None:
        return self.request.first_playable(self.points, repeats=self.repeats)

    def within(self, cube: Cube) -> Population:
        return self._where(cube.holds(self.points))

    def joined(self, new: Floats) -> Population:
        if len(new) == 0:
            return self
        points = np.concatenate([self.points, new])
        values = np.concatenate([self.values, self.acquisition(new)])
        falling = np.argsort(-values, kind="stable")
        joined = self._of(points[falling], values[falling])
        return joined if self.request.domain.allows is None else joined._with_playable_elite()

    def _of(self, points: Floats, values: Floats) -> Population:
        return Population(self.acquisition, self.request, self.repeats, points, values)

    def _where(self, kept: Bools) -> Population:
        return self._of(self.points[kept], self.values[kept])

    def _with_playable_elite(self) -> Population:
        """Without the tried or forbidden points that would be among the elite. Asking about every point is slow."""
        kept = np.ones(len(self.points), dtype=bool)
        playable = 0
        for position, point in enumerate(self.points):
            kept[position] = self.request.is_playable(point, repeats=self.repeats)
            playable += int(kept[position])
            if playable == tuned.ELITE:
                break
        return self._where(kept)


def _offspring(population: Population, start: Floats, draw: Candidates) -> Floats:
    elite = population.elite
    return draw.legal(draw.combined(start, elite, BATCH), draw.mutants(elite, 2 * BATCH))


def _only_free(domain: Domain, parent: Cube, taken: Floats) -> Callable[[Floats], Floats]:
    """A filter that drops the points which share a sub-cube with one of `taken`."""
    sub_cubes = SubCubes(domain, parent, taken)
    return lambda points: points[sub_cubes.miss(points)]


def survey(parent: Cube, taken: Floats, population: Population) -> Population:
    """With good candidates from all over the parent, but for the sub-cubes that hold one of `taken`."""
    request = population.request
    draw = Candidates(parent, request.domain, request.rng, population.acquisition.directions)
    only_free = _only_free(request.domain, parent, taken)
    starts = population.acquisition.starts

    uniform = draw.legal(draw.uniform(min(BATCH * (1 + len(taken)), MOST_DRAWS)))
    nearby = draw.legal(
        draw.mutants(starts[:1], BATCH),
        draw.mutants(starts, 2 * BATCH),
        draw.along_differences(starts, BATCH // 2),
    )
    population = population.joined(np.concatenate([only_free(uniform)[:BATCH], only_free(nearby)]))
    if len(population.points):
        population = population.joined(only_free(_offspring(population, starts[0], draw)))
    return population.within(parent)


def choose_sub_cube(parent: Cube, surveyed: Population) -> Cube | None:
    """Step 4: the one that holds the best playable candidate, or None if there is no such candidate."""
    best = surveyed.best_playable()
    return None if best is None else sub_cube(surveyed.request.domain, parent, best)


def maximise(sub_cube: Cube, surveyed: Population) -> Floats | None:
    """Step 5: the best playable arm among the sub-cube's candidates and their offspring."""
    draw = Candidates(sub_cube, surveyed.request.domain, surveyed.request.rng, surveyed.acquisition.directions)
    inside = surveyed.within(sub_cube)
    offspring = _offspring(inside, inside.points[0], draw)
    return inside.joined(offspring[sub_cube.holds(offspring)]).best_playable()


def _nudged(arm: Floats, sub_cube: Cube, request: Request) -> Floats:
    """Another process may be placing an arm that cannot be seen yet, and would choose the same corner."""
    draw = Candidates(sub_cube, request.domain, request.rng)
    moved = draw.legal(arm + NUDGE * (draw.uniform(1) - arm))[0]
    return moved if request.domain.permits(moved) else arm


def _in_a_free_sub_cube(parent: Cube, taken: Floats, empty: Population) -> Placement | None:
    surveyed = survey(parent, taken, empty)
    sub_cube = choose_sub_cube(parent, surveyed)
    arm = None if sub_cube is None else maximise(sub_cube, surveyed)
    if sub_cube is None or arm is None:
        return None
    return Placement(_nudged(arm, sub_cube, empty.request) if empty.request.has_unseen_arms else arm, sub_cube)


def place(parent: Cube, taken: Floats, empty: Population) -> Placement | None:
    """The parent's best playable arm, if it has one.

    It shares a sub-cube with one of `taken` only if the others have no such arm, or none that is expected to work.
    """
    taken = taken[parent.holds(taken)]
    free = _in_a_free_sub_cube(parent, taken, empty)
    is_last_resort = empty.acquisition.risk.is_last_resort
    if len(taken) == 0 or (free is not None and not is_last_resort(free.arm)):
        return free
    shared = _in_a_free_sub_cube(parent, taken[:0], empty)
    if shared is None or (free is not None and is_last_resort(shared.arm)):
        return free
    return shared._replace(was_free=False)

"""Steps 4 and 5: choose a free sub-cube of the parent, and maximise the acquisition inside it.

Both are rounds of one short evolutionary search, which hunts use too. A sub-cube is free unless it holds an earlier arm
of this episode, or a pending arm that is not overdue.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bmo_optuna.core.models.feasibility import LAST_RESORT
from bmo_optuna.core.search.acquisition import LogValue
from bmo_optuna.core.search.candidates import Candidates
from bmo_optuna.core.search.loop import Placement, start_of
from bmo_optuna.core.search.request import Request
from bmo_optuna.core.space.cubes import Cube, SubCubes, sub_cube
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

# Tuned on benchmarks.
ELITE = 8  # The best candidates or results, which the next round starts from.

BATCH = 32  # Candidates come in groups of this size.
MOST_DRAWS = 1024  # Uniform points, when looking for the free sub-cubes.
NUDGE = 1e-8  # Of a side.


class Acquisition(NamedTuple):
    log_value: LogValue
    starts: Floats  # Good points to search from, the best first.
    directions: Floats | None = None  # Good steps from those, if the axes are not.


class Population(NamedTuple):
    points: Floats  # The best first.
    values: Floats

    def where(self, rows: Bools | Ints) -> Population:
        return Population(self.points[rows], self.values[rows])


@dataclass(frozen=True)
class Evolution:
    acquisition: Acquisition
    domain: Domain
    rng: np.random.Generator
    is_playable: Callable[[Floats], bool]

    def survey(self, cube: Cube, taken: Floats) -> Population:
        """Good candidates from all over the cube, but for the sub-cubes that hold one of `taken`."""
        draw, starts = self._draw(cube), self.acquisition.starts
        taken_cubes = SubCubes(self.domain, cube, taken)

        def free(points: Floats) -> Floats:
            return points[cube.holds(points) & taken_cubes.miss(points)]

        uniform = free(draw.legal(draw.uniform(min(BATCH * (1 + len(taken)), MOST_DRAWS))))[:BATCH]
        nearby = free(draw.legal(draw.mutants(starts, 3 * BATCH), draw.along_differences(starts, BATCH // 2)))
        found = self._joined(Population(uniform[:0], np.empty(0)), np.concatenate([uniform, nearby]))
        if len(found.points) == 0:
            return found
        return self._joined(found, free(draw.offspring(starts[0], found.points[:ELITE], 3 * BATCH)))

    def maximise(self, cube: Cube, surveyed: Population) -> Population:
        """The cube's own candidates, of which there must be one, and their offspring."""
        draw, inside = self._draw(cube), surveyed.where(cube.holds(surveyed.points))
        offspring = draw.offspring(inside.points[0], inside.points[:ELITE], 2 * BATCH)
        return self._joined(inside, offspring[cube.holds(offspring)])

    def best(self, population: Population) -> int | None:
        """The position of the best playable point."""
        return next((position for position, point in enumerate(population.points) if self.is_playable(point)), None)

    def _draw(self, cube: Cube) -> Candidates:
        return Candidates(cube, self.domain, self.rng, self.acquisition.directions)

    def _joined(self, population: Population, new: Floats) -> Population:
        if len(new) == 0:
            return population
        values = np.concatenate([population.values, self.acquisition.log_value(new)])
        joined = Population(np.concatenate([population.points, new]), values).where(np.argsort(-values, kind="stable"))
        return joined if self.domain.allows is None else self._with_playable_elite(joined)

    def _with_playable_elite(self, population: Population) -> Population:
        """Without the tried or forbidden points that would be among the elite. Asking about every point is slow."""
        kept = np.ones(len(population.points), dtype=bool)
        playable = 0
        for position, point in enumerate(population.points):
            kept[position] = self.is_playable(point)
            playable += int(kept[position])
            if playable == ELITE:
                break
        return population.where(kept)


def _in_a_free_sub_cube(parent: Cube, taken: Floats, evolution: Evolution) -> tuple[Placement | None, bool]:
    """The best playable arm, and whether it is expected to work."""
    surveyed = evolution.survey(parent, taken)
    if (best := evolution.best(surveyed)) is None:
        return None, False
    chosen = sub_cube(evolution.domain, parent, surveyed.points[best])  # Step 4.
    found = evolution.maximise(chosen, surveyed)  # Step 5.
    if (best := evolution.best(found)) is None:
        return None, False
    return Placement(found.points[best], chosen), bool(found.values[best] > LAST_RESORT)


def _nudged(placement: Placement, request: Request) -> Placement:
    """Another process may be placing an arm that cannot be seen yet, and would choose the same corner."""
    draw = Candidates(placement.sub_cube, request.domain, request.rng)
    moved = draw.legal(placement.arm + NUDGE * (draw.uniform(1) - placement.arm))[0]
    return placement._replace(arm=moved) if request.domain.permits(moved) else placement


def place(parent: Cube, acquisition: Acquisition, request: Request, *, repeats: bool) -> Placement | None:
    """The parent's best playable arm, if it has one. With `repeats`, that may have a result already.

    It shares a sub-cube with another arm only if the free ones have no such arm, or none that is expected to work.
    """
    record = request.record
    taken = np.vstack([record.points[start_of(record) : record.size], request.running])
    taken = taken[parent.holds(taken)]
    evolution = Evolution(acquisition, request.domain, request.rng, partial(request.is_playable, repeats=repeats))
    found, works = _in_a_free_sub_cube(parent, taken, evolution)
    if len(taken) and not works:
        shared, shared_works = _in_a_free_sub_cube(parent, taken[:0], evolution)
        if shared is not None and (found is None or shared_works):
            found = shared._replace(was_free=False)
    return _nudged(found, request) if found is not None and request.has_unseen_arms else found

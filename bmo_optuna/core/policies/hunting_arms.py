"""The points of a cube that are worth most to a hunt, from two rounds of random candidates."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core.cube import Cube
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.policies.hunting_index import Aim
from bmo_optuna.inputs.arrays import Floats

BATCH = 64
ELITE = 6
SHORTEST_STEP = 0.1  # As a share of the distance to a start's neighbours.


def _steps_from(starts: Floats, aim: Aim, count: int, rng: np.random.Generator) -> Floats:
    """Of log-uniform lengths, up to about the distance to the start's neighbours."""
    domain, metric = aim.model.domain, aim.metric
    reach = metric.reach(starts, aim.model.sample.points, domain.dim + 1)
    chosen = rng.integers(len(starts), size=count)
    sds = (reach[chosen] * SHORTEST_STEP ** rng.random(count))[:, None] * metric.lengths
    points = starts[chosen] + np.maximum(sds, domain.steps / 2) * rng.standard_normal((count, domain.dim))
    is_redrawn = rng.random(points.shape) < 0.5 / domain.dim
    return np.where(domain.categorical, np.where(is_redrawn, rng.random(points.shape), starts[chosen]), points)


def _playable(cube: Cube, domain: Domain, points: Floats) -> Floats:
    """Those that are allowed, once reflected at the cube's faces. Clipping would gather arms on those."""
    phases = np.abs((points - cube.low) / cube.sides) % 2
    legal = domain.legalise(cube.low + cube.sides * np.minimum(phases, 2 - phases))
    inside = legal[cube.holds(legal)]
    return inside if domain.allows is None else inside[list(map(domain.permits, inside))]


def survey(aim: Aim, domain: Domain, arms: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Points of the model's cube by falling worth, and their terms. `arms` are as for `Aim.terms`."""
    cube, seen = aim.model.cube, aim.model.sample.points
    points = cube.low + cube.sides * rng.random((BATCH, domain.dim))
    own = seen[cube.holds(seen)]
    if len(own):
        points = np.vstack([points, _steps_from(own, aim, 2 * BATCH, rng)])
    points = _playable(cube, domain, points)
    if len(points) == 0:
        return points, np.empty((0, 3))
    terms = aim.terms(points, arms)
    elite = points[np.argsort(-terms.sum(axis=1))[:ELITE]]
    offspring = _playable(cube, domain, _steps_from(elite, aim, BATCH, rng))
    points, terms = np.vstack([points, offspring]), np.vstack([terms, aim.terms(offspring, arms)])
    order = np.argsort(-terms.sum(axis=1))
    return points[order], terms[order]

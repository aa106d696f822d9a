"""What a play is worth to a hunt, as the logs m, H and J. A cube's index is that of its best point.

A point is *beside a piece* if one of its nearest results passes. An episode has one of two aims. `Border` takes the
points beside a piece, and `Climb` takes the others.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.special import beta, stdtr

from bmo_optuna.core import tuned
from bmo_optuna.core.level_set.margin import Fitted, MarginModel, neighbour_count, squares_beyond
from bmo_optuna.core.space.cubes import Cube
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Bools, Floats

HOPELESS = -30.0  # The m of a point that is no use to the aim.
TINY = 1e-300
LOWEST_Z = -1e3
BATCH = 64
ELITE = 6
SHORTEST_STEP = 0.1  # As a share of the distance to a start's neighbours.


def _log_improvement(z: Floats) -> Floats:
    """log E max(z + t, 0), where t has Student's distribution."""
    freedom, z = tuned.TAIL_FREEDOM, np.maximum(z, LOWEST_Z)
    density = (1 + z * z / freedom) ** (-(freedom + 1) / 2) / (math.sqrt(freedom) * beta(0.5, freedom / 2))
    return np.log(z * stdtr(freedom, z) + (freedom + z * z) / (freedom - 1) * density + TINY)


class Aim(ABC):
    seeks_borders: bool

    def __init__(self, model: MarginModel, fitted: Fitted | None) -> None:
        self.model = model
        self.metric = model.metric(fitted)
        self._fitted = fitted

    def terms(self, points: Floats, unseen: Floats) -> Floats:
        """(points, 3). `unseen` are arms that the model does not see, and which the points should keep away from."""
        seen = self.model.sample.points
        squares = self.metric.squared(points, np.vstack([seen, unseen]))
        log_clearances = np.log(squares.min(axis=1, initial=self.model.domain.dim) + TINY) / 2
        if self._fitted is None:
            return np.column_stack([np.full(len(points), HOPELESS), np.zeros(len(points)), log_clearances])
        squares = squares[:, : len(seen)]
        m, h, j = self._terms(self._fitted, points, squares, log_clearances)
        return np.column_stack([np.where(self._is_beside_a_piece(squares) == self.seeks_borders, m, HOPELESS), h, j])

    def _is_beside_a_piece(self, squares: Floats) -> Bools:
        count = min(neighbour_count(self.model.domain), squares.shape[1])
        neighbours = np.argpartition(squares, count - 1, axis=1)[:, :count]
        return np.asarray(self.model.is_inside[neighbours].any(axis=1))

    @abstractmethod
    def _terms(self, fitted: Fitted, points: Floats, squares: Floats, log_clearances: Floats) -> list[Floats]:
        """From the points' squared distances to the model's results, and their log distances to the nearest arm."""


class Border(Aim):
    """H is the chance that the point lies on the side that is not expected, and J the room around it."""

    seeks_borders = True

    def __init__(self, model: MarginModel) -> None:
        super().__init__(model, model.of_border if model.is_inside.any() else None)

    def _terms(self, fitted: Fitted, points: Floats, squares: Floats, log_clearances: Floats) -> list[Floats]:
        means, sds = fitted.margins(points)
        doubt = stdtr(tuned.TAIL_FREEDOM, -np.abs(means) / sds)
        return [np.zeros(len(points)), np.log(doubt + TINY), tuned.BORDER_SPACING * log_clearances]


class Climb(Aim):
    """H is the expected improvement on the summit that the point leads up to, and m the gap from there to the level.

    By John and Nirenberg's inequality, the share of a cube that exceeds its mean by a gap falls exponentially, in units
    of the cube's oscillation. Targets have those units. J counts against a point that an unseen arm is nearest to.
    """

    seeks_borders = False

    def __init__(self, model: MarginModel) -> None:
        fitted = model.of_rewards
        super().__init__(model, fitted)
        self._summits = {} if fitted is None else {each: self._summits_of(fitted, each) for each in model.level.slopes}

    def _summits_of(self, fitted: Fitted, slope: float) -> tuple[Floats, float]:
        """For each result, the height that it leads up to, and the height to reach. No summit exceeds that."""
        domain, points = self.model.domain, self.model.sample.points
        heights = slope * fitted.posterior.mean(points)
        squares = np.where(heights > heights[:, None], self.metric.squared(points, points), np.inf)
        links = squares.argmin(axis=1)  # To the nearest higher result, unless a valley lies between.
        halfway = slope * fitted.posterior.mean(domain.snapped((points + points[links]) / 2))
        links = np.where(np.isinf(squares.min(axis=1)) | (halfway < heights), np.arange(len(links)), links)
        for _ in range(len(links).bit_length()):
            links = links[links]

        goal = float(heights.max()) + tuned.FAILURE_GAP if self.model.level.reward is None else fitted.height
        beyond = squares_beyond(domain, self.model.cube, points)
        may_lead_on = beyond > beyond.max() / 4  # In the outer half of the results, a slope looks like a summit.
        return np.where(may_lead_on | self.model.is_inside, goal, np.minimum(heights, goal))[links], goal

    def _terms(self, fitted: Fitted, points: Floats, squares: Floats, log_clearances: Floats) -> list[Floats]:
        means, variances = fitted.posterior.predict(points)
        sds = np.sqrt(variances)
        by_slope = []
        for slope, (summits, goal) in self._summits.items():
            best = summits[squares.argmin(axis=1)]
            gaps = np.where(best < goal, goal - best, tuned.SLOPE_GAP)
            by_slope.append([-tuned.GAP_WEIGHT * gaps, np.log(sds) + _log_improvement((slope * means - best) / sds)])
        terms = np.array(by_slope)
        m, h = terms[terms.sum(axis=1).argmax(axis=0), :, np.arange(len(points))].T
        return [m, h, tuned.CLIMB_SPACING * (log_clearances - np.log(squares.min(axis=1) + TINY) / 2)]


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
    """Points of the model's cube by falling acquisition value, and their terms. `arms` are as for `Aim.terms`."""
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

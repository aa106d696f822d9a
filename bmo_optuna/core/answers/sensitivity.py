"""How much each axis matters, and what happens when one moves away from the recommendation."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.answers.held_out import Z_95
from bmo_optuna.core.answers.predictor import Differences, Predictor, holding
from bmo_optuna.core.gp.warp import median
from bmo_optuna.inputs.arrays import Bools, Floats
from bmo_optuna.inputs.encoding import BELOW_ONE, Choice

SAMPLES = 256  # Points at which each axis is drawn again.
LIKELY = 0.5  # The chance above which an axis is shown to matter.
PLACES = 41  # Along a number's axis.
NEAR = np.array([0.001, 0.003, 0.01])  # More lie so far to either side of the start, where a good range may end.
MOST_OPTIONS = 200  # Of a category: those of the best results.
RISKIER = 0.25  # The most by which good settings may be likelier than the recommendation to fail or be infeasible.


def _sample(predictor: Predictor, seed: int) -> Floats:
    """A Latin hypercube, but on the values that were tried where the others are unknown."""
    dim = predictor.domain.dim
    points = (np.random.default_rng(seed).permuted(np.tile(np.arange(SAMPLES), (dim, 1)), axis=1).T + 0.5) / SAMPLES
    for axis, tried in predictor.coverage.only_known.items():
        points[:, axis] = tried[(points[:, axis] * len(tried)).astype(int)] if len(tried) else 0.5
    return points


def total_effects(predictor: Predictor) -> Floats:
    """Sobol's total indices by Jansen's estimator. They have a common factor, and are all 0 if the mean is flat."""
    domain, rewards = predictor.domain, predictor.dataset.results.rewards[predictor.usable]
    points, others = _sample(predictor, 0), _sample(predictor, 1)
    moved = [points, *(np.where(axis, others, points) for axis in np.eye(domain.dim, dtype=bool))]
    means = np.array([predictor.smooth_mean(domain.snapped(each)) for each in moved]).clip(rewards.min(), rewards.max())
    changes = (means[1:] - means[0]) / (np.ptp(means) or 1.0)
    return np.square(changes).mean(axis=1)


class Slice(NamedTuple):
    """The arrays have an entry for each place."""

    places: Floats  # Coordinates, rising.
    gains: Floats  # Estimates of the mean reward, less that at the start.
    is_good: Bools
    start: int  # The position of the recommendation's place, or of the best result's that uses this axis.
    is_recommended: bool  # Whether it starts at the recommendation.


class Slices:
    """Through the recommendation, which is the result in `row`."""

    def __init__(self, predictor: Predictor, row: int) -> None:
        self.predictor, self.row = predictor, row
        self._domain, told = predictor.domain, predictor.told
        self.point = told.points[row]
        best_first = np.argsort(-told.order, kind="stable")
        self._ranked = told.points[np.append(row, best_first[np.isin(best_first, predictor.usable)])]
        self._best_users = (~self._domain.unused(self._ranked)).argmax(axis=0)  # For each axis, among the ranked.
        self._fillers = self._ranked[self._best_users, np.arange(self._domain.dim)]

    @cached_property
    def lead(self) -> float:
        """Over the median settings."""
        anywhere = self._domain.snapped(_sample(self.predictor, 0))
        return float(self.predictor.smooth_mean(self.point[None])[0]) - median(self.predictor.smooth_mean(anywhere))

    @cached_property
    def _margin(self) -> float:
        """Half the width of the interval that its settings would have if untried, or a small share of its lead."""
        return max(Z_95 * self.predictor.smooth_sd(self.point), tuned.SMALL_GAP * self.lead)

    @cached_property
    def tolerance(self) -> float:
        """The loss that counts as none. Any move also loses what roughness has given the recommendation."""
        luck = self.predictor.mean(self.point[None])[0, 0] - self.predictor.smooth_mean(self.point[None])[0]
        return self._margin + (max(float(luck), 0) if np.isfinite(luck) else 0.0)

    def _are_safe(self, points: Floats) -> Bools:
        told = self.predictor.told
        risks = self.predictor.chance_of(told.failed | (told.violation > 0), np.vstack([self.point, points]))
        return np.array([self._domain.permits(point) for point in points]) & (risks[1:] <= risks[0] + RISKIER)

    def _are_good(self, points: Floats, gains: Differences) -> Bools:
        return (gains.chances_below(-self._margin) <= tuned.GOOD_DOUBT) & self._are_safe(points)

    def are_good(self, points: Floats) -> Bools:
        """Whether each is probably within the tolerance of the recommendation, and about as safe."""
        return self._are_good(points, self.predictor.smooth_differences(points, self.point))

    def _places(self, axis: int, own: float) -> Floats:
        scale = self._domain.axes[axis]
        if axis in self.predictor.coverage.only_known:
            tried = self._ranked[~self._domain.unused(self._ranked)[:, axis], axis]
            return np.unique([own, *list(dict.fromkeys(tried.tolist()))[:MOST_OPTIONS]])
        if isinstance(scale, Choice) and scale.size <= MOST_OPTIONS:
            return np.sort(scale.centres())
        places = np.concatenate([np.linspace(0, 1, PLACES), own - NEAR, own + NEAR]).clip(0, BELOW_ONE)
        return np.unique(np.append(scale.snap(places), own))

    def _moved(self, start: Floats, axis: int, places: Floats) -> Floats:
        """An axis that the move switches on takes the value of the best result that uses it."""
        points = np.tile(np.where(self._domain.unused(start[None])[0], self._fillers, start), (len(places), 1))
        points[:, axis] = places
        return self._domain.snapped(points)

    def along(self, axis: int) -> Slice:
        """The model always finds some effect, so its value counts by the chance that the axis matters at all."""
        start = self._ranked[self._best_users[axis]]
        places = self._places(axis, start[axis])
        points = self._moved(start, axis, places)
        position = int(places.searchsorted(start[axis]))
        is_recommended = bool(self._best_users[axis] == 0)
        gains = self.predictor.smooth_differences(points, points[position])
        is_good = self._are_good(points, gains) & is_recommended
        is_good[position] = is_recommended
        if not self._domain.choices[axis]:
            is_good = _stretch_around(is_good, position)
        values, lows, highs = gains.estimates()
        estimates = holding(values * self.predictor.relevance(axis), lows, highs)
        return Slice(places, estimates, is_good, position, is_recommended)

    def _places_in_order(self, axis: int) -> Floats:
        """Those that have one. A list's numbers come before its other options."""
        places = self._places(axis, self.point[axis])
        if (listed := self._domain.lists.get(axis)) is not None:
            return places[places <= listed.encode(listed.rising[-1])]
        return places[:0] if self._domain.categorical[axis] else places

    def edge(self, axis: int) -> bool | None:
        """Whether the high end is too low, or else the low one too high. None if neither is.

        That end must be the best of the slice, and clearly better than a step further in.
        """
        places = self._places_in_order(axis)
        if len(places) < 3 or self._best_users[axis]:
            return None
        points = self._moved(self.point, axis, places)
        best = int(self.predictor.smooth_mean(points).argmax())
        if best not in (0, len(places) - 1) or not self._are_safe(points[[best]])[0]:
            return None
        apart = np.abs(places - places[best])
        inner = int(np.where(apart > 0, np.abs(apart - tuned.EDGE_STEP), np.inf).argmin())
        (chance,) = self.predictor.smooth_differences(points[[inner]], points[best]).chances_below(0.0)
        return bool(best) if chance >= 1 - tuned.EDGE_DOUBT and self.predictor.relevance(axis) > LIKELY else None


def _stretch_around(flags: Bools, position: int) -> Bools:
    """Those that no false one parts from `position`."""
    stretches = np.cumsum(~flags)
    return flags & (stretches == stretches[position])

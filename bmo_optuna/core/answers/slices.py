"""What happens when one axis moves away from the pick: its effect, where it is as good, and whether it wants room."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.answers import risks
from bmo_optuna.core.answers.importance import LIKELY, sample_of
from bmo_optuna.core.answers.interval import Z_95, holding
from bmo_optuna.core.answers.prediction import Gains, Prediction
from bmo_optuna.core.gp.warp import median
from bmo_optuna.inputs.arrays import Bools, Floats
from bmo_optuna.inputs.encoding import BELOW_ONE, Choice

PLACES = 41  # Along a number's axis.
NEAR = np.array([0.001, 0.003, 0.01])  # More lie so far to either side of the pick, where a good range may end.
MOST_OPTIONS = 200  # Of a category: those of the best results.
RISKIER = 0.25  # The most by which good settings may be likelier than the pick to fail or be infeasible.


class Slice(NamedTuple):
    """The arrays have an entry for each place."""

    places: Floats  # Coordinates, rising.
    gains: Floats  # Estimates of the mean reward, less that at the start.
    is_good: Bools
    start: int  # The position of the pick's place, or of the best result's that uses this axis.
    is_of_pick: bool


class Slices:
    """Through the result in `row`, which is the pick."""

    def __init__(self, prediction: Prediction, row: int) -> None:
        self._prediction = prediction
        self._domain, told = prediction.fit.domain, prediction.fit.told
        self.pick = told.points[row]
        self._risks = risks.chances_anywhere(prediction.fit, told.failed | (told.violation > 0))
        best_first = np.argsort(-told.order, kind="stable")
        self._ranked = told.points[np.append(row, best_first[~told.failed[best_first]])]
        self._best_users = (~self._domain.unused(self._ranked)).argmax(axis=0)  # For each axis, among the ranked.
        self._fillers = self._ranked[self._best_users, np.arange(self._domain.dim)]

    @cached_property
    def _margin(self) -> float:
        """In scores: half the width of the pick's interval, or a small share of its lead over the median settings."""
        prediction = self._prediction
        _, (sd,) = prediction(self.pick[None])
        lead = prediction.mean_scores(self.pick[None])[0] - median(prediction.mean_scores(sample_of(prediction)))
        return max(Z_95 * float(prediction.model.scale.differences(sd)), tuned.SMALL_GAP * float(lead))

    @cached_property
    def tolerance(self) -> float:
        """The loss, in scores, that counts as none. Any move also loses what roughness has given the pick."""
        prediction, point = self._prediction, self.pick[None]
        luck = prediction.model.scale.scores(prediction.observed(point)) - prediction.mean_scores(point)
        return self._margin + float(np.fmax(luck[0], 0))

    def _are_safe(self, points: Floats) -> Bools:
        is_allowed = np.array([self._domain.permits(point) for point in points])
        return is_allowed & (self._risks(points) <= self._risks(self.pick[None]) + RISKIER)

    def _are_good(self, points: Floats, gains: Gains) -> Bools:
        return (gains.chances_below(-self._margin) <= tuned.GOOD_DOUBT) & self._are_safe(points)

    def are_good(self, points: Floats) -> Bools:
        """Whether each is probably within the tolerance of the pick, and about as safe."""
        return self._are_good(points, self._prediction.gains(points, self.pick))

    def _places(self, axis: int, own: float) -> Floats:
        scale = self._domain.axes[axis]
        if self._domain.categorical[axis]:  # Nothing is known of an option that has given no result.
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
        is_of_pick = bool(self._best_users[axis] == 0)
        gains = self._prediction.gains(points, points[position])
        is_good = self._are_good(points, gains) & is_of_pick
        is_good[position] = is_of_pick
        if not self._domain.choices[axis]:
            is_good = _stretch_around(is_good, position)
        values, lows, highs = gains.estimates()
        estimates = holding(values * self._prediction.model.relevance[axis], lows, highs)
        return Slice(places, self._prediction.model.scale.sizes(estimates), is_good, position, is_of_pick)

    def _places_in_order(self, axis: int) -> Floats:
        """Those that have one. A list's numbers come before its other options."""
        places = self._places(axis, self.pick[axis])
        if (listed := self._domain.lists.get(axis)) is not None:
            return places[places <= listed.encode(listed.rising[-1])]
        return places[:0] if self._domain.categorical[axis] else places

    def edge(self, axis: int) -> bool | None:
        """Whether the high end is too low, or else the low one too high. None if neither is.

        That end must be the best of the slice, and clearly better than a step further in.
        """
        places = self._places_in_order(axis)
        if len(places) < 3 or self._best_users[axis] or self._prediction.model.relevance[axis] <= LIKELY:
            return None
        points = self._moved(self.pick, axis, places)
        best = int(self._prediction.model.posterior.mean(points).argmax())
        if best not in (0, len(places) - 1) or not self._are_safe(points[[best]])[0]:
            return None
        apart = np.abs(places - places[best])
        inner = int(np.where(apart > 0, np.abs(apart - tuned.EDGE_STEP), np.inf).argmin())
        (belief,) = self._prediction.gains(points[[inner]], points[best]).chances_below(0.0)
        return bool(best) if belief >= 1 - tuned.EDGE_DOUBT else None


def _stretch_around(flags: Bools, position: int) -> Bools:
    """Those that no false one parts from `position`."""
    stretches = np.cumsum(~flags)
    return flags & (stretches == stretches[position])

"""The predictor's regressions, and which of them answers where.

One is of the whole space. Near its best result, regressions of ever fewer results answer if they predict those better.
That follows a tip, a pole or a step on any scale.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.answers.regression import LARGEST, Regression
from bmo_optuna.core.data.dataset import Dataset
from bmo_optuna.core.gp import kernel
from bmo_optuna.core.gp.region import INDUCING, MOST_RESULTS, Metric, TrustRegion, nearest, region_around
from bmo_optuna.inputs.arrays import Floats, Ints

CHUNK = 1024  # Points predicted at once, which bounds the memory.


class _Zoom(NamedTuple):
    """A regression, and the ball in which it answers."""

    regression: Regression
    centre: Floats
    squared_radius: float


def everywhere(dim: int, rows: Ints, *, has_low_snr: bool = False) -> TrustRegion:
    return TrustRegion(np.zeros(dim), np.ones(dim), np.full(dim, 0.5), rows, has_low_snr=has_low_snr)


def _predicts_better(one: Regression, other: Regression, rows: Ints) -> bool:
    """Each of these results from the others."""
    return bool(one.log_densities(rows).sum() - other.log_densities(rows).sum() > tuned.ZOOM_ODDS)


def _chunks(positions: Ints) -> list[Ints]:
    return np.array_split(positions, len(positions) // CHUNK + 1)


class Zooms:
    """Of the results in `rows`."""

    def __init__(self, dataset: Dataset, rows: Ints) -> None:
        self._dataset, self._rows = dataset, rows

    @cached_property
    def whole(self) -> Regression:
        """Of the inliers. Where they are mostly noise, it has a strong prior, unless that predicts them worse."""
        dataset, dim = self._dataset, self._dataset.domain.dim
        rows = self._rows if dataset.disasters is None else np.setdiff1d(self._rows, dataset.disasters.rows)
        usual = Regression(dataset, everywhere(dim, rows))
        if not dataset.noise_test.noisy or len(rows) <= INDUCING or usual.gp.noise < tuned.LOW_SNR_SHARE:
            return usual
        strong = Regression(dataset, everywhere(dim, rows, has_low_snr=True))
        return usual if _predicts_better(usual, strong, rows) else strong

    @cached_property
    def metric(self) -> Metric:
        return kernel.metric_of(self._dataset.domain, self.whole.gp.kernel.theta)

    def _halved(self, outer: Regression, rows: Ints, count: int) -> tuple[_Zoom, Ints]:
        """Of so many of `rows` around the best one by `outer`, and the nearer half of those, which lie in its ball."""
        points = self._dataset.told.points
        centre = points[outer.rows[outer.gp.fitted.argmax()]]
        region = region_around(self.metric, points[rows], centre, count)
        region.rows = rows[region.rows]
        squares = self.metric.squared_from(centre, points[region.rows])
        inner = nearest(squares, count // 2)
        return _Zoom(Regression(self._dataset, region), centre, squares[inner[-1]]), region.rows[inner]

    @cached_property
    def _zooms(self) -> list[_Zoom]:
        """The widest first. None sees the outliers beyond an edge.

        There is none for wins and losses, which are too coarse, or under shared seeds, whose effects need every result.
        """
        dataset = self._dataset
        zooms = [_Zoom(self.whole, dataset.told.points[0], np.inf)]
        rows = self.whole.rows if dataset.outliers is None else np.setdiff1d(self.whole.rows, dataset.outliers.rows)
        count = min(len(rows) // 2 if len(rows) == len(self.whole.rows) else len(rows), MOST_RESULTS)
        while count >= tuned.FEWEST_ZOOMED and dataset.outcomes is None and not dataset.told.is_seeded:
            outer = zooms[-1].regression
            zoom, inner = self._halved(outer, rows, count)
            if np.ptp(dataset.results.rewards[zoom.regression.rows].clip(-LARGEST, LARGEST)) == 0:
                break
            if _predicts_better(zoom.regression, outer, np.intersect1d(inner, outer.rows)):
                zooms.append(zoom)
            count //= 2
        return zooms

    def _inside(self, zoom: _Zoom, points: Floats) -> Ints:
        return np.flatnonzero(self.metric.squared_from(zoom.centre, points) <= zoom.squared_radius)

    def by_regression(self, points: Floats) -> Iterator[tuple[Regression, Ints]]:
        """Each one with the positions of the points that it answers for, a chunk at a time."""
        owners = np.zeros(len(points), dtype=int)
        for position, zoom in enumerate(self._zooms):
            owners[self._inside(zoom, points)] = position
        for owner in np.unique(owners).tolist():
            for chunk in _chunks(np.flatnonzero(owners == owner)):
                yield self._zooms[owner].regression, chunk

    def at(self, point: Floats) -> Regression:
        return next(self.by_regression(point[None]))[0]

    def errors(self, points: Floats) -> Floats:
        """How far the last zoom moved each mean reward. Where detail goes on at finer scales, so may the next."""
        means, errors = np.zeros((2, len(points)))
        for zoom in self._zooms:
            for own in _chunks(self._inside(zoom, points)):
                finer = zoom.regression.mean(points[own])
                errors[own] = np.abs(finer - means[own]) * (zoom.regression is not self.whole)
                means[own] = finer
        return errors

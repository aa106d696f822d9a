"""The predictor's regressions, and which of them answers where.

One is of the whole space. Near its best result, regressions of ever fewer results answer if they predict those better.
That follows a tip, a pole or a step on any scale.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from bmo_optuna.core import tuned
from bmo_optuna.core.answers.regression import LARGEST, Regression
from bmo_optuna.core.data.dataset import Dataset
from bmo_optuna.core.gp import kernel
from bmo_optuna.core.gp.region import INDUCING, MOST_RESULTS, Metric, TrustRegion, nearest, region_around
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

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
        """Of so many of `rows` around the best one by `outer`, and those in its ball: half, unless it has all."""
        points = self._dataset.told.points
        centre = points[outer.rows[outer.gp.fitted.argmax()]]
        region = region_around(self.metric, points[rows], centre, count)
        region.rows = rows[region.rows]
        squares = self.metric.squared_from(centre, points[region.rows])
        inner = nearest(squares, count // 2 if count < len(rows) else count)
        return _Zoom(Regression(self._dataset, region), centre, squares[inner[-1]]), region.rows[inner]

    @cached_property
    def _zooms(self) -> list[_Zoom]:
        """The widest first. None sees the outliers beyond an edge.

        There is none for wins and losses, which are too coarse, or under shared seeds, whose effects need every result.
        """
        dataset = self._dataset
        zooms: list[_Zoom] = []
        rows = self.whole.rows if dataset.outliers is None else np.setdiff1d(self.whole.rows, dataset.outliers.rows)
        count = min(len(rows) // 2 if len(rows) == len(self.whole.rows) else len(rows), MOST_RESULTS)
        while count >= tuned.FEWEST_ZOOMED and dataset.outcomes is None and not dataset.told.is_seeded:
            outer = zooms[-1].regression if zooms else self.whole
            zoom, inner = self._halved(outer, rows, count)
            if np.ptp(dataset.results.rewards[zoom.regression.rows].clip(-LARGEST, LARGEST)) == 0:
                break
            if _predicts_better(zoom.regression, outer, np.intersect1d(inner, outer.rows)):
                zooms.append(zoom)
            count //= 2
        return zooms

    def _are_nearest_to_outliers(self, points: Floats) -> Bools:
        """Whether each one's nearest result is an outlier, so that it may lie beyond an edge."""
        if (outliers := self._dataset.outliers) is None:
            return np.zeros(len(points), dtype=bool)
        _, nearest_rows = self._tree.query(self.whole.gp.kernel.features(points).columns)
        return np.isin(self._rows[nearest_rows], outliers.rows)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.whole.gp.kernel.features(self._dataset.told.points[self._rows]).columns)

    def _insides(self, points: Floats) -> Iterator[tuple[Regression, Ints]]:
        """Each regression, with the positions of the points in its ball. Only the whole one sees beyond an edge."""
        yield self.whole, np.arange(len(points))
        is_seen = ~self._are_nearest_to_outliers(points) | (self._dataset.disasters is not None)
        for regression, centre, squared_radius in self._zooms:
            yield regression, np.flatnonzero(is_seen & (self.metric.squared_from(centre, points) <= squared_radius))

    def by_regression(self, points: Floats) -> Iterator[tuple[Regression, Ints]]:
        """Each one with the positions of the points that it answers for, a chunk at a time."""
        owners = np.zeros(len(points), dtype=int)
        regressions, insides = zip(*self._insides(points), strict=True)
        for position, inside in enumerate(insides):
            owners[inside] = position
        for owner in np.unique(owners).tolist():
            for chunk in _chunks(np.flatnonzero(owners == owner)):
                yield regressions[owner], chunk

    def at(self, point: Floats) -> Regression:
        return next(self.by_regression(point[None]))[0]

    def errors(self, points: Floats) -> Floats:
        """How far the last zoom moved each mean reward. Where detail goes on at finer scales, so may the next."""
        means, errors = np.zeros((2, len(points)))
        for regression, inside in self._insides(points):
            for own in _chunks(inside):
                finer = regression.mean(points[own])
                errors[own] = np.abs(finer - means[own]) * (regression is not self.whole)
                means[own] = finer
        return errors

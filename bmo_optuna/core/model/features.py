"""Points, as the features that the kernel compares.

Shapes: n points, d axes, D columns (one a numeric axis, one an option), F = WAVES for each numeric axis, and T
features of the trend.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.model.trend import LogDensity, Trend
from bmo_optuna.core.model.window import Window
from bmo_optuna.inputs.arrays import Floats

WAVES = 6  # Cosines in each axis's curve: enough for two dips.
ORDERS = np.arange(1.0, WAVES + 1)[:, None]
_FREQUENCIES = (np.pi * ORDERS).astype(np.float32)  # Single-precision cosines are several times faster.
_UNSEEN = -1.0


class Features(NamedTuple):
    columns: Floats  # (n, D)
    linear: Floats  # (n, F + T): the waves, then the trend. The kernel takes their dot products.


class _OneHot:
    """A column for each of some options, by axis. An axis's other options share one, so a huge one costs little."""

    def __init__(self, by_axis: dict[int, Floats]) -> None:
        options = [np.append(each, _UNSEEN) for each in by_axis.values()]
        sizes = np.array([len(each) for each in options])
        self.axes = np.repeat(list(by_axis), sizes)
        self._options = np.concatenate(options)
        self._firsts = np.cumsum(sizes) - sizes
        self._lasts = np.cumsum(sizes) - 1

    def __call__(self, points: Floats) -> Floats:
        chosen = points[:, self.axes] == self._options
        chosen[:, self._lasts] = ~np.logical_or.reduceat(chosen, self._firsts, axis=1)
        return tuned.OPTION_DISTANCE * chosen


def _options_among(domain: Domain, points: Floats) -> dict[int, Floats]:
    """By axis: a category's, and those of a list that are no numbers, such as None."""
    options = {axis: np.unique(points[:, axis]) for axis in np.flatnonzero(domain.categorical).tolist()}
    for axis, choice in domain.lists.items():
        if len(choice.rising) < choice.size:
            options[axis] = np.unique(points[points[:, axis] > choice.encode(choice.rising[-1]), axis])
    return options


class FeatureMap:
    """Features at length scales of 1, relative to the window's cube and to the options seen among `points`.

    Unless it is `neutral`, as an answer must be, a small cube presumes the unknown to be poor. A `flat` trend is only a
    constant, since a bowl would make every axis seem to matter.
    """

    def __init__(
        self,
        domain: Domain,
        window: Window,
        points: Floats,
        log_density: LogDensity | None = None,
        *,
        neutral: bool = False,
        flat: bool = False,
    ) -> None:
        self.domain = domain
        self.dim = domain.dim
        self.sides = window.sides
        self.numeric = domain.numeric
        self.trend = Trend(domain, window, points, log_density, neutral, flat)
        self.wave_count = WAVES * len(self.numeric)  # F
        self._middle = (window.peak if window.is_valley else window.middle)[self.numeric]
        self._sides = window.sides[self.numeric]
        self._rotation = window.rotation
        self._seen = points
        self._one_hot = None
        self.column_axes = self.numeric  # (D,): the axis of each column.
        if options := _options_among(domain, points):
            self._one_hot = _OneHot(options)
            self.column_axes = np.concatenate([self.numeric, self._one_hot.axes])

    def columns(self, points: Floats) -> Floats:
        numbers = points if self._one_hot is None else points[:, self.numeric]
        columns = (numbers - self._middle) / self._sides
        if self._rotation is not None:
            columns = columns @ self._rotation
        return columns if self._one_hot is None else np.concatenate([columns, self._one_hot(points)], axis=1)

    @cached_property
    def _listed(self) -> _OneHot:
        return _OneHot({axis: np.unique(self._seen[:, axis]) for axis in self.domain.lists})

    def columns_with_options(self, points: Floats) -> Floats:
        """Each listed number has a column of its own too, since one may fail where its neighbours work."""
        columns = self.columns(points)
        return np.concatenate([columns, self._listed(points)], axis=1) if self.domain.lists else columns

    def __call__(self, points: Floats) -> Features:
        columns = self.columns(points)
        phases = (tuned.WAVE_SPAN * columns[:, : len(self.numeric)] + 0.5).astype(np.float32)
        waves = np.cos(_FREQUENCIES * phases.ravel()).reshape(WAVES, *phases.shape)  # Long rows are the quickest.
        return Features(columns, np.concatenate([*waves, self.trend(points)], axis=1))

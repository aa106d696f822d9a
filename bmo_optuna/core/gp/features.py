"""Points, as the features that the kernel compares.

Shapes: n points, d axes, D columns (one a numeric axis, one an option), F = WAVES for each numeric axis, and T
features of the trend. The trend is the broad shape of the rewards. Test functions are bowls that blow up at their
bounds, and the best settings of a tuning job often lie on several faces of the space. No fixed prior mean serves both,
so each model learns the trend's coefficients.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.region import TrustRegion
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats

LogDensity = Callable[[Floats], Floats]  # Of the user prior, at each of (n, d) points, up to a constant.
WAVES = 6  # Cosines in each axis's curve: enough for two dips.
ORDERS = np.arange(1.0, WAVES + 1)[:, None]
_FREQUENCIES = (np.pi * ORDERS).astype(np.float32)  # Single-precision cosines are several times faster.
_UNSEEN = -1.0


def _priors(local: bool, has_user_prior: bool) -> Floats:
    """The mean and sd of each coefficient's normal prior, for targets of variance 1."""
    constant = (tuned.LOCAL_MEAN, tuned.LOCAL_SD) if local else (0.0, 1.0)  # Near a peak, the unknown is poor.
    priors = [constant, (tuned.CENTRE_MEAN, tuned.CENTRE_SD), (tuned.FACE_MEAN, tuned.FACE_SD)]
    if has_user_prior:
        priors.append((tuned.USER_PRIOR_MEAN, tuned.USER_PRIOR_SD))
    return np.array(priors)


def _strong_priors(priors: Floats, dim: int) -> Floats:
    """A bowl, without faces, and with a slope along each numeric axis."""
    strong = priors.copy()
    strong[1:3] = (tuned.CENTRE_MEAN, tuned.LOW_SNR_CENTRE_SD), (0.0, 0.01)
    return np.vstack([strong, np.tile([0.0, tuned.TILT_SD * math.sqrt(12 / max(dim, 1))], (dim, 1))])


class Trend:
    """Features in units of their coefficients' prior sds. All but the constant have mean 0 over `points`."""

    def __init__(
        self,
        domain: Domain,
        region: TrustRegion,
        points: Floats,
        log_density: LogDensity | None,
        neutral: bool,
        flat: bool,
    ) -> None:
        self._log_density = log_density
        self._averaging = np.zeros(domain.dim) if flat else ~domain.categorical / max(len(domain.numeric), 1)
        too_few = len(points) <= len(domain.numeric) / 2  # To say anything of most axes.
        priors = _priors(not neutral and (too_few or not region.is_root), log_density is not None)
        self._tilted = domain.numeric if region.has_low_snr else domain.numeric[:0]
        means, self._sds = (_strong_priors(priors, len(self._tilted)) if region.has_low_snr else priors).T
        self.coefficients = means / self._sds
        self._origin = self._raw(points).mean(axis=0)
        self._origin[0] = 0

    def _raw(self, points: Floats) -> Floats:
        from_centre = np.square(2 * points - 1)
        near_face = np.square(np.square(np.square(from_centre)))  # Close to 0, but for the outer tenths of an axis.
        features = np.ones((len(points), len(self._sds)))
        features[:, 1] = from_centre @ self._averaging
        features[:, 2] = near_face @ np.sqrt(self._averaging)
        if self._log_density is not None:
            features[:, 3] = self._log_density(points)
        if len(self._tilted):
            features[:, -len(self._tilted) :] = points[:, self._tilted]
        return features

    def __call__(self, points: Floats) -> Floats:
        return (self._raw(points) - self._origin) * self._sds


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
    """Features at length scales of 1, relative to the region's cube and to the options seen among `points`.

    Unless it is `neutral`, as an answer must be, a small cube presumes the unknown to be poor. A `flat` trend is only a
    constant, since a bowl would make every axis seem to matter.
    """

    def __init__(
        self,
        domain: Domain,
        region: TrustRegion,
        points: Floats,
        log_density: LogDensity | None = None,
        *,
        neutral: bool = False,
        flat: bool = False,
    ) -> None:
        self.domain = domain
        self.dim = domain.dim
        self.sides = region.sides
        self.numeric = domain.numeric
        self.trend = Trend(domain, region, points, log_density, neutral, flat)
        self.wave_count = WAVES * len(self.numeric)  # F
        self._middle = (region.peak if region.is_valley else region.middle)[self.numeric]
        self._sides = region.sides[self.numeric]
        self._rotation = region.rotation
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

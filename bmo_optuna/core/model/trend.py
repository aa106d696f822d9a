"""The broad shape of the rewards, as a few features whose coefficients each model learns.

Test functions are bowls that blow up at their bounds, and the best settings of a tuning job often lie on several
faces of the space. No fixed prior mean serves both, so the results decide.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.model.window import Window
from bmo_optuna.inputs.arrays import Floats

LogDensity = Callable[[Floats], Floats]  # Of the user's measure, at each of (n, d) points, up to a constant.


def _priors(local: bool, has_measure: bool) -> Floats:
    """The mean and sd of each coefficient's normal prior, for targets of variance 1."""
    constant = (tuned.LOCAL_MEAN, tuned.LOCAL_SD) if local else (0.0, 1.0)  # Near a peak, the unknown is poor.
    priors = [constant, (tuned.CENTRE_MEAN, tuned.CENTRE_SD), (tuned.FACE_MEAN, tuned.FACE_SD)]
    if has_measure:
        priors.append((tuned.MEASURE_MEAN, tuned.MEASURE_SD))
    return np.array(priors)


def _faint_priors(priors: Floats, dim: int) -> Floats:
    """A bowl, without faces, and with a slope along each numeric axis."""
    stiff = priors.copy()
    stiff[1:3] = (tuned.CENTRE_MEAN, tuned.FAINT_CENTRE_SD), (0.0, 0.01)
    return np.vstack([stiff, np.tile([0.0, tuned.TILT_SD * math.sqrt(12 / max(dim, 1))], (dim, 1))])


class Trend:
    """Features in units of their coefficients' prior sds. All but the constant have mean 0 over `points`."""

    def __init__(
        self, domain: Domain, window: Window, points: Floats, log_density: LogDensity | None, neutral: bool, flat: bool
    ) -> None:
        self._log_density = log_density
        self._averaging = np.zeros(domain.dim) if flat else ~domain.categorical / max(len(domain.numeric), 1)
        too_few = len(points) <= len(domain.numeric) / 2  # To say anything of most axes.
        priors = _priors(not neutral and (too_few or not window.is_root), log_density is not None)
        self._tilted = domain.numeric if window.is_faint else domain.numeric[:0]
        means, self._sds = (_faint_priors(priors, len(self._tilted)) if window.is_faint else priors).T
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

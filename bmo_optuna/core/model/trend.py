"""The broad shape of the rewards, as a few features whose coefficients each model learns.

Test functions are bowls that blow up at their bounds, and the best settings of a tuning job often lie on several
faces of the space. No fixed prior mean serves both, so the results decide.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bmo_optuna.core.domain import Domain
from bmo_optuna.core.model.window import Window
from bmo_optuna.encoding import Floats

Level = Callable[[Floats], Floats]  # How promising points are thought to be, in sds of the rewards.

# The coefficients' normal priors as (mean, sd), for targets of variance 1. The features are: a constant; the squared
# distance from the window's peak; that from the space's centre; nearness to the faces; and the user's `Level`.
ROOT = np.array([(0.0, 1.0), (0.0, 1.5), (0.0, 2.5), (0.0, 0.7), (0.15, 0.55)])
# The unknown is presumed poor in a small cube, which has a known peak to refine, and while results are far fewer
# than the axes.
SMALL = np.array([(-1.5, 0.05), (-1.0, 1.0), *ROOT[2:]])


class Trend:
    """Features in units of their coefficients' prior sds. All but the constant have mean 0 over `points`."""

    def __init__(self, domain: Domain, window: Window, points: Floats, level: Level | None) -> None:
        self._numeric, self._peak, self._level = domain.numeric, window.centre[domain.numeric], level
        self._shares = np.full(len(self._numeric), 1 / max(len(self._numeric), 1))
        means, self._sds = (ROOT if window.whole and len(points) > len(self._numeric) / 2 else SMALL)[
            : 4 + (level is not None)
        ].T
        self.coefficients = means / self._sds
        self._origin = self._raw(points).mean(axis=0)
        self._origin[0] = 0

    def _raw(self, points: Floats) -> Floats:
        u, features = points[:, self._numeric], np.ones((len(points), len(self._sds)))
        away, out = 2 * (u - self._peak), (2 * u - 1) ** 2
        features[:, 1] = (away * away) @ self._shares
        features[:, 2] = out @ self._shares
        out *= out
        out *= out
        features[:, 3] = (out * out) @ np.sqrt(self._shares)
        if self._level is not None:
            features[:, 4] = self._level(points)
        return features

    def __call__(self, points: Floats) -> Floats:
        return (self._raw(points) - self._origin) * self._sds

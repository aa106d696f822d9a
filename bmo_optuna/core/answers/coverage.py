"""What the results have varied, and so what they can say nothing of."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtri

from bmo_optuna.core.plays.record import KEY_CELL
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats

NARROW = 0.1  # An axis is confounded if the others give its value to within this share of its range,
BY_CHANCE = 0.001  # and too closely for an accident of this chance.
REACH = 3.0  # Results speak for so many times their own distance from that value.


class Coverage:
    """Of some points.

    Attributes:
        only_known: By axis, the values that were played, if they say nothing of others: a category's, or a single one.
        confounded: By axis, the most that it has differed from a linear function of the others, if that is little.
    """

    def __init__(self, domain: Domain, points: Floats) -> None:
        self._domain = domain
        columns = (points[is_used, axis] for axis, is_used in enumerate(~domain.unused(points).T))
        self.only_known = {
            axis: np.unique(column)
            for axis, column in enumerate(columns)
            if domain.categorical[axis] or len(column) == 0 or np.ptp(column) <= KEY_CELL
        }
        self._axes = [axis for axis in range(domain.dim) if axis not in self.only_known]
        self._centre = points[:, self._axes].mean(axis=0)
        centred = points[:, self._axes] - self._centre
        precision = np.linalg.inv(centred.T @ centred + 1e-9 * np.eye(len(self._axes)))
        self._to_residuals = precision / precision.diagonal()
        self.confounded = self._narrow(centred @ self._to_residuals)

    def _narrow(self, residuals: Floats) -> dict[int, float]:
        freedom = len(residuals) - len(self._axes)
        if freedom <= 0:
            return {}
        largest_sds = np.sqrt(np.square(residuals).sum(axis=0) / chdtri(freedom, 1 - BY_CHANCE))
        widths = np.maximum(np.abs(residuals).max(axis=0), largest_sds).tolist()
        return {axis: width for axis, width in zip(self._axes, widths, strict=True) if width < NARROW}

    def is_varied(self, axis: int) -> bool:
        """Whether the results can show what this axis does by itself."""
        return len(self.only_known[axis]) > 1 if axis in self.only_known else axis not in self.confounded

    def unknown_axes(self, point: Floats) -> list[int]:
        """Those on which the results say nothing of the point's value."""
        is_used = ~self._domain.unused(point[None])[0]
        residuals = dict(zip(self._axes, (point[self._axes] - self._centre) @ self._to_residuals, strict=True))
        untried = [axis for axis, tried in self.only_known.items() if (np.abs(tried - point[axis]) > KEY_CELL).all()]
        astray = [axis for axis, width in self.confounded.items() if abs(residuals[axis]) > REACH * width + 1e-3]
        return [axis for axis in untried + astray if is_used[axis]]

"""Johnson's transform, asinh((score - centre) / width), for a model that must predict beyond its results.

The search's warps level off, or end at the best result, so they have no inverse there. This one is linear near its
centre and logarithmic far from it. Its inverse goes on in a straight line beyond the results.
"""

from __future__ import annotations

import numpy as np

from bmo_optuna.core.gp.warp import median, typical_size
from bmo_optuna.inputs.arrays import Floats

WIDTHS = (2.0, 0.6, 0.2, 0.06, 0.02)  # In typical distances from the centre.
LEAST_UNIT = 1e-100  # Of those, so that no quotient overflows.
LINEAR = 1e3  # A width of so many times the scores' range leaves them as they are.


class Transform:
    """It gives `scores` a mean of 0 and a variance of 1. `worst` is the least score that a result may really have."""

    def __init__(self, scores: Floats, centre: float, width: float, worst: float) -> None:
        self._centre, self._width = centre, width
        values = np.arcsinh((scores - centre) / width)
        self._mean, self._sd = float(values.mean()), float(values.std()) or 1 / LINEAR
        self._least, self._most = float(np.arcsinh((worst - centre) / width)), float(values.max())

    def targets(self, scores: Floats) -> Floats:
        return (np.arcsinh((scores - self._centre) / self._width) - self._mean) / self._sd

    def slopes(self, scores: Floats) -> Floats:
        return 1 / (self._sd * np.hypot(scores - self._centre, self._width))

    def _inverse(self, targets: Floats) -> Floats:
        values = self._mean + self._sd * targets
        inside = np.clip(values, self._least, self._most)
        return self._centre + self._width * (np.sinh(inside) + np.cosh(inside) * (values - inside))

    def mean_scores(self, targets: Floats, noise_sd: float) -> Floats:
        """Of these targets with normal noise, by Gauss and Hermite's three points. The inverse alone is a median."""
        step = np.sqrt(3) * noise_sd
        return (self._inverse(targets - step) + 4 * self._inverse(targets) + self._inverse(targets + step)) / 6


def candidates(scores: Floats, spread_out: Floats, worst: float) -> list[Transform]:
    """For long tails on both sides, on the bad one, on the good one, and on neither. Two outcomes have no tail.

    The widths go by the scores of results that are `spread_out` over the space, since most may crowd at one peak.
    """
    found = []
    if len(np.unique(scores)) > 2:
        for centre in (median(scores), float(scores.max()), float(scores.min())):
            unit = max(typical_size(spread_out - centre), LEAST_UNIT)
            found += [Transform(scores, centre, width * unit, worst) for width in WIDTHS]
    return [*found, Transform(scores, median(scores), LINEAR * (float(np.ptp(scores)) or 1.0), worst)]

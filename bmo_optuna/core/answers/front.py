"""The results that no other beats on every objective, once noise is discounted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import repeat

import numpy as np

from bmo_optuna.core.answers.estimate import FEWEST
from bmo_optuna.core.answers.interval import Estimate, Means
from bmo_optuna.core.data.dataset import Fit
from bmo_optuna.inputs.arrays import Floats, Ints

CONSIDERED = 300  # Under noise, layers of the observed results are taken until there are this many.


def undominated(values: Floats) -> Ints:
    """Rows of (results, objectives). Equal rows do not dominate each other."""
    left = np.lexsort(-values.T[::-1])
    kept = []
    while len(left):
        rest = values[left]
        top = rest[0]
        kept.extend(left[(rest == top).all(axis=1)].tolist())
        left = left[(rest > top).any(axis=1)]
    return np.array(kept, dtype=np.intp)


def _outer_layers(values: Floats, rows: Ints) -> list[int]:
    """The undominated of `rows`, then the undominated of the rest, and so on until there are CONSIDERED."""
    taken: list[int] = []
    while len(rows) and len(taken) < CONSIDERED:
        layer = undominated(values[rows])
        taken += rows[layer].tolist()
        rows = np.delete(rows, layer)
    return taken


def _estimate(fit: Fit, means: Means, row: int, told: float) -> Estimate:
    if fit.noise_test.exact or not fit.told.measured[row]:
        return Estimate(row, told, told, told)
    if fit.told.eligible.sum() < FEWEST:
        return Estimate(row, told, -math.inf, math.inf)
    return means.estimate(row)


def front(fits: Sequence[Fit], as_told: Floats) -> list[list[Estimate]]:
    """Each point has an estimate for every objective. The best in the first objective comes first.

    `as_told` are the record's rewards for the fits' results.

    Without noise it holds even an infinitely bad value or a sentinel, if the result is the best in another objective.
    Noise that is only inferred drops no result, since a front has no caveat in which to say so.
    """
    fits = [fit.without_inferred_noise() for fit in fits]
    told = fits[0].told
    if not told.eligible.any():
        return []
    if told.eligible.sum() >= FEWEST and any(fit.noise_test.noisy for fit in fits):
        rows = _outer_layers(as_told, np.flatnonzero(told.eligible))
        rows = list({told.firsts[row]: row for row in reversed(rows)}.values())  # Repeats are pooled.
    else:
        complete = np.flatnonzero(~np.isnan(as_told).any(axis=1) & ~told.stopped & (told.violation <= 0))
        rows = complete[undominated(as_told[complete])].tolist()
    means = [Means(fit, many=True) for fit in fits]
    expected = [[_estimate(*each) for each in zip(fits, means, repeat(row), as_told[row].tolist())] for row in rows]
    values = np.array([[each.value for each in of_row] for of_row in expected])
    return [expected[position] for position in undominated(values)]

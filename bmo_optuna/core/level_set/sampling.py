"""Weighted points for integrating over the space: importance sampling, for sets too small for uniform draws to meet.

The draws come from a mixture of the uniform distribution and of truncated normals. A draw's weight is the inverse of
the mixture's density, so a sum of weights is an unbiased estimate of a set's measure, wherever the normals lie.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from bmo_optuna.core.gp.region import Metric
from bmo_optuna.core.space.cubes import NARROWEST
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats, Ints

UNIFORM_SHARE = 0.4
CENTRES = 96  # The most results that normals lie around.
MOST_COORDINATES = 2**21  # Of all the draws.
WIDEST = 3.0  # The sd at which a normal is all but uniform.


class ImportanceSamples(NamedTuple):
    points: Floats  # Each can be played.
    weights: Floats  # They sum to 1.


def _normals(metric: Metric, points: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """Their means and sds. Each centre has one that spans its nearest results, and one that meets the other centres."""
    domain = metric.domain
    centres = points[rows[metric.spread(points[rows], CENTRES)]]
    reaches = np.append(metric.reach(centres, points, domain.dim + 2), metric.reach(centres, centres, 2))
    sds = reaches[:, None] * metric.lengths
    means = np.vstack([centres, centres])
    covering = np.where(domain.unused(means), WIDEST, domain.steps / 2)  # All the coordinates of one configuration.
    return means, np.clip(np.maximum(sds, covering), NARROWEST, WIDEST)


def _allowed(domain: Domain, raw: Floats, weights: Floats) -> ImportanceSamples:
    points = domain.snapped(raw)
    is_allowed = np.array([domain.permits(point) for point in points]) if domain.allows else weights > 0
    return ImportanceSamples(points[is_allowed], weights[is_allowed] / (weights[is_allowed].sum() or 1.0))


def samples_around(
    metric: Metric, points: Floats, rows: Ints, count: int, rng: np.random.Generator
) -> ImportanceSamples:
    """About `count` draws, most of them near these rows of the results' points."""
    domain = metric.domain
    count = min(count, MOST_COORDINATES // domain.dim)
    if len(rows) == 0:
        return _allowed(domain, rng.random((count, domain.dim)), np.ones(count))
    means, sds = _normals(metric, points, rows)
    uniform = round(UNIFORM_SHARE * count)
    each = (count - uniform) // len(means)
    below = ndtr(-means / sds)
    within = ndtr((1 - means) / sds) - below
    normal = means + sds * ndtri(below + within * rng.random((each, *means.shape)))
    raw = np.vstack([rng.random((uniform, domain.dim)), normal.reshape(-1, domain.dim).clip(0, 1)])

    log_heights = math.log(each) - np.log(math.sqrt(2 * math.pi) * sds * within).sum(axis=1)
    log_densities = np.full(len(raw), math.log(uniform))
    for log_height, mean, sd in zip(log_heights, means, sds, strict=True):
        log_densities = np.logaddexp(log_densities, log_height - cdist([mean], raw, "sqeuclidean", w=sd**-2)[0] / 2)
    return _allowed(domain, raw, np.exp(-log_densities))

"""A narrow valley's axes, from a quadratic regression on more results than a Gaussian process could fit in the time.

Along those axes, and in their units, the rewards fall off equally fast in every direction.
"""

from __future__ import annotations

import math

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp import warp
from bmo_optuna.core.gp.linalg import add_to_diagonal, squared_norms, whitener
from bmo_optuna.core.gp.region import INDUCING, nearest
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats, Ints

POWERS = np.array([1.0, 2.0, 0.5])  # Of the gap to the best: for a sum of squares, its root, and its square.
RIDGE = 1e-8  # Of the normal equations' mean diagonal.
LEAST_SPREAD = 1e-8  # The variance along one axis, as a share of the largest.
TINY = 1e-30


def term_count(dim: int) -> int:
    return (dim + 1) * (dim + 2) // 2


def _terms(points: Floats) -> Floats:
    """(n, term_count) values."""
    first, second = np.triu_indices(points.shape[1])
    return np.column_stack([np.ones(len(points)), points, points[:, first] * points[:, second]])


def _hessian_of(coefficients: Floats, dim: int) -> Floats:
    upper = np.zeros((dim, dim))
    upper[np.triu_indices(dim)] = coefficients[1 + dim :]
    return upper + upper.T


def _comparable_rows(domain: Domain, results: Results, peak: Floats) -> Ints:
    """The final rewards with the peak's options."""
    has_options = (results.points[:, domain.categorical] == peak[domain.categorical]).all(axis=1)
    return np.flatnonzero(results.measured & has_options)


def _whitening(offsets: Floats, cells: Floats) -> Floats:
    """Onto axes along which the offsets have a mean square of 1. A discrete axis spreads over at least half a cell."""
    variances, axes = np.linalg.eigh(offsets.T @ offsets / len(offsets) + np.diag(cells / 2) ** 2)
    return axes / np.sqrt(np.maximum(variances, LEAST_SPREAD * variances.max() + TINY))


def _regress(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """For each column of `values`, a quadratic's coefficients, and its error at each point if that is left out.

    The points nearest to the origin weigh most, since the terms that a quadratic lacks grow with the distance.
    """
    squares = squared_norms(points)
    weights = (1 + squares / warp.typical_size(squares))[:, None] ** -tuned.VALLEY_FADING
    terms = _terms(points) * weights
    normal = terms.T @ terms
    root = whitener(add_to_diagonal(normal, RIDGE * normal.diagonal().mean()))
    basis = terms @ root.T
    projections = basis.T @ (values * weights)
    residuals = values - basis @ projections / weights
    return projections.T @ root, residuals / np.maximum(1 - squared_norms(basis), RIDGE)[:, None]


def _hessian(points: Floats, rewards: Floats) -> Floats | None:
    """Of whichever power of the gaps a quadratic predicts best. None if it predicts none well."""
    scores = warp.Scale(rewards).scores(rewards)
    gaps = scores.max() - scores
    values = (gaps[:, None] / warp.typical_size(gaps) + tuned.VALLEY_OFFSET) ** POWERS
    spreads = np.median(np.abs(values - np.median(values, axis=0)), axis=0)
    if not spreads.all():
        return None
    coefficients, errors = _regress(points, values)
    shares = np.median(np.abs(errors), axis=0) / spreads
    if shares.min() > tuned.VALLEY_ERROR:
        return None
    return _hessian_of(coefficients[shares.argmin()], points.shape[1])


def results_needed(dim: int) -> int:
    """To show the curvature on so many axes."""
    return round(tuned.VALLEY_COUNT * term_count(dim))


def axes_of(domain: Domain, results: Results, peak: Floats) -> Floats | None:
    """The matrix that takes offsets on the numeric axes to the valley's. None unless the results show one."""
    dim = len(domain.numeric)
    if not 2 <= dim <= tuned.MOST_VALLEY_AXES:
        return None
    rows = _comparable_rows(domain, results, peak)
    if len(rows) <= max(INDUCING, tuned.VALLEY_FEWEST * term_count(dim)):
        return None
    count = max(results_needed(dim), tuned.WIDE_COUNT)
    offsets = (results.points[rows] - peak)[:, domain.numeric]
    axes = _whitening(offsets[nearest(-results.order[rows], count // 2)], domain.steps[domain.numeric])
    whitened = offsets @ axes / math.sqrt(dim)
    near = nearest(squared_norms(whitened), count)
    hessian = _hessian(whitened[near], results.rewards[rows[near]])
    if hessian is None or not hessian.any():
        return None
    curvatures, turn = np.linalg.eigh(hessian)
    sizes = np.abs(curvatures)
    return axes @ turn * np.sqrt(sizes / sizes.mean() + tuned.LEAST_CURVATURE)

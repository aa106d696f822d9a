"""The terms of a quadratic in d numbers: a constant, each number, and each product of two."""

from __future__ import annotations

import numpy as np

from bmo_optuna.inputs.arrays import Floats


def term_count(dim: int) -> int:
    return (dim + 1) * (dim + 2) // 2


def terms(points: Floats) -> Floats:
    """(n, term_count) values."""
    first, second = np.triu_indices(points.shape[1])
    return np.column_stack([np.ones(len(points)), points, points[:, first] * points[:, second]])


def hessian(coefficients: Floats, dim: int) -> Floats:
    upper = np.zeros((dim, dim))
    upper[np.triu_indices(dim)] = coefficients[1 + dim :]
    return upper + upper.T

"""Small pieces of linear algebra. LAPACK is called directly, since scipy's checks cost more than these sizes do."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import lapack

from bmo_optuna.inputs.arrays import Floats

JITTER = 1e-10  # Of the diagonal. It is added, and raised tenfold, until a Cholesky factor exists.


def whitener(covariance: Floats) -> Floats:
    """The inverse Cholesky factor R, so that R.T @ R is the inverse of `covariance`."""
    factor, failed = lapack.dpotrf(covariance, lower=1)
    jitter = JITTER * max(float(covariance[0, 0]), JITTER)
    while failed and jitter < math.inf:
        jitter *= 10
        factor, failed = lapack.dpotrf(covariance + jitter * np.eye(len(covariance)), lower=1)
    return lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]


def solve_low_rank(factor: Floats, diagonal: Floats, vector: Floats) -> Floats:
    """The x of (G'G + D) x = b, for an (n, m) factor G and a positive diagonal D.

    Where m exceeds n, Woodbury's identity keeps the cost linear in m:

        x = b / D - (G / D)' (I + (G / D) G')^-1 (G / D) b
    """
    rows, columns = factor.shape
    if columns <= rows:
        return lapack.dposv(add_to_diagonal(factor.T @ factor, diagonal), vector)[1]
    scaled = factor / diagonal
    inner = add_to_diagonal(scaled @ factor.T, 1.0)
    return vector / diagonal - lapack.dposv(inner, scaled @ vector)[1] @ scaled


def add_to_diagonal(matrix: Floats, extra: float | Floats) -> Floats:
    """Changes `matrix`, and returns it."""
    matrix.flat[:: len(matrix) + 1] += extra
    return matrix


def squared_norms(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)


def distances(a: Floats, b: Floats) -> Floats:
    """(n, m) Euclidean distances, from one matrix product: |a - b|^2 = (a, |a|^2, 1).(-2 b, 1, |b|^2)."""
    left = np.ones((len(a), a.shape[1] + 2))
    left[:, :-2] = a
    left[:, -2] = squared_norms(a)
    right = np.ones((b.shape[1] + 2, len(b)))
    right[:-2] = -2 * b.T
    right[-1] = squared_norms(b)
    squares = left @ right
    np.abs(squares, out=squares)  # Rounding can leave a tiny negative.
    return np.sqrt(squares, out=squares)

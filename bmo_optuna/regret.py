"""The paper's measure of performance for unbounded rewards (Definition 2)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from bmo_optuna.inputs.checks import number_between, whole_number
from bmo_optuna.inputs.encoding import Floats
from bmo_optuna.inputs.limits import check_dimensions


def f_delta(f: Callable[[Floats], float], dim: int, delta: float, *, samples: int = 2**16, seed: int = 0) -> float:
    """The level that the noise-free reward `f` exceeds on a share `delta` of [0, 1)^dim.

    It is a quantile over at least `samples` scrambled Sobol points, each passed to `f` as an array.
    """
    check_dimensions(whole_number("dim", dim, 1))
    number_between("delta", delta, 0, 1)
    if delta * whole_number("samples", samples, 1) < 1:
        raise ValueError(f"samples={samples} cannot resolve delta={delta}. Give at least {100 / delta:.0f}.")
    points = qmc.Sobol(dim, seed=seed).random_base2((int(samples) - 1).bit_length())
    values = np.array([f(point) for point in points], dtype=float)
    return float(np.quantile(values, 1 - delta, method="inverted_cdf"))


def delta_regret(level: float, expected_rewards: ArrayLike) -> Floats:
    """Each step's max(0, f^delta - E f(arm)); `level` is `f_delta`'s result, and the sum is the total delta-regret.

    The definition takes the mean reward of the cube that an arm was drawn from. Passing the arms' own noise-free
    rewards gives an upper bound, in expectation.
    """
    return np.maximum(0.0, level - np.asarray(expected_rewards, dtype=float))

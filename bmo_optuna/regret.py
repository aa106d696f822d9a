"""The paper's measure of performance for unbounded rewards (Definition 2)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import number_between, whole_number
from bmo_optuna.inputs.limits import check_dimensions


def f_delta(f: Callable[[Floats], float], dim: int, delta: float, *, samples: int = 2**16, seed: int = 0) -> float:
    """Find the level that a noise-free reward exceeds on a share `delta` of [0, 1)^dim.

    Args:
        f: The reward, as a function of a point that is given as an array.
        dim: The number of dimensions.
        delta: The share of the space, between 0 and 1.
        samples: The least number of scrambled Sobol points at which `f` is called.
        seed: The seed of those points.

    Returns:
        The quantile of `f` over the points, which is the paper's f^delta.

    Raises:
        ValueError: If `dim` or `delta` is out of range, or `samples` is too small to resolve `delta`.

    Examples:
        >>> from bmo_optuna import f_delta
        >>> round(f_delta(lambda arm: arm[0], 1, delta=0.1, samples=1024), 2)
        0.9
    """
    check_dimensions(whole_number("dim", dim, 1))
    number_between("delta", delta, 0, 1)
    if delta * whole_number("samples", samples, 1) < 1:
        raise ValueError(f"samples={samples} cannot resolve delta={delta}. Give at least {100 / delta:.0f}.")
    points = qmc.Sobol(dim, seed=seed).random_base2((int(samples) - 1).bit_length())
    values = np.array([f(point) for point in points], dtype=float)
    return float(np.quantile(values, 1 - delta, method="inverted_cdf"))


def delta_regret(level: float, expected_rewards: ArrayLike) -> Floats:
    """Measure how far each step's reward falls short of a level.

    The paper's definition takes the mean reward of the cube that an arm was drawn from. Passing the arms' own
    noise-free rewards gives an upper bound, in expectation.

    Args:
        level: What `f_delta` returned.
        expected_rewards: The noise-free reward of each step.

    Returns:
        Each step's max(0, level - reward). Their sum is the total delta-regret.

    Raises:
        ValueError: If `expected_rewards` are not numbers.

    Examples:
        >>> from bmo_optuna import delta_regret
        >>> delta_regret(1.0, [0.25, 3.0]).tolist()
        [0.75, 0.0]
    """
    return np.maximum(0.0, level - np.asarray(expected_rewards, dtype=float))

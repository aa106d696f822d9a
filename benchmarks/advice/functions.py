"""Functions on the unit cube whose means, importances and best settings are known. Each ignores its last axes."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks import problems
from benchmarks.problems import Curve, Noise, coin, exact, gaussian, student


class Function(NamedTuple):
    dim: int
    idle: int  # The last so many axes make no difference.
    curve: Callable[[int], Curve]  # From a seed, to the mean at the axes that matter.
    noise: Noise  # It leaves the mean as it is.


def relative(sd: float) -> Noise:
    return lambda value, rng: value * float(np.exp(sd * rng.normal() - sd * sd / 2))


def win_or_loss(value: float, rng: np.random.Generator) -> float:
    return coin(value - 0.1, rng)


def bowl(weights: tuple[float, ...], seed: int) -> Curve:
    centre = np.random.default_rng(seed).uniform(0.2, 0.8, len(weights))
    return lambda u: float(np.square(u - centre) @ weights)


def ishigami(u: np.ndarray) -> float:
    x, y, z = np.pi * (2 * u - 1)
    return float(np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x))


def friedman(u: np.ndarray) -> float:
    return float(10 * np.sin(np.pi * u[0] * u[1]) + 20 * (u[2] - 0.5) ** 2 + 10 * u[3] + 5 * u[4])


def rosenbrock(u: np.ndarray) -> float:
    x = 4 * u - 2
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def sobol_g(u: np.ndarray) -> float:
    damping = np.array([0.0, 1.0, 3.0, 9.0])
    return float(np.prod((np.abs(4 * u - 2) + damping) / (1 + damping)))


def chance(seed: int) -> Curve:
    height = bowl((3.0, 1.0), seed)
    return lambda u: float(0.9 - 0.8 * np.exp(-2 * height(u)))


def divergence(seed: int) -> Curve:
    """Like a loss: it is flat on one side of the first axis, and explodes on the other."""
    height = bowl((1.0, 0.3), seed)
    return lambda u: float(0.2 + np.exp(-6 * u[0]) + np.exp(25 * (u[0] - 0.85)) + height(u[1:]))


TUNED = {
    "bowl": Function(6, 2, lambda seed: bowl((8, 4, 2, 1), seed), gaussian(0.3)),
    "exact bowl": Function(5, 1, lambda seed: bowl((8, 4, 2, 1), seed), exact),
    "ishigami": Function(5, 2, lambda seed: ishigami, gaussian(1.0)),
    "friedman": Function(10, 5, lambda seed: friedman, gaussian(1.0)),
    "rosenbrock": Function(4, 1, lambda seed: rosenbrock, relative(0.2)),
    "cliff": Function(4, 1, lambda seed: problems.cliff(3, seed, 5.0), gaussian(0.1)),
    "wins": Function(3, 1, chance, win_or_loss),
    "divergence": Function(5, 2, divergence, gaussian(0.05)),
}
HELD_OUT = {
    "hartmann": Function(8, 2, lambda seed: problems.hartmann, gaussian(0.1)),
    "branin": Function(4, 2, lambda seed: problems.branin, gaussian(5.0)),
    "sobol-g": Function(6, 2, lambda seed: sobol_g, gaussian(0.1)),
    "ackley": Function(4, 1, lambda seed: problems.ackley(3, seed), exact),
    "styblinski": Function(5, 1, lambda seed: problems.styblinski_tang, student(0.1, 3)),
    "steep line": Function(2, 1, lambda seed: lambda u: float(np.exp(10 * u[0] - 5) - 20 * u[0]), exact),
    "wide bowl": Function(16, 11, lambda seed: bowl((9, 5, 3, 2, 1), seed), relative(0.2)),
}
FUNCTIONS = TUNED | HELD_OUT


@functools.cache
def total_effects(function: Function, seed: int, count: int = 4096) -> np.ndarray:
    """Sobol's total indices of the axes that matter, up to a factor."""
    curve = function.curve(seed)
    points, others = np.random.default_rng(0).random((2, count, function.dim - function.idle))
    values = np.array(list(map(curve, points)))
    moved = [np.where(is_moved, others, points) for is_moved in np.eye(points.shape[1], dtype=bool)]
    return np.array([np.mean(np.square(values - list(map(curve, each)))) for each in moved])


class Shape(NamedTuple):
    """A loss, from the offsets between a point and the best one, which may lie outside the cube."""

    loss: Curve
    noise: Noise


SHAPES = {  # Each has three axes that matter, and two that do not.
    "bowl": Shape(lambda z: float(z * z @ [4, 3, 2]), gaussian(0.1)),
    "exact valley": Shape(lambda z: float(z @ z + 2 * (z[0] - z[1]) ** 2 + (z[1] + z[2]) ** 2), exact),
    "cone": Shape(lambda z: float(0.3 + np.abs(z) @ [2, 1.5, 1]), relative(0.1)),
    "well": Shape(lambda z: float(1 - np.exp(-2 * z @ z)), gaussian(0.03)),
}


def with_edge(shape: str, seed: int, is_narrow: bool) -> tuple[Function, dict[int, str]]:
    """And the end of the axis that is too narrow, if one is: the best point then lies 0.1 to 0.4 beyond it."""
    rng = np.random.default_rng([seed, is_narrow])
    centre, axis, is_high = rng.uniform(0.15, 0.85, 3), int(rng.integers(3)), bool(rng.integers(2))
    if is_narrow:
        beyond = rng.uniform(0.1, 0.4)
        centre[axis] = 1 + beyond if is_high else -beyond
    loss, noise = SHAPES[shape]
    edges = {axis: "high" if is_high else "low"} if is_narrow else {}
    return Function(5, 2, lambda seed: lambda u: loss(u - centre), noise), edges

"""Long calibrations without noise: sums of squares whose parameters are strongly coupled."""

from __future__ import annotations

import warnings
from collections.abc import Callable

import numpy as np
from scipy.integrate import odeint
from scipy.stats import ortho_group

from benchmarks.problems import Curve, Problem, bbob, exact, on_cube

Simulate = Callable[[np.ndarray], np.ndarray]  # From a model's constants to what it predicts.
WORST_RESIDUAL = 1e3


def curved_ellipsoid(dim: int, seed: int, bend: float, condition: float = 1e4) -> Curve:
    """Each of its rotated axes is bent by the square of a flatter one."""
    rng = np.random.default_rng(seed)
    centre, rotation = rng.uniform(0.25, 0.75, dim), ortho_group.rvs(dim, random_state=rng)
    weights = np.geomspace(1, condition, dim)

    def curve(u: np.ndarray) -> float:
        z = rotation @ (u - centre) * 4
        z[1:] += bend * z[: dim - 1] ** 2
        return float(weights @ z**2)

    return curve


def fitted(simulate: Simulate, truth: np.ndarray, seed: int, factor: float = 10.0) -> Curve:
    """The squared error against the true constants' output. Each range spans `factor`, on a log scale."""
    centre, data = np.random.default_rng(seed).uniform(0.2, 0.8, len(truth)), simulate(truth)

    def curve(u: np.ndarray) -> float:
        residuals = np.nan_to_num(simulate(truth * factor ** (u - centre)) - data, nan=WORST_RESIDUAL)
        return float(np.sum(residuals.clip(-WORST_RESIDUAL, WORST_RESIDUAL) ** 2))

    return curve


def _solved(slopes: Callable[[np.ndarray, float], object], start: np.ndarray, end: float) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return odeint(slopes, start, np.linspace(0, end, 25), rtol=1e-9, atol=1e-11)


def competition(species: int, seed: int) -> Curve:
    """Lotka and Volterra's competing species: a growth rate for each, and an effect of each on each."""
    rng = np.random.default_rng(seed)
    effects = rng.uniform(0.2, 0.8, (species, species)) + 0.6 * np.eye(species)
    truth, start = np.append(rng.uniform(0.6, 1.5, species), effects), rng.uniform(0.03, 1.0, species)

    def simulate(constants: np.ndarray) -> np.ndarray:
        rates, matrix = constants[:species], constants[species:].reshape(species, species)
        return _solved(lambda x, _: x * (rates - matrix @ x), start, 12)

    return fitted(simulate, truth, seed)


def enzymes(steps: int, seed: int) -> Curve:
    """A chain of Michaelis and Menten's reactions, each with a top speed, a half saturation and a leak."""

    def simulate(constants: np.ndarray) -> np.ndarray:
        speeds, halves, leaks = constants.reshape(3, steps)

        def slopes(x: np.ndarray, _: float) -> np.ndarray:
            flows = speeds * x / (halves + np.abs(x))
            return np.append(0, flows[:-1]) - flows - 0.2 * leaks * x

        return _solved(slopes, np.append(4.0, np.full(steps - 1, 0.3)), 10)

    return fitted(simulate, np.random.default_rng(seed).uniform(0.4, 1.5, 3 * steps), seed)


def oscillators(masses: int, seed: int) -> Curve:
    """A row of damped masses, each on a spring from the one before."""

    def simulate(constants: np.ndarray) -> np.ndarray:
        stiffnesses, dampings = constants.reshape(2, masses)

        def slopes(state: np.ndarray, _: float) -> np.ndarray:
            places, speeds = state.reshape(2, masses)
            pulls = stiffnesses * np.diff(places, prepend=0)
            return np.append(speeds, np.diff(pulls, append=0) - 0.5 * dampings * speeds)

        return _solved(slopes, np.append(np.linspace(-1, 1, masses), np.zeros(masses)), 8)[:, :masses]

    return fitted(simulate, np.random.default_rng(seed).uniform(0.6, 1.6, 2 * masses), seed, factor=5)


def peaks(count: int, seed: int) -> Curve:
    """A spectrum of overlapping Lorentzian lines, each with a height, a place and a width."""
    rng, grid = np.random.default_rng(seed), np.linspace(-2, count + 2, 120)[:, None]

    def simulate(constants: np.ndarray) -> np.ndarray:
        heights, shifts, widths = constants.reshape(3, count)
        return (heights / (1 + ((grid - np.arange(count) - np.log(shifts) / 2) / (0.6 * widths)) ** 2)).sum(axis=1)

    return fitted(simulate, rng.uniform(0.7, 1.4, 3 * count), seed, factor=5)


def root_of(curve: Curve) -> Curve:
    return lambda u: curve(u) ** 0.5


def calibrations() -> list[Problem]:
    """Used in tuning."""
    return [
        on_cube("curved-8", "valleys", 8, curved_ellipsoid(8, 1, bend=0.5), exact, 1000),
        on_cube("curved-12", "valleys", 12, curved_ellipsoid(12, 2, bend=0.2), exact, 2000),
        on_cube("curved-20", "valleys", 20, curved_ellipsoid(20, 3, bend=0.2), exact, 3000),
        on_cube("rosenbrock-10", "valleys", 10, bbob(9, 10, 1), exact, 1500),
        on_cube("competition-12", "fits", 12, competition(3, 1), exact, 2000),
        on_cube("enzymes-9-root", "fits", 9, root_of(enzymes(3, 1)), exact, 1000),
    ]


def calibrations_holdout() -> list[Problem]:
    """Never run while choosing a design or a constant, though other instances of the cigar were."""
    return [
        on_cube("curved-16", "valleys", 16, curved_ellipsoid(16, 11, bend=0.4, condition=1e3), exact, 1000),
        on_cube("ellipsoid-12", "valleys", 12, bbob(10, 12, 11), exact, 2000),
        on_cube("cigar-8", "valleys", 8, bbob(12, 8, 11), exact, 3000),
        on_cube("oscillators-8", "fits", 8, oscillators(4, 11), exact, 1000),
        on_cube("peaks-12", "fits", 12, peaks(4, 11), exact, 2000),
        on_cube("enzymes-18", "fits", 18, enzymes(6, 11), exact, 2000),
    ]

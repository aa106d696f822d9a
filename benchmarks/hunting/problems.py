"""Level sets whose pieces and shares are known. Each objective takes rows of the unit cube, and high values pass."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.special import ndtri

Field = Callable[[np.ndarray], np.ndarray]
PROBES = 2_000_000  # For a share that has no formula.


@dataclass(frozen=True)
class Task:
    mean: Field  # NaN where a trial crashes.
    threshold: float | None  # None if the crashes are sought.
    share: float
    piece: Field  # For points of the level set, the number of their piece.
    pieces: int
    dim: int
    budget: int
    noise: float = 0.0

    def observe(self, point: np.ndarray, rng: np.random.Generator) -> float:
        return float(self.mean(np.asarray(point)[None])[0] + self.noise * rng.normal())

    def passes(self, points: np.ndarray) -> np.ndarray:
        means = self.mean(points)
        return ~np.isfinite(means) if self.threshold is None else means > self.threshold


def _radius(dim: int, volume: float) -> float:
    return float((volume * math.gamma(dim / 2 + 1) / math.pi ** (dim / 2)) ** (1 / dim))


def _balls(dim: int, radii: np.ndarray, seed: int, apart: float = 1.25) -> tuple[Field, Field]:
    """Separate balls inside the space: the distance to the nearest, in its radii, and its number."""
    rng = np.random.default_rng([seed, 7])
    centres = np.empty((0, dim))
    while len(centres) < len(radii):
        radius = radii[len(centres)]
        centre = rng.uniform(max(radius, 0.1), 1 - max(radius, 0.1), dim)
        is_apart = (np.linalg.norm(centres - centre, axis=1) > apart * (radii[: len(centres)] + radius)).all()
        centres = np.vstack([centres, centre]) if is_apart else centres[: len(centres) * (rng.random() > 0.001)]

    def distances(points: np.ndarray) -> np.ndarray:
        return np.linalg.norm(points[:, None, :dim] - centres, axis=2) / radii

    return lambda points: distances(points).min(axis=1), lambda points: distances(points).argmin(axis=1)


def poles(dim: int, seed: int, count: int = 4, share: float = 1e-3, noise: float = 0.2, budget: int = 600) -> Task:
    """Logarithmic singularities of equal size."""
    distance, piece = _balls(dim, np.full(count, _radius(dim, share / count)), seed)
    return Task(lambda u: 3 - np.log(distance(u)), 3.0, share, piece, count, dim, budget, noise)


def uneven_poles(dim: int, seed: int) -> Task:
    """Poles like 1 / r^2, whose pieces' sizes span a factor of 100."""
    volumes = np.array([3e-3, 1e-3, 3e-4, 1e-4, 3e-5])
    distance, piece = _balls(dim, np.array([_radius(dim, volume) for volume in volumes]), seed)
    return Task(lambda u: 100 / distance(u) ** 2, 100.0, volumes.sum(), piece, len(volumes), dim, 600)


def pockets(dim: int, seed: int, slope: float = 1.0, share: float = 3e-3, budget: int = 250) -> Task:
    """Three balls in which trials crash. The values rise towards them, fall, or with a `slope` of 0 say nothing."""
    distance, piece = _balls(dim, np.full(3, _radius(dim, share / 3)), seed)

    def mean(points: np.ndarray) -> np.ndarray:
        return np.where(distance(points) < 1, np.nan, -slope * np.log(distance(points)))

    return Task(mean, None, share, piece, 3, dim, budget, 0.1)


def _counted(mean: Field, threshold: float, dim: int, count: int = PROBES) -> float:
    return float((mean(np.random.default_rng(0).random((count, dim))) > threshold).mean())


def rough_poles(dim: int, seed: int) -> Task:
    """Four poles on terraces with ripples."""
    distance, piece = _balls(dim, np.full(4, _radius(dim, 5e-4)), seed, apart=2.0)

    def mean(points: np.ndarray) -> np.ndarray:
        return np.floor(-3 * np.log(distance(points))) / 3 + 0.15 * np.sin(40 * points).sum(axis=1) / math.sqrt(dim)

    return Task(mean, -0.17, _counted(mean, -0.17, dim), piece, 4, dim, 600, 0.1)


def jumps(dim: int, seed: int) -> Task:
    """Three balls in which the value jumps to a million, and which the values around rise gently towards."""
    distance, piece = _balls(dim, np.full(3, _radius(dim, 2e-3)), seed)

    def mean(points: np.ndarray) -> np.ndarray:
        return np.where(distance(points) < 1, 1e6, np.exp(-distance(points) / 2))

    return Task(mean, 100.0, 6e-3, piece, 3, dim, 400, 0.02)


def hidden_pocket(seed: int) -> Task:
    """Two poles, and a pocket as large as both that the values give no sign of."""
    radii = np.array([_radius(3, volume) for volume in (1e-3, 1e-3, 2e-3)])
    distance, piece = _balls(3, radii, seed)
    visible, _ = _balls(3, radii[:2], seed)

    def mean(points: np.ndarray) -> np.ndarray:
        return np.where((piece(points) == 2) & (distance(points) < 1), 2.0, -np.log(visible(points)))

    return Task(mean, 0.0, 4e-3, piece, 3, 3, 300, 0.1)


def ring(seed: int) -> Task:
    """One long thin piece in 3 dimensions, like a resonance."""
    rng = np.random.default_rng([seed, 7])
    centre, normal = rng.uniform(0.4, 0.6, 3), rng.normal(size=3)
    normal /= np.linalg.norm(normal)
    major, minor = 0.3, 0.03

    def mean(points: np.ndarray) -> np.ndarray:
        height = (points - centre) @ normal
        across = np.sqrt(np.abs(np.square(points - centre).sum(axis=1) - height**2))
        return -np.log(np.hypot(across - major, height) / minor)

    return Task(mean, 0.0, 2 * math.pi**2 * major * minor**2, lambda u: np.zeros(len(u), int), 1, 3, 600, 0.1)


def twins(seed: int) -> Task:
    """Two poles in 3 dimensions, whose pieces are half a radius apart."""
    rng = np.random.default_rng([seed, 7])
    radius, step = _radius(3, 1e-3), rng.normal(size=3)
    centres = rng.uniform(0.25, 0.75, 3) + np.outer([-1.25, 1.25], radius * step / np.linalg.norm(step))

    def distances(points: np.ndarray) -> np.ndarray:
        return np.linalg.norm(points[:, None] - centres, axis=2) / radius

    return Task(lambda u: -np.log(distances(u).min(1)), 0.0, 2e-3, lambda u: distances(u).argmin(1), 2, 3, 300, 0.05)


def four_branch(budget: int) -> Task:
    """Waarts's series system with k = 6, as Echard, Gayton and Lemaire (2011) state it. Its inputs are normal."""

    def margins(points: np.ndarray) -> np.ndarray:
        a, b = ndtri(points.clip(1e-12, 1 - 1e-12)).T
        bend, along = 3 + 0.1 * (a - b) ** 2, (a + b) / math.sqrt(2)
        return np.array([bend - along, bend + along, a - b + 6 / math.sqrt(2), b - a + 6 / math.sqrt(2)])

    return Task(lambda u: -margins(u).min(axis=0), 0.0, 4.457e-3, lambda u: margins(u).argmin(axis=0), 4, 2, budget)


def _growth(points: np.ndarray) -> np.ndarray:
    """A PID controller holds an inverted pendulum, through a lagging motor and a lagging sensor.

    The parameters are its three gains and the motor's lag. The result is the base-10 log of the size of the state
    after 20 seconds of the linearised ODE, from a tilt.
    """
    low, high = np.array([25.0, 0.0, 4.0, 0.01]), np.array([90.0, 60.0, 14.0, 0.06])
    proportional, integral, derivative, lag = (low + points * (high - low)).T
    system = np.zeros((len(points), 5, 5))  # The angle, its rate, its integral, the torque, and the sensed rate.
    system[:, [0, 1, 1, 2, 4, 4], [1, 0, 3, 0, 1, 4]] = 1.0, 9.81, 1.0, 1.0, 50.0, -50.0
    system[:, 3, [0, 2, 3, 4]] = (
        -np.column_stack([proportional, integral, np.ones(len(lag)), derivative]) / lag[:, None]
    )
    return np.log10(np.linalg.norm(expm(20 * system)[:, [0, 1], 0], axis=1))


@functools.cache
def pendulum(budget: int) -> Task:
    return Task(_growth, 0.0, _counted(_growth, 0.0, 4, 400_000), lambda u: np.zeros(len(u), int), 1, 4, budget)


def bumps(dim: int, seed: int) -> Task:
    """Three smooth hills, stretched along random axes, beside three decoys that stay under the threshold."""
    rng, radius = np.random.default_rng([seed, 8]), _radius(dim, 5e-4)
    centres = 0.5 + 0.24 * np.where(np.arange(dim) % 3 == np.arange(3)[:, None], 1, -1) * rng.choice([-1, 1], dim)
    centres = np.vstack([centres, 1 - centres])
    stretches = np.exp(rng.permuted(np.tile(np.linspace(-0.25, 0.25, dim), (6, 1)), axis=1))
    heights = np.array([1.5, 1.5, 1.5, 0.9, 0.9, 0.9])

    def hills(points: np.ndarray) -> np.ndarray:
        return heights * 1.5 ** -np.square((points[:, None] - centres) / (radius * stretches)).sum(axis=2)

    return Task(lambda u: hills(u).max(axis=1), 1.0, 1.5e-3, lambda u: hills(u).argmax(axis=1), 3, dim, 500, 0.03)


def _least_prey(points: np.ndarray) -> np.ndarray:
    """Minus the log of the prey's lowest number in Rosenzweig and MacArthur's ODE, by Heun's method on the logs."""
    low, high = np.array([1.0, 0.6, 0.8, 0.25]), np.array([5.0, 1.6, 1.3, 0.6])
    capacity, growth, attack, death = (low + points * (high - low)).T

    def slopes(logs: np.ndarray) -> np.ndarray:
        prey, predators = np.exp(logs)
        eaten = attack / (1 + prey)
        return np.array([growth * (1 - prey / capacity) - eaten * predators, eaten * prey - death])

    logs, least, step = np.zeros((2, len(points))), np.zeros(len(points)), 0.25
    for _ in range(240):
        first = slopes(logs)
        logs += step * (first + slopes(logs + step * first)) / 2
        least = np.minimum(least, logs[0])
    return -least


@functools.cache
def predators(budget: int) -> Task:
    """Where the prey all but die out."""
    threshold = -math.log(1e-4)
    share = _counted(_least_prey, threshold, 4, 400_000)
    return Task(_least_prey, threshold, share, lambda u: np.zeros(len(u), int), 1, 4, budget)

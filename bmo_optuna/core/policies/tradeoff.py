"""Several objectives: a direction of trade-off ranks an episode's parents, and hypervolume places its arms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bmo_optuna.core.history import Results
from bmo_optuna.core.model import warp
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.encoding import Floats

WORST = 0.1  # Hypervolume is measured from this quantile of each objective: a few ruinous results must not set it.
RAYS = 96  # Random directions along which a gain in hypervolume is summed,
REACHES = np.geomspace(0.002, 0.5, 6)  # in steps that end this far beyond the front.
SIEVES = 4  # Results that are used to discard the dominated ones. This changes the cost, and nothing else.


class Front:
    """The objectives, each scaled so that 0 is poor and 1 is the best so far."""

    def __init__(self, objectives: Sequence[Results]) -> None:
        self._first = first = objectives[0]
        self.eligible = first.eligible
        usable = first.eligible if first.eligible.any() else ~first.failed
        self._scales = [warp.Scale(each.rewards[usable]) for each in objectives]
        scores = self._scores([np.where(first.failed, -np.inf, each.rewards) for each in objectives])
        known = scores[usable] if usable.any() else np.zeros((1, len(objectives)))
        # A single objective's best result is on the front, however poor it is in the others.
        self._low = np.quantile(known, WORST, axis=0)
        self._span = np.maximum(known.max(axis=0) - self._low, 1e-9)
        self._low, self._span = self._low - WORST * self._span, (1 + WORST) * self._span
        self.values = (scores - self._low) / self._span

    def _scores(self, rewards: Sequence[Floats]) -> Floats:
        return np.column_stack([scale.scores(each) for scale, each in zip(self._scales, rewards, strict=True)])

    def scaled(self, rewards: Sequence[Floats]) -> Floats:
        return (self._scores(rewards) - self._low) / self._span

    def rewards(self, objective: int, values: Floats) -> Floats:
        return self._scales[objective].rewards(self._low[objective] + self._span[objective] * values)

    def along(self, direction: Floats) -> Results:
        """One reward for each result: how far it reaches in this direction (Chebyshev's scalarisation)."""
        reach = (self.values / direction).min(axis=1) + 1e-3 * self.values.sum(axis=1)
        return replace(
            self._first, rewards=np.where(self._first.failed, np.nan, reach), errors=np.full(len(reach), np.nan)
        )


def directions(rng: np.random.Generator, count: int, objectives: int) -> Floats:
    draws = np.abs(rng.standard_normal((count, objectives))) + 1e-9
    return draws / np.linalg.norm(draws, axis=1, keepdims=True)


def reaches(values: Floats, rays: Floats) -> Floats:
    """(rays, results): how far along each ray each result dominates."""
    reach = values[:, 0] / rays[:, [0]]
    for objective in range(1, values.shape[1]):
        np.minimum(reach, values[:, objective] / rays[:, [objective]], out=reach)
    return reach


def _furthest(values: Floats, rays: Floats) -> Floats:
    """How far along each ray any result dominates. What a few good results dominate need not be looked at."""
    for ray in rays[: SIEVES if len(values) > RAYS else 0]:
        good = values[reaches(values, ray[None]).argmax()]
        values = values[np.logical_or.reduce([column >= top for column, top in zip(values.T, good, strict=True)])]
    return reaches(values, rays).max(axis=1, initial=0.0)


class HypervolumeGain:
    """The expected gain: the volume beyond the front, weighted by the chance that a new result dominates it."""

    def __init__(self, front: Front, models: Sequence[Surrogate], pending: Floats, rng: np.random.Generator) -> None:
        values, count = front.values.copy(), len(models)
        shared = min(models, key=lambda model: len(model.rows)).rows
        values[shared] = front.scaled([model.to_rewards(model.fitted[: len(shared)]) for model in models])
        values = values[front.eligible]
        if len(pending):
            expected = front.scaled([model.to_rewards(model.posterior.mean(pending)) for model in models])
            values = np.vstack([values, expected])
        rays = directions(rng, RAYS, count)
        radii = _furthest(values.astype(np.float32), rays.astype(np.float32))[:, None]
        edges = radii + np.append(0, REACHES)
        self._volumes = np.diff(edges**count).ravel().astype(np.float32)
        nodes = ((edges[:, 1:] + edges[:, :-1])[:, :, None] / 2 * rays[:, None, :]).reshape(-1, count)
        self._bars = [m.to_targets(front.rewards(j, nodes[:, j])).astype(np.float32) for j, m in enumerate(models)]

    def __call__(self, means: Sequence[Floats], sds: Sequence[Floats]) -> Floats:
        """A logistic curve stands in for the normal one: it is several times faster."""
        chances = np.ones((len(means[0]), len(self._volumes)), dtype=np.float32)
        for bars, mean, sd in zip(self._bars, means, sds, strict=True):
            odds = (bars - mean.astype(np.float32)[:, None]) * (1.7 / sd).astype(np.float32)[:, None]
            chances /= 1 + np.exp(np.clip(odds, -20, 60 / len(means), out=odds), out=odds)
        return (chances @ self._volumes).astype(float)

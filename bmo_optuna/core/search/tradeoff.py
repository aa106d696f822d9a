"""Several objectives: a direction of trade-off ranks an episode's parents, and hypervolume places its arms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp import warp
from bmo_optuna.core.models.objective import Surrogate
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Floats

RAYS = 96  # Random directions along which a gain in hypervolume is summed,
STEP_ENDS = np.geomspace(0.002, 0.5, 6)  # in steps that end this far beyond the front.
SCREENS = 4  # Results that are used to discard the dominated ones. This changes the cost, and nothing else.
PROBIT_TO_LOGIT = 1.7  # Phi(z) is close to the logistic function of this times z.
LARGEST_EXPONENT = 60  # Of a product in single precision.


def _reference(scores: Floats) -> Floats:
    """The point from which hypervolume is measured, for (results, objectives) scores.

    Nothing below it can gain, so it must lie beyond the ends of the front, or they would never be extended. The end
    that an outlier makes is followed no further than twice the poor results' distance from the best.
    """
    best = scores.max(axis=0)
    poor = np.quantile(scores, tuned.POOR, axis=0)
    ends = scores[scores.argmax(axis=0)].min(axis=0)
    worst = np.clip(ends, 2 * poor - best, poor)
    return worst - tuned.REFERENCE_MARGIN * (best - worst)


class Front:
    """The objectives, each scaled so that 0 is poor and 1 is the best so far.

    Attributes:
        values: (results, objectives), so scaled.
    """

    def __init__(self, objectives: Sequence[Results]) -> None:
        first = objectives[0]
        self._first = first
        self.eligible = first.eligible
        usable = first.eligible if first.eligible.any() else ~first.failed
        self._scales = [warp.Scale(each.rewards[usable]) for each in objectives]
        scores = self._scores([np.where(first.failed, -np.inf, each.rewards) for each in objectives])

        known = scores[usable] if usable.any() else np.zeros((1, len(objectives)))
        self._zero = _reference(known)
        self._span = np.maximum(known.max(axis=0) - self._zero, 1e-9)
        self.values = (scores - self._zero) / self._span

    def _scores(self, rewards: Sequence[Floats]) -> Floats:
        return np.column_stack([scale.scores(each) for scale, each in zip(self._scales, rewards, strict=True)])

    def scaled(self, rewards: Sequence[Floats]) -> Floats:
        return (self._scores(rewards) - self._zero) / self._span

    def rewards(self, objective: int, values: Floats) -> Floats:
        return self._scales[objective].rewards(self._zero[objective] + self._span[objective] * values)

    def scalarised(self, direction: Floats) -> Results:
        """As one objective: how far each result reaches in this direction (Chebyshev's scalarisation)."""
        rewards = (self.values / direction).min(axis=1) + tuned.TIE_BREAK * self.values.sum(axis=1)
        rewards[self._first.failed] = np.nan
        return replace(self._first, rewards=rewards, errors=np.full(len(rewards), np.nan))


def directions(rng: np.random.Generator, count: int, objectives: int) -> Floats:
    """Uniform on the positive part of the unit sphere."""
    draws = np.abs(rng.standard_normal((count, objectives))) + 1e-9
    return draws / np.linalg.norm(draws, axis=1, keepdims=True)


def _reaches(values: Floats, rays: Floats) -> Floats:
    """(rays, results): how far along each ray each result dominates."""
    reaches = values[:, 0] / rays[:, [0]]
    for objective in range(1, values.shape[1]):
        np.minimum(reaches, values[:, objective] / rays[:, [objective]], out=reaches)
    return reaches


def _furthest(values: Floats, rays: Floats) -> Floats:
    """How far along each ray any result dominates. What a few good results dominate need not be looked at."""
    if len(values) > RAYS:
        for ray in rays[:SCREENS]:
            good = values[_reaches(values, ray[None]).argmax()]
            as_good = [column >= top for column, top in zip(values.T, good, strict=True)]
            values = values[np.logical_or.reduce(as_good)]
    return _reaches(values, rays).max(axis=1, initial=0.0)


def _expected_values(front: Front, models: Sequence[Surrogate], pending: Floats, doubtful: Sequence[int]) -> Floats:
    """The eligible results, less their noise where the models hold them, and what the pending arms should give."""
    values = front.values.copy()
    modelled = min((model.rows for model in models), key=len)
    values[modelled] = front.scaled([model.to_rewards(model.fitted[: len(modelled)]) for model in models])
    counted = front.eligible.copy()
    counted[list(doubtful)] = False
    values = values[counted]
    if len(pending) == 0:
        return values
    awaited = front.scaled([model.to_rewards(model.posterior.mean(pending)) for model in models])
    return np.vstack([values, awaited])


class HypervolumeGain:
    """The log of the expected gain: the volume beyond the front, weighted by the chance that a new result dominates it.

    That volume is cut into cells, one for each step along each ray. Single precision is several times faster.
    """

    def __init__(
        self,
        front: Front,
        models: Sequence[Surrogate],
        pending: Floats,
        rng: np.random.Generator,
        doubtful: Sequence[int] = (),
    ) -> None:
        """`doubtful` are the rows that may be feasible only by luck."""
        objectives = len(models)
        values = _expected_values(front, models, pending, doubtful)
        rays = directions(rng, RAYS, objectives)
        radii = _furthest(values.astype(np.float32), rays.astype(np.float32))
        edges = radii[:, None] + np.append(0, STEP_ENDS)
        self._volumes = np.diff(edges**objectives).ravel().astype(np.float32)
        middles = (edges[:, 1:] + edges[:, :-1]) / 2
        cells = (middles[:, :, None] * rays[:, None, :]).reshape(-1, objectives)
        self._thresholds = [
            model.to_targets(front.rewards(objective, cells[:, objective])).astype(np.float32)
            for objective, model in enumerate(models)
        ]

    def __call__(self, means: Sequence[Floats], sds: Sequence[Floats]) -> Floats:
        chances = np.ones((len(means[0]), len(self._volumes)), dtype=np.float32)
        limit = LARGEST_EXPONENT / len(means)
        for thresholds, mean, sd in zip(self._thresholds, means, sds, strict=True):
            against = thresholds - mean.astype(np.float32)[:, None]  # Becomes the odds against reaching each cell.
            against *= (PROBIT_TO_LOGIT / sd).astype(np.float32)[:, None]
            np.clip(against, -limit, limit, out=against)
            np.exp(against, out=against)
            chances /= 1 + against
        return np.log((chances @ self._volumes).astype(float) + 1e-300)

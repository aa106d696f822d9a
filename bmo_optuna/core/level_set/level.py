"""What a hunt looks for, and on which side of it each result lies."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.classifier import by_place_or_chance
from bmo_optuna.core.gp.features import FeatureMap
from bmo_optuna.core.gp.region import Metric, TrustRegion, thinned
from bmo_optuna.core.gp.warp import normal_scores
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.space.cubes import root
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Bools

CLEAR = 1.5  # The standard errors by which the rewards beside failures must differ from the others.


@dataclass(frozen=True)
class Level:
    """A result *passes* if its reward exceeds `reward`, or where that is None, if it failed or is not finite."""

    reward: float | None
    slopes: tuple[float, ...] = (1.0,)  # The signs of the changes in the reward that may lead to the level set.
    crashes_at_random: bool = False  # If so, a failure says nothing of its place. Otherwise it lies outside.

    def passes(self, results: Results) -> Bools:
        if self.reward is None:
            return ~np.isfinite(results.rewards) & ~results.stopped
        return (results.rewards > self.reward) & ~results.stopped

    def has_side(self, results: Results) -> Bools:
        return ~results.stopped & ~(results.failed & self.crashes_at_random)


def crashes_at_random(domain: Domain, results: Results) -> bool:
    rows = thinned(np.arange(len(results)))
    points, failed = results.points[rows], results.failed[rows]
    if failed.all() or not failed.any():
        return False
    space = root(domain.dim)
    feature_map = FeatureMap(domain, TrustRegion(space.low, space.high, space.middle, rows), points)
    return by_place_or_chance(feature_map, points, failed).probability_of_chance > 0.5


def _slopes_to_failures(domain: Domain, results: Results) -> tuple[float, ...]:
    """Whether the rewards rise or fall towards the failures. Both are tried until that is clear."""
    failed = results.points[thinned(np.flatnonzero(Level(None).passes(results)), tuned.HUNT_COUNT)]
    survivors = np.flatnonzero(results.measured)
    if len(failed) == 0 or len(survivors) == 0:
        return 1.0, -1.0
    closest = Metric.plain(domain).closest(failed, results.points[survivors])
    beside = normal_scores(results.rewards[survivors])[np.unique(closest)]
    z = float(beside.sum()) / math.sqrt(len(beside))
    return (math.copysign(1.0, z),) if abs(z) > CLEAR else (1.0, -1.0)


def of_failures(domain: Domain, results: Results) -> Level:
    return Level(None, slopes=_slopes_to_failures(domain, results))


def of_threshold(domain: Domain, results: Results, reward: float) -> Level:
    return Level(reward, crashes_at_random=crashes_at_random(domain, results))

"""The level set as the results show it, over the whole space: each terminal cube's model answers for that cube."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from bmo_optuna.algorithms import Hunting
from bmo_optuna.core.gp.region import Metric
from bmo_optuna.core.level_set import level
from bmo_optuna.core.level_set.level import Level
from bmo_optuna.core.level_set.margin import MarginModel, model_of
from bmo_optuna.core.level_set.partition import Partition
from bmo_optuna.core.level_set.sampling import ImportanceSamples, samples_around
from bmo_optuna.core.plays.curve import UNIT
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats

QUANTILE_SAMPLES = 8192


class LevelSet:
    def __init__(self, domain: Domain, results: Results, level: Level) -> None:
        self.domain = domain
        self.results = results
        self.level = level
        self.passes = level.passes(results)
        self._partition = Partition(domain)
        self._partition.grow(results.points)
        self._models = {cube: model_of(domain, cube, results, level) for cube in self._partition.cubes}

    def _by_cube(self, question: Callable[[MarginModel, Floats], Floats], points: Floats) -> Floats:
        answers = np.empty(len(points))
        for cube, rows in self._partition.locate(points):
            answers[rows] = question(self._models[cube], points[rows])
        return answers

    def z(self, points: Floats) -> Floats:
        """The margins' means over their sds. They are positive where a point is expected to pass."""
        return self._by_cube(MarginModel.z, points)

    def rewards(self, points: Floats) -> Floats:
        """The typical ones, which are minus infinity where plays fail."""
        return self._by_cube(MarginModel.rewards, points)

    @cached_property
    def z_of_results(self) -> Floats:
        return self.z(self.results.points)

    @cached_property
    def metric(self) -> Metric:
        """The mean of those of the cubes in which a result passes."""
        cubes = [cube for cube, _ in self._partition.locate(self.results.points[self.passes])]
        metrics = [self._models[cube].metric(self._models[cube].of_border) for cube in cubes]
        log_lengths = [np.log(metric.lengths) for metric in metrics] or [np.zeros(self.domain.dim)]
        return Metric(self.domain, np.exp(np.mean(log_lengths, axis=0)))

    def samples(self, count: int, rng: np.random.Generator) -> ImportanceSamples:
        """They gather around the results that pass, or are expected to."""
        rows = np.flatnonzero(self.passes | (self.z_of_results > 0))
        return samples_around(self.metric, self.results.points, rows, count, rng)


def _exceeded_by(delta: float, rewards: Floats, weights: Floats, results: Results) -> float:
    """The least reward that at most `delta` of the weight exceeds, within the range of the finite results."""
    falling = np.argsort(-rewards)
    position = np.cumsum(weights[falling]).searchsorted(delta, "right")
    finite = results.rewards[results.measured]
    return float(np.append(rewards[falling], -np.inf)[position].clip(finite.min(), finite.max()))


def _of_delta(domain: Domain, results: Results, delta: float) -> Level:
    """The paper's f^delta. A first guess gives each point its nearest result's reward, and the models refine that."""
    if not results.measured.any():
        return level.of_threshold(domain, results, 0.0)
    rng, metric = np.random.default_rng(0), Metric.plain(domain)
    points = results.points[~results.stopped]
    rewards = np.fmax(results.rewards[~results.stopped], -np.inf)
    drawn = samples_around(metric, points, np.argsort(-rewards)[: len(points) // 2], QUANTILE_SAMPLES, rng)
    guess = _exceeded_by(delta, rewards[metric.closest(drawn.points, points)], drawn.weights, results)

    found = LevelSet(domain, results, level.of_threshold(domain, results, guess))
    return replace(found.level, reward=_exceeded_by(delta, found.rewards(drawn.points), drawn.weights, results))


def level_of(settings: Hunting, domain: Domain, results: Results) -> Level:
    """The threshold of `settings` is a reward, as told."""
    if settings.threshold is not None:
        return level.of_threshold(domain, results, settings.threshold / UNIT)
    if settings.delta is not None:
        return _of_delta(domain, results, settings.delta)
    return level.of_failures(domain, results)

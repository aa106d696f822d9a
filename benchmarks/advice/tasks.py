"""Objectives whose true mean is known at any settings, and studies of them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FixedTrial

from benchmarks.advice.functions import FUNCTIONS, Function
from benchmarks.jobs.learners import STEPS
from benchmarks.jobs.runs import salt_of, training
from benchmarks.offline import pools
from benchmarks.offline.emulator import emulator
from benchmarks.problems import Params, unit_space
from benchmarks.runner import quiet
from bmo_optuna import BMOPruner, BMOSampler

SAMPLERS = {"bmo": BMOSampler, "tpe": optuna.samplers.TPESampler, "random": optuna.samplers.RandomSampler}
NEAR = 0.05  # The sd of a step to near settings, as a share of each range.


class Task(NamedTuple):
    space: dict[str, BaseDistribution]
    objective: Callable[[optuna.Trial], float]
    mean: Callable[[Params], float]


def of_function(function: Function, seed: int) -> Task:
    space, curve, rng = unit_space(function.dim), function.curve(seed), np.random.default_rng([seed, 1])

    def mean(params: Params) -> float:
        return float(curve(np.array([params[name] for name in space][: function.dim - function.idle])))

    def objective(trial: optuna.Trial) -> float:
        return function.noise(mean({name: trial.suggest_float(name, 0, 1) for name in space}), rng)

    return Task(space, objective, mean)


def task_of(contender: str, name: str, seed: int) -> Task:
    """A function, or the emulator of a real job."""
    if name in FUNCTIONS:
        return of_function(FUNCTIONS[name], seed)
    job = emulator(name)
    objective = training(job, salt_of(name, seed), stepwise="+" in contender)
    return Task(pools.load(name).space, objective, lambda params: job.mean_loss(FixedTrial(params)))


def new_study(contender: str, name: str, seed: int) -> optuna.Study:
    """The contender is a sampler, or one with a pruner: "bmo+own" or "tpe+median"."""
    quiet()
    sampler, _, pruning = contender.partition("+")
    pruner = BMOPruner() if pruning == "own" else optuna.pruners.MedianPruner(n_warmup_steps=STEPS // 10)
    return optuna.create_study(sampler=SAMPLERS[sampler](seed=salt_of(name, seed)), pruner=pruner)


def anywhere(space: dict[str, BaseDistribution], rng: np.random.Generator) -> Params:
    def draw(each: BaseDistribution) -> float:
        return int(rng.integers(len(each.choices))) if isinstance(each, CategoricalDistribution) else rng.random()

    return {name: pools.decode(each, draw(each)) for name, each in space.items()}


def near(space: dict[str, BaseDistribution], params: Params, rng: np.random.Generator) -> Params:
    """With the same options."""

    def moved(each: BaseDistribution, value: object) -> object:
        if isinstance(each, CategoricalDistribution):
            return value
        return pools.decode(each, float(np.clip(pools.encode(each, value) + NEAR * rng.normal(), 0, 1)))

    return {name: moved(space[name], value) for name, value in params.items()}

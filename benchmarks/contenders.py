"""The optimizers compared. Each takes an objective, a problem and a seed, and returns its own best pick."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution

from benchmarks.loop import moments, pick_of
from benchmarks.problems import Params, Problem

Objective = Callable[[Params], float]
Contender = Callable[[Objective, Problem, int], Params]


def from_unit(problem: Problem, point: Iterable[float]) -> Params:
    """Parameters for peers that know only the unit cube; every benchmark range is linear."""
    params: Params = {}
    distribution: Any
    for (name, distribution), raw in zip(problem.space.items(), point, strict=True):
        u = min(max(float(raw), 0.0), 1 - 1e-12)
        if isinstance(distribution, CategoricalDistribution):
            params[name] = distribution.choices[int(u * len(distribution.choices))]
        elif isinstance(distribution, FloatDistribution):
            params[name] = distribution.low + u * (distribution.high - distribution.low)
        else:
            params[name] = distribution.low + int(u * (distribution.high - distribution.low + 1))
    return params


def with_sampler(sampler: Any, objective: Objective, problem: Problem) -> Params:
    study = optuna.create_study(sampler=sampler)
    next(moments(study, lambda trial: objective(trial.params), [problem.budget], always=problem.space))
    return pick_of(study)


def sampler(kind: Callable[..., Any]) -> Contender:
    return lambda objective, problem, seed: with_sampler(kind(seed=seed), objective, problem)


def cma_lr_adapt(objective: Objective, problem: Problem, seed: int) -> Params:
    """CMA-ES with learning-rate adaptation, started as Optuna starts it; it picks its distribution's mean."""
    import cmaes

    dim = len(problem.space)
    search = cmaes.CMA(np.full(dim, 0.5), 1 / 6, bounds=np.tile([0.0, 1.0], (dim, 1)), seed=seed, lr_adapt=True)
    generation = []
    for _ in range(problem.budget):
        point = search.ask()
        generation.append((point, objective(from_unit(problem, point))))
        if len(generation) == search.population_size:
            search.tell(generation)
            generation = []
    return from_unit(problem, search.mean)


def bads(objective: Objective, problem: Problem, seed: int) -> Params:
    """PyBADS in its noisy mode; it picks the point that it returns."""
    import pybads

    dim = len(problem.space)
    options = {"uncertainty_handling": True, "max_fun_evals": problem.budget, "random_seed": seed, "display": "off"}
    start = np.random.default_rng(seed).uniform(0.1, 0.9, dim)
    bounds = [np.full(dim, bound) for bound in (0.0, 1.0, 0.05, 0.95)]
    search = pybads.BADS(lambda u: objective(from_unit(problem, np.ravel(u))), start, *bounds, options=options)
    return from_unit(problem, np.ravel(search.optimize()["x"]))


def hct(objective: Objective, problem: Problem, seed: int) -> Params:
    """PyXAB's HCT, on rewards rescaled to [0, 1] by a free pilot; it picks the best lower bound among its arms."""
    from PyXAB.algos.HCT import HCT

    dim, rng = len(problem.space), np.random.default_rng([seed, 2])
    pilot = [problem.observe(from_unit(problem, u), rng) for u in rng.random((50, dim))]
    low, high = np.quantile(pilot, [0, 0.9])
    np.random.seed(seed)  # noqa: NPY002 - PyXAB draws from the global generator.
    search = HCT(domain=[[0.0, 1.0] for _ in range(dim)])
    rewards: dict[tuple[float, ...], list[float]] = {}
    for time in range(1, problem.budget + 1):
        point = tuple(search.pull(time))
        reward = (high - objective(from_unit(problem, point))) / (high - low or 1.0)
        search.receive_reward(time, max(reward, 0.0))
        rewards.setdefault(point, []).append(reward)
    deviations = [r - np.mean(rs) for rs in rewards.values() if len(rs) > 1 for r in rs]
    noise = float(np.std(deviations)) if deviations else 0.0
    return from_unit(problem, max(rewards, key=lambda p: np.mean(rewards[p]) - noise / math.sqrt(len(rewards[p]))))


def spsa(objective: Objective, problem: Problem, seed: int) -> Params:
    """Spall's SPSA from the centre. Its step and its gain are the best of nine pairs on the suite `games`."""
    rng, point = np.random.default_rng([seed, 2]), np.full(len(problem.space), 0.5)
    pilot, step, gain = 20, 0.25, 0.05

    def loss(at: np.ndarray) -> float:
        return objective(from_unit(problem, at))

    sd = float(np.std([loss(point) for _ in range(pilot)])) or 1.0
    for pair in range((problem.budget - pilot) // 2):
        move = step * rng.choice([-1, 1], len(point))
        slopes = (loss(point + move) - loss(point - move)) / sd / (2 * move)
        point = np.clip(point - gain / (pair + 50) ** 0.602 * slopes, 0, 1)
    return from_unit(problem, point)


PEERS: dict[str, Contender] = {
    "random": sampler(optuna.samplers.RandomSampler),
    "tpe": sampler(optuna.samplers.TPESampler),
    "cmaes": sampler(optuna.samplers.CmaEsSampler),
    "gp": sampler(optuna.samplers.GPSampler),
    "cma-lr": cma_lr_adapt,
    "bads": bads,
    "hct": hct,
    "spsa": spsa,
}

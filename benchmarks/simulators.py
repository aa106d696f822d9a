"""Real simulators: one noisy replication a trial, the final pick scored on fresh ones."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution

from benchmarks.problems import Params, Problem

Replicate = Callable[[list[float], int], float]  # (point, random seed) -> loss
TUNING_SEEDS = 10**6  # Trials draw seeds below this; scoring uses those from it upwards.


@functools.cache
def _lander() -> Any:
    import gymnasium

    return gymnasium.make("LunarLander-v3")


def _action(w: list[float], state: np.ndarray) -> int:
    """The environment's heuristic controller, with its twelve constants set free."""
    x, y, speed_x, speed_y, angle, spin, left_leg, right_leg = state.tolist()
    if left_leg or right_leg:
        turn, lift = w[8], -speed_y * w[9]
    else:
        wanted_angle = min(max(x * w[0] + speed_x * w[1], -w[2]), w[2])
        turn = (wanted_angle - angle) * w[4] - spin * w[5]
        lift = (w[3] * abs(x) - y) * w[6] - speed_y * w[7]
    if lift > max(abs(turn), w[10]):
        return 2
    if abs(turn) > w[11]:
        return 1 if turn > 0 else 3
    return 0


def land(weights: list[float], seed: int) -> float:
    state, _ = _lander().reset(seed=seed)
    total, over = 0.0, False
    while not over:
        state, reward, ended, timed_out, _ = _lander().step(_action(weights, state))
        total, over = total + reward, ended or timed_out
    return -total


def simopt(name: str) -> Replicate:
    def replicate(point: list[float], seed: int) -> float:
        from mrg32k3a.mrg32k3a import MRG32k3a
        from simopt.base import Solution
        from simopt.directory import problem_directory

        problem = problem_directory[name]()
        solution = Solution(tuple(point), problem)
        streams = [MRG32k3a(s_ss_sss_index=[seed, i, 0]) for i in range(problem.model.n_rngs)]
        solution.attach_rngs(streams, copy=False)
        problem.simulate(solution, 1)
        return -problem.minmax[0] * float(solution.objectives_mean[0])

    return replicate


def simulator(
    name: str, replicate: Replicate, dim: int, bounds: tuple[float, float], good: float, replications: int
) -> Problem:
    """Regret is the gap to the `good` known loss, over `replications` seeds that no trial saw."""
    space: dict[str, BaseDistribution] = {f"x{i:02}": FloatDistribution(*bounds) for i in range(dim)}

    def regret(params: Params) -> float:
        point = [params[key] for key in space]
        return float(np.mean([replicate(point, TUNING_SEEDS + i) for i in range(replications)])) - good

    def observe(params: Params, rng: np.random.Generator) -> float:
        return replicate([params[key] for key in space], int(rng.integers(TUNING_SEEDS)))

    return Problem(name, "simulators", 300, space, regret, observe, cheap_regret=False)


def simulators() -> list[Problem]:
    return [
        simulator("LunarLander", land, 12, (0, 2), good=-273, replications=100),
        simulator("SSCONT-1", simopt("SSCONT-1"), 2, (0, 2000), good=518, replications=400),
        simulator("SAN-1", simopt("SAN-1"), 13, (0.01, 10), good=18.1, replications=400),
    ]

"""Our default, the default with one thing taken out, and the paper's algorithms."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.contenders import Contender, Objective, sampler, with_sampler
from benchmarks.problems import Params, Problem
from bmo_optuna import BMOSampler, Partitioning, Zooming
from bmo_optuna.core.search import index, zoom
from bmo_optuna.core.search.acquisition import Acquisition
from bmo_optuna.core.space import cubes
from bmo_optuna.inputs.arrays import Floats

TIE_BREAK = 1e-9  # Of a draw: enough to choose among equal indices, and no more.


def replacing(owner: Any, name: str, change: Callable[[Any], Any]) -> Contender:
    """The default, with one function replaced by what `change` makes of it."""

    def run(objective: Objective, problem: Problem, seed: int) -> Params:
        with mock.patch.object(owner, name, change(getattr(owner, name))):
            return with_sampler(BMOSampler(seed), objective, problem)

    return run


def scaled(name: str, factors: float | list[float]) -> Contender:
    """With the result of one of the index's functions multiplied."""
    return replacing(index, name, lambda function: lambda *arguments: function(*arguments) * np.array(factors))


def without_parents(*kinds: str) -> Contender:
    def change(parents: Callable[..., list[zoom.Parent]]) -> Callable[..., list[zoom.Parent]]:
        return lambda *arguments: [parent for parent in parents(*arguments) if parent.kind not in kinds]

    return replacing(zoom, "parents", change)


def own_keys(domain: Any, parent: Any, points: Floats) -> list[bytes]:
    """No two points share a sub-cube, so an episode's arms may lie anywhere in the parent."""
    return [point.tobytes() for point in points]


def flat(acquisition: Acquisition, points: Floats) -> Floats:
    """All candidates tie, so the first is played, and that is a uniform one."""
    return np.zeros(len(points))


def paper(kind: type[Zooming] | type[Partitioning]) -> Contender:
    def run(objective: Objective, problem: Problem, seed: int) -> Params:
        arms_a_step = 2 ** len(problem.space) if kind is Zooming else 1
        algorithm = kind(horizon=max(1, problem.budget // arms_a_step))
        return sampler(functools.partial(BMOSampler, algorithm=algorithm))(objective, problem, seed)

    return run


OURS: dict[str, Contender] = {
    "bmo": sampler(BMOSampler),
    "no-m": scaled("terms", [0, 1, 1]),
    "no-h": scaled("terms", [1, 0, 1]),
    "no-j": scaled("terms", [1, 1, 0]),
    "no-draw": scaled("draws", TIE_BREAK),
    "no-index": scaled("terms", 0),
    "no-rivals": without_parents("rival"),
    "no-tree": without_parents("wide", "narrow", "rival"),
    "no-sub-cubes": replacing(cubes, "sub_cube_keys", lambda _: own_keys),
    "no-model": replacing(Acquisition, "__call__", lambda _: flat),
    "zooming": paper(Zooming),
    "partitioning": paper(Partitioning),
}

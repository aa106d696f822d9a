"""Our default, the paper's algorithms, and the default with one part taken out."""

from __future__ import annotations

import functools
import math
from typing import Any
from unittest import mock

from benchmarks.contenders import Contender, Objective, sampler, with_sampler
from benchmarks.problems import Params, Problem
from bmo_optuna import BMOSampler, Partitioning, Zooming
from bmo_optuna.core.model.window import Window, around
from bmo_optuna.core.policies import guided, planner
from bmo_optuna.core.policies.atlas import Atlas, Peak
from bmo_optuna.core.request import Request
from bmo_optuna.encoding import Floats


def patched(*patches: tuple[Any, str, Any]) -> Contender:
    def run(objective: Objective, problem: Problem, seed: int) -> Params:
        patchers = [mock.patch.object(*patch) for patch in patches]
        for patcher in patchers:
            patcher.start()
        try:
            return with_sampler(BMOSampler(seed), objective, problem)
        finally:
            mock.patch.stopall()

    return run


def best_result_only(atlas: Atlas, *_: Any) -> list[Peak]:
    """In place of the index: no cube is compared with another."""
    return [Peak(max(range(atlas.tree.root.count), key=atlas._history.standing), math.inf, False)]


def whole_space(history: Any, size: int, metric: Any, centre: Floats, count: int) -> Window:
    return around(history, size, metric, centre, size)


def uniform_arm(model: Any, risk: Any, box: Window, request: Request, *, repeats: bool) -> Floats | None:
    points = box.low + (box.high - box.low) * request.rng.random((16, request.domain.dim))
    return request.first_playable(request.domain.legalise(points), repeats=repeats)


def paper(kind: type[Zooming] | type[Partitioning]) -> Contender:
    def run(objective: Objective, problem: Problem, seed: int) -> Params:
        arms_a_step = 2 ** len(problem.space) if kind is Zooming else 1
        algorithm = kind(horizon=max(1, problem.budget // arms_a_step))
        return sampler(functools.partial(BMOSampler, algorithm=algorithm))(objective, problem, seed)

    return run


OURS: dict[str, Contender] = {
    "bmo": sampler(BMOSampler),
    "no-tree": patched((Atlas, "peaks", best_result_only), (planner, "around", whole_space)),
    "no-index": patched((Atlas, "peaks", best_result_only)),
    "no-model": patched((guided, "place", uniform_arm)),
    "zooming": paper(Zooming),
    "partitioning": paper(Partitioning),
}

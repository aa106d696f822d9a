"""Our default, the paper's algorithms, and the default with one part taken out."""

from __future__ import annotations

import functools
from typing import Any
from unittest import mock

from benchmarks.contenders import Contender, Objective, sampler, with_sampler
from benchmarks.problems import Params, Problem
from bmo_optuna import BMOSampler, Partitioning, Zooming
from bmo_optuna.core.policies import guided, parents, placement
from bmo_optuna.core.policies.cubes import Box
from bmo_optuna.core.request import Request
from bmo_optuna.encoding import Floats
from bmo_optuna.results import Terms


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


def level_alone(parent: parents.Parent, draw: float) -> Terms:
    """A greedy index. The draw only breaks the ties among the best peak's cubes."""
    return Terms(parent.known.m, 1e-12 * draw, 0.0)


def root_alone(*arguments: Any) -> list[parents.Parent]:
    return parents.parents(*arguments)[:1]


def uniform_arm(score: Any, box: Box, request: Request, *, repeats: bool) -> Floats | None:
    draw = placement.Candidates(box, request)
    return request.first_playable(draw.legal(draw.uniform(16)), repeats=repeats)


def paper(kind: type[Zooming] | type[Partitioning]) -> Contender:
    def run(objective: Objective, problem: Problem, seed: int) -> Params:
        arms_a_step = 2 ** len(problem.space) if kind is Zooming else 1
        algorithm = kind(horizon=max(1, problem.budget // arms_a_step))
        return sampler(functools.partial(BMOSampler, algorithm=algorithm))(objective, problem, seed)

    return run


OURS: dict[str, Contender] = {
    "bmo": sampler(BMOSampler),
    "no-tree": patched((guided, "parents", root_alone)),
    "no-index": patched((parents.Parent, "terms", level_alone)),
    "no-model": patched((placement, "place", uniform_arm)),
    "zooming": paper(Zooming),
    "partitioning": paper(Partitioning),
}

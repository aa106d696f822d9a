"""Guided zooming, the default: Bandit-BMO-Z with estimated constants, and a model that places each arm."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bmo_optuna.algorithms import GuidedZooming
from bmo_optuna.core import blas
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import History, Results
from bmo_optuna.core.model import measure
from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.risk import Risk
from bmo_optuna.core.model.surrogate import STEPS, Surrogate, refit
from bmo_optuna.core.policies import placement, replay, tradeoff, warm_up
from bmo_optuna.core.policies.acquisition import Acquisition
from bmo_optuna.core.policies.constants import Constants, checkpoint, estimated
from bmo_optuna.core.policies.cubes import Box
from bmo_optuna.core.policies.episodes import Play, Policy, Ranked
from bmo_optuna.core.policies.parents import Parent, parents
from bmo_optuna.core.policies.sites import Sites
from bmo_optuna.core.request import Request
from bmo_optuna.core.tree import Tree
from bmo_optuna.encoding import Floats

ARMS = 2  # In an episode. The paper's 2^d could never be afforded.
REFIT = 2  # Newton steps for a model that starts from the latest checkpoint's.


class GuidedPolicy(Policy):
    """All that it keeps between arms is a cache of the history."""

    def __init__(
        self,
        settings: GuidedZooming,
        domain: Domain,
        history: History,
        seed: int,
        initial: int | None,
        measures: Sequence[measure.Measure],
    ) -> None:
        self._eta, self._domain, self._history, self._seed = settings.eta, domain, history, seed
        self._initial = warm_up.warm_up_size(domain.dim) if initial is None else max(initial, ARMS)
        self._sites, self._measures = Sites(history), measures
        self._checkpoint = self._since = 0  # Results before row `_since` no longer hold.
        self._constants: list[Constants] = []
        self._parents: list[Parent] = []
        self._parents_for: tuple[int, int] | None = None
        self._fronts: dict[tuple[int, int], tradeoff.Front] = {}  # The latest, by its first row and its length.

    def play(self, request: Request) -> Play:
        with blas.single_thread():
            return super().play(request)

    def warm_up(self, request: Request) -> Floats | None:
        results = self._history.results()
        if self._history.size >= self._initial:
            unknown = all(map(warm_up.all_alike, results)) and (request.ticket % 3 or results[0].failed.all())
            return warm_up.emptiest(request) if unknown else None
        arm = warm_up.guessed(request, measure.combined(self._measures, results[0])[1])
        arm = warm_up.design(request, self._seed, self._initial) if arm is None else arm
        return request.anything() if arm is None else arm

    def replay(self, request: Request) -> Floats | None:
        return replay.twin(request) if replay.due(request.ticket) else None

    def _results(self, size: int | None = None) -> list[Results]:
        return [each.take(slice(self._since, None)) for each in self._history.results(size)]

    def _episode(self, request: Request) -> tuple[int, np.random.Generator]:
        """Its number, and the random draws that its arms share. Pending arms move it on, as results do."""
        size = self._history.size
        number = max(size // ARMS + (request.ticket - size) // ARMS, 0)
        return number, np.random.default_rng([self._seed, 1, number])

    def _front(self, objectives: Sequence[Results]) -> tradeoff.Front | None:
        """None for one objective."""
        key = self._since, len(objectives[0])
        if len(objectives) > 1 and key not in self._fronts:
            self._fronts = {key: tradeoff.Front(objectives)}
        return self._fronts.get(key)

    def _guide(self, objectives: Sequence[Results], request: Request) -> tuple[Results, Constants]:
        """The rewards that rank this episode's parents: the objective's, or those of a direction of trade-off."""
        if (front := self._front(objectives)) is None:
            return objectives[0], self._constants[0]
        direction = tradeoff.directions(self._episode(request)[1], 1, len(objectives))[0]
        return front.along(direction), self._constants[int(direction.argmax())]

    def zoom(self, request: Request) -> None:
        size = self._history.size - self._history.size % ARMS
        if self._checkpoint != checkpoint(size):
            self._since, self._constants = estimated(self._domain, self._history, checkpoint(size))
            self._checkpoint = checkpoint(size)
        key = size, self._episode(request)[0] if self._history.objectives > 1 else 0
        if self._parents_for != key:
            guide, constants = self._guide(self._results(size), request)
            self._parents = parents(constants, guide, self._sites.best(guide, self._since), self._eta)
            self._parents_for = key

    def by_index(self, request: Request) -> Iterator[Ranked]:
        draws = self._episode(request)[1].gumbel(size=len(self._parents)).tolist()
        terms = [parent.terms(draw) for parent, draw in zip(self._parents, draws, strict=True)]
        ranking = sorted(zip(self._parents, terms, strict=True), key=lambda pair: -sum(pair[1]))
        runners_up = [sum(each) for _, each in ranking[1:]] + [-math.inf]
        return (Ranked(*pair, runner_up) for pair, runner_up in zip(ranking, runners_up, strict=True))

    def place(self, parent: Parent, request: Request) -> tuple[Floats, Box] | None:
        if not all(parent.low[axis] <= u < parent.high[axis] for axis, u in request.domain.fixed.items()):
            return None
        objectives = self._results()
        new = np.arange(len(objectives[0]) - self._history.size % ARMS, len(objectives[0]))  # This episode's results.
        new = new[parent.window.holds(objectives[0].points[new])]
        window = replace(parent.window, rows=np.concatenate([new, parent.window.rows]))
        level, models = measure.combined(self._measures, objectives[0])[0], []
        for results, constants in zip(objectives, self._constants, strict=True):
            evidence = Evidence(self._domain, results, window, level)
            if len(evidence.rows) == 0:
                return None
            known = {"root": constants.root, "wide": constants.wide}.get(parent.kind)
            models.append(
                Surrogate(evidence, refit(evidence, known.fit, REFIT) if known else refit(evidence, None, STEPS))
            )
        risk = Risk(models[0].evidence, models[0].fit, None if parent.kind == "root" else self._constants[0].hazard)
        score = Acquisition(self._front(objectives), self._guide(objectives, request)[0], models, risk, level, request)
        noisy = any(constants.verdict.noisy for constants in self._constants)
        arm = placement.place(
            score, parent.box, request, repeats=self._domain.can_repeat and (noisy or request.exhausted)
        )
        return None if arm is None else (arm, parent.box.sub_cube(self._domain, arm))

    def grown_tree(self) -> Tree:
        return self._sites.grown(self._history.size)

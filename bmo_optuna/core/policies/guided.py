"""Guided zooming, the default: the index chooses the cubes, and local models place an episode's arms in them."""

from __future__ import annotations

import numpy as np

from bmo_optuna.algorithms import GuidedZooming
from bmo_optuna.core import blas
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import History
from bmo_optuna.core.model.risk import Risk
from bmo_optuna.core.policies import replay
from bmo_optuna.core.policies.placement import place
from bmo_optuna.core.policies.planner import Planner, Role, Site
from bmo_optuna.core.request import Request
from bmo_optuna.core.tree import Tree
from bmo_optuna.encoding import Floats

ERA = 128  # Fits start afresh every so many results, which bounds what picking up a long run has to replay.
DESIGN_WIDTH = 0.8  # The warm-up keeps off the faces of the space, where results tend to be worst.
SCOUTS = 64  # Uniform candidates for the emptiest place.


def warm_up_size(dim: int) -> int:
    return max(8, min(dim + 2, 16))


class GuidedPolicy:
    def __init__(
        self, settings: GuidedZooming, domain: Domain, history: History, seed: int, warm_up: int | None
    ) -> None:
        self._history, self._seed = history, seed
        self._warm_up = warm_up_size(domain.dim) if warm_up is None else max(warm_up, 2)
        self.planner = Planner(domain, history, settings.eta)
        self._planned = 0
        self._sites: dict[Role, Site] = {}  # With every result so far; a batch of asks shares them.

    def grown_tree(self) -> Tree:
        """The tree, with every result so far in it."""
        self.planner.atlas.absorb(self._history.size)
        return self.planner.atlas.tree

    def propose(self, request: Request) -> Floats:
        if self._history.size < self._warm_up:
            arm = self._design(request)
        else:
            with blas.single_thread():
                self._catch_up()
                arm = self._guided(request)
        return request.anything() if arm is None else arm

    def _design(self, request: Request) -> Floats | None:
        """The ticket's row of a Latin hypercube. Ticket 1 is the centre: Optuna shows no space at ticket 0."""
        domain, count = request.domain, self._warm_up
        block, row = divmod(request.ticket, count)
        strata = np.random.default_rng([self._seed, block]).random((domain.dim, count)).argsort(axis=1)[:, row]
        point = (strata + request.rng.random(domain.dim)) / count
        width = np.where(domain.categorical, 1.0, 0.0 if request.ticket == 1 else DESIGN_WIDTH)
        return request.first_playable(domain.legalise(0.5 + width * (point[None] - 0.5)), repeats=False)

    def _catch_up(self) -> None:
        """Take the same steps whether the results came one by one or all at once."""
        size = self._history.size
        era = max(size - size % ERA, self._warm_up)
        for count in range(max(self._planned + 1, era), size + 1):
            self._planned, self._sites = 0, {}  # An interrupted step leaves the planner to be restarted.
            if count == era:
                self.planner.restart(count)
            else:
                self.planner.step(count)
            self._planned = count

    def _guided(self, request: Request) -> Floats | None:
        planner = self.planner
        if (
            request.ticket in replay.PROBES
            and not planner.verdict.settled
            and (arm := replay.twin(request)) is not None
        ):
            return arm
        turn = Role(request.ticket % len(Role))
        if turn is Role.ROOT and any(peak.resolved for peak in planner.peaks):
            return self._scout(request)
        repeats = request.domain.can_repeat and (planner.verdict.noisy or request.exhausted)
        for role in dict.fromkeys((turn, Role.ROOT)):
            if role not in self._sites:
                self._sites[role] = planner.current(role)
            site = self._sites[role]
            in_reach = all(site.box.low[axis] <= u <= site.box.high[axis] for axis, u in request.domain.fixed.items())
            if site.model is not None and in_reach:
                box = site.box
                if planner.verdict.noisy:
                    box = box.short_of_faces(site.best(), request.domain.steps == 0)
                arm = place(site.model, Risk(site.evidence, site.fit), box, request, repeats=repeats)
                if arm is not None:
                    return arm
        return None

    def _scout(self, request: Request) -> Floats | None:
        """The emptiest place. The root's model would only lead back to a peak that is already resolved."""
        points = request.uniform(SCOUTS)
        known = self._history.points[self.planner.sites[Role.ROOT].box.rows]
        gaps = self.planner.metric.squared(points, np.vstack([known, *request.pending.values()])).min(axis=1)
        return request.first_playable(points[np.argsort(-gaps)], repeats=False)

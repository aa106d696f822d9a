"""Where and at what scale the default looks: the four sites of an episode, and the models fitted there."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from bmo_optuna.core import noise
from bmo_optuna.core.atlas import Atlas, Peak
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.evidence import Evidence
from bmo_optuna.core.history import History
from bmo_optuna.core.kernel import prior
from bmo_optuna.core.surrogate import Fit, Surrogate, refit
from bmo_optuna.core.window import Metric, Window, around
from bmo_optuna.encoding import Floats

WIDE = 60
NARROW = 24
RIVAL_BOX = 1.5
CSTART = 30
CD = 4
NZ = 0.35
SMALLW = 0.7
RECENTRE = 0
LCAP = 3
EARLY = 40
LAZY = 64
CSTEPS = 2
COLD = 3
DONE = 0.0
FRESH = True


class Role(IntEnum):
    """The arms of an episode, in order."""

    ROOT = 0  # The whole space.
    WIDE = 1  # Around the cube of highest index.
    RIVAL = 2  # Around the runner-up.
    NARROW = 3  # Close around the best point that WIDE found.


@dataclass(frozen=True)
class Site:
    box: Window  # Where arms go; the evidence may cover more.
    evidence: Evidence
    fit: Fit
    model: Surrogate | None  # None if every result here is a failure.

    def best(self) -> Floats:
        if self.model is None:
            return self.box.centre
        return self.model.points[self.model.ranked(self.box)[0]]


def site(box: Window, evidence: Evidence, fit: Fit) -> Site:
    return Site(box, evidence, fit, Surrogate(evidence, fit) if len(evidence.rows) else None)


class Planner:
    """`restart` and `step` look at the first `size` results only, so a run can be replayed from its history."""

    def __init__(self, domain: Domain, history: History, eta: float | None) -> None:
        self._domain, self._history = domain, history
        self.atlas = Atlas(history, eta)
        self.verdict = noise.Verdict()
        self.sites: dict[Role, Site] = {}
        self.metric = Metric(domain, np.ones(domain.dim))
        self.peaks: list[Peak] = []
        self._widening = 1.0

    def restart(self, size: int, episodes: int = 0) -> None:
        """Forget every fit, and settle into new ones."""
        self.sites, self._widening = {}, 1.0
        self.metric = Metric(self._domain, np.ones(self._domain.dim))
        for _ in range(episodes or COLD):
            for role in Role:
                self._visit(role, size, 2)

    def step(self, size: int) -> None:
        """Bring one site up to date."""
        episode, role = divmod(size, len(Role))
        self._visit(Role(role), size, 2 if size < EARLY else int(size < LAZY or (episode + role) % 2))

    def _rank_cubes(self, size: int) -> None:
        self.atlas.absorb(size)
        root = self.sites.get(Role.ROOT)
        denoise = None
        if root is not None and root.model is not None:
            dim = self._domain.dim
            self.metric = Metric(self._domain, np.minimum(np.exp(root.fit.hyper[:dim] - prior(dim)[0][:dim]), LCAP))
            denoise = None if self.verdict.exact else root.model.mean
        self.peaks = self.atlas.peaks(self.metric, denoise)

    def _visit(self, role: Role, size: int, steps: int) -> None:
        points = self._history.points
        if role is Role.ROOT:
            if not self.verdict.settled and (size <= noise.HORIZON + 4 or not self.sites):
                self.verdict = noise.judge(self._history, size)
            elif self._history.first_disagreement < size:
                self.verdict = noise.Verdict(noisy=True)
            if not self.peaks or not self.sites:
                self._rank_cubes(size)
            self._look(role, size, points[self.peaks[0].row], size, steps)
            return
        if role is Role.WIDE:
            self._rank_cubes(size)
        leader, *rivals = [peak for peak in self.peaks if not peak.resolved] or self.peaks
        narrow = self.sites.get(Role.NARROW)
        done = DONE and narrow is not None and self.verdict.exact and np.median(narrow.box.high - narrow.box.low) < DONE
        if role is Role.WIDE and done and len(rivals) > 1:
            self._look(role, size, points[rivals[1].row], NARROW, CSTEPS, rivals[1], fresh=True)
        elif role is Role.WIDE:
            centre = self.sites[Role.ROOT].best() if RECENTRE and not self.verdict.exact else points[leader.row]
            model = self._look(role, size, centre, int(WIDE * self._widening), steps, leader).model
            if model is not None:
                self._widening = max(1.0, min(self._widening * math.exp(model.noise_share - NZ), size / WIDE))
        elif role is Role.RIVAL and rivals and size >= CSTART + CD * self._domain.dim:
            self._look(role, size, points[rivals[0].row], NARROW, CSTEPS, rivals[0], fresh=FRESH)
        else:
            centre = points[leader.row] if self.verdict.exact else self.sites[Role.WIDE].best()
            self._look(role, size, centre, int(NARROW * self._widening**SMALLW), steps, leader)

    def _look(
        self,
        role: Role,
        size: int,
        centre: Floats,
        count: int,
        steps: int,
        peak: Peak | None = None,
        fresh: bool = False,
    ) -> Site:
        window = box = around(self._history, size, self.metric, centre, count)
        if peak is not None and peak.radius < math.inf:
            reach = self.metric.half_widths(RIVAL_BOX * peak.radius / math.sqrt(self._domain.dim))
            box = window.within(self._history.points[peak.row], reach)
        evidence = Evidence(self._domain, self._history, window, window.rows)
        start = self.sites[role].fit if role in self.sites and not fresh else None
        self.sites[role] = site(box, evidence, refit(evidence, start, steps))
        return self.sites[role]

    def current(self, role: Role) -> Site:
        """A site with the results that have come since its last visit."""
        known = self.sites[role]
        window = known.evidence.window
        rows = window.updated(self._history)
        if len(rows) > len(window.rows):
            return site(known.box, Evidence(self._domain, self._history, window, rows), known.fit)
        return known

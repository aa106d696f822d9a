"""Where and at what scale the default looks: the four sites of an episode, and the models fitted there."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import History
from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.kernel import prior
from bmo_optuna.core.model.surrogate import Fit, Surrogate, refit
from bmo_optuna.core.model.window import Metric, Window, around
from bmo_optuna.core.policies import replay
from bmo_optuna.core.policies.atlas import Atlas, Peak
from bmo_optuna.encoding import Floats

WIDE_RESULTS = 60  # In the wide window, until noise widens it.
NARROW_RESULTS = 24  # In the narrow window, and in a rival's.
NOISE_SHARE = 0.35  # The wide window grows while noise makes up more of its variance than this, and shrinks below.
NARROW_GROWTH = 0.7  # The narrow window grows by that factor to this power,
NARROW_NOISE = 2.0  # and by this many times the noise's share, up to NOISE_SHARE.
TURNABLE = range(2, 13)  # Numeric dimensions in which the best NARROW_RESULTS results show a valley's direction.
RIVALRY = (30, 4)  # Rivals are played from 30 results plus 4 a dimension; before that the root arms do their job.
RIVAL_REACH = 1.5  # A rival's box, in radii of its territory; a wider one would slide to the leader's peak.
LONGEST = 3  # In the metric, relative to the prior: an axis that seems not to matter must not vanish.
EARLY, LATE = 40, 64  # Fits take two Newton steps a visit up to EARLY results, one up to LATE, then one every other.
SETTLING = 3  # Episodes of fitting in a restart.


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
        self.verdict = replay.Verdict()
        self.sites: dict[Role, Site] = {}
        self.metric = Metric(domain, np.ones(domain.dim))
        self.peaks: list[Peak] = []
        self._widening = 1.0

    def restart(self, size: int, episodes: int = SETTLING) -> None:
        """Forget every fit, and settle into new ones."""
        self.sites, self._widening = {}, 1.0
        self.metric = Metric(self._domain, np.ones(self._domain.dim))
        for _ in range(episodes):
            for role in Role:
                self._visit(role, size, 2)

    def step(self, size: int) -> None:
        """Bring one site up to date."""
        episode, role = divmod(size, len(Role))
        self._visit(Role(role), size, 2 if size < EARLY else int(size < LATE or (episode + role) % 2))

    def _rank_cubes(self, size: int) -> None:
        self.atlas.absorb(size)
        root = self.sites.get(Role.ROOT)
        denoise = None
        if root is not None and root.model is not None:
            dim = self._domain.dim
            self.metric = Metric(self._domain, np.minimum(np.exp(root.fit.hyper[:dim] - prior(dim)[0][:dim]), LONGEST))
            denoise = None if self.verdict.exact else root.model.mean
        self.peaks = self.atlas.peaks(self.metric, denoise)

    def _visit(self, role: Role, size: int, steps: int) -> None:
        points = self._history.points
        if role is Role.ROOT:
            if not self.verdict.settled and (size <= replay.HORIZON + 4 or not self.sites):
                self.verdict = replay.judge(self._history, size)
            elif self._history.first_disagreement < size:
                self.verdict = replay.Verdict(noisy=True)
            if not self.peaks or not self.sites:
                self._rank_cubes(size)
            self._look(role, size, points[self.peaks[0].row], size, steps)
            return
        if role is Role.WIDE:
            self._rank_cubes(size)
        leader, *rivals = [peak for peak in self.peaks if not peak.resolved] or self.peaks
        if role is Role.WIDE:
            model = self._look(role, size, points[leader.row], self._wide_count(), steps, leader).model
            if model is not None:
                wanted = self._widening * math.exp(model.noise_share - NOISE_SHARE)
                self._widening = max(1.0, min(wanted, size / WIDE_RESULTS))
        elif role is Role.RIVAL and rivals and size >= RIVALRY[0] + RIVALRY[1] * self._domain.dim:
            self._look(role, size, points[rivals[0].row], NARROW_RESULTS, 1, rivals[0])
        else:
            centre = points[leader.row] if self.verdict.exact else self.sites[Role.WIDE].best()
            self._look(role, size, centre, self._narrow_count(), steps, leader)

    def _wide_count(self) -> int:
        return int(WIDE_RESULTS * self._widening)

    def _narrow_count(self) -> int:
        wide = self.sites[Role.WIDE].model
        share = 0.0 if wide is None or self.verdict.exact else min(wide.noise_share, NOISE_SHARE)
        return int(NARROW_RESULTS * (1 + NARROW_NOISE * share) * self._widening**NARROW_GROWTH)

    def _along_valley(self, window: Window) -> Window:
        wide, numeric = self.sites[Role.WIDE].model, self._domain.numeric
        if window.size < EARLY or len(numeric) not in TURNABLE or wide is None or len(wide.rows) <= len(numeric) + 2:
            return window
        return window.turned(numeric, wide.points[np.argsort(-wide.fitted)[:NARROW_RESULTS]])

    def _look(self, role: Role, size: int, centre: Floats, count: int, steps: int, peak: Peak | None = None) -> Site:
        window = box = around(self._history, size, self.metric, centre, count)
        if peak is not None and peak.radius < math.inf:
            reach = self.metric.half_widths(RIVAL_REACH * peak.radius / math.sqrt(self._domain.dim))
            box = window.within(self._history.points[peak.row], reach)
        if role is Role.NARROW:  # Only one of the sites, since many objectives do follow the parameters' own axes.
            window = self._along_valley(window)
        evidence = Evidence(self._domain, self._history, window, window.rows)
        start = self.sites[role].fit if role in self.sites else None
        self.sites[role] = site(box, evidence, refit(evidence, start, steps))
        return self.sites[role]

    def model_around(self, row: int, size: int, steps: int) -> Surrogate | None:
        """A fresh model as wide as the wide site's, for a peak that the index did not put first."""
        window = around(self._history, size, self.metric, self._history.points[row], self._wide_count())
        evidence = Evidence(self._domain, self._history, window, window.rows)
        return site(window, evidence, refit(evidence, None, steps)).model

    def current(self, role: Role) -> Site:
        """A site with the results that have come since its last visit."""
        known = self.sites[role]
        window = known.evidence.window
        rows = window.updated(self._history)
        if len(rows) > len(window.rows):
            return site(known.box, Evidence(self._domain, self._history, window, rows), known.fit)
        return known

"""Is the objective noisy, or only rough? A model cannot tell, but playing one point twice can."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core.history import History
from bmo_optuna.core.request import Request
from bmo_optuna.encoding import Floats

PROBES = (16, 32, 64, 128)  # The arms that replay a good point, while the answer is open.
HORIZON = 192  # Twins are looked for among this many first results, which leaves room for late ones.
NUDGE = 1e-5  # A twin's floats differ by this much, so that a search over floats never repeats a point.
APART = 1000 * NUDGE  # Neighbours at least this far away show how much rewards vary around a twin.
NEIGHBOURS = 8
AGREEMENT = 0.01  # Twins agree if they differ by at most this share of that variation.


@dataclass(frozen=True)
class Verdict:
    noisy: bool = False  # Some twins disagreed.
    luck: float = 1.0  # The chance that a noisy objective would have shown this much agreement.

    @property
    def exact(self) -> bool:
        return not self.noisy and self.luck < 0.05

    @property
    def settled(self) -> bool:
        return self.noisy or self.luck < 0.002


def judge(history: History, size: int) -> Verdict:
    """What the twins among the first `size` results say."""
    if history.first_disagreement < size:
        return Verdict(noisy=True)
    rows = np.arange(min(size, HORIZON))
    rows = rows[np.isfinite(history.rewards[rows]) & np.isinf(history.progress[rows])]
    rewards = history.rewards[rows] / 4
    distances = cdist(history.points[rows], history.points[rows], "chebyshev")
    luck = 1.0
    for later, earlier in np.argwhere(np.tril(distances < 2 * NUDGE, -1))[: len(PROBES) * 2]:
        apart = np.flatnonzero(distances[earlier] > APART)
        if len(apart) == 0:
            continue
        neighbours = apart[np.argsort(distances[earlier, apart], kind="stable")[:NEIGHBOURS]]
        variation = np.abs(rewards[neighbours] - rewards[earlier])
        tolerance = AGREEMENT * np.sort(variation)[len(variation) // 2]
        if abs(rewards[later] - rewards[earlier]) > tolerance:
            return Verdict(noisy=True)
        # Few distinct values, as with 0/1 rewards, agree by chance.
        two_valued = len(np.unique(rewards)) <= 2
        luck *= 1.0 if two_valued else max(2 * AGREEMENT, min(1.0, 2 * float(np.mean(variation == 0))))
    return Verdict(luck=luck)


def twin(request: Request) -> Floats | None:
    """The best finished arm again, but not the latest one: stopping rules take a repeat of that for convergence."""
    history, domain = request.history, request.domain
    rows = np.arange(history.size - 1)
    rows = rows[history.eligible(rows)]
    if len(rows) == 0:
        return None
    point = history.points[rows[np.argmax(history.rewards[rows])]]
    nudge = NUDGE * request.rng.uniform(0.5, 1, domain.dim) * np.where(point < 0.5, 1, -1) * (domain.steps == 0)
    return request.first_playable(domain.legalise((point + nudge)[None]), repeats=not nudge.any())

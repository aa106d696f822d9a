"""Is the objective noisy or only rough, and has it changed? Playing one point twice tells what no model can."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core.history import KEY_CELL, Results
from bmo_optuna.core.request import Request
from bmo_optuna.encoding import Floats

FIRST = 16  # This arm replays the best point, and so does every arm whose number is twice the last one's.
HORIZON = 192  # Nudged twins are looked for among this many first results, which leaves room for late ones.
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


def due(ticket: int) -> bool:
    return ticket >= FIRST and ticket.bit_count() == 1


def judge(results: Results) -> Verdict:
    """What the twins among the results say, and the standard errors that the user gave."""
    if results.contradicted or (results.errors > 0).any():
        return Verdict(noisy=True)
    rows = np.flatnonzero(np.isfinite(results.rewards[:HORIZON]) & np.isinf(results.progress[:HORIZON]))
    rewards = results.rewards[rows] / 4
    distances = cdist(results.points[rows], results.points[rows], "chebyshev")
    luck = AGREEMENT if len(rows) and (results.errors[rows] == 0).all() else 1.0
    for later, earlier in np.argwhere(np.tril(distances < 2 * NUDGE, -1))[:NEIGHBOURS]:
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
    domain, objectives = request.domain, request.history.results(request.history.size - 1)
    results = objectives[0]
    if not results.eligible.any():
        return None
    point = results.points[results.order.argmax()]
    if request.ticket < HORIZON and not all(judge(each).settled for each in objectives):
        nudge = NUDGE * np.where(point < 0.5, 1, -1)
    else:  # The peak may be pinned down far more finely than NUDGE by now, so stay in the point's own key cell.
        nudge = KEY_CELL / 4 * np.where((point / KEY_CELL % 1 > 0.5) & (point < 1 - KEY_CELL) | (point == 0), 1, -1)
    nudge *= request.rng.uniform(0.5, 1, domain.dim) * (domain.steps == 0)
    return request.first_playable(domain.legalise((point + nudge)[None]), repeats=True)

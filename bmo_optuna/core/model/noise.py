"""Is the objective noisy, or only rough? Two plays of one point, called twins, tell what no model can."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core import tuned
from bmo_optuna.core.history import Results
from bmo_optuna.inputs.encoding import Floats

HORIZON = 192  # Nudged twins are looked for among this many first results, which leaves room for late ones.
NUDGE = 1e-5  # A twin's floats differ by this much, so that a search over floats never repeats a point.
APART = 1000 * NUDGE  # Neighbours at least this far away show how much rewards vary around a twin.
TWINS = 8  # The most pairs that are looked at.
AGREEMENT = 0.01  # Twins agree if they differ by at most this share of that variation.
EXACT_P = 0.05  # The p-value below which the objective is taken to have no noise,
SETTLED_P = 0.002  # and below which no more twins are needed.


@dataclass(frozen=True)
class Verdict:
    noisy: bool = False  # Some twins disagreed.
    p_value: float = 1.0  # The chance that a noisy objective would have shown this much agreement.

    @property
    def exact(self) -> bool:
        return not self.noisy and self.p_value < EXACT_P

    @property
    def agreed(self) -> bool:
        """There are twins, and all agree, if only where ties are common."""
        return not self.noisy and self.p_value < 1

    @property
    def settled(self) -> bool:
        return self.noisy or self.p_value < SETTLED_P


def _variation_around(row: int, rewards: Floats, distances: Floats) -> Floats:
    """How far the rewards of a result's neighbours are from its own. `distances` are from it."""
    apart = np.flatnonzero(distances > APART)
    neighbours = apart[np.argsort(distances[apart], kind="stable")[: tuned.NEIGHBOURS]]
    return np.abs(rewards[neighbours] - rewards[row])


def _chance_to_agree(variation: Floats, rewards: Floats) -> float:
    """For twins under noise. Few distinct values, as with 0/1 rewards, agree by chance."""
    if len(np.unique(rewards)) <= 2:
        return 1.0
    tied_share = float(np.mean(variation == 0))
    return min(1.0, 2 * max(AGREEMENT, tied_share))


def judge(results: Results) -> Verdict:
    """What the twins among the results say, and the standard errors that the user gave."""
    if results.contradicted or (results.errors > 0).any():
        return Verdict(noisy=True)
    rows = np.flatnonzero(np.isfinite(results.rewards[:HORIZON]) & np.isinf(results.progress[:HORIZON]))
    rewards = results.rewards[rows] / 2  # So that no difference overflows.
    distances = cdist(results.points[rows], results.points[rows], "chebyshev")
    said_to_be_exact = len(rows) > 0 and (results.errors[rows] == 0).all()
    p_value = AGREEMENT if said_to_be_exact else 1.0
    for later, earlier in np.argwhere(np.tril(distances < 2 * NUDGE, -1))[:TWINS]:
        variation = _variation_around(earlier, rewards, distances[earlier])
        if len(variation) == 0:
            continue
        tolerance = AGREEMENT * np.sort(variation)[len(variation) // 2]
        if abs(rewards[later] - rewards[earlier]) > tolerance:
            return Verdict(noisy=True)
        p_value *= _chance_to_agree(variation, rewards)
    return Verdict(p_value=p_value)

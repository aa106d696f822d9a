"""Is the objective noisy, or only rough? Two plays of one point, called twins, tell what no model can."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core import tuned
from bmo_optuna.core.history import KEY_CELL, Results
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

HORIZON = 192  # Nudged twins are looked for among this many first results, which leaves room for late ones.
NUDGE = 1e-5  # A twin's floats differ by this much, so that a search over floats never repeats a point.
APART = 1000 * NUDGE  # Neighbours at least this far away show how much rewards vary around a twin.
TWINS = 8  # The most pairs that are looked at.
AGREEMENT = 0.01  # Twins agree if they differ by at most this share of that variation.
FEW_TIES = 0.1  # With under this share of tied rewards, noise would not let twins agree to many digits.
EXACT_P = 0.05  # The p-value below which the objective is taken to have no noise,
SETTLED_P = 0.002  # and below which no more twins are needed.


@dataclass(frozen=True)
class Verdict:
    noisy: bool = False  # Some twins disagreed.
    p_value: float = 1.0  # The chance that a noisy objective would have shown this much agreement.
    checked: bool = True  # There are twins, or standard errors.
    unfounded: bool = False  # There are not, and nothing else shows noise. Only answers look into that.

    @property
    def exact(self) -> bool:
        return not self.noisy and self.p_value < EXACT_P

    @property
    def agreed(self) -> bool:
        """There are twins, and all agree, if only where ties are common."""
        return not self.noisy and self.p_value < 1

    @property
    def takes_as_observed(self) -> bool:
        """The twins agreed, or nothing shows noise. What a model takes for it may be detail that it cannot resolve."""
        return self.agreed or self.unfounded

    @property
    def settled(self) -> bool:
        return self.noisy or self.p_value < SETTLED_P


def variation_around(row: int, rewards: Floats, distances: Floats, among: Bools) -> Floats:
    """How far the rewards of a result's nearest neighbours `among` some are from its own. `distances` are from it."""
    others = np.flatnonzero(among)
    neighbours = others[np.argsort(distances[others], kind="stable")[: tuned.NEIGHBOURS]]
    return np.abs(rewards[neighbours] - rewards[row])


def _tolerance(row: int, rewards: Floats, distances: Floats) -> float:
    """For a result's twin. Neighbours that tie with any twin, as along a face, say nothing of the slope across it."""
    untied = ~np.isin(rewards, rewards[distances < 2 * NUDGE])
    variation = variation_around(row, rewards, distances, (distances > APART) & untied)
    return AGREEMENT * float(np.sort(variation)[len(variation) // 2]) if len(variation) else 0.0


def _chance_to_agree(variation: Floats, rewards: Floats) -> float:
    """For twins under noise. Few distinct values, as with 0/1 rewards, agree by chance."""
    if len(np.unique(rewards)) <= 2:
        return 1.0
    tied_share = float(np.mean(variation == 0))
    return min(1.0, 2 * max(AGREEMENT, tied_share))


def _early_rows(results: Results) -> Ints:
    return np.flatnonzero(np.isfinite(results.rewards[:HORIZON]) & np.isinf(results.progress[:HORIZON]))


def judge(results: Results, reach: float = 2 * NUDGE, strictness: float = 1.0) -> Verdict:
    """What the user's standard errors say, and the twins: results within `reach` of each other."""
    if results.contradicted or (results.errors > 0).any():
        return Verdict(noisy=True)
    rows = _early_rows(results)
    rewards = results.rewards[rows] / 2  # So that no difference overflows.
    distances = cdist(results.points[rows], results.points[rows], "chebyshev")
    said_to_be_exact = len(rows) > 0 and bool((results.errors[rows] == 0).all())
    p_value = AGREEMENT if said_to_be_exact else 1.0
    twins = np.argwhere(np.tril(distances < reach, -1))[:TWINS]
    for later, earlier in twins:
        variation = variation_around(earlier, rewards, distances[earlier], distances[earlier] > APART)
        if len(variation) == 0:
            continue
        if abs(rewards[later] - rewards[earlier]) > _tolerance(earlier, rewards, distances[earlier]) / strictness:
            return Verdict(noisy=True)
        p_value *= _chance_to_agree(variation, rewards)
    return Verdict(p_value=p_value, checked=said_to_be_exact or len(twins) > 0)


def judge_by_closest(results: Results) -> Verdict:
    """Twins that were nudged may differ on a steep slope or across a jump. Closer ones that agree overrule them."""
    verdict = judge(results)
    rewards = results.rewards[_early_rows(results)]
    if verdict.noisy and len(np.unique(rewards)) > (1 - FEW_TIES) * len(rewards):
        closest = judge(results, reach=KEY_CELL, strictness=1 / AGREEMENT)
        if closest.exact:
            return closest
    return verdict

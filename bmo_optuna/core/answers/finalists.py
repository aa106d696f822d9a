"""Checking a pick by fresh plays. Some choose among a few finalists, and the rest measure the winner.

No play does both, so the choice cannot bias the measurement.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import betaincinv, stdtr, stdtrit

from bmo_optuna.core.answers.estimate import FEWEST, estimate
from bmo_optuna.core.answers.interval import MISS, RULE_OF_THREE, Z_95, Estimate, Means
from bmo_optuna.core.data.dataset import Fit
from bmo_optuna.core.data.outliers import Tail
from bmo_optuna.core.gp import warp
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Floats

MOST = 8  # Finalists.
DOUBT = 2.0  # It widens the model's sd of a finalist: its results were chosen for being good.


def rounds_for(plays: int, finalists: int) -> int:
    """Each finalist's plays before the choice. At least half of all are left for the winner."""
    return plays // 2 // finalists if finalists > 1 else 0


def _candidates(fit: Fit) -> list[int]:
    """The best observation, and then the eligible rows by the most that the model expects of them."""
    rows = np.flatnonzero(fit.told.eligible)
    by_reward = rows[np.argsort(-fit.told.order[rows], kind="stable")].tolist()
    root = fit.root
    if root is None or len(rows) < FEWEST:
        return by_reward
    highest = root.fitted + np.sqrt(root.posterior.fitted_variance)
    return [by_reward[0], *(int(root.rows[each]) for each in np.argsort(-highest) if root.eligible[each])]


def finalists(fit: Fit, plays: int) -> list[Estimate] | None:
    """The pick, and others that could be as good, as many as `plays` can tell apart. None if no result is eligible."""
    pick = estimate(fit)
    if pick is None:
        return None
    if fit.noise_test.exact or not math.isfinite(pick.value):
        return [pick]
    by_point = {int(fit.told.firsts[pick.row]): pick.row}
    for row in _candidates(fit):
        by_point.setdefault(int(fit.told.firsts[row]), row)
    rows = list(by_point.values())[1 : min(math.isqrt(plays // 2), MOST)]
    if fit.told.eligible.sum() < FEWEST or not fit.noise_test.noisy:  # The model then says nothing of their means.
        return [unmeasured(row, float(fit.told.rewards[row])) for row in (pick.row, *rows)]
    others = map(Means(fit).estimate, rows)
    return [pick, *(each for each in others if each.high >= pick.low)]


def has_ties(results: Results) -> bool:
    """Whether two different points gave the same final reward."""
    rows = np.flatnonzero(results.measured)
    return len(np.unique(results.rewards[rows])) < len(np.unique(results.firsts[rows]))


def winner(before: list[Estimate], rewards: Floats) -> int:
    """Its position. `rewards` has a row for each finalist and a column for each round, and NaN for a failure.

    Of those that failed least, it has the best mean, by the fresh plays and the model together. A round may share a
    seed, so only the differences within a round count.
    """
    failures = (~(rewards > -np.inf)).sum(axis=1)
    safest = np.flatnonzero(failures == failures.min())
    whole = rewards[safest][:, np.isfinite(rewards[safest]).all(axis=0)]
    if len(safest) == 1 or whole.size == 0:
        return int(safest[0])
    scale = warp.Scale(whole.ravel())
    fresh = scale.scores(whole) - scale.scores(whole).mean(axis=0)
    means = fresh.mean(axis=1)
    freedom = (fresh.shape[0] - 1) * (fresh.shape[1] - 1)
    variance = np.square(fresh - means[:, None]).sum() / max(freedom, 1) / fresh.shape[1]
    expected = scale.scores(np.array([before[each].value for each in safest]))
    sds = DOUBT * scale.differences(np.array([before[each].high - before[each].low for each in safest])) / (2 * Z_95)
    trust = variance / (variance + np.mean(sds**2) + 1e-300)
    return int(safest[np.argmax(trust * expected + (1 - trust) * means)])


def _of_two_outcomes(rewards: Floats, outcomes: Floats) -> tuple[float, float]:
    """Clopper and Pearson's interval."""
    count, wins = len(rewards), int(np.count_nonzero(rewards == outcomes[1]))
    low = betaincinv(wins, count - wins + 1, MISS) if wins else 0.0
    high = betaincinv(wins + 1, count - wins, 1 - MISS) if wins < count else 1.0
    return float((1 - low) * outcomes[0] + low * outcomes[1]), float((1 - high) * outcomes[0] + high * outcomes[1])


def _of_ties(reward: float, count: int, seen: Floats) -> tuple[float, float]:
    """A streak does not rule out the other outcomes that were seen."""
    unseen = min(1.0, RULE_OF_THREE / count)
    return (1 - unseen) * reward + unseen * float(seen.min()), (1 - unseen) * reward + unseen * float(seen.max())


def _student(rewards: Floats, skewness: float) -> tuple[float, float]:
    """Student's interval. The side that the noise is skewed towards gains Johnson's term."""
    scale, count = warp.Scale(rewards), len(rewards)
    scores = scale.scores(rewards)
    t, error = stdtrit(count - 1, 1 - MISS), scores.std(ddof=1) / math.sqrt(count)
    shift = skewness * (2 * t * t + 1) / (6 * math.sqrt(count))
    low, high = scale.rewards(scores.mean() + error * np.array([-t + min(shift, 0), t + max(shift, 0)]))
    return float(low), float(high)


def _skewness(groups: list[Floats]) -> float:
    """Of the rewards about their own group's mean, corrected for small groups. It is 0 if they all tie."""
    groups = [group for group in groups if len(group) > 2]
    if not groups:
        return 0.0
    scale = warp.Scale(np.concatenate(groups))
    deviations = [scale.scores(group) - scale.scores(group).mean() for group in groups]
    count = sum(map(len, groups))
    second = sum(np.sum(each**2) * len(each) / (len(each) - 1) for each in deviations) / count
    third = sum(np.sum(each**3) * len(each) ** 2 / (len(each) - 1) / (len(each) - 2) for each in deviations) / count
    return float(third / second**1.5) if second else 0.0


def measured(row: int, rewards: Floats, earlier: list[Floats], seen: Floats) -> Estimate:
    """The winner's mean, by its finite `rewards` after the choice. There must be one.

    The shape of the noise is also read from each finalist's `earlier` ones, and from all the outcomes `seen` so far.
    """
    value = float((rewards / len(rewards)).sum()) if np.ptp(rewards / 2) else float(rewards[0])
    outcomes = np.unique(np.concatenate([seen, rewards]))
    if len(outcomes) == 2 and len(seen) >= FEWEST:
        low, high = _of_two_outcomes(rewards, outcomes)
    elif len(rewards) == 1:
        low, high = -math.inf, math.inf
    elif (rewards == rewards[0]).all():
        low, high = _of_ties(value, len(rewards), outcomes)
    else:
        low, high = _student(rewards, _skewness([rewards, *earlier]))
    return Estimate(row, value, min(low, value), max(high, value))


def allowing_for(tail: Tail | None, found: Estimate, point: Floats) -> Estimate:
    """A few plays seldom meet a rare outlier, so the bad side gains the most that those of the whole study may cost."""
    if tail is None:
        return found
    return found._replace(low=2 * (found.low / 2 - float(tail.half_losses(point)[1])))


def unmeasured(row: int, reward: float) -> Estimate:
    return Estimate(row, reward, -math.inf, math.inf)


def chance_to_hold(constraints: Floats) -> float:
    """That each column's mean is at most 0, by Student's t. NaN is a value that was not measured."""
    chance = 1.0
    for column in np.clip(constraints, -1e100, 1e100).T:
        values = column[~np.isnan(column)]
        if len(values) > 1 and np.ptp(values):
            chance *= stdtr(len(values) - 1, -values.mean() / values.std(ddof=1) * math.sqrt(len(values)))
        elif len(values):
            chance *= values[0] <= 0
    return float(chance)

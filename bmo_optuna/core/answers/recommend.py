"""Which played results to recommend: the best one, the finalists for fresh plays, and the Pareto front."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.answers.held_out import Z_95
from bmo_optuna.core.answers.predictor import Predictor, holding
from bmo_optuna.core.data.noise import NoiseTest
from bmo_optuna.core.gp import warp
from bmo_optuna.core.models.constraint import LIKELY
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

MOST_FINALISTS = 8
CONSIDERED = 512  # The most results that get an interval, of those with the best smooth means.


def _one_at_each_point(predictor: Predictor, rows: Ints) -> Ints:
    """The best observations first. Under noise a point is known by its first row, and else by its best."""
    told = predictor.told
    rows = rows if predictor.noise_test.noisy else rows[np.argsort(-told.order[rows], kind="stable")]
    rows = rows[np.sort(np.unique(told.firsts[rows], return_index=True)[1])]
    return rows[np.argsort(-told.order[rows], kind="stable")]


def _likely_feasible(predictor: Predictor, rows: Ints) -> Ints:
    """Those that probably meet the noisy constraints, or nearly as probably as any."""
    if not predictor.dataset.noisy_constraints or len(rows) == 0:
        return rows
    chances = predictor.feasible_chance(predictor.told.points[rows])
    return rows[chances >= (LIKELY if chances.max() >= LIKELY else tuned.NEAR_LIKELIEST * chances.max())]


def candidates(predictor: Predictor, among: Bools | bool = True) -> Ints:
    """The rows that could be recommended."""
    return _likely_feasible(predictor, _one_at_each_point(predictor, np.flatnonzero(predictor.told.eligible & among)))


def ranked(predictor: Predictor, rows: Ints) -> Ints:
    """Some of `candidates`, the best first."""
    told = predictor.told
    if not predictor.noise_test.noisy or not predictor.can_fit or told.rewards[rows[0]] == np.inf:
        return rows
    rows = rows[np.argsort(-predictor.smooth_mean(told.points[rows]), kind="stable")[:CONSIDERED]]
    return rows[np.argsort(-predictor.mean_of(rows)[0], kind="stable")]


def best_row(predictor: Predictor) -> int | None:
    """None if no result is eligible. Once held-out plays have measured a winner, only later ones can replace it."""
    told, is_open = predictor.told, np.ones(len(predictor.told), dtype=bool)
    if told.held_out.any() and not predictor.noise_test.exact:
        last = np.flatnonzero(told.held_out)[-1]
        is_open[:last] = told.firsts[:last] == told.firsts[last]
    rows = candidates(predictor, is_open if (is_open & told.eligible).any() else True)
    return int(ranked(predictor, rows)[0]) if len(rows) else None


def finalists(predictor: Predictor, best: int, plays: int) -> Ints:
    """The best row, the best observation and the most hopeful rows, as many as `plays` can tell apart."""
    told = predictor.told
    if predictor.noise_test.exact or told.rewards[best] == np.inf:
        return np.array([best])
    rows = candidates(predictor)
    rows = rows[told.firsts[rows] != told.firsts[best]]
    if predictor.noise_test.noisy and len(rows):
        _, (least, *_), (_, *highs) = predictor.mean_of(np.append(best, rows))
        hopeful = np.append(0, 1 + np.argsort(-np.array(highs[1:]), kind="stable"))
        rows = rows[hopeful[np.array(highs)[hopeful] >= least]]
    return np.append(best, rows)[: max(min(math.isqrt(plays // 2), MOST_FINALISTS), 1)]


def winner(before: Floats, rewards: Floats) -> int:
    """Its position. `rewards` has a row for each finalist and a column for each round, and NaN for a failure.

    Of those that failed least, it has the best mean, by the fresh plays and the estimates from `before` together. A
    round may share a seed, so only the differences within a round count.
    """
    failures = np.isnan(rewards).sum(axis=1)
    safest = np.flatnonzero(failures == failures.min())
    whole = rewards[safest][:, np.isfinite(rewards[safest]).all(axis=0)]
    if len(safest) == 1 or whole.size == 0:
        return int(safest[0])
    scale = warp.Scale(whole.ravel())
    fresh = scale.scores(whole) - scale.scores(whole).mean(axis=0)
    means = fresh.mean(axis=1)
    freedom = (fresh.shape[0] - 1) * (fresh.shape[1] - 1)
    variance = np.square(fresh - means[:, None]).sum() / max(freedom, 1) / fresh.shape[1]
    values, lows, highs = before[:, safest]
    sds = scale.differences(highs - lows) / Z_95  # Twice the model's, as the finalists were chosen for being good.
    trust = variance / (variance + np.mean(sds**2) + 1e-300)
    return int(safest[np.argmax(trust * scale.scores(values) + (1 - trust) * means)])


def undominated(values: Floats) -> Ints:
    """Rows of (results, objectives). Equal rows do not dominate each other."""
    left = np.lexsort(-values.T[::-1])
    kept = []
    while len(left):
        rest = values[left]
        top = rest[0]
        kept.extend(left[(rest == top).all(axis=1)].tolist())
        left = left[(rest > top).any(axis=1)]
    return np.array(kept, dtype=np.intp)


def on_front(predictor: Predictor, rows: Ints) -> Floats:
    """Their estimates. Noise that is only inferred may be roughness, and a front has no caveat to say so."""
    values, lows, highs = predictor.mean_of(rows)
    return holding(values if predictor.noise_test is NoiseTest.NOISY else predictor.told.rewards[rows], lows, highs)


def front(predictors: Sequence[Predictor]) -> Ints:
    """The rows that no other beats on every objective, once noise is discounted. The best in the first comes first."""
    first = predictors[0]
    rows = np.flatnonzero(first.told.eligible)
    is_noisy = [each.noise_test is NoiseTest.NOISY and each.can_fit for each in predictors]
    if any(is_noisy):
        rows = rows[np.unique(first.told.firsts[rows], return_index=True)[1]]
    rows = _likely_feasible(first, rows)
    values = [
        each.mean_of(rows)[0] if noisy else each.told.rewards[rows]
        for each, noisy in zip(predictors, is_noisy, strict=True)
    ]
    return rows[undominated(np.column_stack(values))]

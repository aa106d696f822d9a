"""The mean reward at a played point, with a 95% interval.

It is the body's mean, less the tail's loss, and less the luck of the plays that a pruner let finish. Each of the three
adds its own margins.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit
from scipy.stats import linregress

from bmo_optuna.core import tuned
from bmo_optuna.core.answers.body import Body
from bmo_optuna.core.model.fit import Fit
from bmo_optuna.core.model.metric import nearest
from bmo_optuna.core.model.noise import Verdict
from bmo_optuna.core.model.warp import median
from bmo_optuna.core.model.window import SUPPORT
from bmo_optuna.inputs.arrays import Floats, Ints

MISS = 0.025  # On either side.
Z_95 = 1.96
RULE_OF_THREE = 3  # An outcome unseen in n plays may have a chance of 3 / n.


class Estimate(NamedTuple):
    row: int
    value: float
    low: float
    high: float
    is_singular: bool = False  # The rewards keep rising right up to the point.


def _of_body(body: Body, position: int) -> Floats:
    """The value and the interval's ends, in scores.

    The bad side is wider where the noise is skewed that way, or most of what the results show, since a pick is then
    chosen for its luck. The good side is wider on a peak, which the model flattens.
    """
    mean, sd, noise_sd = body.means[position], body.sds[position], body.noise_sds[position]
    if noise_sd == 0:
        return np.full(3, mean)
    margin = tuned.ANSWER_SD_FACTOR * stdtrit(body.seed_count, 1 - MISS) * sd
    by_chance = Z_95 * math.sqrt(6 / len(body.rows))  # The skewness that normal noise may show.
    skew = tuned.SKEW_MARGIN * sd * (body.skewness - np.clip(body.skewness, -by_chance, by_chance))
    luck = tuned.LUCK_MARGIN * sd * (noise_sd / math.hypot(noise_sd, 2 * body.means.std())) ** 2
    flattening = tuned.PEAK_MARGIN * np.clip(mean - median(body.means), 0, noise_sd)
    return mean + np.array([0, -margin - max(-skew, luck), margin + max(skew, 0) + flattening])


def _unsmoothed(body: Body, position: int, distances: Floats) -> Floats | None:
    """The result's own score and margins, if its neighbours' rise with the log of their nearness, and not linearly."""
    others = np.flatnonzero(distances > median(distances) / 1000)[: tuned.NEAR_PLAYS]
    distances, scores = distances[others], body.scores[others]
    if len(others) < tuned.NEAR_PLAYS or np.ptp(distances) == 0 or np.ptp(scores) == 0:
        return None
    line = linregress(np.log(distances), scores)
    if line.slope > -tuned.CLEAR_SLOPE * line.stderr or line.rvalue > linregress(distances, scores).rvalue:
        return None
    margin = 2 * float(np.std(scores - line.slope * np.log(distances)))
    return body.scores[position] + np.array([-margin, margin])


def _luck_of_finishing(finished_share: float) -> float:
    """In sds of the finished plays, at worst: if a pruner keeps exactly the luckiest share of normal noise."""
    threshold = -ndtri(finished_share)
    mean = math.exp(-(threshold**2) / 2) / math.sqrt(2 * math.pi) / finished_share
    return mean / math.sqrt(1 - mean * (mean - threshold))


def _most_noise(body: Body) -> float:
    """The factor by which the noise's sd may exceed its estimate. A pruner may leave few plays to estimate it from."""
    freedom = max(len(body.rows) - np.square(body.sds / np.maximum(body.noise_sds, 1e-300)).sum(), 1)
    return math.sqrt(freedom / chdtri(freedom, 1 - MISS))


class Means:
    """Of one fit's results. Near ones share a model."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self._tail = fit.tail if fit.verdict is not Verdict.TIED else None
        self._in_body = fit.told.measured & ~(fit.told.rewards < fit.results.cliff)
        if self._tail is not None:
            self._in_body[self._tail.rows] = False
        self._bodies: dict[int, tuple[Body, int]] = {}  # By row: a model, and the row's position in it.

    def _body(self, row: int) -> tuple[Body, int]:
        if row not in self._bodies:
            rows = np.union1d(np.flatnonzero(self._in_body), [row])
            body = Body(self._fit, rows, self._fit.told.points[row])
            central = body.rows if len(body.rows) == len(rows) <= SUPPORT else body.rows[: SUPPORT // 2]
            self._bodies |= {each: (body, position) for position, each in enumerate(central.tolist())}
            self._bodies[row] = body, int(np.argmax(body.rows == row))
        return self._bodies[row]

    def _half_losses(self, row: int, near: Ints) -> Floats:
        """The tail's. Outliers that all lie far away may be a wall's, so the least loss is then none."""
        if self._tail is None:
            return np.zeros(3)
        return self._tail.half_losses(self._fit.told.points[row]) * [1, 1, np.isin(self._tail.rows, near).any()]

    def estimate(self, row: int, headroom: float = -math.inf) -> Estimate:
        """Of a row with a final, finite reward. Unless the objective is noisy, the value is that reward.

        The body's good side reaches at least `headroom` above that reward.
        """
        fit, told = self._fit, self._fit.told
        body, position = self._body(row)
        squares = fit.metric.squared_from(told.points[row], told.points)
        near = nearest(np.where(told.failed, np.inf, squares), min(tuned.NEAR_PLAYS, int((~told.failed).sum())))
        scores = _of_body(body, position)
        scores[2] = max(scores[2], body.scores[position] + body.scale.differences(np.array(headroom)))
        if told.stopped[near].any():
            luck = _luck_of_finishing(max(float(told.measured[near].mean()), 1 / len(near))) * body.noise_sds[position]
            scores -= luck * np.array([tuned.PRUNED_LUCK, _most_noise(body), 0])
        own = _unsmoothed(body, position, np.sqrt(squares[body.rows])) if fit.verdict.noisy else None
        is_singular = bool(own is not None and own[1] > scores[2])
        if own is not None and is_singular:
            scores[1:] = min(scores[1], own[0]), own[1]
        with np.errstate(over="ignore"):
            value, low, high = (2 * (body.scale.rewards(scores) / 2 - self._half_losses(row, near))).tolist()
        value = value if fit.verdict.noisy else float(told.rewards[row])
        found = Estimate(row, value, min(low, value), max(high, value), is_singular)
        return _between_outcomes(found, told.rewards[told.measured], len(near))


def _between_outcomes(found: Estimate, rewards: Floats, count: int) -> Estimate:
    """A mean of two outcomes lies between them, and a streak of `count` of either does not rule the other out."""
    outcomes = np.unique(rewards).tolist()
    if len(outcomes) != 2:
        return found
    value, low, high = np.clip([found.value, found.low, found.high], *outcomes).tolist()
    unseen = min(1.0, RULE_OF_THREE / count)
    lowest, highest = ((1 - unseen) * value + unseen * outcome for outcome in outcomes)
    return Estimate(found.row, value, min(low, lowest), max(high, highest))

"""The mean reward at a played point, with a 95% interval.

It is the body's mean, less the tail's loss, and less the luck of the plays that a pruner let finish. Each of the three
adds its own margins.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from bmo_optuna.core import tuned
from bmo_optuna.core.answers.body import Body
from bmo_optuna.core.answers.singularity import scatter_at_singularity
from bmo_optuna.core.data.dataset import Fit
from bmo_optuna.core.data.noise import NoiseTest
from bmo_optuna.core.gp.region import INDUCING, nearest
from bmo_optuna.core.gp.warp import median
from bmo_optuna.inputs.arrays import Floats, Ints

MISS = 0.025  # On either side.
Z_95 = 1.96
RULE_OF_THREE = 3  # An outcome unseen in n plays may have a chance of 3 / n.
FRESH_BODIES = 2  # Where many results are estimated, later bodies start from the nearest earlier one.


class Estimate(NamedTuple):
    row: int
    value: float
    low: float
    high: float
    is_singular: bool = False  # The rewards keep rising right up to the point.


def _of_body(body: Body) -> Floats:
    """For each of its results, the value and the interval's ends, in scores.

    The bad side is wider where the noise is skewed that way, or most of what the results show, since a pick is then
    chosen for its luck. The good side is wider on a peak, which the model flattens.
    """
    means, sds, noise_sds = body.means, body.sds, body.noise_sds
    if not noise_sds.any():
        return np.column_stack([means] * 3)
    margins = tuned.ANSWER_SD_FACTOR * stdtrit(body.seed_count, 1 - MISS) * sds
    by_chance = Z_95 * math.sqrt(6 / len(body.rows))  # The skewness that normal noise may show.
    skews = tuned.SKEW_MARGIN * sds * (body.skewness - np.clip(body.skewness, -by_chance, by_chance))
    luck = tuned.LUCK_MARGIN * sds * (noise_sds / np.hypot(noise_sds, 2 * means.std())) ** 2
    flattening = tuned.PEAK_MARGIN * np.clip(means - median(means), 0, noise_sds)
    below, above = margins + np.maximum(-skews, luck), margins + np.maximum(skews, 0) + flattening
    return np.column_stack([means, means - below, means + above])


def _unsmoothed(scores: Floats, own: float, scatter: float) -> Floats:
    """At a singularity a result's own score says most. It was chosen for being high, so it is partly luck."""
    value, low, _ = scores
    return np.array([max(value, own - scatter), min(low, own - (Z_95 + 1) * scatter), own + Z_95 * scatter])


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
    """Of one fit's results. Near ones share a model. Say if there are `many` to estimate, as on a front."""

    def __init__(self, fit: Fit, *, many: bool = False) -> None:
        self._fit, self._many = fit, many
        self._tail = fit.tail if fit.noise_test is not NoiseTest.TIED else None
        self._in_body = fit.told.measured & ~(fit.told.rewards < fit.results.cliff)
        if self._tail is not None:
            self._in_body[self._tail.rows] = False
        self._near_count = min(tuned.NEAR_PLAYS, int((~fit.told.failed).sum()))
        self._outcomes = np.unique(fit.told.rewards[fit.told.measured])
        self._bodies: dict[int, tuple[Body, int]] = {}  # By row: a model, and the row's position in it.
        self._centres: dict[int, Body] = {}  # By the row that each was made for.
        self._scores: dict[Body, Floats] = {}

    def _neighbour(self, row: int) -> Body | None:
        if not self._many or len(self._centres) < FRESH_BODIES:
            return None
        points, centres = self._fit.told.points, list(self._centres)
        return self._centres[centres[self._fit.metric.squared_from(points[row], points[centres]).argmin()]]

    def _body(self, row: int) -> tuple[Body, int]:
        if row not in self._bodies:
            rows = np.flatnonzero(self._in_body | (np.arange(len(self._in_body)) == row))
            body = self._centres[row] = Body(self._fit, rows, self._fit.told.points[row], self._neighbour(row))
            self._scores[body] = _of_body(body)
            central = body.rows if len(body.rows) == len(rows) <= INDUCING else body.rows[: INDUCING // 2]
            self._bodies |= {each: (body, position) for position, each in enumerate(central.tolist())}
            self._bodies[row] = body, int(np.argmax(body.rows == row))
        return self._bodies[row]

    def _near(self, row: int) -> Ints:
        """The nearest plays that did not fail."""
        told = self._fit.told
        squares = self._fit.metric.squared_from(told.points[row], told.points)
        return nearest(np.where(told.failed, np.inf, squares), self._near_count)

    def _half_losses(self, row: int) -> Floats:
        """The tail's. Outliers that all lie far away may be a wall's, so the least loss is then none."""
        if self._tail is None:
            return np.zeros(3)
        is_near = np.isin(self._tail.rows, self._near(row)).any()
        return self._tail.half_losses(self._fit.told.points[row]) * [1, 1, is_near]

    def estimate(self, row: int, headroom: float = -math.inf) -> Estimate:
        """Of a row with a final, finite reward. Unless the objective is noisy, the value is that reward.

        The body's good side reaches at least `headroom` above that reward.
        """
        fit, told = self._fit, self._fit.told
        body, position = self._body(row)
        squares = fit.metric.squared_from(told.points[row], told.points[body.rows])
        scores = self._scores[body][position].copy()
        scores[2] = max(scores[2], body.scores[position] + body.scale.differences(np.array(headroom)))
        if told.stopped.any() and told.stopped[near := self._near(row)].any():
            luck = _luck_of_finishing(max(float(told.measured[near].mean()), 1 / len(near))) * body.noise_sds[position]
            scores -= luck * np.array([tuned.PRUNED_LUCK, _most_noise(body), 0])
        scatter = scatter_at_singularity(body.scores, np.sqrt(squares)) if fit.noise_test.noisy else None
        is_singular = scatter is not None and body.scores[position] + Z_95 * scatter > scores[2]
        if scatter is not None and is_singular:
            scores = _unsmoothed(scores, body.scores[position], scatter)
        with np.errstate(over="ignore"):
            value, low, high = (2 * (body.scale.rewards(scores) / 2 - self._half_losses(row))).tolist()
        value = value if fit.noise_test.noisy else float(told.rewards[row])
        found = Estimate(row, value, min(low, value), max(high, value), is_singular)
        if len(self._outcomes) != 2:
            return found
        value, low, high = between_outcomes(np.array(found[1:4]), self._outcomes, self._near_count).tolist()
        return Estimate(row, value, low, high)


def holding(values: Floats, lows: Floats, highs: Floats) -> Floats:
    """The three as rows, with each interval stretched to hold its value."""
    return np.array([values, np.minimum(lows, values), np.maximum(highs, values)])


def between_outcomes(estimates: Floats, outcomes: Floats, count: int) -> Floats:
    """A mean of two outcomes lies between them, and a streak of `count` of either does not rule the other out.

    `estimates` has the values, the low ends and the high ends.
    """
    values, lows, highs = np.clip(estimates, *outcomes)
    unseen = min(1.0, RULE_OF_THREE / count)
    lowest, highest = ((1 - unseen) * values + unseen * outcome for outcome in outcomes.tolist())
    return np.array([values, np.minimum(lows, lowest), np.maximum(highs, highest)])

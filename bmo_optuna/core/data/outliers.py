"""Rare, very bad results, which the warps level off. If they come by chance, they count in every play's mean.

An *outlier* lies far below what the other results predict. A play's mean is that of the *body*, which is the other
results, less the tail's *loss*: its chance to give an outlier, times the outliers' mean excess.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit, ndtri

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.classifier import Classifier, by_place_or_chance
from bmo_optuna.core.gp.warp import median
from bmo_optuna.core.models.objective import Surrogate
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

PLAUSIBLE = 0.05  # A model with less belief lies outside a 95% interval.


@dataclass(frozen=True)
class Tail:
    rows: Ints  # The outliers.
    half_excesses: Floats  # Halves, so that none overflows.
    midway: float  # The reward between the body's and the outliers'.
    classifier: Classifier

    @property
    def is_random(self) -> bool:
        """Or else the outliers probably lie beyond an edge."""
        return self.classifier.probability_of_chance > 0.5

    @property
    def half_excess(self) -> float:
        return float((self.half_excesses / len(self.rows)).sum())

    def _plausible_chances(self, point: Floats) -> Floats:
        """The lowest, likeliest and highest, by each plausible model. The less belief it has, the nearer they are."""
        classifier, rows = self.classifier, []
        for position in np.flatnonzero(classifier.probabilities > PLAUSIBLE):
            z = -ndtri(tuned.TAIL_MISS / classifier.probabilities[position])
            log_odds = [classifier.log_odds(point[None], classifier.models[position], each)[0] for each in (-z, 0, z)]
            rows.append(expit(log_odds) * classifier.by_chance[position])
        return np.transpose(rows)

    def half_losses(self, point: Floats) -> Floats:
        """The point's: as expected, at most, and at least. The doubts of its chance and of the excess add in logs."""
        expected = self.half_excess * float(self.chances(point[None])[0]) if self.is_random else 0.0
        count = len(self.rows)
        squares = np.square(self.half_excesses / (self.half_excess or 1) - 1).sum()
        excess_margin = 2 * np.sqrt(1 + squares) / count  # Before any outlier, their sd is taken to equal their mean.
        lowest, likeliest, highest = np.maximum(self._plausible_chances(point), 1e-300)
        most = (likeliest * np.exp(np.hypot(np.log(highest / likeliest), excess_margin))).max()
        least = lowest.min() * self.half_excesses.min()
        return np.array([expected, max(expected, most * self.half_excess), min(expected, least)])

    def chances(self, points: Floats, *, hopeful: bool = False) -> Floats:
        """Of an outlier, if they come by chance. It is the same everywhere, unless the results say otherwise.

        While that is in doubt, the `hopeful` chances are as low as the results allow, so a search tries safer places.
        """
        models = self.classifier.models
        probabilities = self.classifier.probabilities * self.classifier.by_chance
        if probabilities[0] >= (1 - tuned.DOUBT if hopeful else 0.5) * probabilities.sum():
            return np.full(len(points), expit(models[0].weights[0]))
        if hopeful:
            likeliest = models[1 + probabilities[1:].argmax()]
            return expit(self.classifier.log_odds(points, likeliest, -tuned.TAIL_OPTIMISM))
        return probabilities[1:] @ self.classifier.chances(points)[1:] / probabilities[1:].sum()

    def charged(self, results: Results, reference: Floats, *, hopeful: bool) -> Results:
        """With each reward less its point's loss beyond the reference point's."""
        chances = self.chances(np.vstack([reference, results.points]), hopeful=hopeful)
        return replace(results, rewards=2 * (results.rewards / 2 - self.half_excess * (chances[1:] - chances[0])))


def _far_below_prediction(model: Surrogate) -> Ints:
    """Positions among the model's rows. The prediction leaves the result out, and its range is one sd either way.

    Where that is mostly doubt and not noise, a wall may rise, so the range is that of all the other results. If the
    prediction is among the worst too, the wall has been seen to begin.
    """
    means, variances = model.posterior.left_out()
    sds = np.sqrt(variances)
    rising = np.flatnonzero(model.finished)[model.targets[model.finished].argsort()]
    scores = model.training.scale.scores(model.training.kept.rewards[: len(model.rows)])
    ends = model.targets[rising].searchsorted([means - sds, means + sds])  # The next result up: a gap has no scale.
    low, high = scores[rising[np.minimum(ends, len(rising) - 1)]]
    is_predictable = model.posterior.noises > tuned.OUTLIER_NOISE_SHARE * variances
    second_worst, best = scores[rising[[1, -1]]]
    low, high = np.where(is_predictable, low, second_worst), np.where(is_predictable, high, best)
    is_wall = ~is_predictable & (means < np.quantile(model.targets, tuned.WALL_SHARE))
    return np.flatnonzero(model.finished & ~is_wall & (high > low) & (scores < low - tuned.OUTLIER_GAP * (high - low)))


def _recur(firsts: Ints, is_outlier: Bools, half_excesses: Floats) -> bool:
    """Whether outliers were played again, and each gave its own result again. Chance would not hit the same digits."""
    own = firsts[is_outlier]
    if np.isin(firsts[~is_outlier], own).any():
        return False
    agree = np.isclose(half_excesses[:, None], half_excesses, rtol=tuned.AGREEMENT, atol=0)
    share_a_point = own[:, None] == own
    is_replicated = share_a_point.sum(axis=1) > 1
    return bool(is_replicated.any() and (agree == share_a_point)[is_replicated].all())


def tail_of(results: Results, root: Surrogate | None) -> Tail | None:
    """None if there is no outlier."""
    if root is None or not results.alone or results.measured.sum() < tuned.FEWEST_FOR_TAIL or root.finished.sum() < 2:
        return None
    training = root.training
    rows = training.region.rows[training.played.measured]
    is_outlier = ~np.isin(rows, training.rows) | np.isin(rows, root.rows[_far_below_prediction(root)])
    if is_outlier.all():
        return None
    halves = results.rewards[rows] / 2
    is_outlier &= halves < median(halves[~is_outlier])  # No warp levels off a result of the body's better half.
    if not is_outlier.any():
        return None
    points = results.points[rows]
    neighbours = cdist(points[is_outlier], points[~is_outlier]).argsort(axis=1)[:, : tuned.NEIGHBOURS]
    around = np.array([median(each) for each in halves[~is_outlier][neighbours]])
    midway = median(halves[~is_outlier]) + median(halves[is_outlier])
    telling = is_outlier | (halves > midway / 2)  # Where every result is bad, none can stand out.
    half_excesses = np.maximum(around - halves[is_outlier], 0)
    recur = _recur(results.firsts[rows], is_outlier, half_excesses)
    classifier = by_place_or_chance(training.feature_map, points[telling], is_outlier[telling], recur=recur)
    return Tail(rows[is_outlier], half_excesses, midway, classifier)

"""Rare, very bad results, which the warps level off. If they come by chance, they count in every play's mean.

An *outlier* lies far below what the other results predict. A play's mean is that of the *inliers*, less a *loss*: its
chance to give an outlier, times the outliers' mean excess.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit, ndtri

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.classifier import Classifier, by_place_or_chance
from bmo_optuna.core.gp.region import thinned
from bmo_optuna.core.gp.warp import median
from bmo_optuna.core.models.objective import Surrogate
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

PLAUSIBLE = 0.05  # A less probable model lies outside a 95% interval.


@dataclass(frozen=True)
class Outliers:
    rows: Ints
    excesses: Floats  # How far they lie below the inliers around them.
    midway: float  # The reward between the inliers' and theirs.
    classifier: Classifier

    @property
    def are_random(self) -> bool:
        """Or else they probably lie beyond an edge."""
        return self.classifier.probability_of_chance > 0.5

    @property
    def may_lie_beyond_an_edge(self) -> bool:
        return 1 - self.classifier.probability_of_chance > PLAUSIBLE

    def losses(self, points: Floats) -> Floats:
        """Two rows: each point's as expected, and at most, by any plausible model of their chance.

        The doubts of the chance and of the excess add in logs.
        """
        classifier, excess = self.classifier, float(self.excesses.mean())
        expected = excess * self.chances(points) * self.are_random
        squares = 1 + np.square(self.excesses / (excess or 1) - 1).sum()  # At first, their sd is taken for their mean.
        excess_margin = 2 * np.sqrt(squares) / len(self.excesses)
        most = expected
        for position in np.flatnonzero(classifier.probabilities > PLAUSIBLE):
            z = -ndtri(tuned.OUTLIER_MISS / classifier.probabilities[position])
            log_odds = [classifier.log_odds(points, classifier.models[position], each) for each in (0, z)]
            likeliest, high = np.maximum(expit(log_odds) * classifier.by_chance[position], 1e-300)
            most = np.maximum(most, excess * likeliest * np.exp(np.hypot(np.log(high / likeliest), excess_margin)))
        return np.array([expected, most])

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
            return expit(self.classifier.log_odds(points, likeliest, -tuned.OUTLIER_OPTIMISM))
        return probabilities[1:] @ self.classifier.chances(points)[1:] / probabilities[1:].sum()

    def charged(self, results: Results, reference: Floats) -> Results:
        """For the search: each reward less its point's hopeful loss, beyond the reference point's."""
        chances = self.chances(np.vstack([reference, results.points]), hopeful=True)
        return replace(results, rewards=results.rewards - self.excesses.mean() * (chances[1:] - chances[0]))


def _are_far_below_prediction(model: Surrogate, results: Results) -> Bools:
    """The prediction leaves the result out, and its range is one sd either way.

    Where that is mostly doubt and not noise, a wall may rise, so the range is that of all the other results. If the
    prediction is among the worst too, the wall has been seen to begin.
    """
    means, variances = model.posterior.predict(results.points)
    noises = np.full(len(results), model.noise)
    variances += noises
    means[model.rows], variances[model.rows] = model.posterior.leave_one_out()
    noises[model.rows] = model.posterior.noises
    rising = np.flatnonzero(model.finished)[model.targets[model.finished].argsort()]
    scores = model.training.scale.scores(results.rewards)
    known, sds = scores[model.rows[rising]], np.sqrt(variances)
    ends = model.targets[rising].searchsorted([means - sds, means + sds])  # The next result up: a gap has no scale.
    is_predictable = noises > tuned.OUTLIER_NOISE_SHARE * variances
    low, high = np.where(is_predictable, known[np.minimum(ends, len(known) - 1)], known[[1, -1], None])
    is_wall = ~is_predictable & (means < np.quantile(model.targets, tuned.WALL_SHARE))
    return ~is_wall & (high > low) & (scores < low - tuned.OUTLIER_GAP * (high - low))


def _recur(own: Ints, of_inliers: Ints, excesses: Floats) -> bool:
    """Whether outliers were played again, and each gave its own result again. Chance would not hit the same digits."""
    if np.isin(of_inliers, own).any():
        return False
    agree = np.isclose(excesses[:, None], excesses, rtol=tuned.AGREEMENT, atol=0)
    share_a_point = own[:, None] == own
    is_replicated = share_a_point.sum(axis=1) > 1
    return bool(is_replicated.any() and (agree == share_a_point)[is_replicated].all())


def outliers_of(results: Results, root: Surrogate | None) -> Outliers | None:
    """None if there is none. Those beyond a cliff are the ones that the root's model was not shown."""
    if root is None or results.measured.sum() < tuned.FEWEST_FOR_OUTLIERS or root.finished.sum() < 2:
        return None
    training, rewards = root.training, results.rewards
    rows = training.region.rows[training.played.measured]
    cliff = rewards[np.setdiff1d(rows, training.rows)].max(initial=-np.inf)
    is_outlier = results.measured & ((rewards <= cliff) | _are_far_below_prediction(root, results))
    inliers = rows[~is_outlier[rows]]
    if len(inliers) == 0:
        return None
    is_outlier &= rewards < median(rewards[inliers])  # No warp levels off a result of the inliers' better half.
    outliers, inliers = np.flatnonzero(is_outlier), rows[~is_outlier[rows]]
    if len(outliers) == 0:
        return None
    some = thinned(outliers)
    neighbours = cdist(results.points[some], results.points[inliers]).argsort(axis=1)[:, : tuned.NEIGHBOURS]
    excesses = np.maximum(np.median(rewards[inliers][neighbours], axis=1) - rewards[some], 0)
    midway = (median(rewards[inliers]) + median(rewards[outliers])) / 2
    telling = rows[is_outlier[rows] | (rewards[rows] > midway)]  # Where every result is bad, none can stand out.
    recur = _recur(results.firsts[some], results.firsts[inliers], excesses)
    classifier = by_place_or_chance(training.feature_map, results.points[telling], is_outlier[telling], recur=recur)
    return Outliers(outliers, excesses, midway, classifier)

"""What the results in one window say, in a form that models can fit."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from bmo_optuna.core import tuned
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.model import warp
from bmo_optuna.core.model.features import FeatureMap
from bmo_optuna.core.model.likelihood import Noise, seeds_of
from bmo_optuna.core.model.regression import Targets
from bmo_optuna.core.model.trend import LogDensity
from bmo_optuna.core.model.window import SUPPORT, Window
from bmo_optuna.core.view import Results
from bmo_optuna.inputs.arrays import Bools, Floats

MODELLED_CONSTRAINTS = 4  # The most with a model of their own. Breaking any other counts as a failure.
LARGEST_KNOWN_SD = 1e3  # In targets. Beyond it a result says nothing anyway.


def _without_reward(results: Results) -> Bools:
    """The failures, and the rewards beyond a cliff, which the search keeps away from alike."""
    lost = results.failed | (results.measured & (results.rewards < results.cliff))
    if not results.alone:  # The far side of a gap in one objective may be where another is best.
        return lost
    finished = np.flatnonzero(~lost & ~results.stopped & ~results.outlying)
    beyond = warp.beyond_cliff(results.rewards[finished])
    if beyond is not None:
        lost[finished[beyond]] = True
    return lost


def is_flat(constraint: Floats) -> bool:
    """Whether these values of a constraint are a flag's or a clamp's, which show no slope towards the edge."""
    held = constraint[constraint <= 0]
    return len(held) > 1 and held.min() == held.max()


def _sort_constraints(values: Floats) -> tuple[list[int], Bools]:
    """From (results, constraints) values: the constraints to model, and the results that break any other."""
    broken = values > 0
    modelled: list[int] = []
    breaks_another = np.zeros(len(values), dtype=bool)
    for column in np.argsort(-broken.sum(axis=0), kind="stable").tolist():
        if is_flat(values[:, column]) or len(modelled) == MODELLED_CONSTRAINTS:
            breaks_another |= broken[:, column]
        elif broken[:SUPPORT, column].any():
            modelled.append(column)
    return modelled, breaks_another


def _warps(window: Window, results: Results) -> range:
    """A valley's rewards may be a quadratic as they are. Under a faint signal, only the noise would choose a warp."""
    if window.is_faint:
        return range(warp.WARPS.index(warp.both_tails), warp.WARPS.index(warp.log_gap))
    return range(len(warp.WARPS)) if window.is_valley else warp.usable(len(results), alone=results.alone)


class Evidence:
    """The results of one objective in one window.

    Attributes:
        played: All of them.
        lost: Which of those count as failures.
        kept: Those that show a reward, and are no outliers.
        rows: Where the kept ones stand in `results`.
        support: How many of the first kept ones are fitted exactly.
        warps: The positions in `WARPS` that may be used.
        finished: Which kept ones were not stopped early.
        scores: Of the finished ones, by `scale`.
        constraints: The columns of the constraints that get a model.
    """

    def __init__(self, domain: Domain, results: Results, window: Window, log_density: LogDensity | None = None) -> None:
        self.domain = domain
        self.window = window
        self.played = results.take(window.rows)
        self.feature_map = FeatureMap(domain, window, self.played.points[:SUPPORT], log_density)

        without_reward = _without_reward(self.played)
        self.constraints, breaks_another = _sort_constraints(self.played.constraints)
        self.lost = without_reward | breaks_another
        without_reward |= self.played.outlying

        self.kept = self.played.take(np.flatnonzero(~without_reward)) if without_reward.any() else self.played
        self.rows = window.rows[~without_reward]
        kept_in_support = int(np.count_nonzero(~without_reward[:SUPPORT]))
        self.support = max(kept_in_support, min(len(self.rows), SUPPORT // 4))

        self.warps = _warps(window, results)
        self.finished = ~self.kept.stopped
        self._comparable = self.finished | self.kept.forecast
        self.scale = warp.Scale(self.kept.rewards[self._comparable])
        self.scores = self.scale.scores(self.kept.rewards[self.finished])

    def targets(self, position: int) -> Targets:
        """The kept rewards under one of the `WARPS`."""
        if np.count_nonzero(~self._comparable) > np.count_nonzero(self.kept.forecast):
            return Targets(self._targets_by_rank())
        scores, forecast_noise = self._with_forecasts
        values, slopes = warp.standardised(warp.WARPS[position], scores)
        noise = Noise(forecast_noise + self._known_noise(scores, slopes), seeds=seeds_of(self.kept))
        return Targets(values, noise, float(slopes.mean()))

    @cached_property
    def _with_forecasts(self) -> tuple[Floats, Floats | float]:
        """Each kept result's score, and the noise variance that a forecast adds to its target.

        A stopped play without a forecast is taken for the worst, with as much noise as there is signal.
        """
        if self.finished.all():
            return self.scores, 0.0
        scores = self.scale.scores(self.kept.rewards)
        scores[~self._comparable] = scores[self._comparable].min()
        variances = tuned.FORECAST_NOISE * np.nan_to_num(self.kept.forecast_sds) ** 2
        return scores, np.where(self._comparable, variances, 1.0)

    def _known_noise(self, scores: Floats, log_slopes: Floats) -> Floats | float:
        """Standard errors, as variances of targets, by the warp's steepest slope in each result's 95% interval."""
        if not self.kept.all_errors.any():
            return 0.0
        errors = self.scale.differences(self.kept.all_errors)
        steepest_score = scores[log_slopes.argmax()]
        steepest_within = np.clip(steepest_score, scores - 2 * errors, scores + 2 * errors)
        rising = scores.argsort()
        slopes = np.exp(np.interp(steepest_within, scores[rising], log_slopes[rising]))
        return np.minimum(errors * slopes, LARGEST_KNOWN_SD) ** 2

    def _targets_by_rank(self) -> Floats:
        """For when most of the stopped plays have no forecast: all take normal scores.

        The finished plays go on top, except that the unchecked ones are spread among the stopped ones.
        """
        stopped = ~self.finished
        unchecked = self._unchecked_share()
        below_top = 1 - (1 - unchecked) * len(self.scores) / len(self.rows)
        shares = np.empty(len(self.rows))
        shares[stopped] = below_top * warp.midranks(self.kept.order[stopped])
        shares[self.finished] = np.interp(warp.midranks(self.scores), [0, unchecked, 1], [0, below_top, 1])
        return ndtri(shares)

    def _unchecked_share(self) -> float:
        """The share of the finished plays that are worse than any which a pruner let pass; at most a half.

        Pruners let the first plays finish however bad they are, so only those after the first stop have passed one.
        """
        passed = self.rows[self.finished] > self.rows[~self.finished].min()
        if not passed.any():
            return 0.5
        return min(float(np.mean(self.scores < self.scores[passed].min())), 0.5)

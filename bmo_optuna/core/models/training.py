"""What the results in one region say, in a form that models can fit."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from bmo_optuna.core import tuned
from bmo_optuna.core.gp import warp
from bmo_optuna.core.gp.features import FeatureMap, LogDensity
from bmo_optuna.core.gp.fit import Targets
from bmo_optuna.core.gp.likelihood import Noise, seeds_of
from bmo_optuna.core.gp.linalg import distances
from bmo_optuna.core.gp.region import INDUCING, TrustRegion
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.space.domain import Domain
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
        elif broken[:INDUCING, column].any():
            modelled.append(column)
    return modelled, breaks_another


def _warps(region: TrustRegion, results: Results) -> range:
    """A valley's rewards may be a quadratic as they are. At a low SNR, only the noise would choose a warp."""
    if region.has_low_snr:
        return range(warp.WARPS.index(warp.both_tails), warp.WARPS.index(warp.log_gap))
    return range(len(warp.WARPS)) if region.is_valley else warp.usable(len(results), alone=results.alone)


class TrainingData:
    """The results of one objective in one region.

    Attributes:
        played: All of them.
        lost: Which of those count as failures.
        kept: Those that show a reward, and are no outliers.
        rows: Where the kept ones stand in `results`.
        inducing: How many of the first kept ones are fitted exactly.
        warps: The positions in `WARPS` that may be used.
        finished: Which kept ones were not stopped early.
        scores: Of the finished ones, by `scale`.
        constraints: The columns of the constraints that get a model.
    """

    def __init__(
        self, domain: Domain, results: Results, region: TrustRegion, log_density: LogDensity | None = None
    ) -> None:
        self.domain = domain
        self.region = region
        self.played = results.take(region.rows)
        self.feature_map = FeatureMap(domain, region, self.played.points[:INDUCING], log_density)

        without_reward = _without_reward(self.played)
        self.constraints, breaks_another = _sort_constraints(self.played.constraints)
        self.lost = without_reward | breaks_another
        without_reward |= self.played.outlying

        self.kept = self.played.take(np.flatnonzero(~without_reward)) if without_reward.any() else self.played
        self.rows = region.rows[~without_reward]
        kept_inducing = int(np.count_nonzero(~without_reward[:INDUCING]))
        self.inducing = max(kept_inducing, min(len(self.rows), INDUCING // 4))

        self.warps = _warps(region, results)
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


def averaged(feature_map: FeatureMap, points: Floats, targets: Targets) -> tuple[Floats, Targets]:
    """Each result joins the nearest of INDUCING others. A group stands at its centre, with that result's options."""
    sites = points[np.linspace(0, len(points) - 1, INDUCING).astype(int)]
    nearest = distances(feature_map.columns(points), feature_map.columns(sites)).argmin(axis=1)
    used, groups, counts = np.unique(nearest, return_inverse=True, return_counts=True)

    def means(values: Floats | float) -> Floats:
        return np.bincount(groups, values * np.ones(len(points))) / counts

    centres = np.column_stack(list(map(means, points.T)))
    centres = np.where(feature_map.domain.choices, sites[used], centres)
    noise = Noise(means(targets.noise.known) / counts, means(targets.noise.shares) / counts)
    return centres, Targets(means(targets.values), noise)

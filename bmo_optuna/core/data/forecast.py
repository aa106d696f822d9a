"""Where an unfinished play would end: its curve's extrapolation, corrected by the plays that finished.

The sampler and the pruner both use it. It works in *log gaps*: a reward's gap to the best, on a scale that is linear
near the best and logarithmic far from it. So it needs no units, and a diverged run does not set the scale.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.special import ndtr, softmax

from bmo_optuna.core import tuned
from bmo_optuna.core.data.noise import NoiseTest
from bmo_optuna.core.gp.linalg import squared_norms
from bmo_optuna.core.gp.warp import median, typical_size
from bmo_optuna.core.plays.curve import Curve
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Floats

CURVES = 48  # The latest finished ones are learnt from,
STEPS = 32  # and stopped ones are read at no more than so many steps. That keeps the cost of a forecast flat.
FEWEST = 2  # Finished curves, to show which way the reports point.
SIGNIFICANCE = 2.0  # Standard errors by which better last reports must go with better final rewards.
LARGEST_GAP = 1e3  # In the units of a log gap.
SHORTEST_BASELINE = 1 + 1e-9
NOISE_SHARES = np.geomspace(0.01, 2, 12)[:, None]  # That the errors' sd may be, of what it is before any is seen.


class Forecasts(NamedTuple):
    """Each field has one entry a curve, which is NaN if it has no forecast."""

    rewards: Floats  # They are worse than the best: only a finished play can show more.
    errors: Floats  # How far below those a standard deviation reaches.
    sds: Floats  # In log gaps.
    chances: Floats  # To end among the winners.


class _LogGaps(NamedTuple):
    """Converts between rewards and log gaps."""

    best: float
    unit: float

    def of(self, rewards: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.arcsinh(np.clip((self.best - rewards) / self.unit, -LARGEST_GAP, LARGEST_GAP))

    def rewards(self, gaps: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.best - self.unit * np.sinh(np.minimum(gaps, math.asinh(LARGEST_GAP)))


class _Extrapolation(NamedTuple):
    """What is expected of some curves before anything is learnt of this objective. Each field has one row a curve."""

    means: Floats  # Of the final log gap.
    sds: Floats
    features: Floats  # Three columns, on which the errors of those means are regressed.


def _past_turns(snapshots: Floats, log_time_left: Floats) -> tuple[Floats, Floats]:
    """The snapshots' rewards and time left. A curve that has turned gains no more, and is read at its end."""
    losses = snapshots[:, 5]
    has_turned = ~np.isnan(losses)
    with np.errstate(over="ignore", invalid="ignore"):
        ends = snapshots[:, 0] - np.nan_to_num(losses * np.expm1(log_time_left))
    return np.where(has_turned[:, None], ends[:, None], snapshots[:, :3]), np.where(has_turned, 0, log_time_left)


def _extrapolate(snapshots: Floats, log_time_left: Floats, gaps: _LogGaps) -> _Extrapolation:
    """`snapshots` has a `Snapshot` in each row. The time left is the log of the final step over the snapshot's.

    The recent gain is carried on, partly as a power law and partly as an exponential decay, but not past the best.
    The earlier a curve is, the more that projection is shrunk.
    """
    rewards, log_time_left = _past_turns(snapshots, log_time_left)
    last, now, halfway = gaps.of(rewards).T
    baselines = np.maximum(snapshots[:, 4], SHORTEST_BASELINE)
    as_power_law = log_time_left / np.log(baselines)
    as_exponential = np.expm1(log_time_left) / (1 - 1 / baselines)
    carried = tuned.POWER_LAW_WEIGHT * as_power_law + tuned.EXPONENTIAL_WEIGHT * as_exponential
    projected = np.maximum(now - carried * np.maximum(halfway - now, 0), np.minimum(now, 0))

    earliness = np.minimum(log_time_left / tuned.JUST_BEGUN, 1)
    means = projected + earliness * tuned.EARLY_SHRINKAGE * (tuned.USUAL_GAP - projected)
    means += tuned.LAST_REPORT_WEIGHT * (last - now)
    shortness = np.maximum(math.log(tuned.SHORT_BASELINE) / np.log(baselines), 1)
    sds = (tuned.LATE_SD + tuned.EARLY_SD * earliness) * np.sqrt(shortness)
    return _Extrapolation(means, sds, np.column_stack([np.ones(len(now)), projected - 1, now - projected]))


def _correlations(rewards: Floats, count: int) -> Floats:
    """Of each curve's error with those of the first `count`. Curves that stand alike now err alike."""
    apart = np.abs(rewards[:, None] - rewards[:count]) / typical_size(rewards[:count] - median(rewards[:count]))
    shared = tuned.SHARED_ERROR * np.exp(-apart / tuned.STANDING_LENGTH)
    return shared + (1 - tuned.SHARED_ERROR) * np.eye(len(rewards), count)


def _corrected(prior: _Extrapolation, parallel: Floats, correlations: Floats, finals: Floats) -> tuple[Floats, Floats]:
    """The first curves ended at `finals`. The others' means and sds, by Bayesian linear regression on those errors.

    `parallel` is where each would end if it gained what those did in the median. At first it has half of the weight.
    The errors' own sd is integrated out, so a few curves that do run parallel give a sharp forecast.
    """
    count, sd = len(finals), float(np.fmax.reduce(prior.sds[len(finals) :], initial=tuned.LATE_SD))
    weights = np.sqrt([tuned.OFFSET_VARIANCE, tuned.SLOPE_VARIANCE, tuned.SLOPE_VARIANCE])
    features = np.column_stack([sd * weights * prior.features, tuned.PARALLEL_SD * (parallel - prior.means)])
    means = (prior.means + parallel) / 2
    known, running = features[:count], features[count:]
    eigenvalues, axes = eigh(known @ known.T, correlations[:count], check_finite=False)
    errors, noises = (finals - means[:count]) @ axes, (NOISE_SHARES * sd) ** 2
    variances = np.maximum(eigenvalues, 0) + noises  # (shares, finished curves)
    log_likelihoods = -(np.log(variances) + errors**2 / variances).sum(axis=1) / 2
    chances = softmax(log_likelihoods + tuned.PRIOR_CURVES * (np.log(NOISE_SHARES) - NOISE_SHARES**2 / 2)[:, 0])
    covariances = running @ known.T @ axes + noises[:, None] * (correlations[count:] @ axes)
    gains = covariances / variances[:, None]  # (shares, running curves, finished curves)
    corrections = gains @ errors
    doubts = squared_norms(running) - (gains * covariances).sum(axis=2) + noises
    correction = chances @ corrections
    return means[count:] + correction, np.sqrt(chances @ (doubts + (corrections - correction) ** 2))


class _Link(NamedTuple):
    """How the final rewards follow from the curves. They may be another quantity than the reports."""

    correlation: float  # Of their log gaps with those of the curves' ends.
    matches: int  # How many of them equal those ends.
    is_by_best: bool  # Whether they follow the best report, or else the last.
    of_reports: _LogGaps
    of_finals: _LogGaps

    def read(self, curve: Curve) -> Curve:
        return curve.best_so_far if self.is_by_best else curve


def _linked(curves: Sequence[Curve], finals: Floats, best: Curve, best_final: float, by_best: bool) -> _Link | None:
    """None unless the curves' ends agree with the final rewards."""
    firsts = np.array([curve.finite[0] for curve in curves])
    ends = np.array([curve.finite.max() if by_best else curve.finite[-1] for curve in (*curves, best)])
    ends, best_end = ends[:-1], float(ends[-1])
    unit = tuned.GAP_UNIT * typical_size(firsts - best_end)
    ratio = typical_size(finals - best_final) / typical_size(ends - best_end)
    if not 0 < unit * ratio < math.inf:
        return None
    of_reports, of_finals = _LogGaps(best_end, unit), _LogGaps(best_final, unit * ratio)
    gaps = np.array([of_reports.of(ends), of_finals.of(finals)])
    if not np.ptp(gaps, axis=1).all():
        return None
    correlation = round(float(np.corrcoef(gaps)[0, 1]), 9)
    agrees = correlation >= min(tuned.CURVE_AGREEMENT, SIGNIFICANCE / math.sqrt(len(finals)))
    return _Link(correlation, int((ends == finals).sum()), by_best, of_reports, of_finals) if agrees else None


class Forecaster:
    """It learns from the finished ones among `results`.

    The *winners* are the best feasible play if the objective is exact, and else the two best: the very best is luck.
    """

    def __init__(self, results: Results, noise_test: NoiseTest) -> None:
        finished = np.flatnonzero(results.measured & results.learning)
        self._curves: list[Curve] = results.curves[finished[-CURVES:]].tolist()
        self._finals = results.rewards[finished[-CURVES:]]
        feasible = finished[results.eligible[finished]]
        self._winner_count = 1 if noise_test.exact else 2
        winners = feasible[np.argsort(results.rewards[feasible], kind="stable")[-self._winner_count :]]
        self._winners = results.rewards[winners]
        self._is_ready = len(finished) >= FEWEST and len(feasible) > 0
        self._link = self._link_by(results.curves[winners[-1]]) if self._is_ready else None

    def _link_by(self, best: Curve) -> _Link | None:
        """By the last report or by the best, whichever the final rewards follow more closely."""
        links = (_linked(self._curves, self._finals, best, float(self._winners[-1]), each) for each in (False, True))
        return max(filter(None, links), key=lambda link: (link.correlation, link.matches), default=None)

    def forecasts(self, curves: Sequence[Curve], step: float) -> Forecasts:
        """From the curves up to `step`. There is none without a finite report of late, or finished plays to go by."""
        none = Forecasts(*np.full((4, len(curves)), np.nan))
        if self._link is None:
            return none
        snapshots = np.array([self._link.read(curve).at(step) for curve in (*self._curves, *curves)])
        usable = np.flatnonzero(~np.isnan(snapshots[: len(self._curves), 1]))
        if len(usable) < FEWEST:
            return none
        snapshots = np.vstack([snapshots[usable], snapshots[len(self._curves) :]])
        log_ends = np.log([self._curves[each].steps[-1] for each in usable])
        log_ends = np.append(log_ends, np.full(len(curves), median(np.maximum(log_ends, math.log(step)))))
        of_finals = self._link.of_finals
        prior = _extrapolate(snapshots, np.maximum(log_ends - np.log(snapshots[:, 3]), 0), self._link.of_reports)
        ends = np.array([self._link.read(self._curves[each]).finite[-1] for each in usable])
        parallel = self._link.of_reports.of(snapshots[:, 1] + median(ends - snapshots[: len(usable), 1]))
        parallel = np.where(np.isnan(snapshots[:, 5]), parallel, prior.means)  # One that has turned gains no more.
        correlations = _correlations(snapshots[:, 1], len(usable))
        means, sds = _corrected(prior, parallel, correlations, of_finals.of(self._finals[usable]))
        chances = ndtr((of_finals.of(self._winners[:1]) - means) / sds)
        sds = np.where(means < 0, np.maximum(sds, prior.sds[len(usable) :]), sds)  # Something else may have stopped it.
        means = np.maximum(means, tuned.LEAST_SHORTFALL * sds)
        rewards = of_finals.rewards(means)
        return Forecasts(rewards, rewards - of_finals.rewards(means + sds), sds, chances)

    def completed(self, results: Results) -> Results:
        """With a forecast in place of each stopped play's reward, where there is one."""
        rows = np.flatnonzero(results.stopped & results.learning & np.isfinite(results.rewards))
        if self._link is None or len(rows) == 0:
            return results
        steps = np.unique(results.progress[rows])
        steps = steps[:: math.ceil(len(steps) / STEPS)]
        read_at = steps.searchsorted(results.progress[rows], side="right") - 1
        rewards, errors, sds = results.rewards.copy(), results.forecast_errors.copy(), results.forecast_sds.copy()
        for position, step in enumerate(steps.tolist()):
            group = rows[read_at == position]
            found = self.forecasts(results.curves[group].tolist(), step)
            rewards[group] = np.where(np.isnan(found.sds), rewards[group], found.rewards)
            errors[group], sds[group] = np.nan_to_num(found.errors), found.sds
        return replace(results, rewards=rewards, forecast_errors=errors, forecast_sds=sds)

    def _has_won(self, curve: Curve) -> bool:
        """Whether the best report counts, and its own is among the winners' already."""
        link = self._link
        if link is None or not link.is_by_best or len(curve.finite) == 0:
            return False
        return bool(link.of_reports.of(curve.finite).min() <= link.of_finals.of(self._winners[:1])[0])

    def has_diverged(self, curve: Curve) -> bool:
        """Whether it has lost its values, at a step where no finished play had, and cannot win by an earlier one."""
        step = float(curve.steps[-1])
        if not self._is_ready or not curve.is_lost_at(step):
            return False
        if self._has_won(curve):
            return False
        begun = [other for other in self._curves if other.steps[0] <= step]
        return bool(begun) and not any(other.is_lost_at(step) for other in begun)

    def is_hopeless(self, curve: Curve, risk: float) -> bool:
        """Whether its chance to end among the winners is under `risk` times that of a play like the finished ones."""
        step = float(curve.steps[-1])
        if not self._is_ready or curve.rewards[-1] == math.inf or step >= max(each.steps[-1] for each in self._curves):
            return False
        if self._has_won(curve):
            return False
        return bool(self.forecasts([curve], step).chances[0] < risk * self._winner_count / (len(self._curves) + 1))

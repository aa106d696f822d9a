"""The user prior: where the optimum is expected. A guess or a related task shapes it, as the paper's measure allows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp import warp
from bmo_optuna.core.gp.features import FeatureMap, LogDensity
from bmo_optuna.core.gp.fit import Targets, fit_gp
from bmo_optuna.core.gp.posterior import GP
from bmo_optuna.core.gp.region import INDUCING, TrustRegion, thinned
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats

DROPPED_AFTER = 256  # Results. By then a prior's weight is too small to pay for.
FEWEST_TO_RANK = 3
SAME_VALUE = 1e-6  # An arm this near to a mode has tried it.


class Mode(NamedTuple):
    point: Floats  # It is tried first. NaN marks an axis that the prior says nothing of.
    pulls: Floats  # On each axis, the share of the way to it by which the rest of the warm-up is moved.

    @property
    def centred(self) -> Floats:
        """The point, with the centre on the axes that it leaves open."""
        return np.nan_to_num(self.point, nan=0.5)


@dataclass(frozen=True)
class UserPrior:
    """A density over the space.

    If it is not known which way up it is, `odds` are the log-odds that `log_density` is right, and not its negative.
    There is a mode for either case.
    """

    log_density: LogDensity
    modes: tuple[Mode, Mode]
    odds: float = math.inf

    def sign(self, results: Results) -> int:
        """1 or -1, by how well it has ranked the results."""
        if self.odds == math.inf or len(results) < FEWEST_TO_RANK:
            return 1
        observed = warp.normal_scores(results.order)
        expected = warp.normal_scores(self.log_density(results.points))
        return 1 if self.odds + float(observed @ expected) >= 0 else -1


def from_guess(domain: Domain, guess: Floats, confidence: Floats) -> UserPrior:
    """`guess` is NaN on the axes that have none. A confidence of 1/2 is ordinary, and 1 is nearly certain."""
    axes = np.flatnonzero(~np.isnan(guess))
    weights = confidence[axes] / (tuned.CERTAINTY - confidence[axes]) / math.sqrt(len(axes))

    def log_density(points: Floats) -> Floats:
        offsets = points[:, axes] - guess[axes]
        offsets = np.where(domain.categorical[axes], tuned.OPTION_DISTANCE * (offsets != 0), offsets)
        return -np.log1p((offsets / tuned.GUESS_WIDTH) ** 2) @ weights  # Heavy tails let a wrong guess be left.

    mode = Mode(guess, confidence / tuned.CERTAINTY)
    return UserPrior(log_density, (mode, mode))


def odds_of_rewards(values: Floats) -> float:
    """The log-odds that more is better: so it is if later plays moved up, or if the longer tail is the lower one."""
    ranks = warp.normal_scores(values)
    times = warp.normal_scores(np.arange(len(values)))
    progress = float(ranks @ times) / math.sqrt(len(values))
    skew = float(np.arcsinh(warp.Scale(values).scores(values)).mean())
    return tuned.ODDS_BY_PROGRESS * progress - tuned.ODDS_BY_SKEW * skew


def _model_of_ranks(domain: Domain, points: Floats, ranks: Floats) -> GP:
    rows = thinned(np.argsort(-ranks, kind="stable"))[:INDUCING]
    region = TrustRegion(np.zeros(domain.dim), np.ones(domain.dim), points[rows[0]], rows)
    targets, _ = warp.standardised(warp.unwarped, ranks[rows])
    return fit_gp(FeatureMap(domain, region, points[rows]), points[rows], [Targets(targets)])[0]


def from_source(domain: Domain, points: Floats, rewards: Floats, *, signed: bool) -> UserPrior | None:
    """A related task's best point as a guess, tilted by a model of its ranks. That model alone misleads too often.

    `points` are in the order played, and NaN on the axes that they lacked. Unless `signed`, the rewards may be losses.
    """
    shared = ~np.isnan(points).all(axis=0)
    if not shared.any():
        return None
    fillers = np.where(shared, np.random.default_rng(0).random(points.shape), 0.5)
    filled = domain.legalise(np.where(np.isnan(points), fillers, points))
    odds = math.inf if signed else odds_of_rewards(rewards)
    ranks = math.copysign(1, odds) * warp.normal_scores(rewards)
    model = _model_of_ranks(domain, filled, ranks)

    best_first = points[np.argsort(-ranks, kind="stable")]
    best_first = best_first[~np.isnan(best_first).all(axis=1)]
    confidence = np.full(domain.dim, tuned.SOURCE_CONFIDENCE)
    best = from_guess(domain, best_first[0], confidence)
    worst = from_guess(domain, best_first[-1], confidence)

    def log_density(at: Floats) -> Floats:
        expected_ranks = model.mean(np.where(shared, at, filled[0]))
        return best.log_density(at) + tuned.SOURCE_WEIGHT * expected_ranks

    return UserPrior(log_density, (best.modes[0], worst.modes[0]), abs(odds))


def modes_of(user_priors: Sequence[UserPrior], results: Results) -> list[Mode]:
    """Each prior's mode, the way up that the results suggest."""
    return [user_prior.modes[user_prior.sign(results) < 0] for user_prior in user_priors]


def joint_log_density(user_priors: Sequence[UserPrior], results: Results) -> LogDensity | None:
    """Of the priors' product, each the way up that the results suggest. None stands for a uniform prior."""
    if not user_priors or len(results) >= DROPPED_AFTER:
        return None
    signed = [(user_prior.sign(results), user_prior) for user_prior in user_priors]

    def log_density(points: Floats) -> Floats:
        return np.sum([sign * user_prior.log_density(points) for sign, user_prior in signed], axis=0)

    return log_density

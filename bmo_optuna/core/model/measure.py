"""Where the user expects the optimum. The paper's measure need not be uniform: a guess or a related task shapes it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import History, Results
from bmo_optuna.core.model import warp
from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.surrogate import fitted
from bmo_optuna.core.model.trend import Level
from bmo_optuna.core.model.window import SUPPORT, Window, thinned
from bmo_optuna.encoding import Floats

SPREAD = 0.25  # A guess is taken to be off by about this share of each range.
ODDS = 1.5  # The most log-odds that a source's direction gets from its own trials. A stated one gets twice that.
FADED = 256  # From this many results on, measures are dropped.


@dataclass(frozen=True)
class Measure:
    """`level` is the log of its density, up to a constant.

    If it is not known which way up it is, `odds` are the log-odds that `level` is right, rather than its negative.
    `modes` are the points to try first, for either case; NaN marks an axis that it says nothing of.
    """

    level: Level
    modes: tuple[Floats, Floats]
    odds: float = math.inf

    def sign(self, results: Results) -> int:
        """By how well it has ranked the results."""
        if self.odds == math.inf or len(results) < 3:
            return 1
        ours, theirs = warp.normal_scores(results.order), warp.normal_scores(self.level(results.points))
        return 1 if self.odds + float(ours @ theirs) >= 0 else -1


def from_guess(domain: Domain, guess: Floats, confidence: Floats) -> Measure:
    """`guess` is NaN on the axes that have none. A confidence of 1/2 is ordinary, and 1 is nearly certain."""
    axes = np.flatnonzero(~np.isnan(guess))
    weights = confidence[axes] / (1.05 - confidence[axes]) / math.sqrt(len(axes))

    def level(points: Floats) -> Floats:
        offsets = np.where(
            domain.categorical[axes], 2 * SPREAD * (points[:, axes] != guess[axes]), points[:, axes] - guess[axes]
        )
        return -np.log1p((offsets / SPREAD) ** 2) @ weights  # Heavy tails, so that a wrong guess can be left.

    return Measure(level, (guess, guess))


def from_source(domain: Domain, points: Floats, rewards: Floats, *, signed: bool) -> Measure | None:
    """A model of a related task's ranks, in the order played. `points` are NaN on the axes that it lacked.

    Unless `signed`, the rewards may be losses: then the end that later plays moved towards, or that has the shorter
    tail, is presumed the good one.
    """
    shared = ~np.isnan(points).all(axis=0)
    filled = np.where(np.isnan(points), np.where(shared, np.random.default_rng(0).random(points.shape), 0.5), points)
    filled, ranks, odds = domain.legalise(filled), warp.normal_scores(rewards), 2 * ODDS
    if not signed:
        scores = np.arcsinh(warp.Scale(rewards).scores(rewards))
        progress = float(ranks @ warp.normal_scores(np.arange(len(ranks)))) / math.sqrt(len(ranks))
        odds = float(np.clip(progress / 2 - 4 * scores.mean(), -ODDS, ODDS))
        ranks, odds = math.copysign(1, odds) * ranks, abs(odds)
    history = History(domain.dim)
    for point, rank in zip(filled, ranks.tolist(), strict=True):
        history.append(point, rank)
    rows = thinned(np.argsort(-ranks, kind="stable"))[:SUPPORT]
    window = Window(np.zeros(domain.dim), np.ones(domain.dim), filled[rows[0]], rows)
    model = fitted(Evidence(domain, history.results()[0], window)) if shared.any() else None
    if model is None:
        return None
    best, worst = (np.where(shared, model.points[index], np.nan) for index in model.ranked[[0, -1]])
    return Measure(lambda at: model.posterior.mean(np.where(shared, at, filled[0])), (best, worst), odds)


def combined(measures: Sequence[Measure], results: Results) -> tuple[Level | None, list[Floats]]:
    """Their product's level, and their modes, each the way up that the results suggest."""
    if not measures or len(results) >= FADED:
        return None, []
    signed = [(measure, measure.sign(results)) for measure in measures]

    def level(points: Floats) -> Floats:
        return np.sum([sign * measure.level(points) for measure, sign in signed], axis=0)

    return level, [measure.modes[sign < 0] for measure, sign in signed]

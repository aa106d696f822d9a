"""What the results in one window say, in a form that models can fit."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import Results
from bmo_optuna.core.model import warp
from bmo_optuna.core.model.kernel import Frame
from bmo_optuna.core.model.trend import Level
from bmo_optuna.core.model.window import SUPPORT, Window
from bmo_optuna.encoding import Bools, Floats

CONSTRAINTS = 4  # The most constraints with a model of their own; breaking any other counts as a failure.


class Targets(NamedTuple):
    values: Floats
    log_slope: float  # The warp's mean.
    known: Floats | float  # The noise variances that the user gave.


class Evidence:
    """Of the results `played` in the window, `kept` show a reward and `lost` marks those that count as failures.

    `rows` says where the kept ones stand in `results`. The first `support` of them are fitted exactly, and `scores`
    belong to the `finished` ones.
    """

    def __init__(self, domain: Domain, results: Results, window: Window, level: Level | None = None) -> None:
        self.domain, self.window, self.played = domain, window, results.take(window.rows)
        played = self.played
        self.frame = Frame(domain, window, played.points[:SUPPORT], level)
        lost = played.failed.copy()
        finished = ~lost & ~played.stopped
        rewards = played.rewards[finished]
        self.scale = warp.Scale(rewards)
        self.scores = self.scale.scores(rewards)
        # With several objectives, the far side of a gap in one may be where another is best.
        if results.alone and (ruined := warp.ruined(self.scores)) is not None:
            lost[np.flatnonzero(finished)[ruined]] = True
            self.scale = warp.Scale(rewards[~ruined])
            self.scores = self.scale.scores(rewards[~ruined])
        self.rows, self.kept, self.finished = window.rows[~lost], played.take(np.flatnonzero(~lost)), finished[~lost]
        self.support = max(int(np.count_nonzero(~lost[:SUPPORT])), min(len(self.rows), SUPPORT // 4))
        self.constraints, self.lost = self._sort_constraints(lost)

    def _sort_constraints(self, lost: Bools) -> tuple[list[int], Bools]:
        """The constraints to model, and the failures together with the results that break any other."""
        if not self.played.constraints.size:
            return [], lost
        values = self.played.constraints
        broken = values > 0
        modelled: list[int] = []
        for index in np.argsort(-broken.sum(axis=0), kind="stable").tolist():
            held = values[values[:, index] <= 0, index]
            flat = len(held) > 1 and held.min() == held.max()  # A flag or a clamp shows no slope towards its edge.
            if flat or len(modelled) == CONSTRAINTS:
                lost = lost | broken[:, index]
            elif broken[:SUPPORT, index].any():
                modelled.append(index)
        return modelled, lost

    @cached_property
    def targets(self) -> list[Targets]:
        """The rewards under each of `WARPS`."""
        warps = warp.WARPS[:-1] if self.kept.alone else warp.WARPS
        if len(self.scores) < len(self.rows):
            return [Targets(self._ranks(), 0.0, 0.0)] * len(warps)
        options = [warp.standardised(each, self.scores) for each in warps]
        return [Targets(values, float(logs.mean()), self._known(logs)) for values, logs in options]

    def _known(self, log_slopes: Floats) -> Floats | float:
        """By the warp's steepest slope among the values that a result may stand for."""
        if not (self.kept.errors > 0).any():
            return 0.0
        errors, order = self.scale.differences(np.fmax(self.kept.errors, 0)), self.scores.argsort()
        steepest = np.clip(self.scores[log_slopes.argmax()], self.scores - 2 * errors, self.scores + 2 * errors)
        return np.minimum(errors * np.exp(np.interp(steepest, self.scores[order], log_slopes[order])), 1e3) ** 2

    def _ranks(self) -> Floats:
        """A play that was stopped early has no final reward, so all take normal scores.

        The better half of the finished plays goes on top. The other half is spread among the stopped ones, because
        pruners let the first plays finish however bad they are.
        """
        stopped, finished = ~self.finished, warp.midranks(self.scores)
        cut = 1 - len(finished) / 2 / len(self.rows)
        shares = np.empty(len(self.rows))
        shares[stopped] = cut * warp.midranks(self.kept.order[stopped])
        shares[~stopped] = np.interp(finished, [0, 0.5, 1], [0, cut, 1])
        return ndtri(shares)

    def constraint(self, index: int) -> tuple[Floats, Floats, float]:
        """Where a modelled constraint was measured, its standardised values there, and its limit among them."""
        rows = np.flatnonzero(~np.isnan(self.played.constraints[:SUPPORT, index]))
        values = self.played.constraints[rows, index]
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        with np.errstate(over="ignore"):  # Linear near the limit, and tame far from it.
            values = np.arcsinh(np.clip(values / (warp.median(sizes) if len(sizes) else 1.0) / 3, -30, 30))
        mean, sd = float(values.mean()), float(values.std()) or 1.0
        return self.played.points[rows], (values - mean) / sd, -mean / sd

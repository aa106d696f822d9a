"""What the results in one window say, in a form that models can fit."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import FINISHED, History
from bmo_optuna.core.model import warp
from bmo_optuna.core.model.kernel import Frame, squared_norms
from bmo_optuna.core.model.window import SUPPORT, Window
from bmo_optuna.encoding import Bools, Floats, Ints

# The prior mean, in sds of the window's targets. Every play costs, so the unknown is presumed poor:
PESSIMISM = 1.5  # this far below the mean,
BOWL = 2.0  # and this much further at half the space's width from the window's centre on every axis.
CONSTRAINTS = 4  # The most constraints with a model of their own; breaking any other counts as a failure.


class Evidence:
    """Of the `played` rows, `rows` show a reward and `lost` marks those that count as failures.

    The first `support` of `rows` are fitted exactly. `scores` belong to the `finished` ones among `rows`.
    """

    def __init__(self, domain: Domain, history: History, window: Window, played: Ints) -> None:
        self.history, self.window, self.played = history, window, played
        self.frame = Frame(domain, window.low, window.high, history.points[played[:SUPPORT]], window.turn)
        lost = history.failed(played)
        finished = ~lost & (history.progress[played] == FINISHED)
        rewards = history.rewards[played[finished]]
        self.scale = warp.Scale(rewards)
        self.scores = self.scale.scores(rewards)
        if (ruined := warp.ruined(self.scores)) is not None:
            lost[np.flatnonzero(finished)[ruined]] = True
            self.scale = warp.Scale(rewards[~ruined])
            self.scores = self.scale.scores(rewards[~ruined])
        self.rows, self.finished = played[~lost], finished[~lost]
        self.points = history.points[self.rows]
        self.support = max(int(np.count_nonzero(~lost[:SUPPORT])), min(len(self.rows), SUPPORT // 4))
        self.constraints, self.lost = self._sort_constraints(lost)

        width = window.high - window.low  # The bowl fades in small windows, where the box itself keeps arms close.
        self._bowl = (
            2 * np.sqrt(BOWL * (width @ width) / domain.dim / max(len(domain.numeric), 1)) * ~domain.categorical
        )
        depths = self._depths(self.points)
        self._level = float(depths.sum()) / max(len(depths), 1) - PESSIMISM
        self.baseline = self._level - depths
        self._targets: dict[int, tuple[Floats, float]] = {}

    def _sort_constraints(self, lost: Bools) -> tuple[list[int], Bools]:
        """The constraints to model, and the failures together with the results that break any other."""
        if not self.history.constraints.size:
            return [], lost
        values = self.history.constraints[self.played]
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

    def _depths(self, points: Floats) -> Floats:
        return squared_norms((points - self.window.centre) * self._bowl)

    def prior_mean(self, points: Floats) -> Floats:
        return self._level - self._depths(points)

    def targets(self, index: int) -> tuple[Floats, float]:
        """The rewards under one of `WARPS`, less the prior mean, and the warp's log Jacobian."""
        if index not in self._targets:
            if len(self.scores) == len(self.rows):
                targets, jacobian = warp.standardised(warp.WARPS[index], self.scores)
            else:
                targets, jacobian = self._ranks(), 0.0
            self._targets[index] = targets - self.baseline, jacobian
        return self._targets[index]

    def _ranks(self) -> Floats:
        """A play that was stopped early has no final reward, so all take normal scores.

        The better half of the finished plays goes on top. The other half is spread among the stopped ones, because
        pruners let the first plays finish however bad they are.
        """
        stopped, finished = ~self.finished, warp.midranks(self.scores)
        cut = 1 - len(finished) / 2 / len(self.rows)
        shares = np.empty(len(self.rows))
        shares[stopped] = cut * warp.midranks(self.history.order(self.rows[stopped]))
        shares[~stopped] = np.interp(finished, [0, 0.5, 1], [0, cut, 1])
        return ndtri(shares)

    def constraint(self, index: int) -> tuple[Floats, Floats, float]:
        """Where a modelled constraint was measured, its standardised values there, and its limit among them."""
        rows = self.played[:SUPPORT]
        rows = rows[~np.isnan(self.history.constraints[rows, index])]
        values = self.history.constraints[rows, index]
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        with np.errstate(over="ignore"):  # Linear near the limit, and tame far from it.
            values = np.arcsinh(np.clip(values / (warp.median(sizes) if len(sizes) else 1.0) / 3, -30, 30))
        mean, sd = float(values.mean()), float(values.std()) or 1.0
        return self.history.points[rows], (values - mean) / sd, -mean / sd

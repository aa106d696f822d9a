"""The model of one window: its rewards, its failures and its constraints."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri

from bmo_optuna.core import warp
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.gp import Likelihood, Posterior, newton_step
from bmo_optuna.core.hazard import Hazard
from bmo_optuna.core.history import FINISHED, History
from bmo_optuna.core.kernel import Frame, Kernel, prior
from bmo_optuna.core.window import SUPPORT, Window
from bmo_optuna.encoding import Floats, Ints

PESSIMISM = 1.5  # Untried places are expected this many sds below the window's mean.
BOWL = 2.0  # And the corners of the whole space this many more: users put the ranges around what they expect to work.
BOWLAT = 1.0
CONSTRAINTS = 4  # The most constraints with a model of their own; breaking any other counts as a failure.
POOLING_NOISE = 0.01  # Below this noise variance, results beyond the support add too little to pay for.


@dataclass(frozen=True)
class Fit:
    """What was learnt about a window. The next fit starts from it."""

    hyper: Floats
    warp: int = 0
    constraints: dict[int, Floats] = field(default_factory=dict)  # Hyperparameters, by constraint.


class Evidence:
    """A window's results, sorted into those that show the reward (`rows`) and those that only show a failure."""

    def __init__(self, domain: Domain, history: History, window: Window, rows: Ints) -> None:
        self.history, self.window, self._all = history, window, rows
        self.frame = Frame(domain, window.low, window.high, history.points[rows[:SUPPORT]])
        lost = history.failed(rows)
        finished = ~lost & (history.progress[rows] == FINISHED)
        rewards = history.rewards[rows[finished]]
        self.scale = warp.Scale(rewards)
        scores = self.scale.scores(rewards)
        if (ruined := warp.ruined(scores)).any():
            lost[np.flatnonzero(finished)[ruined]] = True
            self.scale = warp.Scale(rewards[~ruined])
            scores = self.scale.scores(rewards[~ruined])
        self.rows, self._finished, self.scores = rows[~lost], finished[~lost], scores
        self.points = history.points[self.rows]
        self.support = max(int((~lost[:SUPPORT]).sum()), min(len(self.rows), SUPPORT // 4))
        self.constraints, self._lost = self._sort_constraints(lost)
        self._bowl = BOWL * float(np.mean((window.high - window.low) ** 2)) / max(len(self.frame.numeric), 1)
        self._peak = 0.5 + BOWLAT * (window.centre - 0.5)
        self._mean_bowl = 0.0
        self._mean_bowl = float(self.prior_mean(self.points).sum()) / max(len(self.rows), 1) + PESSIMISM
        self.baseline = self.prior_mean(self.points)

    def _sort_constraints(self, lost: np.ndarray) -> tuple[list[int], np.ndarray]:
        """The constraints to model, and the results to count as failures because they break another."""
        if not self.history.constraints.size:
            return [], lost
        values = self.history.constraints[self._all]
        broken = values > 0
        modelled: list[int] = []
        for index in np.argsort(-broken.sum(axis=0), kind="stable").tolist():
            held = values[values[:, index] <= 0, index]
            flat = len(held) > 1 and held.min() == held.max()  # A flag or a clamp shows no slope towards its edge.
            if flat or len(modelled) == CONSTRAINTS:
                lost = lost | broken[:, index]
            elif broken[:, index].any():
                modelled.append(index)
        return modelled, lost

    def prior_mean(self, points: Floats) -> Floats:
        offsets = 2 * (points - self._peak)[:, self.frame.numeric]
        return -self._bowl * np.einsum("ij,ij->i", offsets, offsets) - (self._mean_bowl + PESSIMISM)

    def targets(self, index: int) -> tuple[Floats, float]:
        """The rewards under one warp, less the prior mean, and the warp's log Jacobian."""
        if len(self.scores) == len(self.rows):
            targets, jacobian = warp.standardised(warp.WARPS[index], self.scores)
            return targets - self.baseline, jacobian
        # A play that was stopped early has no final reward, only a rank. All take normal scores: the stopped ones
        # in their order, below the better half of the finished ones.
        places = self.history.order(self.rows)
        stopped = ~self._finished
        finished = warp.midranks(self.scores)
        cut = 1 - len(finished) / 2 / len(places)
        shares = np.empty(len(places))
        shares[stopped] = cut * warp.midranks(places[stopped])
        shares[~stopped] = np.where(finished < 0.5, 2 * finished * cut, cut + (2 * finished - 1) * (1 - cut))
        return ndtri(shares) - self.baseline, 0.0

    def constraint(self, index: int) -> tuple[Floats, Floats, float]:
        """Where a constraint was measured, its standardised values there, and where its limit lies among them."""
        values = self.history.constraints[self._all[:SUPPORT], index]
        measured = ~np.isnan(values)
        if not measured.any():
            return self.history.points[self._all[:1]], np.zeros(1), np.inf
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        with np.errstate(over="ignore"):
            values = np.arcsinh(np.clip(values[measured] / (warp.median(sizes) if len(sizes) else 1.0) / 3, -30, 30))
        mean, sd = float(values.mean()), float(values.std()) or 1.0
        return self.history.points[self._all[:SUPPORT][measured]], (values - mean) / sd, -mean / sd

    def hazard(self) -> Hazard | None:
        lost = self._lost[:SUPPORT]
        return Hazard(self.frame, self.history.points[self._all[:SUPPORT]], lost) if lost.any() else None


def refit(evidence: Evidence, start: Fit | None, steps: int) -> Fit:
    """Improve the hyperparameters by `steps` Newton steps, and choose the warp by its likelihood."""
    frame, support = evidence.frame, evidence.support
    fit = start or Fit(prior(frame.dim)[0])
    hyper, chosen = fit.hyper, fit.warp
    if support > 1 and steps:
        plain = frame.plain(evidence.points[:support])
        options = [evidence.targets(index) for index in range(len(warp.WARPS))]
        targets = np.array([option[:support] for option, _ in options])
        jacobians = np.array([jacobian for _, jacobian in options]) / len(evidence.rows)
        for step in range(steps):
            likelihood = Likelihood(frame, plain, hyper)
            if step == steps - 1:
                misfits = ((targets @ likelihood.precision) * targets).sum(axis=1)
                chosen = int(np.argmax(jacobians - np.log(misfits + 1e-300) / 2))
            hyper = newton_step(hyper, *likelihood.derivatives(targets[chosen]))
    constraints = {}
    for index in evidence.constraints:
        points, values, _ = evidence.constraint(index)
        plain, own = frame.plain(points), fit.constraints.get(index, prior(frame.dim)[0])
        for _ in range(steps if index in fit.constraints else steps + 3):
            own = newton_step(own, *Likelihood(frame, plain, own).derivatives(values))
        constraints[index] = own
    return Fit(hyper, chosen, constraints)


class Surrogate:
    """Predicts a window's targets, and the chance that a play there counts. Needs at least one row of evidence."""

    def __init__(self, evidence: Evidence, fit: Fit) -> None:
        self.evidence, self._fit = evidence, fit
        kernel = Kernel(evidence.frame, fit.hyper)
        self.noise = kernel.noise
        used = len(evidence.rows) if self.noise > POOLING_NOISE else evidence.support
        self.rows, residuals = evidence.rows[:used], evidence.targets(fit.warp)[0][:used]
        self.posterior = Posterior(kernel, evidence.points[:used], residuals, evidence.support)
        self.targets = residuals + evidence.baseline[:used]
        self.fitted = self.posterior.fitted + evidence.baseline[:used]
        self.eligible = evidence.history.eligible(self.rows)

    @property
    def noise_share(self) -> float:
        """The part of the targets' variance that the model puts down to noise."""
        return self.noise / (self.noise + float(self.fitted.var()))

    def ranked(self, box: Window | None = None) -> Ints:
        """Positions among `rows`, best first: eligible ones before the others, and those in `box` before all."""
        merit = self.fitted + 1e3 * self.eligible
        if box is not None:
            merit += 1e4 * box.holds(self.evidence.points[: len(merit)])
        return np.argsort(-merit)

    def mean(self, points: Floats) -> Floats:
        return self.posterior.mean(points) + self.evidence.prior_mean(points)

    def predict(self, points: Floats, posterior: Posterior | None = None) -> tuple[Floats, Floats]:
        mean, variance = (posterior or self.posterior).predict(points)
        return mean + self.evidence.prior_mean(points), variance


class Risk:
    """The chance that a play neither fails nor breaks a constraint."""

    def __init__(self, evidence: Evidence, fit: Fit) -> None:
        self._hazard = evidence.hazard()
        self._limits = []
        for index in evidence.constraints:
            points, values, limit = evidence.constraint(index)
            kernel = Kernel(evidence.frame, fit.constraints.get(index, prior(evidence.frame.dim)[0]))
            self._limits.append((Posterior(kernel, points, values, SUPPORT), limit))

    def chance(self, points: Floats) -> Floats | float:
        chance: Floats | float = self._hazard.survival(points) if self._hazard else 1.0
        for posterior, limit in self._limits:
            mean, variance = posterior.predict(points)
            margin = (limit - mean) / np.sqrt(variance)
            chance = chance * (ndtr(margin) + 1e-30 / (1 + margin * margin))  # The tail still points the way.
        return chance

"""The model of one window's rewards."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bmo_optuna.core.model import warp
from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.gp import Likelihood, Noise, Posterior, newton_step
from bmo_optuna.core.model.kernel import Kernel, prior
from bmo_optuna.encoding import Floats, Ints

STEPS = 6  # Newton steps of a fit that starts from the prior.
POOLING_NOISE = 0.01  # Below this noise variance, results beyond the support add too little to pay for.


@dataclass(frozen=True)
class Fit:
    """What was learnt about a window. Another fit can start from it."""

    hyper: Floats
    warp: int = 0
    trusted: bool = False  # Results that came with a standard error have no other noise.
    constraints: dict[int, Floats] = field(default_factory=dict)  # Hyperparameters, by constraint.

    def noise(self, evidence: Evidence) -> Noise:
        return Noise(evidence.targets[self.warp].known, 1.0 * np.isnan(evidence.kept.errors) if self.trusted else 1.0)


def _climb(evidence: Evidence, fit: Fit, steps: int) -> tuple[float, Fit]:
    """Newton steps on the hyperparameters, with the likelier warp for the last two. Returns the log likelihood too."""
    frame, support = evidence.frame, evidence.support
    plain, options = frame.plain(evidence.kept.points[:support]), evidence.targets
    for step in range(steps):
        likelihood = Likelihood(frame, plain, fit.hyper, fit.noise(evidence).head(support))
        if step >= steps - 2:
            odds = [
                each.log_slope - math.log(likelihood.misfit(each.values[:support]) + 1e-300) / 2 for each in options
            ]
            fit = replace(fit, warp=odds.index(max(odds)))
        targets = options[fit.warp].values[:support]
        fit = replace(fit, hyper=newton_step(fit.hyper, *likelihood.derivatives(targets)))
    return likelihood.log(targets) + support * options[fit.warp].log_slope, fit


def refit(evidence: Evidence, start: Fit | None, steps: int) -> Fit:
    frame, reported = evidence.frame, ~np.isnan(evidence.kept.errors)
    fit = start or Fit(prior(frame.dim)[0])
    if evidence.support > 1:
        # Where only some results have a standard error, the learnt noise may belong to the others alone.
        mixed = reported.any() and not reported.all()
        fits = [_climb(evidence, replace(fit, trusted=trusted), steps) for trusted in (False, True)[: 1 + int(mixed)]]
        fit = max(fits, key=lambda each: each[0])[1]
    constraints = {}
    for index in evidence.constraints:
        points, values, _ = evidence.constraint(index)
        plain, own = frame.plain(points), fit.constraints.get(index, prior(frame.dim)[0])
        for _ in range(steps if index in fit.constraints else STEPS):
            own = newton_step(own, *Likelihood(frame, plain, own).derivatives(values))
        constraints[index] = own
    return replace(fit, constraints=constraints)


class Surrogate:
    """Predicts a window's targets. It needs at least one row of evidence."""

    def __init__(self, evidence: Evidence, fit: Fit) -> None:
        self.evidence, self.fit = evidence, fit
        kernel, noise = Kernel(evidence.frame, fit.hyper), fit.noise(evidence)
        used = len(evidence.rows) if kernel.noise + np.max(noise.known) > POOLING_NOISE else evidence.support
        self.rows, self.points = evidence.rows[:used], evidence.kept.points[:used]
        self.targets = evidence.targets[fit.warp].values[:used]
        self.posterior = Posterior(kernel, self.points, self.targets, evidence.support, noise.head(used))
        self.fitted, self.noise = self.posterior.fitted, self.posterior.noise
        self.eligible, self.finished = evidence.kept.eligible[:used], evidence.finished[:used]

    @property
    def noise_share(self) -> float:
        """The part of the targets' variance that the model puts down to noise."""
        return self.noise / (self.noise + float(self.fitted.var()))

    @cached_property
    def ranked(self) -> Ints:
        """Positions among `rows`, best first: those in the window's box before the others, then the eligible ones."""
        return (-self.fitted - 1e3 * self.eligible - 1e4 * self.evidence.window.holds(self.points)).argsort()

    @cached_property
    def _map(self) -> tuple[Floats, Floats]:
        targets, first = np.unique(self.targets[self.finished], return_index=True)
        return targets, self.evidence.scores[first]

    def scores(self, targets: Floats) -> Floats:
        """Undoes the warp, through the finished results."""
        return warp.through(*self._map, targets)

    def to_rewards(self, targets: Floats) -> Floats:
        return self.evidence.scale.rewards(self.scores(targets))

    def to_targets(self, rewards: Floats) -> Floats:
        return warp.through(self._map[1], self._map[0], self.evidence.scale.scores(rewards))


def fitted(evidence: Evidence, start: Fit | None = None, steps: int = STEPS) -> Surrogate | None:
    """None if every result in the window is a failure."""
    return Surrogate(evidence, refit(evidence, start, steps)) if len(evidence.rows) else None

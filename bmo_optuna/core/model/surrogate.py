"""The model of one window's rewards."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from bmo_optuna.core.model import warp
from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.gp import Likelihood, Posterior, newton_step
from bmo_optuna.core.model.kernel import Kernel, prior
from bmo_optuna.core.model.window import Window
from bmo_optuna.encoding import Floats, Ints

POOLING_NOISE = 0.01  # Below this noise variance, results beyond the support add too little to pay for.
FIRST_STEPS = 3  # More Newton steps for a constraint that has no fit to start from.


@dataclass(frozen=True)
class Fit:
    """What was learnt about a window. The next fit starts from it."""

    hyper: Floats
    warp: int = 0
    constraints: dict[int, Floats] = field(default_factory=dict)  # Hyperparameters, by constraint.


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
                chosen = int((jacobians - np.log(misfits + 1e-300) / 2).argmax())
            hyper = newton_step(hyper, *likelihood.derivatives(targets[chosen]))
    constraints = {}
    for index in evidence.constraints:
        points, values, _ = evidence.constraint(index)
        plain, own = frame.plain(points), fit.constraints.get(index, prior(frame.dim)[0])
        for _ in range(steps if index in fit.constraints else steps + FIRST_STEPS):
            own = newton_step(own, *Likelihood(frame, plain, own).derivatives(values))
        constraints[index] = own
    return Fit(hyper, chosen, constraints)


class Surrogate:
    """Predicts a window's targets. It needs at least one row of evidence."""

    def __init__(self, evidence: Evidence, fit: Fit) -> None:
        self.evidence = evidence
        kernel = Kernel(evidence.frame, fit.hyper)
        self.noise = kernel.noise
        used = len(evidence.rows) if self.noise > POOLING_NOISE else evidence.support
        self.rows, self.points, baseline = evidence.rows[:used], evidence.points[:used], evidence.baseline[:used]
        residuals = evidence.targets(fit.warp)[0][:used]
        self.posterior = Posterior(kernel, self.points, residuals, evidence.support)
        self.targets, self.fitted = residuals + baseline, self.posterior.fitted + baseline
        self.eligible, self.finished = evidence.history.eligible(self.rows), evidence.finished[:used]

    @property
    def noise_share(self) -> float:
        """The part of the targets' variance that the model puts down to noise."""
        return self.noise / (self.noise + float(self.fitted.var()))

    def ranked(self, box: Window) -> Ints:
        """Positions among `rows`, best first: those in `box` before the others, then the eligible ones."""
        return (-self.fitted - 1e3 * self.eligible - 1e4 * box.holds(self.points)).argsort()

    def mean(self, points: Floats) -> Floats:
        return self.posterior.mean(points) + self.evidence.prior_mean(points)

    def predict(self, points: Floats, posterior: Posterior | None = None) -> tuple[Floats, Floats]:
        mean, variance = (posterior or self.posterior).predict(points)
        return mean + self.evidence.prior_mean(points), variance

"""What is learnt about a window before its model is built: theta, the warp, and whose noise is learnt."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from bmo_optuna.core.domain import Domain
from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.kernel import prior_mean
from bmo_optuna.core.model.likelihood import UNKNOWN, Likelihood, Noise, newton_step
from bmo_optuna.inputs.arrays import Floats

STEPS = 6  # Newton steps of a fit that starts from the prior.
WARP_STEPS = 2  # The last so many steps choose the warp too.


@dataclass(frozen=True)
class Hyperparameters:
    theta: Floats
    warp: int = 0  # A position in `Evidence.targets`.
    errors_complete: bool = False  # Results that came with a standard error have no other noise.
    constraints: dict[int, Floats] = field(default_factory=dict)  # Each modelled constraint's theta, by column.
    expects_noise: bool = False  # Which prior the noise has.

    @classmethod
    def prior(cls, domain: Domain, *, expects_noise: bool = False) -> Hyperparameters:
        return cls(prior_mean(domain, expects_noise=expects_noise), expects_noise=expects_noise)

    def noise(self, evidence: Evidence) -> Noise:
        known = evidence.targets[self.warp].known_noise
        if self.errors_complete:
            return Noise(known, shares=np.isnan(evidence.kept.errors).astype(float))
        return Noise(known)


def _likeliest_warp(evidence: Evidence, likelihood: Likelihood) -> int:
    """By the log likelihood of the rewards themselves, for one result, at the best scale of the covariance."""
    log_likelihoods = []
    for targets in evidence.targets:
        misfit = likelihood.misfit(targets.values[: evidence.support])
        log_likelihoods.append(targets.log_slope - math.log(misfit + 1e-300) / 2)
    return int(np.argmax(log_likelihoods))


def _for_rewards(evidence: Evidence, start: Hyperparameters, steps: int) -> tuple[float, Hyperparameters]:
    """The log likelihood before the last of the Newton steps, and where they end."""
    support = evidence.support
    unscaled = evidence.feature_map(evidence.kept.points[:support])
    prior = prior_mean(evidence.domain, expects_noise=start.expects_noise)
    learnt = start
    for steps_left in range(steps, 0, -1):
        noise = learnt.noise(evidence).head(support)
        likelihood = Likelihood(evidence.feature_map, unscaled, learnt.theta, noise)
        if steps_left <= WARP_STEPS:
            learnt = replace(learnt, warp=_likeliest_warp(evidence, likelihood))
        targets = evidence.targets[learnt.warp]
        derivatives = likelihood.derivatives(targets.values[:support])
        learnt = replace(learnt, theta=newton_step(learnt.theta, prior, *derivatives))
    return likelihood.log(targets.values[:support]) + support * targets.log_slope, learnt


def theta_for(
    evidence: Evidence,
    points: Floats,
    values: Floats,
    start: Floats | None = None,
    steps: int = STEPS,
    *,
    noise: Noise = UNKNOWN,
    expects_noise: bool = False,
) -> Floats:
    """For another standardised quantity than the reward, such as a constraint. Without `start` it takes all STEPS."""
    prior = prior_mean(evidence.domain, expects_noise=expects_noise)
    theta = start
    if theta is None:
        theta = prior
        steps = STEPS
    unscaled = evidence.feature_map(points)
    for _ in range(steps):
        derivatives = Likelihood(evidence.feature_map, unscaled, theta, noise).derivatives(values)
        theta = newton_step(theta, prior, *derivatives)
    return theta


def learn(evidence: Evidence, start: Hyperparameters | None = None, steps: int = STEPS) -> Hyperparameters:
    """From `start`, or else from the prior."""
    learnt = start or Hyperparameters.prior(evidence.domain)
    if evidence.support > 1:
        # Where only some results have a standard error, the learnt noise may belong to the others alone.
        reported = ~np.isnan(evidence.kept.errors)
        cases = (False, True) if reported.any() and not reported.all() else (False,)
        fits = [_for_rewards(evidence, replace(learnt, errors_complete=case), steps) for case in cases]
        _, learnt = max(fits, key=lambda fit: fit[0])
    constraints = {}
    for column in evidence.constraints:
        points, values, _, known = evidence.constraint(column)
        constraints[column] = theta_for(
            evidence, points, values, learnt.constraints.get(column), steps, noise=Noise(known)
        )
    return replace(learnt, constraints=constraints)

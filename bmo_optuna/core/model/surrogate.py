"""The model of one window's rewards."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.model import constraint, warp
from bmo_optuna.core.model.averages import averaged
from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.kernel import Kernel
from bmo_optuna.core.model.posterior import Posterior
from bmo_optuna.core.model.regression import STEPS, Learnt, Targets, learn
from bmo_optuna.inputs.arrays import Floats, Ints


@dataclass(frozen=True)
class Hyperparameters:
    """What is learnt about a window before its model is built."""

    prior: Floats  # The mean of theta's.
    theta: Floats
    warp: int = 0  # A position in `WARPS`.
    errors_complete: bool = False  # Results that came with a standard error have no other noise.
    constraints: dict[int, Floats] = field(default_factory=dict)  # Each modelled constraint's theta, by column.


def _with_noise(targets: Targets, evidence: Evidence, errors_complete: bool) -> Targets:
    if not errors_complete:
        return targets
    return targets._replace(noise=targets.noise._replace(shares=np.isnan(evidence.kept.errors).astype(float)))


class Surrogate:
    """Predicts a window's targets. It needs at least one row of evidence.

    Its arrays have one entry for each of `rows`, which are the first of the evidence's, or all.
    """

    def __init__(self, evidence: Evidence, hyperparameters: Hyperparameters, warped: Targets | None = None) -> None:
        """`warped` spares working the evidence's targets out again."""
        self.evidence = evidence
        self.hyperparameters = hyperparameters
        kernel = Kernel(evidence.feature_map, hyperparameters.theta)
        warped = warped or evidence.targets(hyperparameters.warp)
        targets, noise, _ = _with_noise(warped, evidence, hyperparameters.errors_complete)
        common = 0.0 if noise.seeds is None else kernel.common
        pools = kernel.noise + common + np.max(noise.known) > tuned.POOLING_NOISE
        used = len(evidence.rows) if pools else evidence.support

        self.rows = evidence.rows[:used]
        self.points = evidence.kept.points[:used]
        self.eligible = evidence.kept.eligible[:used]
        self.finished = evidence.finished[:used]
        self.targets = targets[:used]
        self.posterior = Posterior(kernel, self.points, self.targets, evidence.support, noise.head(used))
        self.fitted = self.posterior.fitted
        self.noise = self.posterior.noise

    @property
    def noise_share(self) -> float:
        """The part of the targets' variance that the model puts down to noise."""
        return self.noise / (self.noise + float(self.fitted.var()))

    @cached_property
    def ranked(self) -> Ints:
        """Positions among `rows`, best first: those in the window's cube before the others, then the eligible ones."""
        inside = self.evidence.window.holds(self.points)
        return np.lexsort((-self.fitted, ~self.eligible, ~inside))

    @cached_property
    def _warp_table(self) -> tuple[Floats, Floats]:
        """The finished results' distinct targets, and their scores."""
        targets, first = np.unique(self.targets[self.finished], return_index=True)
        return targets, self.evidence.scores[first]

    @property
    def has_two_outcomes(self) -> bool:
        """Or fewer. A warp then has no shape, and values between them would look like a cliff."""
        return len(self._warp_table[0]) <= 2

    def to_scores(self, targets: Floats) -> Floats:
        return warp.interpolate(*self._warp_table, targets)

    def to_rewards(self, targets: Floats) -> Floats:
        return self.evidence.scale.rewards(self.to_scores(targets))

    def to_targets(self, rewards: Floats) -> Floats:
        """It goes on below the worst result too: a front is extended by doing worse than ever in one objective."""
        targets, scores = self._warp_table
        wanted = self.evidence.scale.scores(rewards)
        upwards = warp.interpolate(scores, targets, wanted)
        downwards = -warp.interpolate(-scores[::-1], -targets[::-1], -wanted)
        return np.where(wanted < scores.min(initial=np.inf), downwards, upwards)


def _learn(evidence: Evidence, choices: list[Targets], start: Hyperparameters, steps: int) -> Learnt:
    """From the support, or under a faint signal from averages of all the results."""
    points, choice = evidence.kept.points[: evidence.support], start.warp
    if evidence.window.is_faint:
        points, targets = averaged(evidence.feature_map, evidence.kept.points, choices[0])
        choices, choice = [targets], 0
    return learn(evidence.feature_map, points, choices, start.prior, start.theta, steps, choice)


def surrogate_of(evidence: Evidence, start: Hyperparameters, steps: int = STEPS) -> Surrogate | None:
    """None if every result in the window is a failure."""
    if len(evidence.rows) == 0:
        return None
    reported = ~np.isnan(evidence.kept.errors)
    # Where only some results have a standard error, the learnt noise may belong to the others alone.
    cases = (False, True) if reported.any() and not reported.all() else (False,)
    warped = [evidence.targets(position) for position in evidence.warps]
    fits = {}
    for case in cases:
        choices = [_with_noise(each, evidence, case) for each in warped]
        fits[case] = _learn(evidence, choices, start, steps)
    case = max(fits, key=lambda case: fits[case].log_likelihood)
    thetas = {
        column: constraint.theta_of(evidence, column, start.constraints.get(column), steps)
        for column in evidence.constraints
    }
    theta, choice, _ = fits[case]
    learnt = replace(start, theta=theta, warp=evidence.warps[choice], errors_complete=case, constraints=thetas)
    return Surrogate(evidence, learnt, warped[choice])

"""The model of one region's rewards."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp import warp
from bmo_optuna.core.gp.fit import STEPS, Learnt, Targets, learn
from bmo_optuna.core.gp.kernel import Kernel
from bmo_optuna.core.gp.posterior import GP
from bmo_optuna.core.gp.region import Metric, region_around
from bmo_optuna.core.models import constraint
from bmo_optuna.core.models.training import TrainingData, averaged
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats, Ints


@dataclass(frozen=True)
class Hyperparameters:
    """What is learnt about a region before its model is built."""

    prior: Floats  # The mean of theta's.
    theta: Floats
    warp: int = 0  # A position in `WARPS`.
    errors_complete: bool = False  # Results that came with a standard error have no other noise.
    constraints: dict[int, Floats] = field(default_factory=dict)  # Each modelled constraint's theta, by column.


def _with_noise(targets: Targets, training: TrainingData, errors_complete: bool) -> Targets:
    if not errors_complete:
        return targets
    return targets._replace(noise=targets.noise._replace(shares=np.isnan(training.kept.errors).astype(float)))


class Surrogate:
    """Predicts a region's targets. It needs at least one row of training data.

    Its arrays have one entry for each of `rows`, which are the first of the training data's, or all.
    """

    def __init__(self, training: TrainingData, hyperparameters: Hyperparameters, warped: Targets | None = None) -> None:
        """`warped` spares working the training data's targets out again."""
        self.training = training
        self.hyperparameters = hyperparameters
        kernel = Kernel(training.feature_map, hyperparameters.theta)
        warped = warped or training.targets(hyperparameters.warp)
        targets, noise, _ = _with_noise(warped, training, hyperparameters.errors_complete)
        common = 0.0 if noise.seeds is None else kernel.common
        pools = kernel.noise + common + np.max(noise.known) > tuned.SPARSE_NOISE
        used = len(training.rows) if pools else training.inducing

        self.rows = training.rows[:used]
        self.points = training.kept.points[:used]
        self.eligible = training.kept.eligible[:used]
        self.finished = training.finished[:used]
        self.targets = targets[:used]
        self.posterior = GP(kernel, self.points, self.targets, training.inducing, noise.head(used))
        self.fitted = self.posterior.fitted
        self.noise = self.posterior.noise

    @property
    def noise_share(self) -> float:
        """The part of the targets' variance that the model puts down to noise."""
        return self.noise / (self.noise + float(self.fitted.var()))

    @cached_property
    def ranked(self) -> Ints:
        """Positions among `rows`, best first: those in the region's cube before the others, then the eligible ones."""
        inside = self.training.region.holds(self.points)
        return np.lexsort((-self.fitted, ~self.eligible, ~inside))

    @cached_property
    def _warp_table(self) -> tuple[Floats, Floats]:
        """The finished results' distinct targets, and their scores."""
        targets, first = np.unique(self.targets[self.finished], return_index=True)
        return targets, self.training.scores[first]

    @property
    def has_two_outcomes(self) -> bool:
        """Or fewer. A warp then has no shape, and values between them would look like a cliff."""
        return len(self._warp_table[0]) <= 2

    def to_scores(self, targets: Floats) -> Floats:
        return warp.interpolate(*self._warp_table, targets)

    def to_rewards(self, targets: Floats) -> Floats:
        return self.training.scale.rewards(self.to_scores(targets))

    def to_targets(self, rewards: Floats) -> Floats:
        """It goes on below the worst result too: a front is extended by doing worse than ever in one objective."""
        targets, scores = self._warp_table
        wanted = self.training.scale.scores(rewards)
        upwards = warp.interpolate(scores, targets, wanted)
        downwards = -warp.interpolate(-scores[::-1], -targets[::-1], -wanted)
        return np.where(wanted < scores.min(initial=np.inf), downwards, upwards)


def _learn(training: TrainingData, choices: list[Targets], start: Hyperparameters, steps: int) -> Learnt:
    """From the inducing points, or at a low signal-to-noise ratio from averages of all the results."""
    points, choice = training.kept.points[: training.inducing], start.warp
    if training.region.has_low_snr:
        points, targets = averaged(training.feature_map, training.kept.points, choices[0])
        choices, choice = [targets], 0
    return learn(training.feature_map, points, choices, start.prior, start.theta, steps, choice)


def surrogate_of(training: TrainingData, start: Hyperparameters, steps: int = STEPS) -> Surrogate | None:
    """None if every result in the region is a failure."""
    if len(training.rows) == 0:
        return None
    reported = ~np.isnan(training.kept.errors)
    # Where only some results have a standard error, the learnt noise may belong to the others alone.
    cases = (False, True) if reported.any() and not reported.all() else (False,)
    warped = [training.targets(position) for position in training.warps]
    fits = {}
    for case in cases:
        choices = [_with_noise(each, training, case) for each in warped]
        fits[case] = _learn(training, choices, start, steps)
    case = max(fits, key=lambda case: fits[case].log_likelihood)
    thetas = {
        column: constraint.theta_of(training, column, start.constraints.get(column), steps)
        for column in training.constraints
    }
    theta, choice, _ = fits[case]
    learnt = replace(start, theta=theta, warp=training.warps[choice], errors_complete=case, constraints=thetas)
    return Surrogate(training, learnt, warped[choice])


def root_surrogate(
    domain: Domain, results: Results, start: Hyperparameters, *, has_low_snr: bool = False
) -> Surrogate | None:
    """Of the whole space."""
    best = results.points[results.order.argmax()]
    region = region_around(Metric.plain(domain), results.points, best, len(results), has_low_snr=has_low_snr)
    return surrogate_of(TrainingData(domain, results, region), start)

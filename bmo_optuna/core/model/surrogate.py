"""The model of one window's rewards."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bmo_optuna.core.model import warp
from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.hyperparameters import STEPS, Hyperparameters, learn
from bmo_optuna.core.model.kernel import Kernel
from bmo_optuna.core.model.posterior import Posterior
from bmo_optuna.inputs.arrays import Floats, Ints

POOLING_NOISE = 0.01  # Below this noise variance, results beyond the support add too little to pay for.


class Surrogate:
    """Predicts a window's targets. It needs at least one row of evidence.

    Its arrays have one entry for each of `rows`, which are the first of the evidence's, or all.
    """

    def __init__(self, evidence: Evidence, hyperparameters: Hyperparameters) -> None:
        self.evidence = evidence
        self.hyperparameters = hyperparameters
        kernel = Kernel(evidence.feature_map, hyperparameters.theta)
        noise = hyperparameters.noise(evidence)
        pools = kernel.noise + np.max(noise.known) > POOLING_NOISE
        used = len(evidence.rows) if pools else evidence.support

        self.rows = evidence.rows[:used]
        self.points = evidence.kept.points[:used]
        self.eligible = evidence.kept.eligible[:used]
        self.finished = evidence.finished[:used]
        self.targets = evidence.targets[hyperparameters.warp].values[:used]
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


def surrogate_of(evidence: Evidence, start: Hyperparameters | None = None, steps: int = STEPS) -> Surrogate | None:
    """None if every result in the window is a failure."""
    if len(evidence.rows) == 0:
        return None
    return Surrogate(evidence, learn(evidence, start, steps))

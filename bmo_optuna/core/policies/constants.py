"""What the paper takes as given, estimated from the results: the noise, the axes that matter, and how far to zoom."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import History, Results
from bmo_optuna.core.model import drift
from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.kernel import prior
from bmo_optuna.core.model.risk import Hazard, hazard_in
from bmo_optuna.core.model.surrogate import STEPS, Surrogate, fitted
from bmo_optuna.core.model.window import Metric
from bmo_optuna.core.policies import cubes, replay
from bmo_optuna.encoding import Floats, Ints

WIDE = 60  # Results behind a peak's wide cube, unless noise calls for more.
NARROW = 0.4  # Its narrow cube has this share of those, and up to twice as many under noise.
NOISE_SHARE = 0.4  # The zoom rule: noise may make up this much of the variance in the wide cube.
LONGEST = 3  # In the metric, relative to the prior: an axis that seems not to matter must not vanish.


def checkpoint(size: int) -> int:
    """The constants are estimated afresh eight times for each doubling of the results, and at least every 64."""
    return size - size % min(64, 2 ** max(size.bit_length() - 4, 0))


class Constants:
    """Of one objective. `root` and `wide` are the models of the whole space and of the best peak's wide cube."""

    def __init__(self, domain: Domain, results: Results, verdict: replay.Verdict, steps: int) -> None:
        self.domain, self.results, self.verdict, self._steps = domain, results, verdict, steps
        self.metric = Metric(domain, np.ones(domain.dim))
        best = results.points[results.order.argmax()]
        self.root = self.wide = self.model(best, len(results))
        if self.root is not None:
            lengths = np.exp(self.root.fit.hyper - prior(domain.dim)[0])[: domain.dim]
            self.metric = Metric(domain, np.minimum(lengths, LONGEST))
            best = best if verdict.exact else self.root.points[self.root.ranked[0]]
        self.wide_count = WIDE
        while self.wide_count < len(results):
            model = self.model(best, self.wide_count)
            if model is not None and (verdict.exact or model.noise_share < NOISE_SHARE):
                self.wide = model
                break
            self.wide_count *= 2
        share = 0.0 if verdict.exact or self.wide is None else min(self.wide.noise_share, NOISE_SHARE)
        self.narrow_count = int(NARROW * max(WIDE, min(self.wide_count, len(results))) * (1 + 2 * share))

    @cached_property
    def hazard(self) -> Hazard | None:
        """Where plays fail, over the whole space."""
        return None if self.root is None else hazard_in(self.root.evidence)

    def among(self, rows: Ints | slice) -> Constants:
        """Of some of the results. Whether the objective is noisy is still judged by all."""
        return self.of(self.results.take(rows))

    def of(self, results: Results) -> Constants:
        return Constants(self.domain, results, self.verdict, self._steps)

    def model(self, centre: Floats, count: int) -> Surrogate | None:
        """Of the `count` results nearest to `centre`."""
        window = cubes.filled_by(self.metric, self.results.points, centre, count)[1]
        return fitted(Evidence(self.domain, self.results, window), None, self._steps)


def estimated(domain: Domain, history: History, size: int, steps: int = STEPS) -> tuple[int, list[Constants]]:
    """The first row that still holds, and each objective's constants from there up to `size`."""
    constants = [Constants(domain, each, replay.judge(each), steps) for each in history.results(size)]
    since = max(drift.first_valid(c.results, c.root) if c.verdict.noisy and c.root else 0 for c in constants)
    if since:
        constants = [each.among(slice(since, None)) for each in constants]
    return since, constants

"""Step 1, fit. What the paper takes as given is estimated: the noise, the axes that matter, and how far to zoom."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import History, Results
from bmo_optuna.core.model import constraint, drift, kernel, noise, penalties
from bmo_optuna.core.model.evidence import Evidence
from bmo_optuna.core.model.failures import FailureClassifier, classifier_of
from bmo_optuna.core.model.hyperparameters import STEPS, Hyperparameters
from bmo_optuna.core.model.metric import Metric
from bmo_optuna.core.model.noise import Verdict
from bmo_optuna.core.model.surrogate import Surrogate, surrogate_of
from bmo_optuna.core.model.window import window_around
from bmo_optuna.inputs.arrays import Floats, Ints


class Learning(NamedTuple):
    """How each model of a fit is learnt."""

    start: Hyperparameters
    steps: int  # Newton steps.


@dataclass(frozen=True)
class Fit:
    """What one objective's results show. A model is None if all of its results are failures."""

    results: Results
    verdict: Verdict
    learning: Learning
    metric: Metric
    root: Surrogate | None  # The model of the whole space.
    wide: Surrogate | None  # The model of the wide cube, or `root` if the zoom rule allows no such cube.
    wide_count: int  # The results that fill the wide cube.

    @property
    def domain(self) -> Domain:
        return self.metric.domain

    @cached_property
    def failures(self) -> FailureClassifier | None:
        """Where plays fail, over the whole space."""
        return None if self.root is None else classifier_of(self.root.evidence)

    @cached_property
    def noisy_constraints(self) -> list[int]:
        """Their columns."""
        return constraint.noisy_constraints(self.results)

    def model_around(self, peak: Floats, count: int) -> Surrogate | None:
        """Of the `count` results nearest to `peak`."""
        return _model_around(self.metric, self.results, peak, count, self.learning)

    def of(self, results: Results) -> Fit:
        """The fit to other results of the same objective, which is taken to be as noisy."""
        return fit_objective(self.domain, results, self.verdict, self.learning)

    def among(self, rows: Ints | slice) -> Fit:
        return self.of(self.results.take(rows))


class Fits(NamedTuple):
    since: int  # The history's rows before this one no longer hold, and the fits leave them out.
    by_objective: list[Fit]


def _model_around(metric: Metric, results: Results, peak: Floats, count: int, learning: Learning) -> Surrogate | None:
    window = window_around(metric, results.points, peak, count)
    return surrogate_of(Evidence(metric.domain, results, window), learning.start, learning.steps)


def _metric_of(root: Surrogate) -> Metric:
    """The model's length scales over a typical one. They are capped, or an idle axis would vanish."""
    domain = root.evidence.domain
    ratios = np.exp(root.hyperparameters.theta[kernel.LENGTHS]) / kernel.typical_length(domain.dim)
    return Metric(domain, np.minimum(ratios, tuned.LONGEST_LENGTH))


def _wide_model(
    metric: Metric, results: Results, peak: Floats, verdict: Verdict, learning: Learning
) -> tuple[Surrogate | None, int]:
    """The zoom rule: the smallest cube around `peak` in which the signal shows through the noise, and its count."""
    count = tuned.WIDE_COUNT
    while count < len(results):
        model = _model_around(metric, results, peak, count, learning)
        if model is not None and (verdict.exact or model.noise_share < tuned.NOISE_SHARE):
            return model, count
        count *= 2
    return None, count


def fit_objective(domain: Domain, results: Results, verdict: Verdict, learning: Learning) -> Fit:
    metric = Metric(domain, np.ones(domain.dim))
    peak = results.points[results.order.argmax()]
    root = _model_around(metric, results, peak, len(results), learning)
    if root is not None:
        metric = _metric_of(root)
        if not verdict.exact:
            peak = root.points[root.ranked[0]]
    wide, wide_count = _wide_model(metric, results, peak, verdict, learning)
    return Fit(results, verdict, learning, metric, root, wide or root, wide_count)


def _first_valid_row(fit: Fit) -> int:
    """An objective that changes gives different results at one point, so only a noisy one can have drifted."""
    if fit.root is None or not fit.verdict.noisy:
        return 0
    return drift.first_valid_row(fit.results, fit.root)


def fit_history(
    domain: Domain,
    history: History,
    size: int,
    steps: int = STEPS,
    *,
    expects_noise: bool = False,
    judge: Callable[[Results], Verdict] = noise.judge,
) -> Fits:
    """Each objective's fit to those of the first `size` results that still hold."""
    fits = []
    for results in penalties.as_failures(history.results(size)):
        verdict = judge(results)
        start = Hyperparameters.prior(domain, expects_noise=expects_noise or verdict.noisy)
        fits.append(fit_objective(domain, results, verdict, Learning(start, steps)))
    since = max(map(_first_valid_row, fits))
    if since:
        fits = [fit.among(slice(since, None)) for fit in fits]
    return Fits(since, fits)

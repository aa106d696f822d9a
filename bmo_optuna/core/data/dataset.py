"""Step 1, fit. What the paper takes as given is estimated: the noise, the axes that matter, and how far to zoom."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.data import drift, labels, noise, seeds
from bmo_optuna.core.data.failures import in_outage
from bmo_optuna.core.data.forecast import Forecaster
from bmo_optuna.core.data.outliers import Tail, tail_of
from bmo_optuna.core.data.races import Effects
from bmo_optuna.core.gp import kernel
from bmo_optuna.core.gp.fit import STEPS
from bmo_optuna.core.gp.region import INDUCING, Metric, region_around
from bmo_optuna.core.models.feasibility import Survival, survival_in
from bmo_optuna.core.models.objective import Hyperparameters, Surrogate, surrogate_of
from bmo_optuna.core.models.training import TrainingData
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats, Ints

ANSWER_STEPS = 10  # Newton steps for an answer's models: it is read far less often than an arm is placed.


@dataclass(frozen=True)
class Fit:
    """What one objective's results show. Each part is worked out when it is first needed.

    A model is None if all of its results are failures.
    """

    domain: Domain
    told: Results
    noise_test: noise.NoiseTest
    for_answer: bool  # Or else for the search, which takes fewer steps, and hopes for the best where it has not looked.
    has_low_snr: bool = False  # Whether the results are nearly all noise. The model then has a strong prior.

    def without_inferred_noise(self) -> Fit:
        return (
            replace(self, noise_test=noise.NoiseTest.UNKNOWN) if self.noise_test is noise.NoiseTest.INFERRED else self
        )

    def without_idle_seeds(self) -> Fit:
        """As if each play had its own seed, unless the results show that seeds share their noise."""
        if not self.told.is_seeded:
            return self
        root = None if self.noise_test.exact else self.before_tail[1]
        if root is not None and seeds.are_shared(root, mostly=not self.for_answer):
            return self
        return replace(
            self, told=self.told.without_seeds(), noise_test=noise.noise_test_of(self.told, presuming_noise=False)
        )

    def with_strong_prior_if_needed(self) -> Fit:
        """With a strong prior, if the signal shows in no cube, and even that model puts most of it down to noise."""
        told = self.told
        if not self.noise_test.noisy or len(told) <= INDUCING or not told.alone or told.is_seeded:
            return self
        if self.wide_count < len(told) or self.root is None or self.root.noise_share < tuned.NOISE_SHARE:
            return self
        low_snr = replace(self, has_low_snr=True)
        return low_snr if low_snr.root is not None and low_snr.root.noise_share > tuned.LOW_SNR_SHARE else self

    @cached_property
    def forecaster(self) -> Forecaster:
        return Forecaster(self.told, self.noise_test)

    @cached_property
    def effects(self) -> Effects:
        return Effects(self.told)

    @cached_property
    def start(self) -> Hyperparameters:
        median = tuned.NOISY_MEDIAN if self.noise_test.noisy or self.for_answer else None
        prior = kernel.strong_prior_mean(self.domain) if self.has_low_snr else kernel.prior_mean(self.domain, median)
        return Hyperparameters(prior, prior)

    def _completed(self, told: Results) -> Results:
        if not told.stopped.any():
            return told
        return self.effects.completed(self.forecaster.completed(told))

    def _model(self, results: Results, metric: Metric, peak: Floats, count: int) -> Surrogate | None:
        region = region_around(metric, results.points, peak, count, has_low_snr=self.has_low_snr)
        training = TrainingData(self.domain, results, region)
        return surrogate_of(training, self.start, ANSWER_STEPS if self.for_answer else STEPS)

    def _root_of(self, results: Results) -> Surrogate | None:
        metric = Metric(self.domain, np.ones(self.domain.dim))
        return self._model(results, metric, results.points[results.order.argmax()], len(results))

    @cached_property
    def before_tail(self) -> tuple[Results, Surrogate | None]:
        results = self._completed(self.told)
        return results, self._root_of(results)

    @cached_property
    def tail(self) -> Tail | None:
        return tail_of(*self.before_tail)

    @property
    def random_tail(self) -> Tail | None:
        """The tail, if it comes by chance."""
        return self.tail if self.noise_test.noisy and self.tail is not None and self.tail.is_random else None

    def _charged(self, results: Results) -> Results:
        tail = self.random_tail
        if tail is None:
            return results
        return tail.charged(results, self.told.points[self.told.order.argmax()], hopeful=not self.for_answer)

    @cached_property
    def results(self) -> Results:
        """What the models are fitted to: forecasts stand for stopped plays, and the tail's loss for its outliers."""
        results, _ = self.before_tail
        if not self.noise_test.noisy or self.tail is None:
            return results
        if not self.tail.is_random:
            return replace(results, cliff=self.tail.midway)
        return replace(self._charged(results), outlying=np.isin(np.arange(len(results)), self.tail.rows))

    def extended(self, told: Results) -> Results:
        """`results`, and the later ones of `told` treated alike. All are without their seeds' effects."""
        later = self._charged(self._completed(told.take(slice(len(self.told), None))))
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(self.results, name), getattr(later, name)])
            for name in ("rewards", "race_errors", "forecast_sds", "outlying")
        }
        columns["rewards"][told.failed] = np.nan  # A sentinel shows only once it is repeated.
        results = replace(told, cliff=self.results.cliff, **columns)
        if not self.told.is_seeded:
            return results.without_seeds()
        if not self.noise_test.noisy or self.root is None or self.root.has_two_outcomes:
            return results
        of_later = seeds.residuals_of(results.take(slice(len(self.told), None)), self.root, are_new=True)
        return seeds.without_effects(results, self.root, [self._residuals, of_later])

    @cached_property
    def _residuals(self) -> seeds.Residuals:
        assert self.root is not None
        return seeds.residuals_of(self.results, self.root, are_new=False)

    @cached_property
    def root(self) -> Surrogate | None:
        """The model of the whole space."""
        results, root = self.before_tail
        return root if self.results is results else self._root_of(self.results)

    @cached_property
    def metric(self) -> Metric:
        """By the root's length scales over a typical one. They are capped, or an idle axis would vanish."""
        theta = self.start.theta if self.root is None else self.root.hyperparameters.theta
        ratios = np.exp(theta[kernel.LENGTHS]) / kernel.typical_length(self.domain.dim)
        return Metric(self.domain, np.minimum(ratios, tuned.LONGEST_LENGTH))

    @cached_property
    def peak(self) -> Floats:
        """The point that looks best."""
        if self.root is None or self.noise_test.exact:
            return self.results.points[self.results.order.argmax()]
        return self.root.points[self.root.ranked[0]]

    def model_around(self, peak: Floats, count: int) -> Surrogate | None:
        """Of the `count` results nearest to `peak`."""
        return self._model(self.results, self.metric, peak, count)

    @property
    def least_wide_count(self) -> int:
        """Fewer results resolve a cube of few dimensions."""
        return int(tuned.WIDE_COUNT * min(1, self.domain.dim / tuned.FULL_DIMENSION) ** 0.5)

    @cached_property
    def wide_count(self) -> int:
        """The zoom rule: the results that fill the smallest cube in which the signal shows through the noise."""
        count = len(self.results) if self.has_low_snr else self.least_wide_count
        while count < len(self.results) and not self.noise_test.exact:
            model = self.model_around(self.peak, count)
            if model is not None and model.noise_share < tuned.NOISE_SHARE:
                break
            count *= 2
        return count

    @property
    def least_narrow_count(self) -> int:
        """The results that fill the narrow cube when there is no noise."""
        return int(tuned.NARROW_SHARE * self.least_wide_count)

    @property
    def narrow_count(self) -> int:
        """A share of the wide cube's count, which grows with the noise."""
        if self.has_low_snr:
            return len(self.results)
        return max(self.least_narrow_count, int(tuned.NARROW_SHARE * min(self.wide_count, len(self.results))))

    @cached_property
    def survival(self) -> Survival | None:
        """Over the whole space."""
        return None if self.root is None else survival_in(self.root.training)

    @cached_property
    def noisy_constraints(self) -> list[int]:
        """Their columns."""
        return noise.noisy_constraints(self.told)

    def of(self, told: Results) -> Fit:
        """The fit to other results of the same objective, which is as noisy."""
        return replace(self, told=told)

    def among(self, rows: Ints | slice) -> Fit:
        return self.of(self.told.take(rows))


def _first_valid_row(fit: Fit) -> int:
    """An objective that changes gives different results at one point, so only a noisy one can have drifted."""
    if fit.noise_test is not noise.NoiseTest.NOISY:
        return 0
    results, root = fit.before_tail
    return 0 if root is None else drift.first_valid_row(results, root)


def _with_labels(fits: list[Fit]) -> list[Fit]:
    """The objectives share a domain, so numbers are labels if any one of them shows it."""
    domain = fits[0].domain
    roots = [fit.before_tail[1] for fit in fits] if domain.lists else []
    found = frozenset(axis for root in roots if root is not None for axis in labels.labels_in(root))
    return [replace(fit, domain=domain.with_labels(found)) for fit in fits] if found else fits


class Valid(NamedTuple):
    """The rows of the record that still hold."""

    rows: Ints
    since: int  # The objective has drifted since the rows before this one.
    outage: Ints  # The rows that failed because of when they were played.


def fits_of(domain: Domain, objectives: list[Results], *, for_answer: bool) -> tuple[Valid, list[Fit]]:
    """Each objective's fit to the results that still hold."""
    is_outage = in_outage(objectives)
    rows = np.flatnonzero(~is_outage)
    objectives = [told.take(rows) for told in objectives] if is_outage.any() else objectives
    fits = [Fit(domain, told, noise.noise_test_of(told), for_answer) for told in objectives]
    if not for_answer:  # An interval allows for seeds even if their effects are too small to show.
        fits = [fit.without_idle_seeds() for fit in fits]
    fits = _with_labels(fits)
    first = max(map(_first_valid_row, fits))
    valid = Valid(rows[first:], int(rows[first]) if first else 0, np.flatnonzero(is_outage))
    fits = [fit.among(slice(first, None)) for fit in fits] if first else fits
    return valid, fits if for_answer else [fit.with_strong_prior_if_needed() for fit in fits]

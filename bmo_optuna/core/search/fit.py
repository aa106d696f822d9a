"""Step 1, fit. What the paper takes as given is estimated: the axes that matter, and how far noise lets it zoom."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.data import seeds
from bmo_optuna.core.data.dataset import Dataset
from bmo_optuna.core.data.outliers import Outliers
from bmo_optuna.core.gp import kernel
from bmo_optuna.core.gp.region import INDUCING, Metric, region_around
from bmo_optuna.core.models.feasibility import Survival, survival_in
from bmo_optuna.core.models.objective import Hyperparameters, Surrogate, root_surrogate, surrogate_of
from bmo_optuna.core.models.training import TrainingData
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats


@dataclass(frozen=True)
class Fit:
    """Of one objective. Each part is worked out when it is first needed. A model is None if all its plays failed."""

    dataset: Dataset
    alone: bool = True  # No other objective is searched.
    has_low_snr: bool = False  # Whether the results are nearly all noise. The model then has a strong prior.

    @property
    def domain(self) -> Domain:
        return self.dataset.domain

    def with_strong_prior_if_needed(self) -> Fit:
        """With a strong prior, if the signal shows in no cube, and even that model puts most of it down to noise."""
        told = self.dataset.told
        if not self.dataset.noise_test.noisy or len(told) <= INDUCING or not self.alone or told.is_seeded:
            return self
        if self.wide_count < len(told) or self.root is None or self.root.noise_share < tuned.NOISE_SHARE:
            return self
        low_snr = replace(self, has_low_snr=True)
        return low_snr if low_snr.root is not None and low_snr.root.noise_share > tuned.LOW_SNR_SHARE else self

    @cached_property
    def start(self) -> Hyperparameters:
        strong = kernel.strong_prior_mean(self.domain)
        return Hyperparameters(strong, strong) if self.has_low_snr else self.dataset.start

    @property
    def outliers(self) -> Outliers | None:
        """A very bad result of one objective may be where another is best."""
        return self.dataset.outliers if self.alone else None

    def _charged(self, results: Results) -> Results:
        disasters, told = self.dataset.disasters if self.alone else None, self.dataset.told
        return results if disasters is None else disasters.charged(results, told.points[told.order.argmax()])

    @cached_property
    def results(self) -> Results:
        """What the search's models are fitted to. Outliers are left out, and those that come by chance are charged."""
        results = self.dataset.results if self.alone else replace(self.dataset.results, alone=False)
        if not self.dataset.noise_test.noisy or self.outliers is None:
            return results
        if not self.outliers.are_random:
            return replace(results, cliff=self.outliers.midway)
        return replace(self._charged(results), outlying=np.isin(np.arange(len(results)), self.outliers.rows))

    def extended(self, told: Results) -> Results:
        """`results`, and the later ones of `told` treated alike. All are without their seeds' effects."""
        later = slice(len(self.results), None)
        treated = self._charged(self.dataset.completed(told.take(later)))
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(self.results, name), getattr(treated, name)])
            for name in ("rewards", "forecast_errors", "forecast_sds", "outlying")
        }
        columns["rewards"][told.failed] = np.nan  # A penalty code may show only once it recurs.
        results = replace(told, alone=self.alone, cliff=self.results.cliff, **columns)
        if not self.results.is_seeded:
            return results.without_seeds()
        if not self.dataset.noise_test.noisy or self.root is None or self.root.has_two_outcomes:
            return results
        of_later = seeds.residuals_of(results.take(later), self.root, are_new=True)
        return seeds.without_effects(results, self.root, [self._residuals, of_later])

    @cached_property
    def _residuals(self) -> seeds.Residuals:
        assert self.root is not None
        return seeds.residuals_of(self.results, self.root, are_new=False)

    @cached_property
    def root(self) -> Surrogate | None:
        """The model of the whole space."""
        if self.results is self.dataset.results and not self.has_low_snr:
            return self.dataset.model
        return root_surrogate(self.domain, self.results, self.start, has_low_snr=self.has_low_snr)

    @cached_property
    def metric(self) -> Metric:
        """By the root's length scales."""
        theta = self.start.theta if self.root is None else self.root.hyperparameters.theta
        return kernel.metric_of(self.domain, theta)

    @cached_property
    def peak(self) -> Floats:
        """The point that looks best."""
        if self.root is None or self.dataset.noise_test.exact:
            return self.results.points[self.results.order.argmax()]
        return self.root.points[self.root.ranked[0]]

    @property
    def least_wide_count(self) -> int:
        """Fewer results resolve a cube of few dimensions."""
        return int(tuned.WIDE_COUNT * min(1, self.domain.dim / tuned.FULL_DIMENSION) ** 0.5)

    @cached_property
    def wide_count(self) -> int:
        """The zoom rule: the results that fill the smallest cube in which the signal shows through the noise."""
        count = len(self.results) if self.has_low_snr else self.least_wide_count
        while count < len(self.results) and not self.dataset.noise_test.exact:
            region = region_around(self.metric, self.results.points, self.peak, count)
            model = surrogate_of(TrainingData(self.domain, self.results, region), self.start)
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

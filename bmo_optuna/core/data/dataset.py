"""The one reading of the record: what failed, what is noise, what was stopped, and what is stale.

The search, races, the pruner, the stopper, hunts and the answers all take their results from here.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.cache import Cache
from bmo_optuna.core.data import drift, labels, noise, seeds
from bmo_optuna.core.data.failures import in_outage, penalties_in
from bmo_optuna.core.data.forecast import Forecaster
from bmo_optuna.core.data.outliers import Outliers, outliers_of
from bmo_optuna.core.data.races import Effects
from bmo_optuna.core.gp import kernel
from bmo_optuna.core.models.objective import Hyperparameters, Surrogate, root_surrogate
from bmo_optuna.core.plays.curve import UNIT
from bmo_optuna.core.plays.record import FINISHED, Record
from bmo_optuna.core.plays.results import Results, results_of
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

CACHED = 24  # Enough for all the sizes that two episodes read.


@dataclass(frozen=True, eq=False)
class Dataset:
    """One objective's. Each part is worked out when it is first needed."""

    domain: Domain
    played: Results  # Every play. A penalty code is a failure.
    told: Results  # Those that still hold.
    noise_test: noise.NoiseTest
    rows: Ints  # Theirs in the record.
    since: int  # The objective has drifted since the record's rows before this one.
    outage: Ints  # The record's rows that failed because of when they were played.
    penalties: tuple[float, ...]  # The rewards that stand for a failure.
    penalised: Bools  # Which plays gave one, in any objective.

    @cached_property
    def forecaster(self) -> Forecaster:
        return Forecaster(self.told, self.noise_test)

    @cached_property
    def effects(self) -> Effects:
        return Effects(self.told)

    def completed(self, told: Results) -> Results:
        """With a forecast in place of each stopped play's reward, where there is one."""
        return self.effects.completed(self.forecaster.completed(told)) if told.stopped.any() else told

    @cached_property
    def results(self) -> Results:
        return self.completed(self.told)

    @cached_property
    def start(self) -> Hyperparameters:
        """Of a model of the rewards."""
        prior = kernel.prior_mean(self.domain, tuned.NOISY_MEDIAN if self.noise_test.noisy else None)
        return Hyperparameters(prior, prior)

    @cached_property
    def model(self) -> Surrogate | None:
        """Of the whole space, by which drift, outliers, labels and seeds are judged. None if every play failed."""
        return root_surrogate(self.domain, self.results, self.start)

    @cached_property
    def outcomes(self) -> Floats | None:
        """The two rewards, if the results are wins and losses."""
        rewards = np.unique(self.told.rewards[self.told.measured])
        return rewards if len(rewards) == 2 and self.noise_test.noisy else None

    @cached_property
    def outliers(self) -> Outliers | None:
        return outliers_of(self.results, self.model)

    @property
    def disasters(self) -> Outliers | None:
        """The outliers, if they come by chance."""
        return self.outliers if self.noise_test.noisy and self.outliers and self.outliers.are_random else None

    @cached_property
    def noisy_constraints(self) -> list[int]:
        """Their columns."""
        return noise.noisy_constraints(self.told)

    def without_idle_seeds(self) -> Dataset:
        """As if each play had its own seed, unless the results show that seeds share their noise."""
        if not self.told.is_seeded or (not self.noise_test.exact and self.model and seeds.are_shared(self.model)):
            return self
        noise_test = noise.noise_test_of(self.told, presuming_noise=False)
        return replace(self, told=self.told.without_seeds(), noise_test=noise_test)

    def of_quantity(self, rewards: Floats, errors: Floats | float = np.nan) -> Dataset:
        """Of something else that the same plays measured, such as a constraint."""
        told = self.told.with_other_rewards(rewards, errors)
        return replace(self, told=told, noise_test=noise.noise_test_of(told), penalties=())


def _penalties(record: Record, size: int, objective: int) -> tuple[float, ...]:
    """Early reports may be large enough to hide a code, so it is also looked for without them."""
    lowest, firsts = record.lowest[:size, objective] / UNIT, record.firsts[:size]
    is_final = (record.progress[:size] == FINISHED) | record.raced[:size]
    among_final = penalties_in(lowest[is_final], firsts[is_final])
    return tuple(among_final if among_final or is_final.all() else penalties_in(lowest, firsts))


def _told(record: Record, size: int) -> tuple[list[Results], list[tuple[float, ...]], Bools]:
    """Each objective's results, in which a penalty code is a failure. Also its codes, and the plays that gave any."""
    penalties = [_penalties(record, size, objective) for objective in range(record.objectives)]
    failed = np.zeros(size, dtype=bool)
    for lowest, codes in zip(record.lowest[:size].T, penalties, strict=True):
        if codes:
            failed |= np.isin(lowest / UNIT, codes)
    return results_of(record, size, failed), penalties, failed


def _with_labels(datasets: list[Dataset]) -> list[Dataset]:
    """The objectives share a domain, so listed numbers are labels if any one of them shows it."""
    domain = datasets[0].domain
    if not domain.lists or np.count_nonzero(~datasets[0].told.failed) < labels.FEWEST:
        return datasets
    found = frozenset(axis for each in datasets if each.model for axis in labels.labels_in(each.model))
    return [replace(each, domain=domain.with_labels(found)) for each in datasets] if found else datasets


def _first_valid_row(dataset: Dataset) -> int:
    """An objective that changes gives different results at one point, so only a noisy one can have drifted."""
    if dataset.noise_test is not noise.NoiseTest.NOISY or len(dataset.told) <= tuned.ALWAYS_VALID or not dataset.model:
        return 0
    last_eligible = np.flatnonzero(dataset.told.eligible)[-1:]  # It stays, or there would be nothing to recommend.
    return int(last_eligible.min(initial=drift.first_valid_row(dataset.results, dataset.model)))


def diagnose(record: Record, domain: Domain, size: int | None = None) -> list[Dataset]:
    """Each objective's data set, from the first `size` plays or from all."""
    objectives, penalties, penalised = _told(record, record.size if size is None else size)
    is_outage = in_outage(objectives)
    rows, outage = np.flatnonzero(~is_outage), np.flatnonzero(is_outage)
    datasets = []
    for told, codes in zip(objectives, penalties, strict=True):
        valid = told.take(rows)
        datasets.append(Dataset(domain, told, valid, noise.noise_test_of(valid), rows, 0, outage, codes, penalised))
    datasets = _with_labels(datasets)
    if first := max(map(_first_valid_row, datasets)):
        recent = slice(first, None)
        return [replace(each, told=each.told.take(recent), rows=rows[recent], since=rows[first]) for each in datasets]
    return datasets


class Datasets:
    """Of a growing record. A diagnosis is too slow for every arm, so later plays are added to a checkpoint's."""

    def __init__(self, domain: Domain, record: Record) -> None:
        self._domain = domain
        self._record = record
        self._cache = Cache(CACHED)

    def _told(self, size: int) -> list[Results]:
        return self._cache.get((size, "told"), lambda: _told(self._record, size)[0])

    def outage(self) -> Ints:
        """The rows, among all so far, that failed because of when they were played."""
        size = self._record.size
        return self._cache.get((size, "outage"), lambda: np.flatnonzero(in_outage(self._told(size))))

    def diagnosed(self, checkpoint: int) -> list[Dataset]:
        return self._cache.get(checkpoint, lambda: diagnose(self._record, self._domain, checkpoint))

    def extended(self, checkpoint: int, size: int) -> list[Dataset]:
        """With the plays up to `size`. Only the penalty codes are looked for again."""

        def compute() -> list[Dataset]:
            diagnosed = self.diagnosed(checkpoint)
            rows = np.append(diagnosed[0].rows, np.arange(checkpoint, size))
            valid = rows if len(diagnosed[0].outage) else slice(diagnosed[0].since, None)
            pairs = zip(diagnosed, self._told(size), strict=True)
            return [replace(dataset, played=told, told=told.take(valid), rows=rows) for dataset, told in pairs]

        return self._cache.get((checkpoint, size), compute)

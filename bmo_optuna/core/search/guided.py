"""Guided zooming, the default: Bandit-BMO-Z with an estimated index, and a model that places each arm.

One ask takes five steps, which `by_index` and `place` mark:

1. Fit the axes that matter, and how far the noise lets it zoom (`fit.py`).
2. Zoom around the peaks, which gives the parents (`zoom.py`).
3. Index each parent, and choose the highest (`index.py`).
4. Choose a free sub-cube of that parent (`placement.py`).
5. Maximise the acquisition in that sub-cube (`placement.py`).

Every step is a function of the record. The cache only spares an episode's later arms the work of its first.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bmo_optuna.algorithms import GuidedZooming
from bmo_optuna.core import blas, tuned
from bmo_optuna.core.data.dataset import Datasets
from bmo_optuna.core.gp.region import MOST_RESULTS, TrustRegion
from bmo_optuna.core.models.feasibility import Risk
from bmo_optuna.core.models.user_prior import UserPrior, joint_log_density, modes_of
from bmo_optuna.core.plays.record import Record
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.search import index, parent_model, placement, replicates, tradeoff, warm_up, zoom
from bmo_optuna.core.search.acquisition import Acquisition
from bmo_optuna.core.search.derived import Derived
from bmo_optuna.core.search.fit import Fit
from bmo_optuna.core.search.loop import Placement, Policy, Proposal, Selection, ranked, slot_of
from bmo_optuna.core.search.placement import Population
from bmo_optuna.core.search.request import Request
from bmo_optuna.core.search.zoom import Peaks, find_peaks
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats, Ints
from bmo_optuna.results import Terms

DRAW_STREAM = 1  # These two keep an episode's random numbers apart.
DIRECTION_STREAM = 2


@dataclass(frozen=True, eq=False)
class Zoomed:
    """What steps 2 and 3 make of the results at the start of an episode."""

    fit: Fit
    results: Results
    peaks: Peaks
    contenders: list[tuple[zoom.Parent, Terms]]


def zoom_and_index(fit: Fit, results: Results, terminal_cubes: Ints, eta: float | None) -> Zoomed:
    peaks = find_peaks(fit, results, terminal_cubes)
    parents = zoom.parents(fit, results, peaks)
    terms = index.terms(index.statistics_of(parents, peaks, fit.domain, eta))
    return Zoomed(fit, results, peaks, index.contenders(parents, terms))


class GuidedPolicy(Policy[TrustRegion]):
    def __init__(
        self,
        settings: GuidedZooming,
        domain: Domain,
        record: Record,
        datasets: Datasets,
        seed: int,
        initial: int | None,
        user_priors: Sequence[UserPrior],
    ) -> None:
        self._eta = settings.eta
        self._domain = domain
        self._record = record
        self._seed = seed
        self._user_priors = user_priors
        self._initial = initial
        self._datasets = datasets
        self._derived = Derived(datasets, record)

    def play(self, request: Request) -> Proposal:
        with blas.single_thread():
            return super().play(replace(request, outage=self._datasets.outage()))

    def warm_up(self, request: Request) -> Floats | None:
        objectives = self._derived.told(self._record.size)
        size = self._warm_up_size()
        if self._record.size - len(self._datasets.outage()) < size:
            modes = modes_of(self._user_priors, objectives[0])
            return warm_up.first_arm(request, modes, self._seed, size)
        for each in self._user_priors:
            if (arm := warm_up.late_guess(request, each.modes[0], objectives[0])) is not None:
                return arm
        return warm_up.emptiest(request) if warm_up.nothing_to_model(objectives, request.number) else None

    def replicate(self, request: Request) -> Floats | None:
        return replicates.replicate(request, self._derived)

    def slot(self, request: Request) -> tuple[int, int]:
        return slot_of(request)

    def by_index(self, request: Request) -> Iterator[Selection[TrustRegion]]:
        fit = self._fit(request)  # Step 1.
        zoomed = self._zoomed(fit, request)  # Step 2, and the terms of step 3.
        draws = index.draws(self._episode_rng(request, DRAW_STREAM), len(zoomed.contenders))
        for position, runner_up in ranked([terms for _, terms in zoomed.contenders], draws):
            parent, terms = zoomed.contenders[position]
            yield Selection(self._region(parent, zoomed), terms, runner_up, float(draws[position]))

    def place(self, parent: TrustRegion, request: Request) -> Placement | None:
        if not all(parent.low[axis] <= u < parent.high[axis] for axis, u in request.domain.fixed.items()):
            return None
        request = replace(request, domain=request.domain.with_labels(self._derived.fits()[0].domain.labels))
        acquisition = self._acquisition(parent, request)
        if acquisition is None:
            return None
        noisy = any(fit.dataset.noise_test.noisy for fit in self._derived.fits())
        repeats = self._domain.can_repeat and (noisy or request.exhausted)
        empty = Population.empty(acquisition, request, repeats=repeats)
        return placement.place(parent, self._taken(request), empty)  # Steps 4 and 5.

    def _warm_up_size(self) -> int:
        if self._initial is not None:
            return max(self._initial, tuned.ARMS)
        first_costs = self._record.log_costs[: min(self._record.size, tuned.LONGEST_WARM_UP)]
        has_costs = not np.isnan(first_costs).all()
        return warm_up.warm_up_size(self._domain.dim, has_user_prior=bool(self._user_priors), has_costs=has_costs)

    def _taken(self, request: Request) -> Floats:
        """The arms whose sub-cubes are not free: those told since the episode began, and pending ones not overdue."""
        told = self._record.points[self._derived.start : self._record.size]
        return np.vstack([told, request.running])

    def _episode_rng(self, request: Request, stream: int) -> np.random.Generator:
        """The same for every arm of an episode."""
        return np.random.default_rng([self._seed, stream, sum(self.slot(request))])

    def _direction(self, request: Request) -> Floats:
        """The episode's trade-off between several objectives."""
        return tradeoff.directions(self._episode_rng(request, DIRECTION_STREAM), 1, len(self._derived.fits()))[0]

    def _fit(self, request: Request) -> Fit:
        """Of the objective that weighs most in this episode."""
        fits = self._derived.fits()
        return fits[0] if len(fits) == 1 else fits[int(self._direction(request).argmax())]

    def _as_one_objective(self, size: int, request: Request) -> Results:
        front = self._derived.front(size)
        return self._derived.results(size)[0] if front is None else front.scalarised(self._direction(request))

    def _zoomed(self, fit: Fit, request: Request) -> Zoomed:
        start = self._derived.start

        def compute() -> Zoomed:
            results = self._as_one_objective(start, request)
            return zoom_and_index(fit, results, self._derived.terminal_cubes(), self._eta)

        return self._derived.cache.get((start, "zoom", len(self._derived.fits()) > 1 and self.slot(request)), compute)

    def _region(self, parent: zoom.Parent, zoomed: Zoomed) -> TrustRegion:
        return self._derived.cache.get(
            (self._derived.start, zoomed, parent),
            lambda: zoom.region_of(parent, zoomed.fit, zoomed.results, zoomed.peaks),
        )

    def _acquisition(self, parent: TrustRegion, request: Request) -> Acquisition | None:
        """None if the parent's results are all failures."""
        size = self._record.size
        fits = self._derived.fits()
        at_start = self._derived.results(self._derived.start)
        log_density = joint_log_density(self._user_priors, at_start[0])
        models = self._derived.cache.get(
            (self._derived.start, parent), lambda: parent_model.fit_models(parent, fits, at_start, log_density)
        )
        if models is None:
            return None
        models = parent_model.with_new_results(models, self._derived.results(size), len(at_start[0]), log_density)
        sees_everywhere = len(parent.rows) >= min(len(at_start[0]), MOST_RESULTS)
        risk = Risk(models[0], None if sees_everywhere else fits[0].survival, fits[0].dataset.noisy_constraints)
        results = self._as_one_objective(size, request)
        return parent_model.acquisition_of(models, results, self._derived.front(size), risk, log_density, request)

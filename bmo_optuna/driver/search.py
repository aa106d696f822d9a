"""A record and an algorithm over it: what `Bandit` and the hosts wrap."""

from __future__ import annotations

import uuid
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bmo_optuna.algorithms import Algorithm, GuidedZooming, Hunting, Zooming
from bmo_optuna.core import blas
from bmo_optuna.core.data.dataset import Dataset, Datasets
from bmo_optuna.core.level_set.hunting import HuntingPolicy
from bmo_optuna.core.models.user_prior import UserPrior
from bmo_optuna.core.plays.record import Pending, Record
from bmo_optuna.core.search.guided import GuidedPolicy
from bmo_optuna.core.search.loop import Policy, Proposal, checkpoint, start_of
from bmo_optuna.core.search.paper import PartitioningPolicy, ZoomingPolicy
from bmo_optuna.core.search.request import Request
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.limits import check_objectives


class Search:
    """An arm depends on the settings, its number, the results so far and the pending arms, and on nothing else."""

    def __init__(
        self,
        domain: Domain,
        algorithm: Algorithm,
        seed: int,
        warm_up: int | None = None,
        *,
        objectives: int = 1,
        user_priors: Sequence[UserPrior] = (),
    ) -> None:
        check_objectives(objectives)
        self.identity = uuid.uuid4().int  # It tells this search from any other.
        self.domain = domain
        self.algorithm = algorithm
        self.seed = seed
        self.warm_up = warm_up
        self.record = Record(domain.dim, objectives)
        self._user_priors = user_priors
        self.datasets = Datasets(domain, self.record)
        self.policy = self._new_policy()

    def _new_policy(self) -> Policy[Any]:
        algorithm = self.algorithm
        if isinstance(algorithm, GuidedZooming):
            return GuidedPolicy(
                algorithm, self.domain, self.record, self.datasets, self.seed, self.warm_up, self._user_priors
            )
        if self.record.objectives > 1:
            raise ValueError(
                f"{type(algorithm).__name__} takes one objective, but this multi-objective study has "
                f"{self.record.objectives}. Leave `algorithm` out."
            )
        if isinstance(algorithm, Hunting):
            return HuntingPolicy(algorithm, self.domain, self.record, self.datasets, self.seed, self.warm_up)
        if isinstance(algorithm, Zooming):
            return ZoomingPolicy(algorithm, self.domain, self.record, self.seed)
        return PartitioningPolicy(algorithm, self.domain, self.record)

    def dataset(self) -> Dataset:
        """The first objective's, with every result so far, as the search reads it."""
        with blas.single_thread():
            return self.datasets.extended(checkpoint(start_of(self.record)), self.record.size)[0]

    def request(self, number: int, pending: Pending, fixed: Mapping[int, float] | None = None) -> Request:
        rng = np.random.default_rng((self.seed << 64) + number)
        return Request(self.domain.given(fixed or {}), self.record, pending, number, rng)

    def propose(
        self,
        number: int,
        pending: Pending,
        fixed: Mapping[int, float] | None = None,
        *,
        has_unseen_arms: bool = False,
    ) -> Proposal:
        """The next arm. `fixed` gives coordinates already decided."""
        request = self.request(number, pending, fixed)
        request.has_unseen_arms = has_unseen_arms
        try:
            return self.policy.play(request)
        except KeyboardInterrupt:  # Its trees may be half grown.
            self.policy = self._new_policy()
            raise

    def blank(self) -> Search:
        """A search with the same settings, and no results."""
        objectives = self.record.objectives
        return Search(
            self.domain, self.algorithm, self.seed, self.warm_up, objectives=objectives, user_priors=self._user_priors
        )

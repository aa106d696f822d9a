"""A history and an algorithm over it: what `Bandit` and the hosts wrap."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from bmo_optuna.algorithms import Algorithm, GuidedZooming, Zooming
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import History
from bmo_optuna.core.model.measure import Measure
from bmo_optuna.core.policies.episodes import Play, Policy
from bmo_optuna.core.policies.guided import GuidedPolicy
from bmo_optuna.core.policies.paper import PartitioningPolicy, ZoomingPolicy
from bmo_optuna.core.request import Request
from bmo_optuna.encoding import Floats
from bmo_optuna.limits import check_objectives


class Search:
    """An arm depends on the settings, the ticket, the results so far and the pending arms, and on nothing else."""

    def __init__(
        self,
        domain: Domain,
        algorithm: Algorithm,
        seed: int,
        warm_up: int | None = None,
        *,
        objectives: int = 1,
        measures: Sequence[Measure] = (),
    ) -> None:
        check_objectives(objectives)
        self.domain, self.algorithm, self.seed, self.warm_up = domain, algorithm, seed, warm_up
        self._measures = measures
        self.history = History(domain.dim, objectives)
        self.policy: Policy
        if isinstance(algorithm, GuidedZooming):
            self.policy = GuidedPolicy(algorithm, domain, self.history, seed, warm_up, measures)
        elif objectives > 1:
            raise ValueError(
                f"{type(algorithm).__name__} optimises one objective, but this multi-objective study has {objectives}. "
                "Leave `algorithm` out."
            )
        elif isinstance(algorithm, Zooming):
            self.policy = ZoomingPolicy(algorithm, domain, self.history, seed)
        else:
            self.policy = PartitioningPolicy(algorithm, domain, self.history)

    def propose(self, ticket: int, pending: dict[int, Floats], fixed: Mapping[int, float] | None = None) -> Play:
        """The next arm. `pending` is keyed by `key_of`, and `fixed` gives coordinates that are already decided."""
        rng = np.random.default_rng((self.seed << 64) + ticket)
        domain = self.domain.given(fixed or {})
        return self.policy.play(Request(domain, self.history, pending, ticket, rng))

    def rebuilt(self, size: int) -> Search:
        """A search of its own with the first `size` results, since the live one takes results in at its own pace."""
        old = self.history
        search = Search(
            self.domain, self.algorithm, self.seed, self.warm_up, objectives=old.objectives, measures=self._measures
        )
        for row in range(size):
            search.history.append(
                old.points[row], old.rewards[row], old.progress[row], old.constraints[row], old.errors[row]
            )
        return search

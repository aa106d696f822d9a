"""A history and an algorithm over it: what `Bandit` and both hosts wrap."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from bmo_optuna.algorithms import Algorithm, GuidedZooming, Zooming
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import FINISHED, History
from bmo_optuna.core.policies.guided import GuidedPolicy
from bmo_optuna.core.policies.paper import PartitioningPolicy, ZoomingPolicy
from bmo_optuna.core.request import Request
from bmo_optuna.encoding import Floats


class Search:
    """An arm depends on the seed, the ticket, the results so far and the pending arms, and on nothing else."""

    def __init__(self, domain: Domain, algorithm: Algorithm, seed: int, warm_up: int | None = None) -> None:
        self.domain, self.algorithm, self.seed = domain, algorithm, seed
        self.history = History(domain.dim)
        self.policy: GuidedPolicy | ZoomingPolicy | PartitioningPolicy
        if isinstance(algorithm, GuidedZooming):
            self.policy = GuidedPolicy(algorithm, domain, self.history, seed, warm_up)
        elif isinstance(algorithm, Zooming):
            self.policy = ZoomingPolicy(algorithm, domain, self.history, seed)
        else:
            self.policy = PartitioningPolicy(algorithm, domain, self.history)

    def propose(self, ticket: int, pending: Mapping[int, Floats], fixed: Mapping[int, float] | None = None) -> Floats:
        """The next arm. `pending` is keyed by `key_of`, and `fixed` gives coordinates that are already decided."""
        rng = np.random.default_rng((self.seed << 64) + ticket)
        return self.policy.propose(Request(self.domain.given(fixed or {}), self.history, pending, ticket, rng))

    def tell(self, point: Floats, reward: float, progress: float = FINISHED, constraints: Sequence[float] = ()) -> None:
        self.history.append(point, reward, progress, constraints)

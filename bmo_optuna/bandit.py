"""The core without a host."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bmo_optuna import algorithms, stored
from bmo_optuna.algorithms import Algorithm
from bmo_optuna.checks import as_error, as_result, as_seed, shown, whole_number
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import key_of
from bmo_optuna.core.pending import Pending
from bmo_optuna.core.policies.episodes import Play
from bmo_optuna.core.policies.search import Search
from bmo_optuna.encoding import BELOW_ONE, Floats, Interval, Parameter
from bmo_optuna.limits import check_dimensions
from bmo_optuna.report import Report, explanation
from bmo_optuna.results import Explanation, Recommendation, Region

_OURS = {"dim", "algorithm", "_search", "_pending", "_next_number", "_latest"}


class Bandit:
    """Maximises a noisy reward over [0, 1)^dim.

    Args:
        dim: The number of dimensions.
        algorithm: `GuidedZooming()` if None.
        seed: An int or a numpy generator; None for a different run each time.
    """

    def __init__(self, dim: int, algorithm: Algorithm | None = None, seed: Any = None) -> None:
        self.dim = whole_number("dim", dim, 1)
        check_dimensions(self.dim)
        self.algorithm = algorithms.or_default(algorithm)
        self._search = Search(Domain([Interval()] * self.dim), self.algorithm, as_seed("seed", seed))
        self._pending = Pending()
        self._next_number = 0
        self._latest: Play | None = None

    @property
    def pending(self) -> list[Floats]:
        """The arms asked for and not yet told. Later arms keep away from them."""
        return [arm.point.copy() for arm in self._pending]

    def ask(self) -> Floats:
        """A new arm. Nothing waits for its reward."""
        number = max(self._next_number, self._search.history.size + len(self._pending))
        self._latest = self._search.propose(number, self._pending)
        arm = self._latest.arm.copy()
        self._pending.add(arm, number)
        self._next_number = number + 1
        return arm.copy()

    def explain(self) -> Explanation:
        """Why the latest arm was asked for."""
        return explanation(self._latest)

    def tell(self, arm: ArrayLike, reward: float, noise: float | None = None) -> None:
        """Record a reward for any point, asked for or not. NaN marks a failure. `noise` is its standard error."""
        point = self._checked(arm)
        value = as_result("reward", reward)
        self._search.history.append(point, value, errors=as_error("noise", noise))
        self._pending.discard(key_of(point))

    def _checked(self, arm: ArrayLike) -> Floats:
        try:
            point = np.asarray(arm, dtype=float)
        except (TypeError, ValueError, OverflowError):
            point = np.empty(0)
        if point.shape != (self.dim,) or not 0 <= point.min() <= point.max() <= 1:
            raise ValueError(f"arm={shown(arm)} is not in the space. Give {self.dim} number(s) from 0 to 1.")
        return np.minimum(point, BELOW_ONE)

    def _report(self) -> Report:
        history = self._search.history
        return Report(
            self._search,
            history.size,
            (1.0,),
            dict.fromkeys(range(self.dim), Parameter(Interval())),
            params=lambda row: dict(enumerate(history.points[row].tolist())),
            shape=lambda by_axis: np.array(list(by_axis.values())),
        )

    def recommend(self) -> Recommendation:
        """The arm that is best once noise is discounted."""
        return self._report().recommend()

    def regions(self, k: int = 3) -> list[Region]:
        """Up to `k` separate good regions, best first."""
        return self._report().regions(k)

    def __getstate__(self) -> dict[str, Any]:
        history = self._search.history
        return stored.header(self, _OURS) | {
            "dim": self.dim,
            "algorithm": algorithms.to_plain(self.algorithm),
            "seed": self._search.seed,
            "arms": history.points[: history.size].tolist(),
            "rewards": history.rewards[: history.size, 0].tolist(),
            "errors": history.errors[: history.size, 0].tolist(),
            **stored.pending_to_plain(self._pending),
            "ticket": self._next_number,  # The stored formats fix this name.
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored.check_format(state)
        Bandit.__init__(self, state["dim"], algorithms.from_plain(state["algorithm"]), state["seed"])
        errors = state.get("errors") or [np.nan] * len(state["arms"])
        for arm, reward, error in zip(state["arms"], state["rewards"], errors, strict=True):
            self._search.history.append(np.array(arm), reward, errors=error)
        self._pending = stored.pending_from_plain(state)
        self._next_number = state["ticket"]
        stored.restore_attributes(self, state)

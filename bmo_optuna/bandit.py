"""The core without a host."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bmo_optuna import algorithms
from bmo_optuna.algorithms import Algorithm
from bmo_optuna.core.domain import Domain
from bmo_optuna.driver import stored
from bmo_optuna.driver.driver import Driver
from bmo_optuna.driver.report import Report
from bmo_optuna.inputs.checks import as_error, as_result, as_seed, shown, whole_number
from bmo_optuna.inputs.encoding import BELOW_ONE, Floats, Interval, Parameter
from bmo_optuna.inputs.limits import check_dimensions
from bmo_optuna.results import Explanation, Recommendation, Region

_OURS = {"dim", "algorithm", "_driver"}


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
        domain = Domain([Interval()] * self.dim)
        parameters = dict.fromkeys(range(self.dim), Parameter(Interval()))
        self._driver = Driver(domain, parameters, [1.0], self.algorithm, as_seed("seed", seed))

    @property
    def pending(self) -> list[Floats]:
        """The arms asked for and not yet told. Later arms keep away from them."""
        return [arm.point.copy() for arm in self._driver.pending]

    def ask(self) -> Floats:
        """A new arm. Nothing waits for its reward."""
        return self._driver.ask().arm.copy()

    def explain(self) -> Explanation:
        """Why the latest arm was asked for."""
        return self._driver.explain()

    def tell(self, arm: ArrayLike, reward: float, noise: float | None = None) -> None:
        """Record a reward for any point, asked for or not. NaN marks a failure. `noise` is its standard error."""
        point = self._checked(arm)
        value = as_result("reward", reward)
        self._driver.tell(point, value, errors=as_error("noise", noise))

    def _checked(self, arm: ArrayLike) -> Floats:
        try:
            point = np.asarray(arm, dtype=float)
        except (TypeError, ValueError, OverflowError):
            point = np.empty(0)
        if point.shape != (self.dim,) or not 0 <= point.min() <= point.max() <= 1:
            raise ValueError(f"arm={shown(arm)} is not in the space. Give {self.dim} number(s) from 0 to 1.")
        return np.minimum(point, BELOW_ONE)

    def _report(self) -> Report:
        history = self._driver.history
        return self._driver.report(
            lambda row: dict(enumerate(history.points[row].tolist())),
            shape=lambda by_axis: np.array(list(by_axis.values())),
        )

    def recommend(self) -> Recommendation:
        """The arm that is best once noise is discounted."""
        return self._report().recommend()

    def regions(self, k: int = 3) -> list[Region]:
        """Up to `k` separate good regions, best first."""
        return self._report().regions(k)

    def __getstate__(self) -> dict[str, Any]:
        history = self._driver.history
        return stored.header(self, _OURS) | {
            "dim": self.dim,
            "algorithm": algorithms.to_plain(self.algorithm),
            "seed": self._driver.search.seed,
            "arms": history.points[: history.size].tolist(),
            "rewards": history.rewards[: history.size, 0].tolist(),
            "errors": history.errors[: history.size, 0].tolist(),
            **self._driver.pending_to_plain(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored.check_format(state)
        Bandit.__init__(self, state["dim"], algorithms.from_plain(state["algorithm"]), state["seed"])
        errors = state.get("errors") or [np.nan] * len(state["arms"])
        for arm, reward, error in zip(state["arms"], state["rewards"], errors, strict=True):
            self._driver.tell(np.array(arm), reward, errors=error)
        self._driver.restore_pending(state)
        stored.restore_attributes(self, state)

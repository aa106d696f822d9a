"""The core without a host."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bmo_optuna import algorithms
from bmo_optuna.algorithms import Algorithm
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.driver import answers, stored
from bmo_optuna.driver.driver import Driver, arms_from_plain
from bmo_optuna.driver.report import Report
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import as_error, as_result, as_seed, shown, whole_number
from bmo_optuna.inputs.encoding import BELOW_ONE, Interval, Parameter
from bmo_optuna.inputs.limits import check_dimensions
from bmo_optuna.results import Explanation, Recommendation, Region

_OURS = {"dim", "algorithm", "_driver"}


class Bandit:
    """The search without a host. It maximises a noisy reward over [0, 1)^dim, whose points are called arms.

    Args:
        dim: The number of dimensions, from 1 to 2,000.
        algorithm: The search's algorithm and settings. None stands for `GuidedZooming()`.
        seed: An int or a numpy generator. With None, each run is different.

    Raises:
        TypeError: If `algorithm` is not one of the four.
        ValueError: If `dim` or `seed` is not valid, or the algorithm's settings do not suit `dim`.

    Examples:
        >>> from bmo_optuna import Bandit
        >>> bandit = Bandit(1, seed=0)
        >>> for _ in range(20):
        ...     arm = bandit.ask()
        ...     bandit.tell(arm, -((arm[0] - 0.3) ** 2))
        >>> bandit.recommend().params.round(1).tolist()
        [0.3]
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
        """The arms asked for and neither told nor cancelled. Later arms keep away from them."""
        return [arm.point.copy() for arm in self._driver.pending]

    def ask(self) -> Floats:
        """Choose a new arm. It is pending until its reward is told, and you may ask again before then.

        Returns:
            An array of `dim` numbers in [0, 1).

        Examples:
            >>> from bmo_optuna import Bandit
            >>> bandit = Bandit(3, seed=0)
            >>> bandit.ask().shape, len(bandit.pending)
            ((3,), 1)
        """
        return self._driver.ask().arm.copy()

    def cancel(self, arm: ArrayLike) -> None:
        """Withdraw a pending arm that you will not play. Later arms no longer keep away from it.

        Args:
            arm: The arm. It may be rounded, as for `tell`.

        Raises:
            ValueError: If the arm is not pending.

        Examples:
            >>> from bmo_optuna import Bandit
            >>> bandit = Bandit(3, seed=0)
            >>> bandit.cancel(bandit.ask())
            >>> bandit.pending
            []
        """
        number = self._driver.number_near(self._checked(arm))
        if number is None:
            raise ValueError(f"arm={shown(arm)} is not pending. Give one that `pending` lists.")
        self._driver.pending.discard(number)

    def explain(self) -> Explanation:
        """Say why the latest arm was chosen.

        Returns:
            The reason, and for an arm of an episode the cube that it was drawn from and that cube's index.

        Raises:
            ValueError: If this object has not been asked for an arm yet.

        Examples:
            >>> from bmo_optuna import Bandit
            >>> bandit = Bandit(3, seed=0)
            >>> arm = bandit.ask()
            >>> bandit.explain().reason
            'warm-up'
        """
        return self._driver.explain()

    def tell(self, arm: ArrayLike, reward: float, noise: float | None = None) -> None:
        """Record a reward for any point, whether it was asked for or not, and in any order.

        A point within 0.01 of a pending arm on every axis is taken for that arm, rounded.

        Args:
            arm: The point, as `dim` numbers from 0 to 1.
            reward: Its result, of which more is better. NaN marks a failure.
            noise: The reward's standard error, if it is known.

        Raises:
            ValueError: If the arm is outside the space, the reward is no number, or `noise` is negative or not finite.
                Nothing is recorded then.

        Examples:
            >>> from bmo_optuna import Bandit
            >>> bandit = Bandit(2, seed=0)
            >>> bandit.tell(bandit.ask(), 1.5, noise=0.1)
            >>> bandit.pending
            []
        """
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
        record = self._driver.record
        return self._driver.report(
            lambda row: dict(enumerate(record.points[row].tolist())),
            shape=lambda by_axis: np.array(list(by_axis.values())),
        )

    def recommend(self) -> Recommendation:
        """Find the told arm that is best once noise is discounted.

        Returns:
            The arm, its expected reward, and a 95% interval for that reward.

        Raises:
            ValueError: If no reward has been told yet, or all were failures.

        Examples:
            >>> from bmo_optuna import Bandit
            >>> bandit = Bandit(1, seed=0)
            >>> for _ in range(20):
            ...     arm = bandit.ask()
            ...     bandit.tell(arm, -((arm[0] - 0.3) ** 2))
            >>> bandit.recommend().n_trials
            20
        """
        return answers.recommend(self._report())

    def regions(self, k: int | None = None) -> list[Region]:
        """Find the separate good regions of the space, each with its own recommendation.

        Under `Hunting`, each region is a `Piece` of the level set instead, and the largest comes first.

        Args:
            k: The most regions to return. None stands for 3, or for all the pieces of a hunt.

        Returns:
            Up to `k` regions that do not overlap, best first. There are fewer if the results show fewer peaks.

        Raises:
            ValueError: If `k` is not a whole number of at least 1.

        Examples:
            >>> from bmo_optuna import Bandit
            >>> bandit = Bandit(1, seed=0)
            >>> for _ in range(20):
            ...     arm = bandit.ask()
            ...     bandit.tell(arm, -((arm[0] - 0.3) ** 2))
            >>> [region.params.round(1).tolist() for region in bandit.regions()]
            [[0.3]]
        """
        return answers.regions(self._report(), k)

    def __getstate__(self) -> dict[str, Any]:
        record = self._driver.record
        return stored.header(self, _OURS) | {
            "dim": self.dim,
            "algorithm": algorithms.to_plain(self.algorithm),
            "seed": self._driver.search.seed,
            "arms": record.points[: record.size].tolist(),
            "rewards": record.rewards[: record.size, 0].tolist(),
            "errors": record.errors[: record.size, 0].tolist(),
            "told_arms": self._driver.arms_to_plain(record.size),
            **self._driver.pending_to_plain(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored.check_format(state)
        Bandit.__init__(self, state["dim"], algorithms.from_plain(state["algorithm"]), state["seed"])
        errors = state.get("errors") or [np.nan] * len(state["arms"])
        arms = arms_from_plain(state, len(errors))
        for point, reward, error, arm in zip(state["arms"], state["rewards"], errors, arms, strict=True):
            self._driver.tell(np.array(point), reward, errors=error, **arm)
        self._driver.restore_pending(state)
        stored.restore_attributes(self, state)

"""`BMOStopper`."""

from __future__ import annotations

import contextlib
import logging
import math
from collections.abc import Hashable
from typing import Any

from bmo_optuna.driver import answers
from bmo_optuna.hosts import host_of
from bmo_optuna.inputs.checks import number_between

SPACING = 10  # It looks every tenth trial, and later ten times for each doubling, so that its cost stays flat.


class BMOStopper:
    """A callback that ends a search once more trials would probably gain less than `tolerance`.

    It serves `study.optimize`, `bmo_minimize` and `BMOSearchCV.fit` alike. In an ask and tell loop, call it after
    each `tell`, and leave the loop when it returns True.

    Args:
        tolerance: The smallest gain that is worth more trials, in the objective's units.

    Attributes:
        reason: Why it stopped the latest search, or None if it has not.

    Raises:
        ValueError: If `tolerance` is not a finite number above 0.

    Examples:
        >>> from bmo_optuna import BMOStopper, bmo_minimize
        >>> stopper = BMOStopper(tolerance=0.1)
        >>> result = bmo_minimize(lambda x: x[0] ** 2, [(-1.0, 2.0)], n_calls=500, callback=stopper, random_state=0)
        >>> len(result.x_iters) < 100
        True
    """

    _search: Hashable = None  # The identity of the latest one.

    def __init__(self, tolerance: float) -> None:
        number_between("tolerance", tolerance, 0, math.inf)
        self.tolerance = float(tolerance)
        self.reason: str | None = None
        self._looked = 0  # The trials at its latest look.

    @staticmethod
    def remaining_gain(source: Any) -> float:
        """Estimate how much better than the recommendation more trials might do. Nothing is stopped.

        Args:
            source: A study, an Ax client, an `Optimizer`, one of its results, or a `Bandit`.

        Returns:
            A bound that holds about 90% of the time, in the objective's units. It is infinite if it is too soon to
                say, or if the objective drifts.

        Raises:
            TypeError: If `source` is none of those.
            ValueError: If the search has several objectives.

        Examples:
            >>> from bmo_optuna import BMOStopper, bmo_minimize
            >>> result = bmo_minimize(lambda x: x[0] ** 2, [(-1.0, 2.0)], n_calls=40, random_state=0)
            >>> bool(BMOStopper.remaining_gain(result) < 0.1)
            True
        """
        return answers.remaining_gain(host_of(source, "judge").report())

    def _follow(self, source: Any) -> int:
        """Count its trials, and start afresh if it is another search than the latest."""
        search, count, objectives = host_of(source, "stop").progress()
        if objectives > 1:
            raise ValueError(f"BMOStopper takes one objective, but this search has {objectives}. Set a budget instead.")
        if search != self._search:
            self._search = search
            self._looked = 0
            self.reason = None
        return count

    def __call__(self, source: Any, trial: Any = None) -> Any:
        """Decide whether to stop. Inside `study.optimize`, it also stops the study.

        Args:
            source: A study, an Ax client, an `Optimizer`, one of its results, or a `Bandit`.
            trial: The trial that has just ended, which Optuna passes to its callbacks.

        Returns:
            True if the search should stop.

        Raises:
            TypeError: If `source` is none of those.
            ValueError: If the search has several objectives.

        Examples:
            >>> from bmo_optuna import BMOStopper, Optimizer
            >>> optimizer = Optimizer([(-1.0, 2.0)], random_state=0)
            >>> stopper = BMOStopper(tolerance=0.1)
            >>> while not stopper(optimizer):
            ...     point = optimizer.ask()
            ...     result = optimizer.tell(point, point[0] ** 2)
            >>> stopper.reason.startswith("Stopping after")
            True
        """
        trials = self._follow(source)
        count = trials if trial is None else trial.number + 1
        if count < self._looked + max(SPACING, self._looked // SPACING):
            return False
        self._looked = count
        if not (gain := self.remaining_gain(source)) < self.tolerance:
            return False
        if self.reason is None:
            self.reason = (
                f"Stopping after {count} trials: more would probably gain at most {gain:.3g}, "
                f"which is within the tolerance of {self.tolerance:.3g}."
            )
            # Optuna's logger shows it beside the trials, and follows the verbosity that the user set there.
            logging.getLogger("bmo_optuna" if trial is None else "optuna.bmo_optuna").info(self.reason)
        if trial is not None:
            with contextlib.suppress(RuntimeError):  # Outside `optimize`, the caller acts on the answer.
                source.stop()
        return True

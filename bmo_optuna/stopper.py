"""`BMOStopper`."""

from __future__ import annotations

import logging
import math
from typing import Any, overload

from bmo_optuna.checks import number_between
from bmo_optuna.sources import report_of

SPACING = 10  # It looks every tenth trial, and later ten times for each doubling, so that its cost stays flat.


class BMOStopper:
    """A callback that ends a search once more trials would probably gain less than `tolerance`.

    It serves `study.optimize`, `bmo_minimize` and `BMOSearchCV.fit` alike.

    Args:
        tolerance: In the objective's units.

    Attributes:
        reason: Why it stopped the latest search; None if it has not.
    """

    def __init__(self, tolerance: float) -> None:
        number_between("tolerance", tolerance, 0, math.inf)
        self.tolerance = float(tolerance)
        self.reason: str | None = None
        self._looked = 0  # The trials at its latest look.

    @staticmethod
    def remaining_gain(source: Any) -> float:
        """How much better than the recommendation more trials might do, at about 90%; infinite if it is too soon.

        Args:
            source: A study, an `Optimizer`, one of its results, or a `Bandit`. Nothing is stopped.
        """
        return report_of(source, "judge").remaining_gain()

    @overload
    def __call__(self, source: Any, trial: Any) -> None: ...

    @overload
    def __call__(self, source: Any) -> bool: ...

    def __call__(self, source: Any, trial: Any = None) -> bool | None:
        """Optuna gives a study and a trial, and ignores the answer. scikit-optimize gives a result."""
        count = trial.number + 1 if trial is not None else report_of(source, "stop").size
        if count < self._looked // 2:  # Another search has begun. Parallel trials finish only a little out of order.
            self._looked, self.reason = 0, None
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
            source.stop()
        return True

"""`BMOPruner`."""

from __future__ import annotations

import math
import threading
from typing import Any

from optuna.pruners import BasePruner
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.core.model.forecast import Forecaster
from bmo_optuna.driver import stored
from bmo_optuna.inputs.checks import number_between, whole_number
from bmo_optuna.optuna_host.curves import curve_of
from bmo_optuna.optuna_host.outcome import constraints_of
from bmo_optuna.optuna_host.reader import Reader, Readers

REMEMBERED = 2048  # The most trials whose latest look is kept.
SPACING = 1.4  # A trial is looked at when its reports have grown by this factor: each look is a chance to err.


class _Finished(Reader):
    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.sign = 1.0 if study.direction == StudyDirection.MAXIMIZE else -1.0
        self.forecaster = Forecaster()

    def take_in(self, trial: FrozenTrial) -> None:
        if trial.state == TrialState.COMPLETE and trial.value is not None and trial.intermediate_values:
            feasible = all(value <= 0 for value in constraints_of(trial, None).values())
            self.forecaster.add(curve_of(trial, self.sign), self.sign * trial.value, feasible=feasible)


class BMOPruner(BasePruner):
    """An Optuna pruner that stops a trial whose learning curve is forecast to end far from the best.

    It works with any sampler, and stops nothing until two trials have finished.

    Args:
        risk: A number between 0 and 1. A trial is stopped when its chance to end among the two best is under `risk`
            times that of a trial about which nothing is known. Lower it to prune less.
        min_reports: No trial is stopped before it has made this many reports.

    Raises:
        ValueError: If `risk` is not between 0 and 1, or `min_reports` is not a whole number of at least 1.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOPruner, BMOSampler
        >>> def objective(trial):
        ...     floor = (trial.suggest_float("x", -10, 10) - 2) ** 2
        ...     for epoch in range(1, 11):
        ...         trial.report(floor + 1 / epoch, epoch)
        ...         if trial.should_prune():
        ...             raise optuna.TrialPruned
        ...     return floor + 1 / epoch
        >>> study = optuna.create_study(sampler=BMOSampler(seed=0), pruner=BMOPruner())
        >>> study.optimize(objective, n_trials=20)
        >>> any(trial.state.name == "PRUNED" for trial in study.trials)
        True
    """

    def __init__(self, *, risk: float = 0.5, min_reports: int = 2) -> None:
        number_between("risk", risk, 0, 1)
        self.risk, self.min_reports = float(risk), whole_number("min_reports", min_reports, 1)
        self._studies, self._lock = Readers[_Finished](), threading.Lock()
        self._looks: dict[tuple[Any, ...], int] = {}  # The reports that each recent trial had when it was last passed.

    def prune(self, study: Study, trial: FrozenTrial) -> bool:
        """Judge a running trial by its reports so far. Optuna calls this from `trial.should_prune()`.

        Args:
            study: The running study.
            trial: The trial to judge.

        Returns:
            True if the trial should be stopped.
        """
        count, key = len(trial.intermediate_values), (study.study_name, trial.number, trial.datetime_start)
        with self._lock:
            if count < self.min_reports:
                return False
            if count < SPACING * self._looks.get(key, 0):
                return self._has_diverged(study, trial)
            finished = self._studies.synced(study, _Finished)
            if finished.forecaster.is_hopeless(curve_of(trial, finished.sign), self.risk):
                return True
            self._looks[key] = count
            if len(self._looks) > REMEMBERED:
                del self._looks[next(iter(self._looks))]
            return False

    def _has_diverged(self, study: Study, trial: FrozenTrial) -> bool:
        """That needs no forecast, so it is checked at every report."""
        if math.isfinite(trial.intermediate_values[max(trial.intermediate_values)]):
            return False
        finished = self._studies.synced(study, _Finished)
        return finished.forecaster.has_diverged(curve_of(trial, finished.sign))

    def __getstate__(self) -> dict[str, Any]:
        return stored.header(self, {"_studies", "_lock", "_looks"})

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored.check_format(state)
        BMOPruner.__init__(self)
        stored.restore_attributes(self, state)

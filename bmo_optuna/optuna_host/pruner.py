"""`BMOPruner`."""

from __future__ import annotations

import math
import threading
from typing import Any

from optuna.pruners import BasePruner
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial

from bmo_optuna.core import tuned
from bmo_optuna.driver import stored
from bmo_optuna.inputs.checks import number_between, whole_number
from bmo_optuna.optuna_host.curves import curve_of
from bmo_optuna.optuna_host.encoded_study import EncodedStudy
from bmo_optuna.optuna_host.reader import Readers
from bmo_optuna.optuna_host.sampler import encoding_of

REMEMBERED = 2048  # The most trials whose latest look is kept.


class BMOPruner(BasePruner):
    """An Optuna pruner that stops a trial whose learning curve is forecast to end far from the best.

    It works with any sampler, and stops nothing until two trials have finished. It lets a repeat of a finished
    trial run to its end, since that measures the noise.

    Args:
        risk: A number between 0 and 1. A trial is stopped when its chance to end among the two best is under `risk`
            times that of a trial about which nothing is known. Lower it to prune less. Once the objective is known to
            be exact, only the best counts.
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
        self._studies, self._lock = Readers[EncodedStudy](), threading.Lock()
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
            is_due = count >= tuned.LOOK_SPACING * self._looks.get(key, 0)
            if not is_due and math.isfinite(trial.intermediate_values[max(trial.intermediate_values)]):
                return False
            encoded = self._studies.synced(study, encoding_of)
            curve = curve_of(trial, 1.0 if study.direction == StudyDirection.MAXIMIZE else -1.0)
            if encoded.forecaster().has_diverged(curve):  # That needs no forecast, so it is checked at every report.
                return True
            if not is_due:
                return False
            if encoded.forecaster().is_hopeless(curve, self.risk) and not encoded.is_replay(trial):
                return True
            self._looks[key] = count
            if len(self._looks) > REMEMBERED:
                del self._looks[next(iter(self._looks))]
            return False

    def __getstate__(self) -> dict[str, Any]:
        return stored.header(self, {"_studies", "_lock", "_looks"})

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored.check_format(state)
        BMOPruner.__init__(self)
        stored.restore_attributes(self, state)

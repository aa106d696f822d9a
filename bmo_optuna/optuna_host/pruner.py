"""`BMOPruner`."""

from __future__ import annotations

import math
import threading
from typing import Any, NamedTuple

from optuna.pruners import BasePruner
from optuna.study import Study
from optuna.trial import FrozenTrial

from bmo_optuna.core import tuned
from bmo_optuna.driver import stored
from bmo_optuna.inputs.checks import number_between, whole_number
from bmo_optuna.optuna_host.encoded_study import EncodedStudy
from bmo_optuna.optuna_host.reader import Readers
from bmo_optuna.optuna_host.sampler import encoding_of

REMEMBERED = 2048  # The most trials whose latest look is kept.
CLOSEST_LOOKS = 1.02  # A look reads every report, so their number must grow by this factor between any two.


class _Look(NamedTuple):
    verdict: bool = False
    reports: int = 0  # That the trial had.
    forecast_due: float = 0  # At so many reports.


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
        self._looks: dict[tuple[Any, ...], _Look] = {}

    def prune(self, study: Study, trial: FrozenTrial) -> bool:
        """Judge a running trial by its reports so far. Optuna calls this from `trial.should_prune()`.

        Args:
            study: The running study.
            trial: The trial to judge.

        Returns:
            True if the trial should be stopped.
        """
        reports, key = trial.intermediate_values, (study.study_name, trial.number, trial.datetime_start)
        if len(reports) < self.min_reports:
            return False
        with self._lock:
            look = self._looks.get(key, _Look())
            is_urgent = look.verdict or not math.isfinite(next(reversed(reports.values())))
            if len(reports) >= look.forecast_due or (is_urgent and len(reports) >= CLOSEST_LOOKS * look.reports):
                look = self._looks[key] = self._look(self._studies.synced(study, encoding_of), trial, look)
            if len(self._looks) > REMEMBERED:
                del self._looks[next(iter(self._looks))]
            return look.verdict

    def _look(self, encoded: EncodedStudy, trial: FrozenTrial, previous: _Look) -> _Look:
        """Divergence needs no forecast, so it is checked whether one is due or not."""
        timing, forecaster = encoded.timing, encoded.forecaster()
        reports, count = timing.reports(trial), len(trial.intermediate_values)
        untrained = count - len(reports.steps)
        curve = timing.curve(trial.params, reports)
        if count - untrained < self.min_reports:
            return _Look(False, count, count + 1)
        if forecaster.has_diverged(curve):
            return _Look(True, count, max(previous.forecast_due, CLOSEST_LOOKS * count))
        if count < previous.forecast_due and not previous.verdict:
            return _Look(False, count, previous.forecast_due)
        has_time_left = timing.knows_length(trial.params) and timing.is_short(trial.params, reports)
        verdict = has_time_left and forecaster.is_hopeless(curve, self.risk) and not encoded.is_replicate(trial)
        return _Look(verdict, count, untrained + tuned.LOOK_SPACING * (count - untrained))

    def __getstate__(self) -> dict[str, Any]:
        return stored.header(self, {"_studies", "_lock", "_looks"})

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored.check_format(state)
        BMOPruner.__init__(self)
        stored.restore_attributes(self, state)

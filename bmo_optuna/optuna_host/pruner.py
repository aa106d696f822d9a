"""`BMOPruner`."""

from __future__ import annotations

import math
import threading
from collections import deque
from typing import Any

import numpy as np
from optuna.pruners import BasePruner
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna import stored
from bmo_optuna.checks import number_between, whole_number
from bmo_optuna.core.model.learning_curve import Curve, is_hopeless
from bmo_optuna.optuna_host.outcome import constraints_of
from bmo_optuna.optuna_host.reader import Reader, Readers

CURVES = 48  # The latest finished ones are learnt from, which keeps a report's cost flat.
SPACING = 1.4  # A trial is looked at when its reports have grown by this factor: each look is a chance to err.


def _curve(trial: FrozenTrial, sign: float, final: float = math.nan) -> Curve:
    steps, values = np.array(sorted(trial.intermediate_values.items()), dtype=float).T
    return Curve(steps, sign * values, sign * final)


class _Finished(Reader):
    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.sign = 1.0 if study.direction == StudyDirection.MAXIMIZE else -1.0
        self.curves: deque[Curve] = deque(maxlen=CURVES)
        self.top: list[float] = []  # The two best rewards. Under noise the very best is luck, so the other is the bar.

    def take_in(self, trial: FrozenTrial) -> None:
        if trial.state != TrialState.COMPLETE or trial.value is None or not math.isfinite(trial.value):
            return
        if all(value <= 0 for value in constraints_of(trial, None).values()):
            self.top = sorted([*self.top, self.sign * trial.value])[-2:]
        if trial.intermediate_values:
            self.curves.append(_curve(trial, self.sign, trial.value))


class BMOPruner(BasePruner):
    """Stops a trial that is unlikely to become the best, by what finished trials' early values said of their last.

    Args:
        risk: A trial is stopped when its chance of becoming the best is under this share of a typical trial's.
        min_reports: No trial is stopped with fewer reports.
    """

    def __init__(self, *, risk: float = 0.2, min_reports: int = 2) -> None:
        number_between("risk", risk, 0, 1)
        self.risk, self.min_reports = float(risk), whole_number("min_reports", min_reports, 1)
        self._studies, self._lock = Readers[_Finished](), threading.Lock()
        self._looks: dict[tuple[Any, ...], int] = {}  # The reports that each recent trial had when it was last passed.

    def prune(self, study: Study, trial: FrozenTrial) -> bool:
        count, key = len(trial.intermediate_values), (study.study_name, trial.number, trial.datetime_start)
        with self._lock:
            if count < max(self.min_reports, SPACING * self._looks.get(key, 0)):
                return False
            finished = self._studies.synced(study, _Finished)
            if is_hopeless(
                _curve(trial, finished.sign), finished.curves, min(finished.top, default=-math.inf), self.risk
            ):
                return True
            self._looks[key] = count
            if len(self._looks) > CURVES**2:
                del self._looks[next(iter(self._looks))]
            return False

    def __getstate__(self) -> dict[str, Any]:
        return stored.header(self, {"_studies", "_lock", "_looks"})

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored.check_format(state)
        BMOPruner.__init__(self)
        stored.restore_attributes(self, state)

"""A study of any sampler, as the `Host` that the advice, the plots and the stopper read."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from optuna.study import Study

from bmo_optuna.algorithms import GuidedZooming
from bmo_optuna.driver.report import Progress, Report
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.optuna_host.costs import OWN_SECONDS, Costs, check_cost
from bmo_optuna.optuna_host.reader import all_trials
from bmo_optuna.optuna_host.sampler import report_of, settings_of


class StudyHost:
    def __init__(self, study: Study) -> None:
        self._study = study
        self.name = str(study.study_name)
        self.metric_names = list(study.metric_names or ())

    def report(self) -> Report:
        return report_of(self._study)

    def progress(self) -> Progress:
        trials = all_trials(self._study)
        identity = self.name, trials[0].datetime_start if trials else None
        return Progress(identity, len(trials), len(self._study.directions))

    def log_costs(self, cost: Any) -> Floats:
        """Without a `cost`, they are by the sampler's, or else the durations."""
        check_cost(cost, GuidedZooming())
        cost = cost or settings_of(self._study).cost or "duration"
        costs, played, trials = Costs(cost), self.report().dataset.played, all_trials(self._study)
        pairs = zip(played.numbers.tolist(), played.stopped.tolist(), strict=True)
        logs = np.array([costs.log_of_one_run(trials[number], is_stopped=is_stopped) for number, is_stopped in pairs])
        return np.maximum(logs, math.log(OWN_SECONDS)) if cost == "duration" else logs

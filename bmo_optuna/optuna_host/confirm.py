"""`confirm`."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from optuna.pruners import NopPruner
from optuna.study import Study
from optuna.trial import Trial, TrialState

from bmo_optuna.core import blas
from bmo_optuna.core.answers.recommend import finalists, winner
from bmo_optuna.core.data.noise import are_coarse
from bmo_optuna.driver import answers
from bmo_optuna.driver.report import Report
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import shown, whole_number
from bmo_optuna.optuna_host.races import CONFIRMING, HELD_OUT
from bmo_optuna.optuna_host.reader import all_trials
from bmo_optuna.optuna_host.sampler import report_of
from bmo_optuna.results import Recommendation

Objective = Callable[[Trial], Any]
Catch = Sequence[type[Exception]] | type[Exception]
AGREEING = 3  # The fewest runs that can show an objective to be exact.


def confirm(study: Study, objective: Objective, n_trials: int = 20, *, catch: Catch = ()) -> Recommendation:
    """Run the few settings that could be best again, and measure the winner without the bias of having chosen it.

    Up to half of the new trials choose among the finalists. The others run the winner, and only those give its value
    and interval. They are ordinary trials of the study, except that neither a pruner nor a race stops them. If they
    show that the objective is exact, the rest are spared. `recommend` and `summarize` then give the same answer.

    Args:
        study: A study with one objective, and no trial that is enqueued and waiting. Any sampler may have run it.
        objective: The study's objective. Its noise must be fresh in each trial, so it should fix no random seed.
        n_trials: The most new trials to run.
        catch: Exceptions that only fail their trial, as in `study.optimize`.

    Returns:
        The winner's parameters, their mean value, and a 95% interval for that mean.

    Raises:
        TypeError: If `study` is no study, or `objective` is not callable.
        ValueError: If `n_trials` is not a whole number of at least 1, or if the study has several objectives, a waiting
            trial, or no trial that is complete and feasible. No trial is run then.

    Examples:
        >>> import numpy as np
        >>> import optuna
        >>> from bmo_optuna import confirm
        >>> rng = np.random.default_rng(0)
        >>> def objective(trial):
        ...     return abs(trial.suggest_int("x", 0, 4) - 2) + rng.normal(0, 0.3)
        >>> study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
        >>> study.optimize(objective, n_trials=30)
        >>> pick = confirm(study, objective, n_trials=20)
        >>> pick.params, len(study.trials)
        ({'x': 2}, 50)
    """
    n_trials = _checked(study, objective, n_trials)
    report = report_of(study)
    with blas.single_thread():
        positions = finalists(report.predictor, answers.best_position(report), n_trials)
        before = report.predictor.mean(report.dataset.told.points[positions])
    settings = [report.params(report.row_of(position)) for position in positions.tolist()]
    runs = _Runs(study, objective, catch, n_trials)
    heats: list[list[int]] = [[] for _ in settings]
    rounds = n_trials // 2 // len(settings) if len(settings) > 1 else 0  # Half of the trials are left for the winner.
    for _ in range(rounds):
        seed = runs.next_number()
        for heat, params in zip(heats, settings, strict=True):
            heat.append(runs.run(params, {CONFIRMING: seed}))
        if runs.shows_no_noise():
            return answers.recommend(report_of(study))
    chosen = winner(before, _rewards(report_of(study), heats))
    for _ in range(n_trials - rounds * len(settings)):
        runs.run(settings[chosen], dict.fromkeys([CONFIRMING, HELD_OUT], runs.next_number()))
        if runs.shows_no_noise():
            break
    return answers.recommend(report_of(study))


def _checked(study: Study, objective: Objective, n_trials: int) -> int:
    if not isinstance(study, Study):
        raise TypeError(f"study={shown(study)} is not an Optuna study. Call confirm(study, objective, n_trials).")
    if not callable(objective):
        raise TypeError(f"objective={shown(objective)} is not callable. Give the study's own objective.")
    if waiting := [trial.number for trial in all_trials(study) if trial.state == TrialState.WAITING]:
        raise ValueError(f"Trials {shown(waiting)} are enqueued, and would run first. Run them with study.optimize.")
    return whole_number("n_trials", n_trials, 1)


class _Runs:
    """The new trials."""

    def __init__(self, study: Study, objective: Objective, catch: Catch, budget: int) -> None:
        self._study = copy.copy(study)  # It has the same storage and sampler.
        self._study.pruner = NopPruner()
        self._objective = objective
        self._catch = catch
        self._budget = budget
        self._count = 0
        self._may_be_exact = True

    def next_number(self) -> int:
        """It serves as a fresh seed too, since no trial's seed is above its own number."""
        return len(all_trials(self._study))

    def run(self, params: dict[str, Any], attributes: dict[str, int]) -> int:
        """The number of the trial that was enqueued. Another worker may have taken it."""
        self._count += 1
        number = self.next_number()
        self._study.enqueue_trial(params, attributes)
        self._study.optimize(self._objective, 1, catch=self._catch)
        return number

    def shows_no_noise(self) -> bool:
        """An objective with few different values may repeat one by chance, so then it takes every run to say so."""
        if not self._may_be_exact or self._count < min(AGREEING, self._budget):
            return False
        dataset = report_of(self._study).dataset
        self._may_be_exact = not dataset.noise_test.noisy
        return dataset.noise_test.exact and (self._count == self._budget or not are_coarse(dataset.told))


def _rewards(report: Report, heats: list[list[int]]) -> Floats:
    """A row for each heat of trials. One that failed has NaN, and so has a heat that breaks a constraint on average."""
    played = report.dataset.played
    rewards = np.full(np.shape(heats), np.nan)
    for own, heat in zip(rewards, heats, strict=True):
        _, positions, rows = np.intersect1d(heat, played.numbers, return_indices=True)
        if not (np.nansum(played.constraints[rows], axis=0) > 0).any():
            own[positions] = np.where(played.stopped[rows], np.nan, played.rewards[rows])
    return rewards

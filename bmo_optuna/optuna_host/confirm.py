"""`confirm`."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from optuna.pruners import NopPruner
from optuna.study import Study
from optuna.trial import FrozenTrial, Trial, TrialState

from bmo_optuna.core import blas
from bmo_optuna.core.answers import finalists
from bmo_optuna.core.data.noise import noise_test_of
from bmo_optuna.core.data.outliers import Tail
from bmo_optuna.core.plays.results import results_of
from bmo_optuna.driver import caveats
from bmo_optuna.driver.report import Report, signed
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import shown, whole_number
from bmo_optuna.optuna_host.outcome import constraints_of
from bmo_optuna.optuna_host.races import CONFIRMING
from bmo_optuna.optuna_host.reader import all_trials
from bmo_optuna.optuna_host.sampler import constraints_func_of, report_of
from bmo_optuna.results import Recommendation

Objective = Callable[[Trial], Any]
Catch = Sequence[type[Exception]] | type[Exception]
AGREEING = 3  # The fewest runs that can show an objective to be exact.


def confirm(study: Study, objective: Objective, n_trials: int = 20, *, catch: Catch = ()) -> Recommendation:
    """Run the few settings that could be best again, and measure the winner without the bias of having chosen it.

    Up to half of the new trials choose among the finalists. The others run the winner, and only those give its value
    and interval. They are ordinary trials of the study, except that neither a pruner nor a race stops them. If they
    show that the objective is exact, the rest are spared.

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
    before, rows = report.finalists(n_trials)
    settings = [report.params(row) for row in rows]
    runs = _Runs(study, objective, catch, report.sign, n_trials)

    heats: list[list[FrozenTrial | None]] = [[] for _ in settings]
    rounds = finalists.rounds_for(n_trials, len(settings))
    for _ in range(rounds):
        seed = runs.fresh_seed()
        for heat, params in zip(heats, settings, strict=True):
            heat.append(runs.run(params, seed))
        if runs.shows_no_noise():
            return report_of(study).recommend()
    chosen = finalists.winner(before, np.array([runs.rewards_if_feasible(heat) for heat in heats]))

    final = []
    for _ in range(n_trials - rounds * len(settings)):
        final.append(runs.run(settings[chosen], runs.fresh_seed()))
        if runs.shows_no_noise():
            return report_of(study).recommend()
    return _recommendation(report, rows[chosen], runs, heats, final)


def _checked(study: Study, objective: Objective, n_trials: int) -> int:
    if not isinstance(study, Study):
        raise TypeError(f"study={shown(study)} is not an Optuna study. Call confirm(study, objective, n_trials).")
    if not callable(objective):
        raise TypeError(f"objective={shown(objective)} is not callable. Give the study's own objective.")
    if waiting := [trial.number for trial in all_trials(study) if trial.state == TrialState.WAITING]:
        raise ValueError(f"Trials {shown(waiting)} are enqueued, and would run first. Run them with study.optimize.")
    return whole_number("n_trials", n_trials, 1)


class _Runs:
    """The new trials. One is None if another worker took it from the queue."""

    def __init__(self, study: Study, objective: Objective, catch: Catch, sign: float, budget: int) -> None:
        self._study = copy.copy(study)  # It has the same storage and sampler.
        self._study.pruner = NopPruner()
        self._objective = objective
        self._catch = catch
        self._sign = sign
        self._budget = budget
        self._count = 0
        self._may_be_exact = True

    def fresh_seed(self) -> int:
        """No trial's seed is above its own number."""
        return len(all_trials(self._study))

    def run(self, params: dict[str, Any], seed: int) -> FrozenTrial | None:
        self._count += 1
        ended: list[FrozenTrial] = []
        self._study.enqueue_trial(params, {CONFIRMING: seed})
        self._study.optimize(self._objective, 1, catch=self._catch, callbacks=[lambda _, trial: ended.append(trial)])
        return ended[0] if ended[0].user_attrs.get(CONFIRMING) == seed else None

    def shows_no_noise(self) -> bool:
        """An objective with few different values may repeat one by chance, so then it takes every run to say so."""
        if not self._may_be_exact or self._count < min(AGREEING, self._budget):
            return False
        results = results_of(report_of(self._study).search.record)[0]
        noise_test = noise_test_of(results)
        self._may_be_exact = not noise_test.noisy
        return noise_test.exact and (self._count == self._budget or not finalists.has_ties(results))

    def tail(self) -> Tail | None:
        """The outliers that the whole study has met by chance."""
        report = report_of(self._study)
        with blas.single_thread():
            _, (fit,) = report.fits(report.size)
            return fit.random_tail

    def rewards(self, trials: Sequence[FrozenTrial | None]) -> Floats:
        """NaN for one that gave no value."""
        values = [trial.value if trial and trial.state == TrialState.COMPLETE else math.nan for trial in trials]
        return self._sign * np.array(values, dtype=float)

    def feasible_chance(self, trials: Sequence[FrozenTrial | None]) -> float:
        measured = [constraints_of(trial, constraints_func_of(self._study)) for trial in trials if trial is not None]
        names = {name for each in measured for name in each}
        table = [[each.get(name, math.nan) for name in names] for each in measured]
        return finalists.chance_to_hold(np.array(table).reshape(len(measured), len(names)))

    def rewards_if_feasible(self, trials: Sequence[FrozenTrial | None]) -> Floats:
        return self.rewards(trials) if self.feasible_chance(trials) >= 0.5 else np.full(len(trials), np.nan)


def _finite(rewards: Floats) -> Floats:
    return rewards[np.isfinite(rewards)]


def _recommendation(
    report: Report, row: int, runs: _Runs, heats: list[list[FrozenTrial | None]], final: list[FrozenTrial | None]
) -> Recommendation:
    rewards = runs.rewards([trial for trial in final if trial is not None])
    told = results_of(report.search.record)[0]
    is_failure = ~(rewards > -np.inf) | (rewards == told.sentinel)
    good = rewards[~is_failure]
    earlier = [_finite(runs.rewards(heat)) for heat in heats]
    tail = runs.tail()
    if len(good) and np.isfinite(good).all():
        found = finalists.measured(row, good, earlier, np.concatenate([told.rewards[told.measured], *earlier]))
        found = finalists.allowing_for(tail, found, told.points[row])
    else:
        found = finalists.unmeasured(row, float(good.max() if len(good) else told.rewards[row]))
    value, interval = signed(report.sign, found)
    failure = float(is_failure.mean()) if len(rewards) else 0.0
    feasible = runs.feasible_chance(final)
    return Recommendation(
        report.params(row),
        value,
        interval,
        report.number(row),
        len(good),
        caveats=tuple(caveats.of_confirmed(len(good), failure, feasible, has_tail=tail is not None)),
        failure_chance=failure,
        feasible_chance=feasible,
    )

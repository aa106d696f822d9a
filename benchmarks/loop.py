"""The one loop that runs an Optuna study in the benchmarks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import TrialState

from benchmarks.problems import Params

Objective = Callable[[optuna.Trial], Any]


class Meter:
    """What an objective has spent, where the budget is in steps or fits and not in trials."""

    def __init__(self) -> None:
        self.spent = 0


def _outcome(objective: Objective, trial: optuna.Trial) -> tuple[optuna.Trial, Any, TrialState | None]:
    try:
        return trial, objective(trial), None
    except optuna.TrialPruned:
        return trial, None, TrialState.PRUNED


def moments(
    study: optuna.Study,
    objective: Objective,
    budgets: Iterable[int],
    *,
    meter: Meter | None = None,
    batch: int = 1,
    always: dict[str, BaseDistribution] | None = None,
) -> Iterator[int]:
    """Run the study, and yield each budget once it is used up. A trial or a batch that has begun runs to its end.

    Without a `meter`, the budgets count trials. Every trial is asked for the parameters in `always`.
    """
    trials = 0
    for budget in budgets:
        while (meter.spent if meter else trials) < budget:
            for outcome in [_outcome(objective, study.ask(always)) for _ in range(batch)]:
                study.tell(*outcome)
            trials += batch
        yield budget


def pick_of(study: optuna.Study) -> Params:
    """What the user ends with: the recommendation if the sampler has one, and else the best trial."""
    sampler: Any = study.sampler
    return sampler.recommend(study).params if hasattr(sampler, "recommend") else study.best_params

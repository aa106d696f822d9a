"""Running one sampler on one field task, and the peers' recorded runs."""

from __future__ import annotations

import functools
import json
import os
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, IntDistribution

from benchmarks.field.limits import limits
from benchmarks.field.outsiders import OUTSIDERS
from benchmarks.field.tasks import Task, surrogates
from benchmarks.loop import Meter, Objective, moments, pick_of
from benchmarks.problems import Params
from benchmarks.runner import RECORDS, Run, add_missing_seeds, cached, quiet
from bmo_optuna import BMOPruner, BMOSampler

SAMPLERS: dict[str, Any] = {
    "bmo": BMOSampler,
    "random": optuna.samplers.RandomSampler,
    "tpe": optuna.samplers.TPESampler,
    "gp": optuna.samplers.GPSampler,
}
PRUNERS: dict[str, Callable[[int], optuna.pruners.BasePruner]] = {
    "none": lambda epochs: optuna.pruners.NopPruner(),
    "own": lambda epochs: BMOPruner(),
    "median": lambda epochs: optuna.pruners.MedianPruner(),
    "hyperband": lambda epochs: optuna.pruners.HyperbandPruner(min_resource=2, max_resource=epochs),
}
FLOOR = 0.01  # Of a random configuration's median regret: nobody cares about less.
MOMENTS = ("early", "late")
Runs = dict[str, list[Run]]  # By task.


@functools.cache
def tasks() -> dict[str, Task]:
    """There are none unless YAHPO_DATA says where the surrogates are."""
    return {task.name: task for task in surrogates()} if "YAHPO_DATA" in os.environ else {}


@functools.cache
def limits_of(name: str) -> dict[str, Any]:
    path = RECORDS / "limits.json"
    known = json.loads(path.read_text())
    if name not in known:
        known[name] = limits(tasks()[name])
        path.write_text(json.dumps(known, indent=1) + "\n")
    return known[name]


def suggest(trial: optuna.Trial, task: Task, flat: bool = False) -> Params:
    """As a user would write it; `flat` asks for unused parameters too, which GPSampler needs to model them."""
    params: Params = {}
    for name in sorted(task.space, key=lambda name: name in task.conditions):
        parent, values = task.conditions.get(name, (None, []))
        if flat or parent is None or params[parent] in values:
            kind: Any = task.space[name]
            if isinstance(kind, CategoricalDistribution):
                params[name] = trial.suggest_categorical(name, kind.choices)
            else:
                ask: Any = trial.suggest_int if isinstance(kind, IntDistribution) else trial.suggest_float
                params[name] = ask(name, kind.low, kind.high, log=kind.log)
    return params


def regret(task: Task, chosen: list[Params]) -> float:
    """As a share of a random configuration's median regret, or of the best known hypervolume."""
    values, known = task.truth(chosen), limits_of(task.name)
    if len(task.noise) > 1:
        import moocore

        return max(0.0, 1 - moocore.hypervolume(values, ref=known["reference"]) / known["best"])
    return float(values[0, 0] - known["best"]) / (known["median"] - known["best"])


def study_of(task: Task, seed: int, sampler: Any, pruner: str = "none") -> optuna.Study:
    directions, name = [optuna.study.StudyDirection.MINIMIZE] * len(task.noise), f"{task.name}-{seed}"
    return optuna.create_study(
        study_name=name, sampler=sampler, directions=directions, pruner=PRUNERS[pruner](task.epochs)
    )


def objective_of(task: Task, seed: int, flat: bool = False, meter: Meter | None = None) -> Objective:
    """The meter counts epochs."""
    rng = np.random.default_rng([seed, 1])
    meter = meter or Meter()

    def objective(trial: optuna.Trial) -> list[float]:
        params = suggest(trial, task, flat)
        if task.curve is None:
            return task.observe(params, rng)
        for epoch, error in enumerate(task.curve(params, rng), start=1):
            meter.spent += 1
            trial.report(error, epoch)
            if epoch < task.epochs and trial.should_prune():
                raise optuna.TrialPruned
        return [error]

    return objective


def pick_regret(task: Task, study: optuna.Study) -> float:
    """Of what the user ends with: the recommendation if the sampler has one, else the best trial or trials."""
    if len(task.noise) > 1:
        return regret(task, [trial.params for trial in study.best_trials])
    return regret(task, [pick_of(study)])


def run(contender: str, name: str, seed: int) -> Run:
    """After 30 and 100 trials, or the epochs of 10 and 30 whole runs. "bmo+own" has our pruner, and "bmo+none" none."""
    quiet()
    (kind, _, pruner), task = contender.partition("+"), tasks()[name]
    sampler = OUTSIDERS[kind](seed, task.space) if kind in OUTSIDERS else SAMPLERS[kind](seed=seed)
    study, meter = study_of(task, seed, sampler, pruner or task.pruner), Meter()
    objective = objective_of(task, seed, flat=kind == "gp", meter=meter)
    budgets = (10 * task.epochs, 30 * task.epochs) if task.curve else (30, 100)
    start = time.process_time()
    pauses = moments(study, objective, budgets, meter=meter if task.curve else None)
    row = {moment: pick_regret(task, study) for moment, _ in zip(MOMENTS, pauses, strict=True)}
    row["ms"] = 1000 * (time.process_time() - start) / len(study.trials)
    return {key: float(f"{value:.4g}") for key, value in row.items()}


def ours(contender: str, names: Sequence[str], seeds: range, workers: int) -> Runs:
    runs = iter(cached(run, [(contender, name, seed) for name in names for seed in seeds], workers))
    return {name: [next(runs) for _ in seeds] for name in names}


def recorded(peer: str) -> Runs:
    path = RECORDS / f"field-{peer}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def record(peer: str, names: Sequence[str], seeds: int) -> None:
    add_missing_seeds(RECORDS / f"field-{peer}.json", names, seeds, lambda name, seed: run(peer, name, seed))


def named(*families: str) -> list[str]:
    return [name for name, task in tasks().items() if task.family in families or name in families]

"""Running one contender on one cross-validated job.

A contender is a sampler's name, and runs every fold. "tpe+median" prunes on the running mean, and "bmo+race" races.
"""

from __future__ import annotations

import functools
import json
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import optuna

import bmo_optuna
from benchmarks.field.runs import MOMENTS, PRUNERS, Runs
from benchmarks.folds.emulator import FoldEmulator, emulator
from benchmarks.folds.suite import FOLDS, SUITES, FoldJob
from benchmarks.jobs.runs import SAMPLERS, always_asked, salt_of
from benchmarks.loop import Meter, moments
from benchmarks.runner import RECORDS, Run, add_missing_seeds, cached, quiet

BUDGETS = (50, 150)  # In fits.
EMULATED = "folds-offline"


def every_fold(trial: optuna.Trial, evaluate: Callable[[int], float]) -> float:
    losses = []
    for fold in range(FOLDS):
        losses.append(evaluate(fold))
        trial.report(float(np.mean(losses)), fold)
        if fold < FOLDS - 1 and trial.should_prune():
            raise optuna.TrialPruned
    return float(np.mean(losses))


def job_of(suite: str, name: str) -> FoldJob | FoldEmulator:
    return emulator(name) if suite == EMULATED else SUITES[suite][name]


def run(contender: str, suite: str, name: str, seed: int) -> Run:
    """The cross-validated and the test loss of `best_params` at each budget, and the search's own time for a fit."""
    quiet()
    job = job_of(suite, name)
    kind, _, rule = contender.partition("+")
    pruner = PRUNERS[rule if rule in PRUNERS else "none"](FOLDS)
    study = optuna.create_study(sampler=SAMPLERS[kind](seed=salt_of(name.replace(":", ""), seed)), pruner=pruner)
    meter = Meter()
    in_fits = 0.0

    def fit(trial: optuna.Trial, fold: int) -> float:
        nonlocal in_fits
        meter.spent += 1
        start = time.process_time()
        loss = job.fold(trial, fold)
        in_fits += time.process_time() - start
        return loss

    def objective(trial: optuna.Trial) -> Any:
        _ = trial.relative_params  # Optuna samples at the first suggestion, which would be timed as part of a fit.
        evaluate = functools.partial(fit, trial)
        return bmo_optuna.race(trial, evaluate, instances=FOLDS) if rule == "race" else every_fold(trial, evaluate)

    start = time.process_time()
    bests = [study.best_trial for _ in moments(study, objective, BUDGETS, meter=meter, always=always_asked(kind, name))]
    row = {"ms": 1000 * (time.process_time() - start - in_fits) / meter.spent, "trials": len(study.trials)}
    for moment, best in zip(MOMENTS, bests, strict=True):
        row |= {moment: best.values[0], f"{moment} test": job.test(best.params)}
    return {key: float(f"{value:.5g}") for key, value in row.items()}


def measured(contender: str, suite: str, seeds: Sequence[int], workers: int) -> Runs:
    runs = iter(cached(run, [(contender, suite, name, seed) for name in SUITES[suite] for seed in seeds], workers))
    return {name: [next(runs) for _ in seeds] for name in SUITES[suite]}


def recorded(suite: str, name: str) -> Any:
    """A peer's runs, or the "limits"."""
    return json.loads((RECORDS / suite / f"{name}.json").read_text())


def record(peer: str, suite: str, seeds: int) -> None:
    (RECORDS / suite).mkdir(exist_ok=True)
    add_missing_seeds(RECORDS / suite / f"{peer}.json", list(SUITES[suite]), seeds, functools.partial(run, peer, suite))

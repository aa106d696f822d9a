"""Running one contender on one job, and the peers' recorded runs.

A contender is a sampler's name. "tpe+median" runs it under a pruner, and "bmo@8" in batches of 8.
"""

from __future__ import annotations

import json
import time
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import BaseTrial

from benchmarks.field import runs as field_runs
from benchmarks.field.runs import MOMENTS, PRUNERS, Runs
from benchmarks.jobs.learners import STEPS
from benchmarks.jobs.smac_sampler import SVM_BRANCHES, Smac
from benchmarks.jobs.suite import JOBS, STEPWISE
from benchmarks.loop import Meter, Objective, moments, pick_of
from benchmarks.problems import Params
from benchmarks.runner import RECORDS, Run, add_missing_seeds, cached, quiet

FOLDER = RECORDS / "jobs"
SAMPLERS = field_runs.SAMPLERS | {"smac": Smac}
FRESH = range(10**6, 10**6 + 8)  # The seeds that score a noisy job's pick.
DIVERGED = 1e9


class Trainable(Protocol):
    """A real job, or an emulator of one."""

    @property
    def name(self) -> str: ...

    @property
    def noisy(self) -> bool: ...

    def losses(self, trial: BaseTrial, seed: int, stepwise: bool = False) -> Iterator[tuple[float, float]]: ...


def score(job: Trainable, params: Params) -> np.ndarray:
    """The validation and the test loss of a pick, trained again."""
    seeds = FRESH if job.noisy else [0]
    losses = [list(job.losses(optuna.trial.FixedTrial(params), seed))[-1] for seed in seeds]
    return np.nan_to_num(np.mean(losses, axis=0), nan=DIVERGED, posinf=DIVERGED)


def training(job: Trainable, salt: int, *, stepwise: bool = False, meter: Meter | None = None) -> Objective:
    """The job as an objective, with a seed of its own for each trial. The meter counts steps."""
    meter = meter or Meter()

    def objective(trial: optuna.Trial) -> float:
        try:
            for step, (loss, _) in enumerate(job.losses(trial, salt * 1000 + trial.number, stepwise), start=1):
                if stepwise:
                    trial.report(loss, step)
                    if step < STEPS and trial.should_prune():
                        meter.spent += step
                        raise optuna.TrialPruned
        except ValueError:  # An SVM whose kernel overflows.
            loss = np.nan
        meter.spent += STEPS
        return loss

    return objective


def salt_of(name: str, seed: int) -> int:
    """Jobs share a space, and must not share a first design."""
    return seed * 10**4 + sum(name.encode())


def always_asked(sampler: str, name: str) -> dict[str, BaseDistribution]:
    """GPSampler models only the parameters that every trial has, so it is asked for the SVM's unused ones too."""
    return SVM_BRANCHES if sampler == "gp" and name.startswith("svm:") else {}


def run(contender: str, name: str, seed: int) -> Run:
    return run_on(JOBS[name], contender, seed)


def run_on(job: Trainable, contender: str, seed: int) -> Run:
    """The pick's losses after 30 and 100 trials, or under a pruner after the steps of 10 and 30 whole runs."""
    quiet()
    name = job.name
    kind, _, batch = contender.partition("@")
    kind, _, pruning = kind.partition("+")
    salt = salt_of(name, seed)
    pruner = PRUNERS[pruning or "none"](STEPS)
    study = optuna.create_study(study_name=f"{name}-{seed}", sampler=SAMPLERS[kind](seed=salt), pruner=pruner)
    meter = Meter()
    objective = training(job, salt, stepwise=bool(pruning), meter=meter)
    budgets = [STEPS * runs for runs in ((10, 30) if pruning else (30, 100))]
    pauses = moments(study, objective, budgets, meter=meter, batch=int(batch or 1), always=always_asked(kind, name))

    row = {}
    start = time.process_time()
    for moment, _ in zip(MOMENTS, pauses, strict=True):
        pick = pick_of(study)
        row[moment], row[f"{moment} test"] = score(job, pick)
    row["best"] = row["late"] if pick == study.best_params else score(job, study.best_params)[0]
    row["ms"] = 1000 * (time.process_time() - start) / len(study.trials)
    return {key: float(f"{value:.5g}") for key, value in row.items()}


def names_for(contender: str) -> list[str]:
    """Only the learners that report their steps can be pruned."""
    return [name for name, job in JOBS.items() if "+" not in contender or job.learner in STEPWISE]


def ours(contender: str, seeds: Sequence[int], workers: int) -> Runs:
    names = names_for(contender)
    runs = iter(cached(run, [(contender, name, seed) for name in names for seed in seeds], workers))
    return {name: [next(runs) for _ in seeds] for name in names}


def recorded(name: str) -> Any:
    """A peer's runs, or the "limits": each job's best known loss, and how far above it 30 random trials end."""
    return json.loads((FOLDER / f"{name}.json").read_text())


def record(peer: str, seeds: int) -> None:
    add_missing_seeds(FOLDER / f"{peer}.json", names_for(peer), seeds, lambda name, seed: run(peer, name, seed))

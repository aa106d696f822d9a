"""Does `BMOStopper` stop soon, and would running on have gained less than its tolerance?"""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import optuna

from benchmarks import suites
from benchmarks.field.reports import SINGLE
from benchmarks.field.runs import limits_of, named, objective_of, pick_regret, tasks
from benchmarks.ratios import mean_of, shown
from benchmarks.runner import cached, quiet
from benchmarks.tables import print_table
from bmo_optuna import BMOSampler, BMOStopper

TOLERANCE = 0.05  # Of a random point's regret.
TRIALS = 500


def stop_and_run_on(suite: str, name: str, seed: int) -> dict[str, float]:
    """The trials at the stop (TRIALS if none), what the rest gained in tolerances, and the stopper's added cost."""
    quiet()
    study, rng = optuna.create_study(sampler=(sampler := BMOSampler(seed))), np.random.default_rng([seed, 1])
    objective: Any
    if suite == "field":
        task, limits = tasks()[name], limits_of(name)
        objective, unit = objective_of(task, seed), limits["median"] - limits["best"]
    else:
        problem, pilot = suites.load(suite)[name], optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
        unit = np.median([problem.regret(pilot.ask(problem.space).params) for _ in range(200)])

        def objective(trial: optuna.Trial) -> float:
            return problem.observe({key: trial.suggest_float(key, 0, 1) for key in problem.space}, rng)

    def regret() -> float:
        return pick_regret(task, study) if suite == "field" else problem.regret(sampler.recommend(study).params) / unit

    stopper, seconds = BMOStopper(TOLERANCE * unit), []

    def timed(study: optuna.Study, trial: optuna.trial.FrozenTrial) -> None:
        start = time.process_time()
        stopper(study, trial)
        seconds.append(time.process_time() - start)

    start = time.process_time()
    study.optimize(objective, TRIALS, callbacks=[timed])
    cost, stopped, then = sum(seconds) / (time.process_time() - start - sum(seconds)), len(seconds), regret()
    if stopped < TRIALS:
        study.optimize(objective, TRIALS - stopped)
    return {"trials": stopped, "gain": (then - regret()) / TOLERANCE, "cost": cost}


def report(seeds: range, workers: int) -> None:
    noisy = [name for name, problem in suites.load("arena").items() if problem.family == "noisy"]
    jobs = [("field", name, seed) for name in named(*SINGLE) for seed in seeds]
    jobs += [("arena", name, seed) for name in noisy for seed in seeds]
    runs, rows = dict(zip(jobs, cached(stop_and_run_on, jobs, workers), strict=True)), []
    for label in ("field", "arena", ""):
        if part := [run for job, run in runs.items() if job[0].startswith(label)]:
            gains = [run["gain"] for run in part if run["trials"] < TRIALS]
            rows.append(
                [
                    label or "all",
                    str(len(part)),
                    str(len(gains)),
                    str(sum(gain < 1 for gain in gains)),
                    f"{np.median([run['trials'] for run in part]):.0f}",
                    shown(mean_of([run["cost"] for run in part])),
                ]
            )
    print_table(["", "Runs", "Stopped", "Of those, within tolerance", "Median trials", "Added cost"], rows)

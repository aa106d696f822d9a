"""How far `pareto_front`'s estimates can be trusted."""

from __future__ import annotations

import numpy as np

from benchmarks.field.runs import named, objective_of, study_of, tasks
from benchmarks.ratios import mean_of, shown
from benchmarks.runner import cached, quiet
from benchmarks.tables import print_table
from bmo_optuna import BMOSampler


def front_errors(name: str, seed: int) -> list[float]:
    """After 100 trials: the optimism of the front and of `best_trials` in noise sds, and the intervals' coverage."""
    quiet()
    task, sampler = tasks()[name], BMOSampler(seed)
    study = study_of(task, seed, sampler)
    study.optimize(objective_of(task, seed), 100)
    front, raw = sampler.pareto_front(study), study.best_trials
    truth, ends = task.truth([point.params for point in front]), np.array([point.intervals for point in front])
    return [
        float(np.mean((truth - [point.values for point in front]) / task.noise)),
        float(np.mean((task.truth([trial.params for trial in raw]) - [trial.values for trial in raw]) / task.noise)),
        float(np.mean((ends[:, :, 0] <= truth) & (truth <= ends[:, :, 1]))),
    ]


def report(seeds: range, workers: int) -> None:
    rows = []
    for name in (name for name in named("multi") if all(tasks()[name].noise)):
        ours, raw, covered = np.transpose(cached(front_errors, [(name, seed) for seed in seeds], workers))
        rows.append([name, shown(mean_of(ours)), shown(mean_of(raw)), f"{covered.mean():.0%}"])
    print_table(["Task", "Optimism, in noise sds", "That of `best_trials`", "Coverage"], rows)

"""The CPU time of studies with an awkward shape, over that of a plain study of the same size."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import optuna

from benchmarks.ratios import Figure, ratio_of_sums, shown
from benchmarks.speed import Objective, cpu_ms, side_by_side, study_of
from benchmarks.tables import print_table
from bmo_optuna import BMOPruner, BMOSampler

ROUNDS = 3


def _bowl(trial: optuna.Trial, names: Sequence[str]) -> float:
    return sum((trial.suggest_float(name, 0, 1) - 0.3) ** 2 for name in names)


def flat(dim: int) -> Objective:
    return lambda trial: _bowl(trial, [f"x{index}" for index in range(dim)])


def branches(count: int, width: int) -> Objective:
    def objective(trial: optuna.Trial) -> float:
        branch = trial.suggest_categorical("branch", range(count))
        return branch / count + _bowl(trial, [f"x{branch}.{index}" for index in range(width)])

    return objective


def new_names(trial: optuna.Trial) -> float:
    return _bowl(trial, ["x", f"y{trial.number}"])


def over_flat(objective: Objective, dim: int, trials: int) -> Figure:
    runs = {"awkward": (study_of(BMOSampler(0)), objective), "flat": (study_of(BMOSampler(0)), flat(dim))}
    costs = side_by_side(runs, trials)
    return ratio_of_sums(costs["awkward"], costs["flat"])


def _pruner_ms(steps: int) -> float:
    """For each step of a trial that is never stopped. Optuna's own copy of the reports is not counted."""
    pruner, spent = BMOPruner(), 0.0
    study = optuna.create_study(sampler=BMOSampler(0), pruner=pruner)
    for floor in (0.3, 0.2, 0.1, 0.0):
        trial, spent = study.ask(), 0.0
        running = study.trials[-1]
        for step in range(1, steps + 1):
            running.intermediate_values[step] = floor + 1 / step
            spent += cpu_ms(pruner.prune, study, running)
        study.tell(trial, state=optuna.trial.TrialState.FAIL)
        study.add_trial(optuna.trial.create_trial(value=floor, intermediate_values=running.intermediate_values))
    return spent / steps


def long_trials() -> Figure:
    return ratio_of_sums(*([_pruner_ms(steps) for _ in range(ROUNDS)] for steps in (20_000, 2000)))


def _answer_ms(count: int, seed: int) -> float:
    """Of a noisy study of 300 trials with so many objectives."""
    rng = np.random.default_rng(seed)
    centres = 0.3 + 0.4 * np.eye(count, 10)

    def distances(trial: optuna.Trial) -> list[float]:
        point = np.array([trial.suggest_float(f"x{index}", 0, 1) for index in range(10)])
        return list(((point - centres) ** 2).sum(axis=1) + 0.05 * rng.normal(size=count))

    study = optuna.create_study(sampler=BMOSampler(seed), directions=["minimize"] * count)
    study.optimize(distances, 300)
    return cpu_ms(BMOSampler().recommend if count == 1 else BMOSampler().pareto_front, study)


def noisy_front() -> Figure:
    return ratio_of_sums(*([_answer_ms(count, seed) for seed in range(ROUNDS)] for count in (4, 1)))


def report() -> None:
    ratios = {
        "200 branches of one float, over 200 floats (400 trials)": over_flat(branches(200, 1), 200, 400),
        "60 branches of 50 floats, over 2,000 floats (120 trials)": over_flat(branches(60, 50), 2000, 120),
        "A float and a new name in each trial, over 2 floats (1,000 trials)": over_flat(new_names, 2, 1000),
        "`BMOPruner` for each step, with 20,000 steps over with 2,000": long_trials(),
        "A noisy front of 4 objectives, over `recommend` for one (300 trials)": noisy_front(),
    }
    print_table(["Cost of", "Ratio"], [[name, shown(ratio)] for name, ratio in ratios.items()])

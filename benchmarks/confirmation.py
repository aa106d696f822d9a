"""What `confirm` makes of a study that TPE ran: how often its interval holds, and how good its pick is."""

from __future__ import annotations

from itertools import product

import numpy as np
import optuna

from benchmarks import calibration
from benchmarks.ratios import mean_of, shown
from benchmarks.runner import Run, cached, quiet
from benchmarks.tables import print_table
from bmo_optuna import confirm

TRIALS = 50
FRESH_TRIALS = 20
FAMILIES = (
    "Gaussian",
    "Lognormal, and multiplied",
    "Rare disasters, anywhere",
    "Wins and losses",
    "Crashes",
    "MedianPruner",
    "Seeds that bend it",
)


def run(contender: str, family: str, shape: str, seed: int) -> Run:
    quiet()
    objective = calibration.objective_of(family, shape, seed)
    sampler, pruner = optuna.samplers.TPESampler(seed=seed), calibration.FAMILIES[family].pruner()
    study = optuna.create_study(sampler=sampler, pruner=pruner)
    study.optimize(objective, TRIALS)
    of_best = calibration.true_mean(family, shape, study.best_params)
    best_value = study.best_value
    pick = confirm(study, objective, FRESH_TRIALS)
    truth = calibration.true_mean(family, shape, pick.params)
    return {
        "held": bool(pick.interval[0] <= truth <= pick.interval[1]),
        "bias": pick.value - truth,
        "bias of best_value": best_value - of_best,
        "gain": of_best - truth,
    }


def report(seeds: range, workers: int) -> None:
    rows = []
    means = ("bias", "bias of best_value", "gain")
    for family in FAMILIES:
        runs = cached(run, list(product(["confirm"], [family], calibration.SHAPES, seeds)), workers)
        coverage = np.mean([each["held"] for each in runs])
        rows.append([family, f"{coverage:.0%}", *(shown(mean_of([each[key] for each in runs]), 3) for key in means)])
    print_table(["Family", "Coverage", "Bias", "Bias of `best_value`", "Gain over `best_params`"], rows)

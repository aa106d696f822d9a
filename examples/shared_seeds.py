"""Share out a budget on a simulator, with seeds that trials have in common. Usage: shared_seeds.py [replications]

A project has five tasks of random length, and money makes a task faster. A seed's luck with those lengths is much the
same for any two plans, so the difference between them shows far sooner on one seed than on two.
"""

import math
import sys
from collections.abc import Callable

import numpy as np
import optuna

from bmo_optuna import BMOSampler, confirm, race

REPLICATIONS = int(sys.argv[1]) if sys.argv[1:] else 150
SEARCHES = 5  # One alone would say little.
USUAL_DAYS = {"design": 4, "parts": 9, "software": 6, "assembly": 3, "testing": 2}
FRESH = range(10**6, 10**6 + 5000)  # Seeds that no trial has seen.


def cost(spending: dict[str, float], seed: int) -> float:
    """Each day costs 1. Every task takes one draw, in a fixed order, so that a seed means the same for any plan."""
    luck = np.random.default_rng(seed).gamma(4, 1 / 4, len(USUAL_DAYS))
    days = {task: USUAL_DAYS[task] * draw / (1 + spending[task]) for task, draw in zip(USUAL_DAYS, luck, strict=True)}
    longest_path = days["design"] + max(days["parts"] + days["assembly"], days["software"]) + days["testing"]
    return longest_path + sum(spending.values())


def plan(trial: optuna.Trial) -> dict[str, float]:
    return {task: trial.suggest_float(task, 0, 5) for task in USUAL_DAYS}


def on_shared_seeds(trial: optuna.Trial) -> float:
    spending = plan(trial)
    return race(trial, lambda seed: cost(spending, seed), instances=math.inf)


def on_a_seed_of_its_own(trial: optuna.Trial) -> float:
    return cost(plan(trial), seed=trial.number)


def search(objective: Callable[[optuna.Trial], float], seed: int) -> optuna.Study:
    study = optuna.create_study(sampler=BMOSampler(seed))
    study.optimize(objective, n_trials=REPLICATIONS)
    return study


def cost_of_pick(study: optuna.Study) -> float:
    spending = BMOSampler().recommend(study).params
    return float(np.mean([cost(spending, seed) for seed in FRESH]))


optuna.logging.set_verbosity(optuna.logging.WARNING)
for name, objective in (("a seed for each trial", on_a_seed_of_its_own), ("shared seeds", on_shared_seeds)):
    studies = [search(objective, seed) for seed in range(SEARCHES)]
    costs = ", ".join(f"{cost_of_pick(study):.2f}" for study in studies)
    print(f"With {name}, the plans of {SEARCHES} searches cost {costs}.")

print(f"The first of those, confirmed on new seeds: {confirm(studies[0], on_shared_seeds, n_trials=40)}")

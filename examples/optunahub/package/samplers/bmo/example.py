"""Minimise a noisy bowl. From the registry itself, the module is `optunahub.load_module("samplers/bmo")`."""

import random
from pathlib import Path

import optuna
import optunahub

module = optunahub.load_local_module("samplers/bmo", registry_root=str(Path(__file__).resolve().parents[2]))


def objective(trial: optuna.Trial) -> float:
    return (trial.suggest_float("x", -10, 10) - 2) ** 2 + random.gauss(0, 1)


sampler = module.BMOSampler()
study = optuna.create_study(sampler=sampler)
study.optimize(objective, n_trials=50)
print(sampler.recommend(study))

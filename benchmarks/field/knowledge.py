"""What a best guess, a related study and known noise earn."""

from __future__ import annotations

from typing import Any

import numpy as np
import optuna

from benchmarks.field import tasks as field
from benchmarks.field.reports import SINGLE
from benchmarks.field.runs import FLOOR, named, objective_of, pick_regret, study_of, tasks
from benchmarks.problems import Params
from benchmarks.ratios import Figure, geometric_mean_of, pooled, shown
from benchmarks.runner import cached, quiet
from benchmarks.tables import print_table
from bmo_optuna import BMOSampler, report_noise

# The usual defaults: PyTorch tutorials', XGBoost's and rpart's.
NET = {"batch_size": 64, "learning_rate": 1e-3, "momentum": 0.9, "weight_decay": 1e-4, "num_layers": 2}
DEFAULTS: dict[str, Params] = {
    "net": NET | {"max_units": 256, "max_dropout": 0.1},
    "xgboost": {"booster": "gbtree", "nrounds": 100, "eta": 0.3, "max_depth": 6, "lambda": 1.0, "subsample": 0.999},
    "rpart": {"cp": 0.01, "maxdepth": 30, "minbucket": 7, "minsplit": 20},
}
OTHER_DATA = {"net": (126025, 167190, 168329), "xgboost": (31, 40984, 1501), "rpart": (16, 182, 1485)}
CASES = {  # With the trials that each is judged after, and the plain way to use the same knowledge.
    "guess": (30, "enqueued guess"),
    "source": (20, "enqueued source"),
    "wrong guess": (100, None),
    "misleading source": (100, None),
}


def _related(task: field.Task, seed: int) -> optuna.Study:
    """100 trials of TPE on another data set."""
    kind = task.family.removeprefix("noisy-")
    data = OTHER_DATA[kind][seed % 3]
    other = field.net(data) if kind == "net" else field.learner(kind, data)
    study = study_of(other, seed, optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective_of(other, seed), 100)
    return study


def regret_with(case: str, name: str, seed: int, trials: int) -> float:
    quiet()
    task = tasks()[name]
    guess, settings = DEFAULTS[task.family.removeprefix("noisy-")], dict[str, Any]()
    if case == "wrong guess":  # The worst of 20 random configurations.
        pilot = study_of(task, seed, optuna.samplers.RandomSampler(seed))
        pilot.optimize(objective_of(task, seed), 20)
        guess = max(pilot.trials, key=lambda trial: trial.values[0]).params
    elif case == "misleading source":  # Its values are shuffled among its trials.
        source = _related(task, seed).trials
        values = np.random.default_rng(seed).permutation([trial.values[0] for trial in source])
        settings["source_trials"] = [(trial.params, value) for trial, value in zip(source, values, strict=True)]
    elif case == "source":
        settings["source_trials"] = _related(task, seed).trials
    elif case == "enqueued source":
        guess = _related(task, seed).best_params
    if case in ("guess", "wrong guess"):
        settings["priors"] = guess
    study = study_of(task, seed, BMOSampler(seed, **settings))
    if case.startswith("enqueued"):
        study.enqueue_trial(guess)
    study.optimize(objective_of(task, seed), trials)
    return pick_regret(task, study)


def mixed_noise(reported: bool, dim: int, seed: int) -> float:
    """A bowl, where a random half of 100 results have noise of sd 0.5 and the rest 0.005."""
    quiet()
    rng = np.random.default_rng([seed, 1])
    centre = rng.uniform(0.2, 0.8, dim)

    def objective(trial: optuna.Trial) -> float:
        point, sd = [trial.suggest_float(f"x{i}", 0, 1) for i in range(dim)], rng.choice([0.5, 0.005])
        if reported:
            report_noise(trial, sd)
        return float(np.sum((point - centre) ** 2) + sd * rng.normal())

    study = optuna.create_study(sampler=(sampler := BMOSampler(seed)))
    study.optimize(objective, 100)
    return float(np.sum((list(sampler.recommend(study).params.values()) - centre) ** 2))


def report(seeds: range, workers: int) -> None:
    def mean_regret(case: str, name: str, trials: int) -> Figure:
        jobs = [(case, name, seed, trials) for seed in seeds]
        return geometric_mean_of(np.maximum(cached(regret_with, jobs, workers), 0) + FLOOR)

    def over_nothing(case: str, trials: int) -> str:
        ratios = (mean_regret(case, name, trials) / mean_regret("nothing", name, trials) for name in named(*SINGLE))
        return shown(pooled(ratios))

    def under_mixed_noise(reported: bool, dim: int) -> Figure:
        return geometric_mean_of(cached(mixed_noise, [(reported, dim, seed) for seed in seeds], workers))

    rows = []
    for case, (trials, plain) in CASES.items() if named(*SINGLE) else ():
        rows.append([case, str(trials), over_nothing(case, trials), over_nothing(plain, trials) if plain else ""])
    known_noise = pooled(under_mixed_noise(True, dim) / under_mixed_noise(False, dim) for dim in (2, 5))
    rows.append(["known noise", "100", shown(known_noise, 3), ""])
    print_table(["Knowledge", "Trials", "Regret over that without it", "Enqueuing its best point instead"], rows)

"""Runs on the held-out jobs. Each keeps every trial that became `best_params`, so it can be read at any length."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import optuna

from benchmarks.field.runs import Runs
from benchmarks.jobs.runs import SAMPLERS, always_asked, salt_of, score, training
from benchmarks.jobs.suite import HOLDOUT_JOBS, Job
from benchmarks.loop import moments
from benchmarks.runner import RECORDS, Run, add_missing_seeds, cached, quiet

FOLDER = RECORDS / "jobs-holdout"
MOMENTS = (30, 100)
TRIALS = {"bmo": 100, "tpe": 300, "gp": 200}  # The peers go on, to show when they reach our loss.
PICTURED = "boosting:ada"  # The README's job, chosen before any run.
PICTURED_TRIALS = 100
PICTURED_SEEDS = 10


def _rounded(losses: np.ndarray) -> list[float]:
    return [float(f"{loss:.5g}") for loss in losses]


def run(contender: str, name: str, seed: int, trials: int) -> Run:
    """Under "bests", the count of trials and the validation and test losses, each time that `best_params` changes.

    A sampler that can recommend also has its recommendation's losses, under the count of trials.
    """
    quiet()
    job, salt = HOLDOUT_JOBS[name], salt_of(name, seed)
    sampler: Any = SAMPLERS[contender](seed=salt)
    study = optuna.create_study(sampler=sampler)
    row: Run = {"bests": []}
    least = np.inf
    for count in moments(study, training(job, salt), range(1, trials + 1), always=always_asked(contender, name)):
        trial = study.get_trials(deepcopy=False)[-1]
        if trial.value is not None and trial.value < least:
            least = trial.value
            row["bests"].append([count, *_rounded(score(job, trial.params))])
        if count in MOMENTS and hasattr(sampler, "recommend"):
            row[str(count)] = _rounded(score(job, sampler.recommend(study).params))
    return row


def ours(names: Sequence[str], seeds: range, workers: int) -> Runs:
    runs = iter(cached(run, [("bmo", name, seed, TRIALS["bmo"]) for name in names for seed in seeds], workers))
    return {name: [next(runs) for _ in seeds] for name in names}


def recorded(name: str) -> Any:
    """A peer's runs, its runs for the picture as in "tpe-pictured", or the "limits"."""
    return json.loads((FOLDER / f"{name}.json").read_text())


def record(peer: str, seeds: int) -> None:
    trials = TRIALS.get(peer, MOMENTS[-1])
    path = FOLDER / f"{peer}.json"
    add_missing_seeds(path, list(HOLDOUT_JOBS), seeds, lambda name, seed: run(peer, name, seed, trials))
    path = FOLDER / f"{peer}-pictured.json"
    add_missing_seeds(path, [PICTURED], PICTURED_SEEDS, lambda name, seed: run(peer, name, seed, PICTURED_TRIALS))


def after_random_trials(job: Job) -> float:
    """The mean of the best loss in 30 random trials, resampled from 150."""
    quiet()
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    losses = np.array([training(job, salt=0)(study.ask()) for _ in range(150)])
    samples = np.random.default_rng(0).choice(np.nan_to_num(losses, nan=np.inf), (999, 30))
    return float(samples.min(axis=1).mean())


def limits(contenders: Sequence[Runs]) -> dict[str, dict[str, float]]:
    """Each job's best known loss, and how far above it 30 random trials end. Once stored, they stay fixed."""
    path = FOLDER / "limits.json"
    if not path.exists():
        found = {}
        for name, job in HOLDOUT_JOBS.items():
            best = min(loss for runs in contenders for each in runs[name] for _, loss, _ in each["bests"])
            scale = max(after_random_trials(job) - best, 0.01 * best)
            found[name] = {"best": best, "scale": float(f"{scale:.4g}")}
        path.write_text(json.dumps(found, separators=(",", ":")) + "\n")
    return recorded("limits")

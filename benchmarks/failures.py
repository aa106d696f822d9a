"""Bowls on which some trials fail: how good the pick is, and how many trials are lost."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import optuna

from benchmarks.field.runs import SAMPLERS
from benchmarks.ratios import geometric_mean_of, mean_of, shown
from benchmarks.runner import Run, cached, quiet
from benchmarks.tables import print_table
from bmo_optuna.inputs.arrays import Floats

TRIALS = 80
DIMENSIONS = (2, 3, 5)  # Seeds take these in turn.
FLOOR = 1e-5
CRASH_RATE = 0.15

Fails = Callable[[Floats, np.random.Generator], bool]  # From a point's offset from the optimum.
FAILURES: dict[str, Fails] = {
    "beyond an edge": lambda offset, rng: offset[0] > 0,
    "beyond an oblique edge": lambda offset, rng: offset.sum() > 0,
    "outside a ball": lambda offset, rng: float(np.mean((offset + 0.3) ** 2)) > 0.3**2,
    "at random": lambda offset, rng: rng.random() < CRASH_RATE,
}


def run(contender: str, kind: str, seed: int) -> Run:
    """An edge passes through the optimum, and the loss still falls across it."""
    quiet()
    rng = np.random.default_rng([seed, 1])
    dim = DIMENSIONS[seed % len(DIMENSIONS)]
    optimum = rng.uniform(0.6, 0.8, dim)
    normal = np.eye(dim)[0] if kind == "beyond an edge" else np.ones(dim) / np.sqrt(dim)
    centre = optimum if kind == "at random" else optimum + 0.1 * normal

    def regret(point: Floats) -> float:
        return float(np.sum((point - centre) ** 2) - np.sum((optimum - centre) ** 2))

    def objective(trial: optuna.Trial) -> float:
        point = np.array([trial.suggest_float(f"x{axis}", 0, 1) for axis in range(dim)])
        return np.nan if FAILURES[kind](point - optimum, rng) else regret(point)

    sampler: Any = SAMPLERS[contender](seed=seed)
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, TRIALS)
    values = [trial.value for trial in study.trials if trial.value is not None]
    return {"pick": min(values, default=regret(np.zeros(dim))) + FLOOR, "lost": 1 - len(values) / TRIALS}


def report(seeds: range, workers: int) -> None:
    rows = []
    for kind in FAILURES:
        ours, theirs = (cached(run, [(name, kind, seed) for seed in seeds], workers) for name in ("bmo", "tpe"))
        ratios = [our["pick"] / their["pick"] for our, their in zip(ours, theirs, strict=True)]
        lost = (shown(mean_of([each["lost"] for each in runs]), digits=3) for runs in (ours, theirs))
        rows.append([kind, shown(geometric_mean_of(ratios), digits=4), *lost])
    print_table(["Trials fail", "Regret over TPE's", "Our share of failed trials", "TPE's"], rows)

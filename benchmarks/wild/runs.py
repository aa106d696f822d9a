"""One study of one job, the peers' recorded studies, and the limits by which regret is measured."""

from __future__ import annotations

import functools
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import optuna

from benchmarks.field.runs import SAMPLERS, Runs
from benchmarks.jobs.runs import Trainable, salt_of
from benchmarks.offline.emulator import Emulator, kept
from benchmarks.offline.pools import Layout
from benchmarks.runner import RECORDS, Run, add_missing_seeds, cached, quiet
from benchmarks.wild.suite import JOBS, SUITES

TRIALS = 50
RANDOM_TRIALS = 60  # From which the unit of regret is resampled.
LEAST_UNIT = 0.002  # Of the best loss.
POOL = Layout(uniform=180, searches=2, search=60, mutants=130, near=20)


@functools.cache
def emulator(name: str) -> Emulator:
    return kept(name, lambda: Emulator(name, POOL, noisy=False))


def losses_of(job: Trainable, sampler: optuna.samplers.BaseSampler, trials: int) -> np.ndarray:
    """(trials, 2): each one's loss on the validation rows, and on the test rows."""
    quiet()
    losses: list[tuple[float, float]] = []

    def objective(trial: optuna.Trial) -> float:
        try:
            losses.extend(job.losses(trial, 0))
        except ValueError:  # The weights or the kernel overflowed.
            losses.append((np.nan, np.nan))
        return losses[-1][0]

    optuna.create_study(sampler=sampler).optimize(objective, trials)
    return np.nan_to_num(losses, nan=np.inf)


def run_on(job: Trainable, contender: str, seed: int) -> Run:
    """Under "bests", the count of trials and both losses, each time that `best_params` changes."""
    losses = losses_of(job, SAMPLERS[contender](seed=salt_of(job.name, seed)), TRIALS)
    before = np.minimum.accumulate(np.append(np.inf, losses[:-1, 0]))
    rows = np.flatnonzero(losses[:, 0] < before).tolist()
    return {"bests": [[row + 1, *(float(f"{loss:.6g}") for loss in losses[row])] for row in rows]}


def run(contender: str, name: str, seed: int) -> Run:
    return run_on(JOBS[name], contender, seed)


def run_emulated(contender: str, name: str, seed: int) -> Run:
    return run_on(emulator(name), contender, seed)


def measured(contender: str, suite: str, seeds: Sequence[int], workers: int, *, emulated: bool = False) -> Runs:
    jobs = [(contender, name, seed) for name in SUITES[suite] for seed in seeds]
    runs = iter(cached(run_emulated if emulated else run, jobs, workers))
    return {name: [next(runs) for _ in seeds] for name in SUITES[suite]}


def recorded(suite: str, name: str) -> Any:
    """A peer's runs, or the "limits"."""
    return json.loads((RECORDS / suite / f"{name}.json").read_text())


def record(peer: str, suite: str, seeds: int) -> None:
    (RECORDS / suite).mkdir(exist_ok=True)
    add_missing_seeds(RECORDS / suite / f"{peer}.json", list(SUITES[suite]), seeds, functools.partial(run, peer))


def _limits_of(name: str, runs: Sequence[Run]) -> list[dict[str, float]]:
    """The unit is the gap that 30 random trials leave, and on test rows the median gap that 10 leave."""
    uniform = losses_of(JOBS[name], optuna.samplers.RandomSampler(0), RANDOM_TRIALS)
    bests = np.min([*uniform, *(each[1:] for run in runs for each in run["bests"])], axis=0)
    draws = np.random.default_rng(0).choice(uniform, (999, 30))
    of_ten = draws[np.arange(len(draws)), draws[:, :10, 0].argmin(axis=1), 1]
    typical = np.array([draws[:, :, 0].min(axis=1).mean(), np.median(of_ten)])
    units = np.maximum(typical - bests, np.maximum(LEAST_UNIT * bests, 1e-6))
    return [
        {"best": float(f"{best:.6g}"), "scale": float(f"{unit:.4g}")} for best, unit in zip(bests, units, strict=True)
    ]


def limits(suite: str, contenders: Sequence[Runs]) -> dict[str, list[dict[str, float]]]:
    """Each job's best known loss and unit of regret, on both kinds of rows. Once stored, they stay fixed."""
    path = RECORDS / suite / "limits.json"
    if not path.exists():
        found = {name: _limits_of(name, [run for runs in contenders for run in runs[name]]) for name in SUITES[suite]}
        path.write_text(json.dumps(found, separators=(",", ":")) + "\n")
    return recorded(suite, "limits")

"""What a guess and a related study earn on the emulators. Both come from the same learner on another data set."""

from __future__ import annotations

from typing import Any

import numpy as np
import optuna

from benchmarks.jobs.reports import log_regret
from benchmarks.jobs.runs import salt_of, score, training
from benchmarks.loop import moments, pick_of
from benchmarks.offline import pools
from benchmarks.offline.emulator import emulator
from benchmarks.problems import Params
from benchmarks.ratios import mean_of, shown
from benchmarks.runner import cached, quiet
from benchmarks.tables import print_table
from bmo_optuna import BMOSampler

Source = list[tuple[Params, float]]

BUDGETS = (10, 30)
PAIRS = (
    ("guess", "nothing"),
    ("guess", "enqueued"),
    ("source", "nothing"),
    ("source", "enqueued"),
    ("wrong guess", "nothing"),
    ("shuffled source", "nothing"),
)


def _related(name: str, rng: np.random.Generator) -> Source:
    """The trials of one recorded search that did not fail, in order."""
    learner = pools.JOBS[name].learner
    pool = pools.load(
        rng.choice([other for other, job in pools.JOBS.items() if job.learner == learner and other != name])
    )
    first = pools.LAYOUT.search_starts[rng.integers(pools.LAYOUT.searches)]
    rows = [row for row in range(first, first + pools.LAYOUT.search) if np.isfinite(pool.losses[row])]
    return [(pools.params_of(pool.space, pool.points[row]), float(pool.losses[row])) for row in rows]


def _settings(case: str, source: Source, rng: np.random.Generator) -> dict[str, Any]:
    """The guess is the source's best trial, and the wrong guess its worst."""
    points, losses = zip(*source, strict=True)
    settings: dict[str, dict[str, Any]] = {
        "guess": {"priors": points[np.argmin(losses)]},
        "wrong guess": {"priors": points[np.argmax(losses)]},
        "source": {"source_trials": source},
        "shuffled source": {"source_trials": list(zip(points, rng.permutation(losses).tolist(), strict=True))},
    }
    return settings.get(case, {})


def log_regrets(case: str, name: str, seed: int) -> list[float]:
    """At each budget. The case "enqueued" enqueues the guess."""
    quiet()
    job = emulator(name)
    salt = salt_of(name, seed)
    rng = np.random.default_rng(salt)
    source = _related(name, rng)
    sampler = BMOSampler(salt, **_settings(case, source, rng))
    study = optuna.create_study(sampler=sampler)
    if case == "enqueued":
        study.enqueue_trial(_settings("guess", source, rng)["priors"])
    pauses = moments(study, training(job, salt), BUDGETS)
    return [log_regret(score(job, pick_of(study))[0], job.limits) for _ in pauses]


def report(seeds: range, workers: int) -> None:
    def logs(case: str) -> np.ndarray:
        return np.array(cached(log_regrets, [(case, name, seed) for name in pools.JOBS for seed in seeds], workers))

    rows = [
        [f"{case} over {other}", *(shown(np.exp(mean_of(column))) for column in (logs(case) - logs(other)).T)]
        for case, other in PAIRS
    ]
    print_table(["Regret", *(f"{budget} trials" for budget in BUDGETS)], rows)

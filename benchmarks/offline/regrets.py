"""The offline benchmark: whole studies on the emulators, scored as the real jobs are."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from benchmarks.field.runs import MOMENTS
from benchmarks.jobs.learners import LEARNERS
from benchmarks.jobs.reports import log_regret
from benchmarks.jobs.runs import run_on
from benchmarks.jobs.suite import STEPWISE
from benchmarks.offline import pools, table
from benchmarks.offline.emulator import emulator
from benchmarks.ratios import mean_of, pooled, shown
from benchmarks.runner import cached
from benchmarks.tables import print_table

PAIRS = {
    "offline": [("bmo", "tpe"), ("bmo@8", "bmo")],
    "offline-pruned": [("bmo+own", "bmo+none"), ("bmo+own", "tpe+median"), ("bmo+median", "tpe+median")],
}


def log_regrets(contender: str, name: str, seed: int, numbers: Mapping[str, float] | None = None) -> list[float]:
    """Early and late, with these numbers in place of the table's."""
    job = emulator(name)
    with table.in_force(numbers or {}):
        run = run_on(job, contender, seed)
    return [log_regret(run[moment], job.limits) for moment in MOMENTS]


def able(contender: str, names: list[str]) -> list[str]:
    """Only the learners that report their steps can be pruned."""
    return [name for name in names if "+" not in contender or pools.JOBS[name].learner in STEPWISE]


def _compare(ours: str, peer: str, seeds: range, workers: int) -> None:
    names = able(ours, list(pools.JOBS))
    jobs = [(contender, name, seed) for contender in (ours, peer) for name in names for seed in seeds]
    logs = np.reshape(cached(log_regrets, jobs, workers), (2, len(names), len(seeds), len(MOMENTS)))
    groups: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        groups.setdefault(pools.JOBS[name].learner, []).append(position)
    groups["the learners of `jobs`"] = [each for learner in LEARNERS for each in groups.get(learner, ())]
    groups["held out"] = [position for position, name in enumerate(names) if name in pools.HELD_OUT]
    groups["all"] = list(range(len(names)))

    def cell(positions: list[int], moment: int) -> str:
        return shown(pooled(np.exp(mean_of(each)) for each in (logs[0] - logs[1])[positions, :, moment]))

    rows = [[label, cell(positions, 0), cell(positions, 1)] for label, positions in groups.items() if positions]
    print_table([f"{ours} over {peer}", *MOMENTS], rows)


def report(part: str, seeds: range, workers: int) -> None:
    """The standard errors are over the seeds."""
    for ours, peer in PAIRS[part]:
        _compare(ours, peer, seeds, workers)

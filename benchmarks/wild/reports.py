"""Our regret over each peer's, by `best_params`. The standard errors are over the jobs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from benchmarks.field.runs import Runs
from benchmarks.jobs.reports import log_regret
from benchmarks.ratios import mean_of, shown
from benchmarks.runner import Run
from benchmarks.tables import print_table
from benchmarks.wild import runs
from benchmarks.wild.suite import JOBS, SUITES

MOMENTS = (10, 20, 30, 50)
PEERS = ("tpe", "gp")
Limits = Mapping[str, Sequence[Mapping[str, float]]]


def log_regrets(of_jobs: Runs, count: int, limits: Limits) -> np.ndarray:
    """(jobs, 2): the mean over the seeds after `count` trials, on the validation rows and on the test rows."""

    def of_run(run: Run, name: str) -> list[float]:
        _, *losses = max(each for each in run["bests"] if each[0] <= count)
        return list(map(log_regret, losses, limits[name]))

    return np.array([np.mean([of_run(run, name) for run in of_jobs[name]], axis=0) for name in limits])


def compare(ours: Runs, peers: Mapping[str, Runs], limits: Limits) -> None:
    learners = np.array([JOBS[name].learner for name in limits])
    kinds = list(dict.fromkeys(learners.tolist()))
    rows = []
    for peer, theirs in peers.items():
        for count in MOMENTS:
            validation, test = (log_regrets(ours, count, limits) - log_regrets(theirs, count, limits)).T
            groups = [validation, test, *(validation[learners == kind] for kind in kinds)]
            rows.append([f"{count}/{peer}", *(shown(np.exp(mean_of(group))) for group in groups)])
    print_table(["", "all", "test rows", *kinds], rows)


def report(suite: str, seeds: range, workers: int) -> None:
    ours = runs.measured("bmo", suite, seeds, workers)
    peers = {peer: runs.recorded(suite, peer) for peer in PEERS}
    compare(ours, peers, runs.limits(suite, [ours, *peers.values()]))


def report_emulated(seeds: range, workers: int) -> None:
    """An emulator has no test rows, so those repeat the validation rows."""
    ours, tpe = (runs.measured(contender, "wild", seeds, workers, emulated=True) for contender in ("bmo", "tpe"))
    compare(ours, {"tpe": tpe}, {name: [runs.emulator(name).limits] * 2 for name in SUITES["wild"]})

"""Our regret on the real jobs over each peer's. The standard errors are over the jobs."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.field.runs import Runs
from benchmarks.jobs import runs
from benchmarks.jobs.suite import JOBS
from benchmarks.ratios import mean_of, shown
from benchmarks.runner import Run
from benchmarks.tables import print_table

FLOOR = 0.1  # Added to each regret: nobody cares about a tenth of what 30 random trials leave.
WORST = 10.0  # A pick that diverges when it is trained again counts as this much regret.


def log_regrets(losses: ArrayLike, limits: Mapping[str, float]) -> np.ndarray:
    return np.log(np.clip((np.asarray(losses) - limits["best"]) / limits["scale"], 0, WORST) + FLOOR)


def log_regret(loss: float, limits: Mapping[str, float]) -> float:
    return float(log_regrets(loss, limits))


def _mean_log_regret(of_job: list[Run], moment: str, limits: Mapping[str, float]) -> float:
    return float(np.mean([log_regret(run[moment], limits) for run in of_job]))


def log_ratios(ours: Runs, theirs: Runs, moment: str) -> dict[str, float]:
    limits = runs.recorded("limits")
    return {
        name: _mean_log_regret(ours[name], moment, limits[name]) - _mean_log_regret(theirs[name], moment, limits[name])
        for name in ours
        if theirs.get(name)
    }


def _share_won(differences: list[float]) -> str:
    """A tie counts as half."""
    return f"{np.mean(1 - np.sign(differences)) / 2:.0%}"


def _won_on_test_rows(ours: Runs, theirs: Runs, moment: str) -> str:
    def median(of_job: list[Run]) -> float:
        return float(np.median([run[f"{moment} test"] for run in of_job]))

    return _share_won([median(ours[name]) - median(theirs[name]) for name in ours if theirs.get(name)])


def compare(ours: Runs, peers: Mapping[str, Runs]) -> None:
    """The moment "best" scores `best_params` for both sides, late."""
    learners = list(dict.fromkeys(JOBS[name].learner for name in ours))
    rows = []
    for peer, theirs in peers.items():
        for moment in ("early", "late", "best"):
            logs = log_ratios(ours, theirs, moment)
            groups = [list(logs.values())]
            groups += [[log for name, log in logs.items() if JOBS[name].learner == learner] for learner in learners]
            ratios = [shown(np.exp(mean_of(group))) for group in groups]
            on_test = "" if moment == "best" else _won_on_test_rows(ours, theirs, moment)
            rows.append([f"{moment}/{peer}", *ratios, _share_won(groups[0]), on_test])
    print_table(["", "all", *learners, "Jobs won", "On test rows"], rows)


def report(seeds: range, workers: int) -> None:
    compare(runs.ours("bmo", seeds, workers), {peer: runs.recorded(peer) for peer in ("tpe", "gp", "v2")})


def report_pruned(seeds: range, workers: int) -> None:
    peers = {peer: runs.recorded(peer) for peer in ("tpe+median", "tpe+hyperband")}
    print("With `BMOPruner`:\n")
    compare(runs.ours("bmo+own", seeds, workers), peers | {"bmo+none": runs.ours("bmo+none", seeds, workers)})
    print("With the median pruner:\n")
    compare(runs.ours("bmo+median", seeds, workers), peers)


def report_batches(seeds: range, workers: int) -> None:
    """A batch may run past the budget: these end after 32 and 104 trials."""
    compare(runs.ours("bmo@8", seeds, workers), {"bmo": runs.ours("bmo", seeds, workers)})

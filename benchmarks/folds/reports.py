"""A race's regret over each other contender's, at equal fits. The standard errors are over the jobs."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from benchmarks.field.runs import MOMENTS, Runs
from benchmarks.folds import runs
from benchmarks.folds.suite import SUITES
from benchmarks.jobs.reports import log_regrets
from benchmarks.ratios import Figure, mean_of, shown
from benchmarks.runner import RECORDS, Run
from benchmarks.tables import print_table

ROWS = ("", " test")  # The suffix of a loss on the folds, and of one on the test rows.
PEERS = ("tpe", "tpe+median", "smac")
Limits = Mapping[str, Mapping[str, Mapping[str, float]]]  # By job, and by suffix.


def _limits_of(of_job: list[Run], rows: str) -> dict[str, float]:
    best = min(run[moment + rows] for run in of_job for moment in MOMENTS)
    usual_gap = float(np.median([run["early" + rows] for run in of_job])) - best
    return {"best": best, "scale": float(f"{max(usual_gap, 0.01 * best):.4g}")}


def limits(suite: str, contenders: Sequence[Runs]) -> Any:
    """Each job's best known loss, and the usual gap to it after 50 fits. Once stored, they stay fixed."""
    path = RECORDS / suite / "limits.json"
    if not path.exists():
        by_job = {name: [run for each in contenders for run in each[name]] for name in SUITES[suite]}
        found = {name: {rows: _limits_of(of_job, rows) for rows in ROWS} for name, of_job in by_job.items()}
        path.write_text(json.dumps(found, separators=(",", ":")) + "\n")
    return runs.recorded(suite, "limits")


def ratio(ours: Runs, theirs: Runs, moment: str, rows: str, known: Limits) -> Figure:
    def level(of: Runs, name: str) -> float:
        return float(log_regrets([run[moment + rows] for run in of[name]], known[name][rows]).mean())

    return np.exp(mean_of([level(ours, name) - level(theirs, name) for name in ours]))


def report(suite: str, seeds: range, workers: int) -> None:
    ours = runs.measured("bmo+race", suite, seeds, workers)
    others = {"bmo": runs.measured("bmo", suite, seeds, workers)}
    others |= {peer: runs.recorded(suite, peer) for peer in PEERS if (RECORDS / suite / f"{peer}.json").exists()}
    known = limits(suite, [ours, *others.values()])
    columns = [(moment, rows) for rows in ROWS for moment in MOMENTS]
    print_table(
        ["A race over", *(moment + rows for moment, rows in columns)],
        [[name, *(shown(ratio(ours, theirs, *each, known)) for each in columns)] for name, theirs in others.items()],
    )
    ms, trials = (mean_of([run[key] for of_job in ours.values() for run in of_job]) for key in ("ms", "trials"))
    print(f"A race tries {shown(trials, 0)} settings, and the search takes {shown(ms, 1)} ms a fit.\n")

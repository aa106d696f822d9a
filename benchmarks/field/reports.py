"""Our regret on the field tasks over each peer's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from benchmarks.field.runs import FLOOR, MOMENTS, Runs, named, ours, recorded, tasks
from benchmarks.ratios import Figure, clipped_ratio, geometric_mean_of, pooled, shown
from benchmarks.runner import Run
from benchmarks.tables import print_table

SINGLE = ("net", "noisy-net", "xgboost", "rpart")


def mean_regret(runs: Sequence[Run], moment: str) -> Figure:
    return geometric_mean_of([max(run[moment], 0) + FLOOR for run in runs])


def compare(subject: Runs, peers: Mapping[str, Runs]) -> None:
    """By task, by family and overall. A group's figure covers the tasks that the peer has runs on."""
    columns = {
        f"{moment}/{peer}": {
            name: clipped_ratio(mean_regret(subject[name], moment), mean_regret(theirs[name], moment))
            for name in subject
            if theirs.get(name)
        }
        for peer, theirs in peers.items()
        for moment in MOMENTS
    }
    groups = {name: [name] for name in subject}
    for name in subject:
        groups.setdefault(f"**{tasks()[name].family}**", []).append(name)
    groups["**all**"] = list(subject)

    def cell(column: Mapping[str, Figure], names: Sequence[str]) -> str:
        ratios = [column[name] for name in names if name in column]
        return shown(pooled(ratios)) if ratios else ""

    print_table(
        ["", *columns], [[label, *(cell(c, names) for c in columns.values())] for label, names in groups.items()]
    )
    everyone = {"ours": subject, **peers}
    rows = {who: [run for name in subject for run in each.get(name, ())] for who, each in everyone.items()}
    costs = [f"{np.median([run['ms'] for run in each]):.0f} ({len(each)})" if each else "" for each in rows.values()]
    print_table(["", *everyone], [["CPU ms a trial with the objective, when it was run (runs)", *costs]])


def against_records(families: Sequence[str], peers: Sequence[str], seeds: range, workers: int) -> dict[str, Runs]:
    if not (names := named(*families)):
        print("Skipped: set YAHPO_DATA to the folder of a slds-lmu/yahpo_data checkout.\n")
        return {}
    runs, theirs = ours("bmo", names, seeds, workers), {peer: recorded(peer) for peer in peers}
    compare(runs, theirs)
    return {"bmo": runs, **theirs}


def report_pruning(seeds: range, workers: int) -> None:
    if names := named("pruned"):
        runs = {each: ours(each, names, seeds, workers) for each in ("bmo+own", "bmo+none", "bmo")}
        print("With `BMOPruner`:\n")
        compare(runs["bmo+own"], {"tpe": recorded("tpe"), "bmo+none": runs["bmo+none"]})
        print("With Optuna's pruners:\n")
        compare(runs["bmo"], {"tpe": recorded("tpe")})


def report_in_ax(seeds: range, workers: int) -> None:
    """It needs the `ax` extra."""
    compare(ours("bmo-in-ax", named("net", "noisy-net", "rpart"), seeds, workers), {"ax": recorded("ax")})

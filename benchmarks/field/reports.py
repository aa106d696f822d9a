"""Our regret on the field tasks over each peer's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from benchmarks.field.runs import FLOOR, MOMENTS, Runs, limits_of, named, ours, recorded, tasks
from benchmarks.quality import CLIP
from benchmarks.tables import print_table

SINGLE = ("net", "noisy-net", "xgboost", "rpart")


def levels(contenders: Mapping[str, Runs], name: str) -> dict[str, dict[str, float]]:
    """By contender and moment: the geometric-mean regret. A pick that beats the best known value replaces it."""
    runs = {contender: each[name] for contender, each in contenders.items() if each.get(name)}
    least = 0.0
    if tasks()[name].family.startswith("real"):
        least = min(0.0, *(run[moment] for each in runs.values() for run in each for moment in MOMENTS))

    def level(regrets: Sequence[float]) -> float:
        return float(np.exp(np.mean(np.log(np.maximum(np.array(regrets) - least, 0) / (1 - least) + FLOOR))))

    return {who: {moment: level([run[moment] for run in each]) for moment in MOMENTS} for who, each in runs.items()}


def compare(subject: Runs, peers: Mapping[str, Runs]) -> None:
    """By task, by family and overall. A group's figure covers the tasks that the peer has runs on."""
    columns: dict[str, dict[str, float]] = {f"{moment}/{peer}": {} for peer in peers for moment in MOMENTS}
    for name in subject:
        found = levels({"": subject, **peers}, name)
        for peer in found.keys() - {""}:
            for moment in MOMENTS:
                ratio = found[""][moment] / found[peer][moment]
                columns[f"{moment}/{peer}"][name] = float(np.clip(ratio, 1 / CLIP, CLIP))
    groups = {name: [name] for name in subject}
    for name in subject:
        groups.setdefault(f"**{tasks()[name].family}**", []).append(name)

    def cell(column: Mapping[str, float], names: Sequence[str]) -> str:
        logs = [np.log(column[name]) for name in names if name in column]
        return f"{np.exp(np.mean(logs)):.2f}" if logs else ""

    groups["**all**"] = list(subject)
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


def report_real(seeds: range, workers: int) -> None:
    rows = []
    for name, runs in against_records(["real"], ("gp", "tpe"), seeds, workers)["bmo"].items():
        known = limits_of(name)
        losses = known["best"] + (known["median"] - known["best"]) * np.array(
            [[r["late"], r["luckiest"]] for r in runs]
        )
        wins = (int(np.sum(sign * np.diff(losses) > 0)) for sign in (1, -1))
        rows.append([name, *(f"{mean:.4f}" for mean in losses.mean(axis=0)), "{} to {}".format(*wins)])
    print_table(["Mean loss on fresh splits", "`recommend`", "`best_params`", "Seeds won"], rows)


def report_pruning(seeds: range, workers: int) -> None:
    for names in filter(None, (named("pruned"), named("real-pruned"))):
        runs = {each: ours(each, names, seeds, workers) for each in ("bmo+own", "bmo+none", "bmo")}
        print("With `BMOPruner`:\n")
        compare(runs["bmo+own"], {"tpe": recorded("tpe"), "bmo+none": runs["bmo+none"]})
        print("With Optuna's pruners:\n")
        compare(runs["bmo"], {"tpe": recorded("tpe")})


def report_in_ax(seeds: range, workers: int) -> None:
    """It needs the `ax` extra."""
    compare(ours("bmo-in-ax", named("net", "noisy-net", "rpart"), seeds, workers), {"ax": recorded("ax")})

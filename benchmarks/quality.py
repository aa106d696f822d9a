"""Our regret over each peer's, by problem, by family and overall."""

from __future__ import annotations

import importlib.util
import json
from collections.abc import Iterable

import numpy as np

from benchmarks import suites
from benchmarks.ours import OURS
from benchmarks.ratios import Figure, clipped_ratio, geometric_mean_of, mean_of, pooled, shown
from benchmarks.runner import RECORDS, Job, Run, cached, measure
from benchmarks.tables import print_table

FLOOR = 1e-4  # Of a random point's mean regret: anything closer counts as solved.
SOLVED = 1e-16  # It keeps the logarithm of a regret finite.
MOST_SEEDS = {"gp": 3, "bads": 5}  # They take 15 to 150 ms a trial.
NEEDS = {"gp": "torch", "bads": "pybads", "hct": "PyXAB"}
PEERS = {  # v2 and v4 are our own releases, by the number of their stored format.
    "arena": ("tpe", "cmaes", "gp", "cma-lr", "bads", "hct", "random", "v2", "v4"),
    "basins": ("tpe", "cmaes", "v2", "v4"),
    "jumps": ("tpe", "v2", "v4"),
    "jumps-holdout": ("tpe", "v2", "v4"),
    "long": ("tpe", "cmaes"),
    "wide": ("tpe", "cmaes"),
    "holdout": ("tpe", "cmaes"),
    "simulators": ("tpe", "cmaes", "cma-lr", "bads", "hct"),
}

Runs = dict[str, dict[str, list[Run]]]  # By contender, then by problem.


def recorded(suite: str) -> Runs:
    """Peers' runs that are kept with the project. They stand for any seeds."""
    path = RECORDS / f"{suite}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def runnable(contenders: Iterable[str], suite: str) -> list[str]:
    """Those that are recorded, or whose package is installed."""
    return [
        name for name in contenders if name in recorded(suite) or importlib.util.find_spec(NEEDS.get(name, "optuna"))
    ]


def runs_of(contenders: Iterable[str], suite: str, seeds: range, workers: int) -> Runs:
    known = recorded(suite)
    runs = {contender: known.get(contender, {}) for contender in contenders}
    jobs = [
        Job(contender, suite, problem, seed)
        for contender in runs
        if contender not in known
        for problem in suites.load(suite)
        for seed in seeds[: MOST_SEEDS.get(contender)]
    ]
    for job, run in zip(jobs, cached(measure, jobs, workers), strict=True):
        runs[job.contender].setdefault(job.problem, []).append(run)
    return runs


def record_release(name: str, suite: str, seeds: range, workers: int) -> None:
    """Keep the runs of the code as it stands, for a later release to be shown beside."""
    runs = recorded(suite) | {name: runs_of(["bmo"], suite, seeds, workers)["bmo"]}
    (RECORDS / f"{suite}.json").write_text(json.dumps(runs, separators=(",", ":")) + "\n")


def random_regret(runs: Runs, problem: str) -> float:
    return float(np.mean([run["online"] for run in runs["random"][problem]]))


def floor_of(runs: Runs, problem: str) -> float:
    return FLOOR * random_regret(runs, problem)


def ratios(runs: Runs, ours: str, peer: str, figure: str) -> dict[str, Figure]:
    """By problem: the geometric-mean regret of `ours` over that of `peer`."""

    def mean_regret(contender: str, problem: str) -> Figure:
        return geometric_mean_of([run[figure] + floor_of(runs, problem) for run in runs[contender][problem]])

    return {name: clipped_ratio(mean_regret(ours, name), mean_regret(peer, name)) for name in runs[ours]}


def by_family(by_problem: dict[str, Figure], suite: str) -> dict[str, Figure]:
    groups: dict[str, list[Figure]] = {}
    for name, ratio in by_problem.items():
        groups.setdefault(suites.load(suite)[name].family, []).append(ratio)
    groups["all"] = list(by_problem.values())
    return {family: pooled(members) for family, members in groups.items()}


def _print_columns(corner: str, columns: dict[str, dict[str, Figure]]) -> None:
    labels = next(iter(columns.values()))
    print_table([corner, *columns], [[row, *(shown(each[row]) for each in columns.values())] for row in labels])


def report(suite: str, seeds: range, workers: int) -> Runs:
    peers = runnable(PEERS[suite], suite)
    runs = runs_of(["bmo", "random", *peers], suite, seeds, workers)
    pairs = [*((peer, "pick") for peer in peers), ("tpe", "best"), ("tpe", "online")]
    columns = {f"{figure}/{peer}": ratios(runs, "bmo", peer, figure) for peer, figure in pairs}
    _print_columns("Problem", columns)
    _print_columns("Family", {head: by_family(column, suite) for head, column in columns.items()})
    costs = [np.mean([run["ms"] for each in runs[name].values() for run in each]) for name in runs]
    print_table(["", *runs], [["CPU ms a trial, when each was run", *(f"{cost:.2f}" for cost in costs)]])
    return runs


def report_ablations(seeds: range, workers: int) -> None:
    variants = [name for name in OURS if name != "bmo"]
    columns = {}
    for suite in ("basins", "arena"):
        runs = runs_of([*OURS, "random"], suite, seeds, workers)
        for figure in ("pick", "online"):
            overall = {name: pooled(ratios(runs, name, "bmo", figure).values()) for name in variants}
            columns[f"{figure} on {suite}"] = overall
    _print_columns("Regret over the default's", columns)


def report_simulators(seeds: range, workers: int) -> None:
    runs = runs_of(["bmo", *runnable(PEERS["simulators"], "simulators")], "simulators", seeds, workers)
    rows = []
    for problem in suites.load("simulators"):
        gaps = {name: np.array([run["pick"] for run in runs[name][problem]]) for name in runs}
        cells = [f"{gap.mean():.3g} ± {gap.std() / np.sqrt(max(len(gap) - 1, 1)):.2g}" for gap in gaps.values()]
        rows.append([problem, *cells, shown(mean_of(gaps["bmo"]) / mean_of(gaps["tpe"]))])
    print_table(["Mean gap ± standard error", *runs, "bmo/tpe"], rows)


def report_calibrations(suite: str, seeds: range, workers: int) -> None:
    """The digits that a run gains vary, so regrets are given as their logarithms."""
    runs = runs_of(["bmo", "cmaes"], suite, seeds, workers)
    rows = []
    for problem in suites.load(suite).values():
        picks = [np.array([run["pick"] for run in runs[name][problem.name]]) for name in runs]
        cost = np.mean([run["ms"] for run in runs["bmo"][problem.name]])
        cells = [shown(mean_of(np.log10(each + SOLVED)), 1) for each in picks]
        rows.append([problem.name, str(problem.budget), *cells, f"{cost:.1f}"])
    print_table(["Log10 of the regret", "Trials", *runs, "Our CPU ms a trial"], rows)


def report_games(suite: str, seeds: range, workers: int) -> None:
    runs = runs_of(["bmo", "spsa"], suite, seeds, workers)
    means = {
        problem: [mean_of([run["pick"] for run in runs[name][problem]]) for name in runs]
        for problem in suites.load(suite)
    }
    means["All"] = list(np.mean(list(means.values()), axis=0))
    print_table(["Elo lost", *runs], [[problem, *(shown(each, 1) for each in row)] for problem, row in means.items()])

"""Run the benchmarks and print their tables: python -m benchmarks [part ...]"""

from __future__ import annotations

import argparse
import functools
import os
from collections.abc import Callable

from benchmarks import (
    answers,
    confirmation,
    failures,
    figures,
    hosts,
    listed,
    quality,
    shapes,
    shared_seeds,
    speed,
    truth,
)
from benchmarks.advice import reports as advice_reports
from benchmarks.field import fronts, knowledge, reports, runs, stopping, times
from benchmarks.folds import reports as fold_reports
from benchmarks.folds import runs as fold_runs
from benchmarks.folds.suite import SUITES as FOLD_SUITES
from benchmarks.hunting import reports as hunting_reports
from benchmarks.jobs import holdout, holdout_reports
from benchmarks.jobs import reports as job_reports
from benchmarks.jobs import runs as job_runs
from benchmarks.offline import knowledge as offline_knowledge
from benchmarks.offline import regrets, seconds
from benchmarks.runner import quiet
from benchmarks.wild import reports as wild_reports
from benchmarks.wild import runs as wild_runs
from benchmarks.wild.suite import SUITES as WILD_SUITES

PARTS: dict[str, Callable[[range, int], object]] = {  # Each takes the seeds and the number of workers.
    **{suite: functools.partial(wild_reports.report, suite) for suite in WILD_SUITES},
    "wild-offline": wild_reports.report_emulated,
    "jobs-holdout": lambda seeds, workers: figures.best_loss(*holdout_reports.report(seeds, workers)),
    **{suite: functools.partial(fold_reports.report, suite) for suite in FOLD_SUITES},
    "shared-seeds": shared_seeds.report,
    "jobs": job_reports.report,
    "jobs-pruned": job_reports.report_pruned,
    "jobs-batched": job_reports.report_batches,
    "offline": lambda seeds, workers: regrets.report("offline", seeds, workers),
    "offline-pruned": lambda seeds, workers: regrets.report("offline-pruned", seeds, workers),
    "offline-knowledge": offline_knowledge.report,
    "field": lambda seeds, workers: figures.regret_against_cost(
        reports.against_records(reports.SINGLE, ("gp", "ax", "hebo", "tpe", "v2"), seeds, workers)
    ),
    "multi": lambda seeds, workers: reports.against_records(["multi"], ("gp", "tpe", "v2"), seeds, workers),
    "fronts": fronts.report,
    "knowledge": knowledge.report,
    "times": times.report,
    "pruning": reports.report_pruning,
    "stopping": stopping.report,
    "arena": lambda seeds, workers: quality.report("arena", seeds, workers),
    "basins": lambda seeds, workers: quality.report("basins", seeds, workers),
    "jumps": lambda seeds, workers: quality.report("jumps", seeds, workers),
    "jumps-holdout": lambda seeds, workers: quality.report("jumps-holdout", seeds, workers),
    "long": lambda seeds, workers: quality.report("long", seeds, workers),
    "wide": lambda seeds, workers: quality.report("wide", seeds, workers),
    "holdout": lambda seeds, workers: quality.report("holdout", seeds, workers),
    "calibrations": lambda seeds, workers: quality.report_calibrations("calibrations", seeds, workers),
    "calibrations-holdout": lambda seeds, workers: quality.report_calibrations("calibrations-holdout", seeds, workers),
    "games": lambda seeds, workers: quality.report_games("games", seeds, workers),
    "games-holdout": lambda seeds, workers: quality.report_games("games-holdout", seeds, workers),
    "seconds": seconds.report,
    "listed": listed.report,
    "simulators": quality.report_simulators,
    "ablations": quality.report_ablations,
    "parallel": hosts.report_parallel,
    "skopt": hosts.report_skopt,
    "failures": failures.report,
    "truth": truth.report,
    "answers": answers.report,
    "confirm": confirmation.report,
    "advice": advice_reports.report,
    **{suite: functools.partial(hunting_reports.report, suite) for suite in hunting_reports.SUITES},
    "hunting-speed": lambda seeds, workers: hunting_reports.report_speed(seeds[0]),
    "speed": lambda seeds, workers: figures.cost_curves(speed.report()),
    "shapes": lambda seeds, workers: shapes.report(),
    "episode": lambda seeds, workers: figures.episode(),
    "ax": reports.report_in_ax,
}

# The seeds of docs/benchmarks.md.
FIRST_SEED = 700
USUAL_SEEDS = 10
SEEDS = {
    "wild": 4,
    "wild-holdout": 3,
    "jobs-holdout": 3,
    "folds": 2,
    "folds-holdout": 3,
    "shared-seeds": 32,
    "jobs": 5,
    "jobs-pruned": 3,
    "jobs-batched": 2,
    "offline": 5,
    "offline-pruned": 5,
    "offline-knowledge": 5,
    "field": 16,
    "knowledge": 8,
    "times": 12,
    "jumps": 30,
    "jumps-holdout": 30,
    "calibrations": 3,
    "calibrations-holdout": 3,
    "games": 8,
    "games-holdout": 8,
    "listed": 16,
    "seconds": 4,
    "ablations": 6,
    "failures": 24,
    "truth": 600,
    "answers": 5,
    "stopping": 3,
    "advice": 2,
    "hunting": 12,
    "hunting-holdout": 12,
}


def record(peer: str, parts: list[str], seeds: int) -> None:
    for suite in WILD_SUITES.keys() & parts:
        wild_runs.record(peer, suite, seeds)
    if "jobs" in parts:
        job_runs.record(peer, seeds)
    if "jobs-holdout" in parts:
        holdout.record(peer, seeds)
    for suite in FOLD_SUITES.keys() & parts:
        fold_runs.record(peer, suite, seeds)
    runs.record(peer, runs.named(*parts), seeds)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", default=["all"], help=f"all, or any of: {', '.join(PARTS)}")
    parser.add_argument("--seeds", type=int, help="by default, as many as the manual gives for each part")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument(
        "--record", metavar="PEER", help="store a peer's runs on the wild, jobs, folds or field families named"
    )
    parser.add_argument("--release", metavar="NAME", help="store our own runs on the suites named, under this name")
    arguments = parser.parse_args()
    for flag, count in (("--seeds", arguments.seeds), ("--workers", arguments.workers)):
        if count is not None and count < 1:
            parser.error(f"{flag} {count} is too few. Give at least 1.")
    if arguments.record:
        record(arguments.record, arguments.parts, arguments.seeds or USUAL_SEEDS)
        return
    parts = [part for part in PARTS if part != "ax"] if "all" in arguments.parts else arguments.parts
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}. Give all, or any of: {', '.join(PARTS)}.")
    if arguments.release and (unknown := set(parts) - set(quality.PEERS)):
        parser.error(f"--release does not take {', '.join(sorted(unknown))}. Give any of: {', '.join(quality.PEERS)}.")
    quiet()
    for part in parts:
        count = arguments.seeds or SEEDS.get(part, USUAL_SEEDS)
        seeds = range(arguments.first_seed, arguments.first_seed + count)
        print(f"## {part}, on seeds {seeds[0]} to {seeds[-1]}\n", flush=True)
        PARTS[part](seeds, arguments.workers)
        if arguments.release:
            quality.record_release(arguments.release, part, seeds, arguments.workers)


if __name__ == "__main__":
    main()

"""The parts `hunting`, `hunting-holdout` and `hunting-speed`."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.hunting import problems
from benchmarks.hunting.contenders import CONTENDERS
from benchmarks.hunting.problems import Task
from benchmarks.ratios import mean_of, shown
from benchmarks.runner import Run, cached, quiet
from benchmarks.tables import print_table
from bmo_optuna import Bandit, Hunting

SUITES: dict[str, dict[str, Callable[[int], Task]]] = {  # Each seed has pieces in other places.
    "hunting": {
        "poles-3": lambda seed: problems.poles(3, seed),
        "poles-5": lambda seed: problems.poles(5, seed),
        "five-poles-6": lambda seed: problems.poles(6, seed, count=5),
        "poles-8": lambda seed: problems.poles(8, seed, share=1e-4),
        "very-noisy-poles-2": lambda seed: problems.poles(2, seed, count=3, share=0.024, noise=1.0, budget=300),
        "tiny-poles-3": lambda seed: problems.poles(3, seed, count=3, share=1e-6, noise=0.1, budget=400),
        "uneven-poles-4": lambda seed: problems.uneven_poles(4, seed),
        "pockets-3": lambda seed: problems.pockets(3, seed),
        "rough-poles-3": lambda seed: problems.rough_poles(3, seed),
        "jumps-4": lambda seed: problems.jumps(4, seed),
        "ring-3": problems.ring,
        "twins-3": problems.twins,
        "hidden-pocket-3": problems.hidden_pocket,
        "four-branch": lambda seed: problems.four_branch(300),
        "pendulum-4": lambda seed: problems.pendulum(300),
    },
    "hunting-holdout": {
        "bumps-6": lambda seed: problems.bumps(6, seed),
        "3-of-8": lambda seed: replace(problems.poles(3, seed, count=3, share=3e-3, budget=400), dim=8),
        "predators-4": lambda seed: problems.predators(300),
    },
}
MOST_SEEDS = {"straddle": 6, "default": 3}
CHEAP_SEEDS = 40  # For the contenders that fit no model.
LARGEST_ERROR = 1.0  # A relative error counts for no more.
SPEED_SIZES = (300, 1000, 3000, 10_000)


def measure(contender: str, suite: str, name: str, seed: int) -> Run:
    quiet()
    task, rng = SUITES[suite][name](seed), np.random.default_rng([seed, 1])
    played: list[np.ndarray] = []

    def observe(point: np.ndarray) -> float:
        played.append(point)
        return task.observe(point, rng)

    with threadpool_limits(1):
        estimate, ours = CONTENDERS[contender](task, observe, seed)
    points = np.array(played)
    run: Run = {
        "found": len(set(task.piece(points[task.passes(points)]))) / task.pieces,
        "ratio": estimate / task.share,
    }
    if ours is not None:
        low, high = ours.interval
        picks = np.reshape([piece.params for piece in ours.pieces], (-1, task.dim))
        is_inside = task.passes(picks)
        listed = task.piece(picks[is_inside])
        run |= {
            "holds": bool(low <= task.share <= high),
            "holds_without_missed": bool(low <= task.share <= high - ours.missed),
            "ends": [low / task.share, (high - ours.missed) / task.share, high / task.share],
            "listed": len(set(listed)) / task.pieces,
            "extra": len(picks) - len(set(listed)),
        }
    return run


def _runs(contender: str, suite: str, name: str, seeds: range, workers: int) -> list[Run]:
    if contender in ("sobol", "subset simulation"):
        seeds = range(seeds[0], seeds[0] + CHEAP_SEEDS)
    return cached(measure, [(contender, suite, name, seed) for seed in seeds[: MOST_SEEDS.get(contender)]], workers)


def _percent(values: list[float]) -> str:
    return f"{shown(100 * mean_of(values), 0)}%"


def _of_answers(runs: list[Run]) -> list[str]:
    ratios = np.array([run["ratio"] for run in runs])
    ends = np.median([run["ends"] for run in runs], axis=0)
    return [
        f"{int(((ratios >= 0.5) & (ratios <= 2)).sum())}",
        *(f"{sum(run[key] for run in runs)}" for key in ("holds", "holds_without_missed")),
        f"{ends[0]:.2f} to {ends[1]:.2f}, or {ends[2]:.3g}",
        _percent([run["listed"] for run in runs]),
        shown(mean_of([run["extra"] for run in runs]), 1),
    ]


def report(suite: str, seeds: range, workers: int) -> None:
    runs = {name: {each: _runs(each, suite, name, seeds, workers) for each in CONTENDERS} for name in SUITES[suite]}
    figures: dict[str, Callable[[Run], float]] = {
        "Pieces hit": lambda run: run["found"],
        "The share's relative error": lambda run: min(abs(run["ratio"] - 1), LARGEST_ERROR),
    }
    for title, figure in figures.items():
        rows = [[name, *(_percent(list(map(figure, own))) for own in by.values())] for name, by in runs.items()]
        print_table([title, *CONTENDERS], rows)
    heads = ["Within a factor of 2", "It holds", "Without `missed`", "Its ends", "Pieces listed", "Extra entries"]
    print_table([f"Of {len(seeds)} hunts", *heads], [[name, *_of_answers(by["hunting"])] for name, by in runs.items()])
    holds = [run["holds"] for by in runs.values() for run in by["default"]]
    print(f"Read from our default's trials, the interval holds in {sum(holds)} of {len(holds)} runs.\n")


def report_speed(seed: int) -> None:
    """One hunt. Each size stands for the doubling that ends at it, so that the checkpoints count in full."""
    task, rng = problems.poles(5, seed), np.random.default_rng([seed, 1])
    bandit, seconds = Bandit(task.dim, Hunting(task.threshold), seed), []
    for _ in range(SPEED_SIZES[-1]):
        start = time.process_time()
        arm = bandit.ask()
        bandit.tell(arm, task.observe(arm, rng))
        seconds.append(time.process_time() - start)
    spans = [1000 * np.array(seconds[size // 2 : size]) for size in SPEED_SIZES]
    rows = [
        [f"{size:,}", shown(mean_of(span), 1), f"{span.max():.0f}"]
        for size, span in zip(SPEED_SIZES, spans, strict=True)
    ]
    print_table(["Trials", "CPU ms a trial", "The slowest"], rows)

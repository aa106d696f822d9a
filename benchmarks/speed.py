"""CPU time and memory, always beside TPE or ourselves in the same run."""

from __future__ import annotations

import gc
import threading
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import optuna
from optuna.samplers import BaseSampler, RandomSampler, TPESampler
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.tables import print_table
from bmo_optuna import Bandit, BMOSampler, Optimizer, Partitioning, Zooming

HISTORIES = (100, 300, 1000, 3000, 10_000)


def objective(dim: int) -> Callable[[optuna.Trial], float]:
    rng = np.random.default_rng(0)
    return lambda trial: sum((trial.suggest_float(f"x{i}", 0, 1) - 0.3) ** 2 for i in range(dim)) + 0.05 * rng.normal()


def cpu_ms(work: Callable[..., Any], *arguments: Any) -> float:
    start = time.process_time()
    work(*arguments)
    return 1000 * (time.process_time() - start)


def study_of(sampler: BaseSampler, trials: Iterable[optuna.trial.FrozenTrial] = ()) -> optuna.Study:
    study = optuna.create_study(sampler=sampler)
    study.add_trials(trials)
    return study


@contextmanager
def frozen_heap() -> Iterator[None]:
    """Or a sweep over every stored trial would be billed to whoever happens to be running."""
    gc.collect()
    gc.freeze()
    yield
    gc.unfreeze()


def side_by_side(runs: dict[Any, tuple[optuna.Study, int]], trials: int) -> dict[Any, float]:
    """Mean ms a trial, for (study, dimensions) pairs. They take turns, so that the machine's drift hits all alike."""
    totals = dict.fromkeys(runs, 0.0)
    with frozen_heap():
        for _ in range(trials // 8):
            for name, (study, dim) in runs.items():
                totals[name] += cpu_ms(study.optimize, objective(dim), 8)
    return {name: total / trials for name, total in totals.items()}


def against_history() -> tuple[dict[int, dict[str, float]], float]:
    """Ms a trial on copies of one real run, by its length; and the ms to pick the longest up."""
    source = study_of(BMOSampler(0))
    for _ in tqdm(range(HISTORIES[-1] // 100), unit="100 trials"):
        source.optimize(objective(10), 100)
    trials, costs = source.get_trials(deepcopy=False), {}
    for size in HISTORIES:
        span, rounds = (48, []) if size < 1000 else (128, [])  # 128 trials take in two estimates of the constants.
        for _ in range(5 if size < 1000 else 1):
            samplers = {"bmo": BMOSampler(0), "tpe": TPESampler(seed=0), "random": RandomSampler(0)}
            studies = {name: study_of(sampler, trials[: size - span // 2]) for name, sampler in samplers.items()}
            first = {name: cpu_ms(study.optimize, objective(10), 1) for name, study in studies.items()}
            rounds.append(side_by_side({name: (study, 10) for name, study in studies.items()}, span))
        costs[size] = {name: float(np.mean([each[name] for each in rounds])) for name in samplers}
    return costs, first["bmo"]


def growth(sizes: tuple[int, int]) -> float:
    """Our cost at the second history over that at the first, taking turns."""
    studies = {size: study_of(RandomSampler(0)) for size in sizes}
    for size, study in studies.items():
        study.optimize(objective(10), size - 256)
        study.sampler = BMOSampler(0)
        study.optimize(objective(10), 256)
    costs = side_by_side({size: (study, 10) for size, study in studies.items()}, 256)
    return costs[sizes[1]] / costs[sizes[0]]


def against_dimension() -> float:
    studies = {dim: study_of(BMOSampler(0)) for dim in (10, 100)}
    costs = side_by_side({dim: (study, dim) for dim, study in studies.items()}, 600)
    return costs[100] / costs[10]


def against_objectives(size: int) -> list[float]:
    """After so many trials, the cost with 2 objectives and with 4 over that with one."""
    rng, studies, totals = np.random.default_rng(0), {}, dict.fromkeys((1, 2, 4), 0.0)

    def distances(trial: optuna.Trial) -> list[float]:
        point = np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(10)])
        centres = 0.3 + 0.4 * np.eye(len(trial.study.directions), 10)
        return list(((point - centres) ** 2).sum(axis=1) + 0.05 * rng.normal(size=len(centres)))

    for count in totals:
        studies[count] = study = optuna.create_study(sampler=RandomSampler(0), directions=["minimize"] * count)
        study.optimize(distances, max(size - 256, 0))
        study.sampler = BMOSampler(0)
        study.optimize(distances, min(size, 256))
    with frozen_heap():
        for _ in range(16):
            for count, study in studies.items():
                totals[count] += cpu_ms(study.optimize, distances, 8)
    return [totals[count] / totals[1] for count in (2, 4)]


def against_threads() -> float:
    """The cost with two BLAS threads over that with one, beside another Python thread, which rules out our limit."""
    studies, totals = {count: study_of(BMOSampler(0)) for count in (1, 2)}, {1: 0.0, 2: 0.0}
    done = threading.Event()
    threading.Thread(target=done.wait, daemon=True).start()
    for _ in range(20):
        for count, study in studies.items():
            with threadpool_limits(count):
                totals[count] += cpu_ms(study.optimize, objective(10), 20)
    done.set()
    return totals[2] / totals[1]


def megabytes(size: int) -> float:
    """What the sampler keeps for a study of this size, beyond what Optuna does."""
    study = study_of(RandomSampler(0))
    study.optimize(objective(10), size)
    tracemalloc.start()
    study.sampler = BMOSampler(0)
    study.optimize(objective(10), 4)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return kept / 1e6


def paper_ms(algorithm: Partitioning | Zooming, arms: int = 50_000) -> float:
    bandit = Bandit(2, algorithm, seed=0)

    def play() -> None:
        for _ in range(arms):
            arm = bandit.ask()
            bandit.tell(arm, 10 * arm[0])

    return cpu_ms(play) / arms


def optimizer_ratios() -> tuple[float, float]:
    """`ask(64)` over 64 rounds of ask and tell; and a `tell` after 20,000 results over one after 100."""
    points = np.random.default_rng(0).random((21_000, 10)).tolist()

    def told(size: int) -> Optimizer:
        optimizer = Optimizer([(0.0, 1.0)] * 10, random_state=0)
        optimizer.tell(points[:size], [sum(point) for point in points[:size]])
        optimizer.run(sum, 1)
        return optimizer

    batch = sum(cpu_ms(told(100).ask, 64) for _ in range(5)) / sum(cpu_ms(told(100).run, sum, 64) for _ in range(5))
    short, long = told(100), told(20_000)
    costs = np.array([[cpu_ms(each.tell, point, 1.0) for each in (short, long)] for point in points[-200:]])
    return batch, float(np.median(costs[:, 1]) / np.median(costs[:, 0]))


def report() -> dict[int, dict[str, float]]:
    costs, pick_up = against_history()
    print_table(
        ["Trials so far", "BMO, ms", "TPE, ms", "Optuna with random sampling, ms", "BMO / TPE"],
        [
            [f"{size:,}", *(f"{ms:.2f}" for ms in cost.values()), f"{cost['bmo'] / cost['tpe']:.3f}"]
            for size, cost in costs.items()
        ],
    )
    batch, tell = optimizer_ratios()
    figures = {
        "Cost at 10,000 trials over cost at 1,000": growth((1000, 10_000)),
        "Picking up a 10,000-trial study, in TPE trials there": pick_up / costs[HISTORIES[-1]]["tpe"],
        "Cost at 100 dimensions over cost at 10": against_dimension(),
        **{
            f"Cost with {count} objectives over cost with one, at {size:,} trials": ratio
            for size in (100, 10_000)
            for count, ratio in zip((2, 4), against_objectives(size), strict=True)
        },
        "Cost with two BLAS threads over cost with one, beside another Python thread": against_threads(),
        "Memory at 50,000 trials, MB": megabytes(50_000),
        "Memory at 100,000 trials, MB": megabytes(100_000),
        "`Partitioning` in `Bandit`, ms an arm": paper_ms(Partitioning()),
        "`Zooming` in `Bandit`, ms an arm": paper_ms(Zooming(alpha=10)),
        "`Optimizer.ask(64)` over 64 rounds of ask and tell": batch,
        "`Optimizer.tell` after 20,000 results over after 100": tell,
    }
    print_table(["Figure", "Measured"], [[name, f"{value:.3g}"] for name, value in figures.items()])
    return costs

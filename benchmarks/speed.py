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

from benchmarks.ratios import Figure, mean_of, ratio_of_sums, shown
from benchmarks.tables import print_table
from bmo_optuna import Bandit, BMOSampler, Optimizer, Partitioning, Zooming

HISTORIES = (100, 300, 1000, 3000, 10_000)
TURN = 8  # Trials.
ROUNDS = 5
Objective = Callable[[optuna.Trial], Any]
Turns = dict[Any, list[float]]  # By contender: the ms a trial, in each turn.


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


def side_by_side(runs: dict[Any, tuple[optuna.Study, Objective]], trials: int) -> Turns:
    """The studies take turns, so that the machine's drift hits all alike."""
    turns: Turns = {name: [] for name in runs}
    with frozen_heap():
        for _ in range(trials // TURN):
            for name, (study, function) in runs.items():
                turns[name].append(cpu_ms(study.optimize, function, TURN) / TURN)
    return turns


def _samplers(seed: int) -> dict[str, BaseSampler]:
    return {"bmo": BMOSampler(seed), "tpe": TPESampler(seed=seed), "random": RandomSampler(seed)}


def _joined(rounds: list[Turns]) -> Turns:
    return {name: [ms for turns in rounds for ms in turns[name]] for name in rounds[0]}


def from_the_start() -> Figure:
    """Our cost over TPE's, for the whole of a study of about 100 trials."""
    rounds = [
        side_by_side({name: (study_of(each), objective(10)) for name, each in _samplers(seed).items()}, 104)
        for seed in range(ROUNDS)
    ]
    return ratio_of_sums(*([sum(turns[name]) for turns in rounds] for name in ("bmo", "tpe")))


def against_history() -> tuple[dict[int, Turns], list[float]]:
    """The turns on copies of one real run, by its length; and the ms to pick the longest up."""
    source = study_of(BMOSampler(0))
    function = objective(10)
    for _ in tqdm(range(HISTORIES[-1] // 100), unit="100 trials"):
        source.optimize(function, 100)
    trials, costs = source.get_trials(deepcopy=False), {}
    for size in HISTORIES:
        span = 48 if size < 1000 else 128  # Either takes in its share of fresh fits.
        rounds, pick_ups = [], []
        for seed in range(ROUNDS if size < 1000 else 2):
            studies = {name: study_of(each, trials[: size - span // 2]) for name, each in _samplers(seed).items()}
            first = {name: cpu_ms(study.optimize, function, 1) for name, study in studies.items()}
            pick_ups.append(first["bmo"])
            rounds.append(side_by_side({name: (study, function) for name, study in studies.items()}, span))
        costs[size] = _joined(rounds)
    return costs, pick_ups


def growth(sizes: tuple[int, int]) -> Figure:
    """Our cost at the second history over that at the first, taking turns."""
    studies = {size: study_of(RandomSampler(0)) for size in sizes}
    for size, study in studies.items():
        study.optimize(objective(10), size - 256)
        study.sampler = BMOSampler(0)
        study.optimize(objective(10), 256)
    costs = side_by_side({size: (study, objective(10)) for size, study in studies.items()}, 256)
    return ratio_of_sums(costs[sizes[1]], costs[sizes[0]])


def against_dimension() -> Figure:
    studies = {dim: study_of(BMOSampler(0)) for dim in (10, 100)}
    costs = side_by_side({dim: (study, objective(dim)) for dim, study in studies.items()}, 600)
    return ratio_of_sums(costs[100], costs[10])


def against_objectives(size: int) -> list[Figure]:
    """After so many trials, the cost with 2 objectives and with 4 over that with one."""
    rng, studies = np.random.default_rng(0), {}

    def distances(trial: optuna.Trial) -> list[float]:
        point = np.array([trial.suggest_float(f"x{i}", 0, 1) for i in range(10)])
        centres = 0.3 + 0.4 * np.eye(len(trial.study.directions), 10)
        return list(((point - centres) ** 2).sum(axis=1) + 0.05 * rng.normal(size=len(centres)))

    for count in (1, 2, 4):
        studies[count] = study = optuna.create_study(sampler=RandomSampler(0), directions=["minimize"] * count)
        study.optimize(distances, max(size - 256, 0))
        study.sampler = BMOSampler(0)
        study.optimize(distances, min(size, 256))
    costs = side_by_side({count: (study, distances) for count, study in studies.items()}, 128)
    return [ratio_of_sums(costs[count], costs[1]) for count in (2, 4)]


def against_threads() -> Figure:
    """The cost with two BLAS threads over that with one, beside another Python thread, which rules out our limit."""
    studies = {count: study_of(BMOSampler(0)) for count in (1, 2)}
    costs: Turns = {1: [], 2: []}
    done = threading.Event()
    threading.Thread(target=done.wait, daemon=True).start()
    for _ in range(20):
        for count, study in studies.items():
            with threadpool_limits(count):
                costs[count].append(cpu_ms(study.optimize, objective(10), 20))
    done.set()
    return ratio_of_sums(costs[2], costs[1])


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


def optimizer_ratios() -> tuple[Figure, Figure]:
    """`ask(64)` over 64 rounds of ask and tell; and a `tell` after 20,000 results over one after 100."""
    points = np.random.default_rng(0).random((21_000, 10)).tolist()

    def told(size: int) -> Optimizer:
        optimizer = Optimizer([(0.0, 1.0)] * 10, random_state=0)
        optimizer.tell(points[:size], [sum(point) for point in points[:size]])
        optimizer.run(sum, 1)
        return optimizer

    batches = [(cpu_ms(told(100).ask, 64), cpu_ms(told(100).run, sum, 64)) for _ in range(ROUNDS)]
    short, long = told(100), told(20_000)
    costs = np.array([[cpu_ms(each.tell, point, 1.0) for each in (short, long)] for point in points[-200:]])
    return ratio_of_sums(*np.transpose(batches)), ratio_of_sums(costs[:, 1], costs[:, 0])


def report() -> dict[int, dict[str, float]]:
    turns, pick_ups = against_history()
    costs = {size: {name: float(np.mean(ms)) for name, ms in each.items()} for size, each in turns.items()}
    rows = []
    for size, each in turns.items():
        times = [f"{ms:.2f}" for ms in costs[size].values()]
        rows.append([f"{size:,}", *times, shown(ratio_of_sums(each["bmo"], each["tpe"]), 3)])
    print_table(["Trials so far", "BMO, ms", "TPE, ms", "Optuna with random sampling, ms", "BMO / TPE"], rows)

    batch, tell = optimizer_ratios()
    ratios = {
        "Cost of the first 104 trials over TPE's": from_the_start(),
        "Cost at 10,000 trials over cost at 1,000": growth((1000, 10_000)),
        "Picking up a 10,000-trial study, in TPE trials there": mean_of(pick_ups) / mean_of(turns[10_000]["tpe"]),
        "Cost at 100 dimensions over cost at 10": against_dimension(),
        **{
            f"Cost with {count} objectives over cost with one, at {size:,} trials": ratio
            for size in (100, 10_000)
            for count, ratio in zip((2, 4), against_objectives(size), strict=True)
        },
        "Cost with two BLAS threads over cost with one, beside another Python thread": against_threads(),
        "`Optimizer.ask(64)` over 64 rounds of ask and tell": batch,
        "`Optimizer.tell` after 20,000 results over after 100": tell,
    }
    amounts = {
        "Memory at 50,000 trials, MB": megabytes(50_000),
        "Memory at 100,000 trials, MB": megabytes(100_000),
        "`Partitioning` in `Bandit`, ms an arm": paper_ms(Partitioning()),
        "`Zooming` in `Bandit`, ms an arm": paper_ms(Zooming(alpha=10)),
    }
    rows = [[name, shown(ratio)] for name, ratio in ratios.items()]
    print_table(["Figure", "Measured"], rows + [[name, f"{amount:.3g}"] for name, amount in amounts.items()])
    return costs

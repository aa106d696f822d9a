"""SimOpt's simulators at 300 replications: seeds that `race` shares, against a fresh one for each trial."""

from __future__ import annotations

import functools
import time
import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution

import bmo_optuna
from benchmarks.loop import moments
from benchmarks.ratios import Figure, geometric_mean_of, mean_of, pooled, shown
from benchmarks.runner import Run, cached, quiet
from benchmarks.simulators import TUNING_SEEDS, simopt
from benchmarks.tables import print_table

REPLICATIONS = 300
FLOOR = 0.1  # Of the median regret on fresh seeds. Nobody cares about less.
ROUNDING = 1e-12  # The relative error of a mean of equal losses.


class Simulator(NamedTuple):
    bounds: list[tuple[float, float]]
    scoring: int  # Seeds that no trial saw, which score a pick.
    good: float  # The least mean loss on those that a search without noise found.


TUNED = {
    "SAN-1": Simulator([(0.01, 10)] * 13, 1000, 18.05),
    "SSCONT-1": Simulator([(0, 2000)] * 2, 1000, 518.6),
    "IRONORECONT-1": Simulator([(10, 200)] * 3, 400, -244143),
    "DYNAMNEWS-1": Simulator([(0, 10)] * 10, 500, -165.7),
    "CNTNEWS-1": Simulator([(0, 1)], 2000, -0.45972),
}
HELD_OUT = {
    "MM1-1": Simulator([(1.6, 10)], 200, 1.5625),
    "PARAMESTI-1": Simulator([(0.1, 10)] * 2, 2000, 4.632),
    "AMBULANCE-1": Simulator([(0, 20)] * 4, 200, 8.357),
}
SIMULATORS = TUNED | HELD_OUT


def mean_loss(name: str, point: Iterable[float]) -> float:
    replicate, point = simopt(name), list(point)
    return float(np.mean([replicate(point, TUNING_SEEDS + each) for each in range(SIMULATORS[name].scoring)]))


def run(contender: str, name: str, seed: int) -> Run:
    """The contender "fresh" does not race. "unshared" races, but its simulator takes the same seeds as "fresh"."""
    quiet()
    replicate = simopt(name)
    space: dict[str, BaseDistribution] = {
        f"x{axis:02}": FloatDistribution(*bounds) for axis, bounds in enumerate(SIMULATORS[name].bounds)
    }
    in_simulator = 0.0

    def evaluate(trial: optuna.Trial, instance: int) -> float:
        nonlocal in_simulator
        point = [trial.params[key] for key in space]
        stream = (name, seed, instance if contender == "shared" else trial.number)
        start = time.process_time()
        try:
            loss = replicate(point, zlib.crc32(repr(stream).encode()) % TUNING_SEEDS)
        except OverflowError:  # PARAMESTI-1's gamma function, far from the optimum. It fails the trial.
            loss = np.nan
        in_simulator += time.process_time() - start
        return loss

    def objective(trial: optuna.Trial) -> float:
        if contender == "fresh":
            return evaluate(trial, trial.number)
        return bmo_optuna.race(trial, functools.partial(evaluate, trial), instances=np.inf)

    sampler = bmo_optuna.BMOSampler(seed)
    study = optuna.create_study(sampler=sampler)
    start = time.process_time()
    next(moments(study, objective, [REPLICATIONS], always=space))
    ms = 1000 * (time.process_time() - start - in_simulator) / REPLICATIONS
    pick = sampler.recommend(study)
    return {"loss": mean_loss(name, (pick.params[key] for key in space)), "interval": pick.interval, "ms": ms}


def _is_held(done: Run) -> bool:
    """DYNAMNEWS-1 has no noise near its optimum, so an interval there is one number."""
    low, high = done["interval"]
    slack = ROUNDING * abs(done["loss"])
    return bool(low - slack <= done["loss"] <= high + slack)


def report(seeds: range, workers: int) -> None:
    def gaps(contender: str, name: str) -> np.ndarray:
        runs = cached(run, [(contender, name, seed) for seed in seeds], workers)
        return np.maximum([each["loss"] - SIMULATORS[name].good for each in runs], 0)

    def ratio(contender: str, name: str) -> Figure:
        ours, fresh = gaps(contender, name), gaps("fresh", name)
        floor = FLOOR * np.median(fresh)
        return geometric_mean_of((ours + floor) / (fresh + floor))

    contenders = ("shared", "unshared")
    ratios = {name: [ratio(each, name) for each in contenders] for name in SIMULATORS}
    for group, names in (("Tuned on", TUNED), ("Held out", HELD_OUT), ("All", SIMULATORS)):
        ratios[group] = [pooled(column) for column in zip(*(ratios[name] for name in names), strict=True)]
    print_table(["Over fresh seeds", *contenders], [[name, *map(shown, row)] for name, row in ratios.items()])
    runs = cached(run, [("shared", name, seed) for name in SIMULATORS for seed in seeds], workers)
    held = np.mean([_is_held(each) for each in runs])
    ms = shown(mean_of([each["ms"] for each in runs]), 1)
    print(f"On shared seeds, the interval held the pick's score in {held:.0%} of runs, and a trial took {ms} ms.\n")

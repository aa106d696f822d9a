"""The emulators at equal seconds, by their recorded training times. An optimizer's own time is not counted."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, IntDistribution

from benchmarks.jobs.reports import log_regret
from benchmarks.jobs.runs import DIVERGED, salt_of, score, training
from benchmarks.offline import pools
from benchmarks.offline.costs import Clock, clock
from benchmarks.offline.emulator import emulator
from benchmarks.problems import Params
from benchmarks.ratios import mean_of, pooled, shown
from benchmarks.runner import cached, quiet
from benchmarks.tables import print_table
from bmo_optuna import BMOSampler

BUDGETS = (5, 15, 40)  # In the mean time of random settings.
TIMES = {"As recorded": 1, "To the fourth power": 4}  # The second spreads them over about a factor of 100.
MOST_TRIALS = 300
Trials = Iterator[tuple[Params, float, float]]  # Each one's settings, loss and time.


def _by_optuna(contender: str, name: str, salt: int, time_of: Clock) -> Trials:
    cost = (lambda trial: trial.user_attrs["time"]) if contender == "bmo+cost" else None
    sampler = optuna.samplers.TPESampler(seed=salt) if contender == "tpe" else BMOSampler(salt, cost=cost)
    study, objective = optuna.create_study(sampler=sampler), training(emulator(name), salt)
    while True:
        trial = study.ask()
        loss = objective(trial)
        trial.set_user_attr("time", time_of(trial.params))
        study.tell(trial, loss)
        yield trial.params, loss, trial.user_attrs["time"]


def _for_flaml(distribution: Any) -> Any:
    from flaml import tune

    if isinstance(distribution, CategoricalDistribution):
        return tune.choice(list(distribution.choices))
    if not isinstance(distribution, IntDistribution):
        return (tune.loguniform if distribution.log else tune.uniform)(distribution.low, distribution.high)
    return (tune.lograndint if distribution.log else tune.randint)(distribution.low, distribution.high + 1)


def _by_cfo(name: str, salt: int, time_of: Clock) -> Trials:
    """FLAML's CFO. Like the others, it is not told which settings are cheap."""
    from flaml import CFO

    space = pools.load(name).space
    search = CFO(space={key: _for_flaml(each) for key, each in space.items()}, metric="loss", mode="min", seed=salt)
    objective: Any = training(emulator(name), salt)
    for number in range(MOST_TRIALS):
        if (config := search.suggest(str(number))) is not None:
            trial = optuna.trial.FixedTrial(pools.params_of(space, pools.point_of(space, config)), number)
            loss = objective(trial)
            time = time_of(trial.params)
            search.on_trial_complete(str(number), {"loss": loss, "time_total_s": time, "config": config})
            yield trial.params, loss, time


def log_regrets(contender: str, power: int, name: str, seed: int) -> list[float]:
    """Of the best trial that has ended within each budget."""
    quiet()
    job, salt, time_of = emulator(name), salt_of(name, seed), clock(name, power)
    trials = _by_cfo(name, salt, time_of) if contender == "cfo" else _by_optuna(contender, name, salt, time_of)
    ended: list[tuple[float, float, Params]] = []
    spent = 0.0
    for params, loss, time in trials:
        spent += time
        if spent > BUDGETS[-1] or len(ended) == MOST_TRIALS:
            break
        ended.append((spent, loss, params))
    bests = [min((each for each in ended if each[0] <= end), key=lambda each: each[1], default=None) for end in BUDGETS]
    return [log_regret(DIVERGED if best is None else score(job, best[2])[0], job.limits) for best in bests]


def report(seeds: range, workers: int) -> None:
    def logs(contender: str, power: int) -> np.ndarray:
        jobs = [(contender, power, name, seed) for name in pools.JOBS for seed in seeds]
        return np.reshape(cached(log_regrets, jobs, workers), (len(pools.JOBS), len(seeds), len(BUDGETS)))

    rows = []
    for (times, power), peer in itertools.product(TIMES.items(), ("bmo", "tpe", "cfo")):
        by_budget = np.moveaxis(logs("bmo+cost", power) - logs(peer, power), 2, 0)
        rows.append([times, peer, *(shown(pooled(np.exp(mean_of(job)) for job in jobs)) for jobs in by_budget)])
    print_table(["Times", "With `cost`, over", *(f"In the time of {budget} trials" for budget in BUDGETS)], rows)

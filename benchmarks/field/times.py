"""What scikit-optimize's `EIps` earns on the surrogates of a net, which predict its training time too."""

from __future__ import annotations

from typing import Any

import numpy as np
from optuna.distributions import IntDistribution
from skopt.space import Integer, Real

from benchmarks.field.runs import FLOOR, named, regret, tasks
from benchmarks.field.tasks import net_seconds
from benchmarks.problems import Params
from benchmarks.ratios import Figure, geometric_mean_of, pooled, shown
from benchmarks.runner import cached, quiet
from benchmarks.tables import print_table
from bmo_optuna import Optimizer

BUDGETS = (15, 50)  # In the mean time of a random configuration.
MOST_TRIALS = 200


def _dimension(name: str, distribution: Any) -> Any:
    kind = Integer if isinstance(distribution, IntDistribution) else Real
    return kind(distribution.low, distribution.high, "log-uniform" if distribution.log else "uniform", name=name)


def regrets_with(acq_func: str, name: str, seed: int) -> list[float]:
    """Of the recommendation, once each budget is spent."""
    quiet()
    task = tasks()[name]
    data = int(name.rpartition("-")[2])
    rng = np.random.default_rng([seed, 1])
    dimensions = [_dimension(*each) for each in task.space.items()]
    optimizer = Optimizer(dimensions, acq_func=acq_func, random_state=seed)

    def params_of(point: list[Any]) -> Params:
        return dict(zip(task.space, point, strict=True))

    unit = net_seconds(data, list(map(params_of, optimizer.space.rvs(500, random_state=0)))).mean()
    spent = 0.0
    regrets = []
    for budget in BUDGETS:
        while spent < budget * unit and len(optimizer.yi) < MOST_TRIALS:
            point = optimizer.ask()
            (loss,) = task.observe(params_of(point), rng)
            (seconds,) = net_seconds(data, [params_of(point)])
            optimizer.tell(point, (loss, seconds) if acq_func == "EIps" else loss)
            spent += seconds
        regrets.append(regret(task, [params_of(optimizer.get_result().recommendation.params)]))
    return regrets


def report(seeds: range, workers: int) -> None:
    def mean_regrets(acq_func: str, name: str) -> list[Figure]:
        runs = np.maximum(cached(regrets_with, [(acq_func, name, seed) for seed in seeds], workers), 0)
        return [geometric_mean_of(column + FLOOR) for column in runs.T]

    ratios = [np.divide(mean_regrets("EIps", name), mean_regrets("EI", name)) for name in named("net", "noisy-net")]
    if ratios:
        header = ["Regret", *(f"In the time of {budget} random trials" for budget in BUDGETS)]
        print_table(header, [["`EIps` over `EI`", *map(shown, pooled(ratios))]])

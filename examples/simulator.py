"""Tune a warehouse's reorder policy, one noisy replication a trial. Usage: simulator.py [trials]

It saves simulator.png, which needs matplotlib.
"""

import sys

import numpy as np
import optuna
from matplotlib import pyplot

from bmo_optuna import BMOSampler, plot_progress, plot_tree

rng = np.random.default_rng(0)


def daily_cost(reorder_point: int, order_size: int, days: int = 100) -> float:
    """Holding a unit costs 1 a day, a lost sale 12, and an order 300. Orders take a random time to come."""
    stock, arrival, cost = float(reorder_point), None, 0.0
    for day, demand in enumerate(rng.exponential(20, days)):
        if arrival == day:
            stock, arrival = stock + order_size, None
        cost += 12 * max(demand - stock, 0) + max(stock - demand, 0)
        stock = max(stock - demand, 0)
        if stock <= reorder_point and arrival is None:
            arrival, cost = day + 1 + rng.poisson(2), cost + 300
    return cost / days


def objective(trial: optuna.Trial) -> float:
    return daily_cost(trial.suggest_int("reorder_point", 0, 300), trial.suggest_int("order_size", 10, 1000, log=True))


optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler = BMOSampler(seed=0)
study = optuna.create_study(sampler=sampler)
study.optimize(objective, n_trials=int(sys.argv[1]) if sys.argv[1:] else 200)

pick = sampler.recommend(study)
print(f"Recommendation: {pick}")
print(f"Over 1,000 fresh replications it costs {np.mean([daily_cost(**pick.params) for _ in range(1000)]):.1f}.")
print(f"The luckiest trial showed {study.best_value:.1f}.")

figure, (left, right) = pyplot.subplots(1, 2, figsize=(12, 4.5), layout="constrained")
plot_tree(study, "reorder_point", "order_size", ax=left)
plot_progress(study, ax=right)
figure.savefig("simulator.png")

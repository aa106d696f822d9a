"""Trade a forest's error against its size; saves trade_off.png. Usage: trade_off.py [trials]"""

import math
import sys

import optuna
from matplotlib import pyplot
from sklearn.datasets import load_digits
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split

from bmo_optuna import BMOSampler, plot_front

X, y = load_digits(return_X_y=True)


def objective(trial: optuna.Trial) -> tuple[float, float]:
    trial.suggest_int("n_estimators", 1, 50, log=True)
    trial.suggest_int("max_leaf_nodes", 10, 200, log=True)
    trial.suggest_float("max_features", 0.03, 1, log=True)
    train, test, known, unknown = train_test_split(X, y, test_size=300, random_state=trial.number)
    forest = RandomForestClassifier(**trial.params, random_state=trial.number).fit(train, known)
    return 1 - forest.score(test, unknown), math.log10(sum(tree.get_n_leaves() for tree in forest.estimators_))


optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler = BMOSampler(seed=0)
study = optuna.create_study(directions=["minimize", "minimize"], sampler=sampler)
study.optimize(objective, n_trials=int(sys.argv[1]) if sys.argv[1:] else 80, show_progress_bar=True)

for point in sampler.pareto_front(study):
    (error, size), (low, high) = point.values, point.intervals[0]
    print(f"error {error:.3f} [{low:.3f}, {high:.3f}] with {10**size:5.0f} leaves: trial {point.trial}")
plot_front(study).set(xlabel="error rate", ylabel="log10 of the leaves")
pyplot.savefig("trade_off.png")

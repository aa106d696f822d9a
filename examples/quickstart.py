"""Tune gradient boosting on a small data set. Usage: quickstart.py [trials] [fresh splits] [seed]

It saves quickstart.png. Each run draws a new seed: the recommendation beats the luckiest trial in most runs, not all.
"""

import random
import sys
from typing import Any

import optuna
from matplotlib import pyplot
from sklearn.datasets import load_diabetes
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.model_selection import ShuffleSplit, cross_val_score

from bmo_optuna import BMOSampler, plot_progress

given = [int(argument) for argument in sys.argv[1:]]
TRIALS, SPLITS, SEED = given + [100, 100, random.randrange(1000)][len(given) :]
FRESH = 10**9  # A seed for splits that no trial has seen.
X, y = load_diabetes(return_X_y=True)


def r2(params: dict[str, Any], splits: int, seed: int) -> float:
    model = GradientBoostingRegressor(**params, random_state=seed)
    return cross_val_score(model, X, y, cv=ShuffleSplit(splits, train_size=300, random_state=seed)).mean()


def objective(trial: optuna.Trial) -> float:
    trial.suggest_float("learning_rate", 0.01, 1, log=True)
    trial.suggest_int("n_estimators", 5, 60, log=True)
    trial.suggest_int("max_depth", 1, 6)
    trial.suggest_float("subsample", 0.2, 1)
    trial.suggest_float("max_features", 0.1, 1)
    trial.suggest_int("min_samples_leaf", 1, 50, log=True)
    return r2(trial.params, splits=1, seed=SEED * TRIALS + trial.number)  # A new split each time: the noise.


optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler = BMOSampler(seed=SEED)
study = optuna.create_study(direction="maximize", sampler=sampler)
study.optimize(objective, n_trials=TRIALS, show_progress_bar=True)

pick = sampler.recommend(study)
print(f"\nRecommendation, with seed {SEED}: {pick}")
print(f"On {SPLITS} fresh splits its R^2 is {r2(pick.params, SPLITS, FRESH):.3f}.")
print(
    f"study.best_value says {study.best_value:.3f}, but it scores {r2(study.best_params, SPLITS, FRESH):.3f} on those."
)
plot_progress(study)
pyplot.savefig("quickstart.png")
print("Saved quickstart.png.")

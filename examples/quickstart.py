"""Tune gradient boosting on a small data set; saves quickstart.png. Usage: quickstart.py [trials] [fresh splits]"""

import sys
from typing import Any

import optuna
from matplotlib import pyplot
from sklearn.datasets import load_diabetes
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.model_selection import ShuffleSplit, cross_val_score

from bmo_optuna import BMOSampler, plot_progress

TRIALS, SPLITS = [*map(int, sys.argv[1:]), 100, 100][:2]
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
    return r2(trial.params, splits=1, seed=trial.number)  # Every trial gets another split: that is the noise.


optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler = BMOSampler(seed=0)
study = optuna.create_study(direction="maximize", sampler=sampler)
study.optimize(objective, n_trials=TRIALS, show_progress_bar=True)

pick = sampler.recommend(study)
print(f"\nRecommendation: {pick}")
print(f"On {SPLITS} fresh splits its R^2 is {r2(pick.params, SPLITS, seed=10**6):.3f}.")
print(
    f"study.best_value says {study.best_value:.3f}, but it scores {r2(study.best_params, SPLITS, 10**6):.3f} on those."
)
plot_progress(study)
pyplot.savefig("quickstart.png")
print("Saved quickstart.png.")

"""Tune LightGBM by cross-validation, starting from its defaults. Usage: lightgbm_cv.py [trials]

It needs lightgbm. The tutorial adds pruning, parallel workers and plots to a job like this one.
"""

import sys
from typing import Any

import optuna
from lightgbm import LGBMRegressor
from sklearn.datasets import load_diabetes
from sklearn.model_selection import KFold, cross_val_score, train_test_split

from bmo_optuna import BMOSampler

DEFAULTS = {"learning_rate": 0.1, "num_leaves": 31, "min_child_samples": 20, "colsample_bytree": 1.0}
X, X_test, y, y_test = train_test_split(*load_diabetes(return_X_y=True), random_state=0)


def model_of(params: dict[str, Any]) -> Any:
    return LGBMRegressor(**params, n_jobs=1, random_state=0, verbose=-1)


def objective(trial: optuna.Trial) -> float:
    trial.suggest_float("learning_rate", 0.005, 0.5, log=True)
    trial.suggest_int("num_leaves", 2, 64, log=True)
    trial.suggest_int("min_child_samples", 2, 100, log=True)
    trial.suggest_float("colsample_bytree", 0.2, 1)
    trial.suggest_float("reg_lambda", 1e-3, 100, log=True)
    trial.suggest_categorical("extra_trees", [False, True])
    folds = KFold(5, shuffle=True, random_state=trial.number)  # New folds each time, so that none can be overfitted.
    return cross_val_score(model_of(trial.params), X, y, cv=folds).mean()


optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler = BMOSampler(seed=0, priors=DEFAULTS)
study = optuna.create_study(direction="maximize", sampler=sampler)
study.optimize(objective, n_trials=int(sys.argv[1]) if sys.argv[1:] else 60, show_progress_bar=True)

pick = sampler.recommend(study)
print(f"Recommendation: {pick}")
for name, params in (("the defaults", DEFAULTS), ("the recommendation", pick.params)):
    print(f"R^2 on the test rows, with {name}: {model_of(params).fit(X, y).score(X_test, y_test):.3f}")

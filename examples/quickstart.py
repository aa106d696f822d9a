"""Tune gradient boosting by racing its folds. Usage: quickstart.py [trials] [trials to confirm] [seed]

It saves quickstart.png. Each run draws a new seed unless you give one.
"""

import random
import sys

import optuna
from matplotlib import pyplot
from sklearn.datasets import load_diabetes
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.model_selection import KFold, train_test_split

from bmo_optuna import BMOSampler, confirm, plot_progress, race

given = [int(argument) for argument in sys.argv[1:]]
TRIALS, CONFIRMING, SEED = given + [100, 20, random.randrange(1000)][len(given) :]
X, X_test, y, y_test = train_test_split(*load_diabetes(return_X_y=True), random_state=0)
FOLDS = list(KFold(5, shuffle=True, random_state=0).split(X))
scores: list[float] = []  # One for each fit.


def objective(trial: optuna.Trial) -> float:
    model = GradientBoostingRegressor(
        learning_rate=trial.suggest_float("learning_rate", 0.01, 1, log=True),
        n_estimators=trial.suggest_int("n_estimators", 5, 100, log=True),
        max_depth=trial.suggest_int("max_depth", 1, 6),
        subsample=trial.suggest_float("subsample", 0.2, 1),
        max_features=trial.suggest_float("max_features", 0.1, 1),
        min_samples_leaf=trial.suggest_int("min_samples_leaf", 1, 50, log=True),
        random_state=SEED * 1000 + trial.number,  # A new seed each time: the noise.
    )

    def r2(fold: int) -> float:
        train, unseen = FOLDS[fold]
        scores.append(model.fit(X[train], y[train]).score(X[unseen], y[unseen]))
        return scores[-1]

    return race(trial, r2, instances=len(FOLDS))


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(direction="maximize", sampler=BMOSampler(seed=SEED))
study.optimize(objective, n_trials=TRIALS, show_progress_bar=True)
print(f"\nWith seed {SEED}, {TRIALS} trials took {len(scores)} fits, instead of {TRIALS * len(FOLDS)}.")
print(f"The best of them showed a mean R^2 of {study.best_value:.3f}, partly by luck.")

pick = confirm(study, objective, n_trials=CONFIRMING)
print(f"Confirmed by fresh runs on the same folds: {pick}")
for name, params in (("these settings", pick.params), ("scikit-learn's defaults", {})):
    model = GradientBoostingRegressor(**params, random_state=0).fit(X, y)
    print(f"On the test rows, {name} score {model.score(X_test, y_test):.3f}.")
plot_progress(study)
pyplot.savefig("quickstart.png")
print("Saved quickstart.png.")

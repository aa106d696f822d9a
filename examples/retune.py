"""Retune a classifier on new data, from last time's study. Usage: retune.py [trials]"""

import sys
from typing import Any

import numpy as np
import optuna
from sklearn.datasets import load_digits
from sklearn.model_selection import ShuffleSplit, cross_val_score
from sklearn.svm import SVC

from bmo_optuna import BMOSampler, report_noise

X, y = load_digits(return_X_y=True)
TRIALS = int(sys.argv[1]) if sys.argv[1:] else 12


def tune(rows: np.ndarray, trials: int, **knowledge: Any) -> optuna.Study:
    def objective(trial: optuna.Trial) -> float:
        trial.suggest_float("C", 1e-3, 1e3, log=True)
        trial.suggest_float("gamma", 1e-7, 1, log=True)
        trial.suggest_categorical("kernel", ["rbf", "poly", "sigmoid"])
        splits = ShuffleSplit(4, train_size=100, random_state=trial.number)
        scores = cross_val_score(SVC(**trial.params), X[rows], y[rows], cv=splits)
        report_noise(trial, scores.std(ddof=1) / np.sqrt(len(scores)))
        return scores.mean()

    study = optuna.create_study(direction="maximize", sampler=BMOSampler(seed=0, **knowledge))
    study.optimize(objective, n_trials=trials)
    return study


optuna.logging.set_verbosity(optuna.logging.WARNING)
last_time = tune(y < 5, 4 * TRIALS)  # The digits 0 to 4; the new data are 5 to 9.
for label, study in (
    ("From nothing", tune(y >= 5, TRIALS)),
    ("With last time's study", tune(y >= 5, TRIALS, source_trials=last_time.trials)),
):
    typical = np.median([trial.values[0] for trial in study.trials])
    print(f"{label}, the median trial scored {typical:.3f}. Recommendation: {BMOSampler().recommend(study)}")

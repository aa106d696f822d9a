"""Tune a support-vector classifier whose score is noisy. Usage: quickstart.py [trials]"""

import sys

import optuna
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import ShuffleSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from bmo_optuna import BMOSampler

X, y = load_breast_cancer(return_X_y=True)


def accuracy(params: dict[str, object], splits: int, seed: int) -> float:
    model = make_pipeline(StandardScaler(), SVC(**params))
    return cross_val_score(model, X, y, cv=ShuffleSplit(splits, test_size=0.3, random_state=seed)).mean()


def objective(trial: optuna.Trial) -> float:
    trial.suggest_float("C", 1e-2, 1e3, log=True)
    trial.suggest_float("gamma", 1e-5, 1, log=True)
    trial.suggest_categorical("kernel", ["rbf", "sigmoid"])
    return accuracy(trial.params, splits=2, seed=trial.number)  # Every trial gets other splits: that is the noise.


optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler = BMOSampler(seed=0)
study = optuna.create_study(direction="maximize", sampler=sampler)
study.optimize(objective, n_trials=int(sys.argv[1]) if sys.argv[1:] else 100, show_progress_bar=True)

pick = sampler.recommend(study)
print(f"\nRecommendation: {pick}")
print(f"On 100 fresh splits it scores {accuracy(pick.params, 100, seed=10**6):.4f}.")
print(
    f"study.best_value says {study.best_value:.4f}, but scores {accuracy(study.best_params, 100, 10**6):.4f} on those."
)

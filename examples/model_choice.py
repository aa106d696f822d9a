"""Choose among three models, each with parameters of its own, and prune poor ones. Usage: model_choice.py [trials]"""

import sys
from collections import Counter

import numpy as np
import optuna
from sklearn.base import BaseEstimator
from sklearn.datasets import load_breast_cancer
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from bmo_optuna import BMOSampler

X, y = load_breast_cancer(return_X_y=True)


def suggest_model(trial: optuna.Trial) -> BaseEstimator:
    kind = trial.suggest_categorical("model", ["svm", "forest", "boosting"])
    if kind == "svm":
        c, gamma = trial.suggest_float("C", 1e-2, 1e3, log=True), trial.suggest_float("gamma", 1e-5, 1, log=True)
        return make_pipeline(StandardScaler(), SVC(C=c, gamma=gamma))
    if kind == "forest":
        depth, leaf = trial.suggest_int("depth", 1, 12), trial.suggest_int("leaf", 1, 50, log=True)
        return RandomForestClassifier(20, max_depth=depth, min_samples_leaf=leaf, random_state=trial.number)
    rate, rounds = trial.suggest_float("rate", 0.01, 1, log=True), trial.suggest_int("rounds", 10, 60, step=10)
    return GradientBoostingClassifier(
        learning_rate=rate, n_estimators=rounds, max_features=5, random_state=trial.number
    )


def objective(trial: optuna.Trial) -> float:
    model, scores = suggest_model(trial), []
    for fold, (train, test) in enumerate(StratifiedKFold(4, shuffle=True, random_state=trial.number).split(X, y)):
        scores.append(model.fit(X[train], y[train]).score(X[test], y[test]))
        trial.report(float(np.mean(scores)), fold)
        if trial.should_prune():
            raise optuna.TrialPruned
    return float(np.mean(scores))


optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler = BMOSampler(seed=0)
study = optuna.create_study(direction="maximize", sampler=sampler, pruner=optuna.pruners.MedianPruner(n_warmup_steps=1))
study.optimize(objective, n_trials=int(sys.argv[1]) if sys.argv[1:] else 100, show_progress_bar=True)

for (kind, state), count in sorted(Counter((t.params["model"], t.state.name) for t in study.trials).items()):
    print(f"{kind:9} {state:9} {count}")
print(f"Recommendation: {sampler.recommend(study)}")

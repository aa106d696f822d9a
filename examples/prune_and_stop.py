"""Tune a neural net, pruning hopeless trials and stopping when little is left. Usage: prune_and_stop.py [trials]"""

import sys

import numpy as np
import optuna
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier

from bmo_optuna import BMOPruner, BMOSampler, BMOStopper

X, y = load_digits(return_X_y=True)
EPOCHS = 20


def objective(trial: optuna.Trial) -> float:
    model = MLPClassifier(
        (trial.suggest_int("width", 8, 64, log=True),),
        learning_rate_init=trial.suggest_float("rate", 1e-4, 0.3, log=True),
        alpha=trial.suggest_float("alpha", 1e-6, 10, log=True),
        random_state=np.random.RandomState(trial.number),
    )
    train, test, known, unknown = train_test_split(X / 16, y, train_size=1000, random_state=trial.number)
    for epoch in range(EPOCHS):
        accuracy = model.partial_fit(train, known, classes=range(10)).score(test, unknown)
        trial.report(accuracy, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return accuracy


optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler, stopper = BMOSampler(seed=0), BMOStopper(tolerance=0.01)
study = optuna.create_study(direction="maximize", sampler=sampler, pruner=BMOPruner())
study.optimize(objective, int(sys.argv[1]) if sys.argv[1:] else 300, callbacks=[stopper], show_progress_bar=True)

print(stopper.reason or f"Out of trials. More might gain {stopper.remaining_gain(study):.3g}.")
print(
    f"{sum(len(trial.intermediate_values) for trial in study.trials)} of {EPOCHS * len(study.trials)} epochs were run."
)
print(f"Recommendation: {sampler.recommend(study)}")

"""Real scikit-learn jobs on the data sets that it ships. Each trial draws a new split and a new seed."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from sklearn import datasets
from sklearn.ensemble import GradientBoostingRegressor, RandomForestClassifier
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import scale
from sklearn.svm import SVC

from benchmarks.field.tasks import Task
from benchmarks.problems import Params

TUNING_SEEDS = 10**6  # Trials draw seeds below this; scoring uses those from it upwards.
SPLITS = 30  # That a pick is scored on.
EPOCHS = 30


@functools.cache
def _data(name: str) -> tuple[np.ndarray, np.ndarray]:
    features, targets = getattr(datasets, f"load_{name}")(return_X_y=True)
    return scale(features), targets


def _split(name: str, seed: int) -> list[np.ndarray]:
    return train_test_split(*_data(name), train_size=300, random_state=seed)


def _log(low: float, high: float) -> FloatDistribution:
    return FloatDistribution(low, high, log=True)


def _scorer(loss: Callable[[Params, int], float], splits: int) -> Callable[[list[Params]], np.ndarray]:
    return lambda rows: np.array([[np.mean([loss(row, TUNING_SEEDS + i) for i in range(splits)])] for row in rows])


def job(name: str, data: str, model: Callable[..., Any], space: dict[str, BaseDistribution]) -> Task:
    """The loss is the error rate, or 1 - R^2."""

    def loss(params: Params, seed: int) -> float:
        train, test, known, unknown = _split(data, seed)
        return 1 - model(**params, random_state=seed).fit(train, known).score(test, unknown)

    return Task(
        name, "real", space, _scorer(loss, SPLITS), train=lambda p, rng: loss(p, int(rng.integers(TUNING_SEEDS)))
    )


def _mlp(width: int, **settings: Any) -> MLPClassifier:
    return MLPClassifier((width,), max_iter=10, **settings)


NET: dict[str, BaseDistribution] = {
    "width": IntDistribution(4, 64, log=True),
    "learning_rate_init": _log(1e-4, 1),
    "alpha": _log(1e-6, 10),
    "batch_size": IntDistribution(32, 256, log=True),
    "activation": CategoricalDistribution(["relu", "tanh", "logistic"]),
}


def learning_curves() -> Task:
    def errors(params: Params, seed: int) -> Iterator[float]:
        train, test, known, unknown = _split("digits", seed)
        model = _mlp(**params, random_state=np.random.RandomState(seed))
        for _ in range(EPOCHS):
            yield float(np.mean(model.partial_fit(train, known, classes=range(10)).predict(test) != unknown))

    def curve(params: Params, rng: np.random.Generator) -> Iterator[float]:
        return errors(params, int(rng.integers(TUNING_SEEDS)))

    truth = _scorer(lambda params, seed: [*errors(params, seed)][-1], 8)
    return Task("mlp-curves", "real-pruned", NET, truth, curve=curve, pruner="median", epochs=EPOCHS)


def real() -> list[Task]:
    boosting: dict[str, BaseDistribution] = {
        "learning_rate": _log(0.01, 1),
        "n_estimators": IntDistribution(5, 60, log=True),
        "max_depth": IntDistribution(1, 6),
        "subsample": FloatDistribution(0.2, 1),
        "max_features": FloatDistribution(0.1, 1),
        "min_samples_leaf": IntDistribution(1, 50, log=True),
    }
    svm: dict[str, BaseDistribution] = {
        "C": _log(1e-2, 1e3),
        "gamma": _log(1e-5, 1),
        "coef0": FloatDistribution(-1, 1),
        "kernel": CategoricalDistribution(["rbf", "poly", "sigmoid"]),
    }
    forest: dict[str, BaseDistribution] = {
        "max_depth": IntDistribution(1, 16, log=True),
        "max_features": _log(0.03, 1),
        "max_samples": FloatDistribution(0.1, 1),
        "min_samples_leaf": IntDistribution(1, 30, log=True),
        "criterion": CategoricalDistribution(["gini", "entropy"]),
    }
    return [
        job("boosting-diabetes", "diabetes", GradientBoostingRegressor, boosting),
        job("svm-digits", "digits", SVC, svm),
        job("mlp-digits", "digits", _mlp, NET),
        job("forest-cancer", "breast_cancer", functools.partial(RandomForestClassifier, 12), forest),
        learning_curves(),
    ]

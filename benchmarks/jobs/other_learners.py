"""Six more learners, whose spaces are unlike the main four's: pipelines, linear ranges, and parameters of no use."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import lightgbm
import numpy as np
from optuna.trial import BaseTrial
from scipy.spatial.distance import cdist
from sklearn import decomposition, kernel_approximation, linear_model, neighbors, neural_network, preprocessing, tree

from benchmarks.jobs.learners import STEPS, Data

RIDGE_ROWS = 300  # An exact solve on more would be the slowest part of a recording.


def _predictions(model: Any, unseen: np.ndarray, data: Data) -> np.ndarray:
    return model.predict_proba(unseen) if data.classes else model.predict(unseen)


def _targets(data: Data) -> np.ndarray:
    return np.eye(data.classes)[data.y] if data.classes else data.y[:, None]


def _most_correlated(data: Data, share: float) -> np.ndarray:
    """That share of the columns."""
    targets = _targets(data)
    strengths = np.abs(data.x.T @ (targets - targets.mean(axis=0))).sum(axis=1)
    return np.argsort(-strengths)[: max(1, round(share * len(strengths)))]


def neighbours(trial: BaseTrial, data: Data, seed: int, stepwise: bool) -> Iterator[np.ndarray]:
    """A pipeline: reduce, scale, and ask the nearest neighbours."""
    x, unseen = data.x, data.unseen
    reducer = trial.suggest_categorical("reducer", ["none", "pca", "select"])
    if reducer == "pca":
        count = max(1, round(trial.suggest_float("components", 0.1, 1) * x.shape[1]))
        pca = decomposition.PCA(count, svd_solver="full").fit(x)
        x, unseen = pca.transform(x), pca.transform(unseen)
    elif reducer == "select":
        columns = _most_correlated(data, trial.suggest_float("kept", 0.1, 1))
        x, unseen = x[:, columns], unseen[:, columns]
    scalers = {"standard": preprocessing.StandardScaler, "range": preprocessing.MinMaxScaler}
    name = trial.suggest_categorical("scaler", ["none", *scalers])
    if name != "none":
        scaler = scalers[name]().fit(x)
        x, unseen = scaler.transform(x), scaler.transform(unseen)
    power = trial.suggest_float("weight_power", 0, 6)
    kind = neighbors.KNeighborsClassifier if data.classes else neighbors.KNeighborsRegressor
    model = kind(
        trial.suggest_int("neighbours", 1, 80),
        weights=lambda distances: (distances.astype(float) + 0.01) ** -power,
        p=trial.suggest_int("p", 1, 2),
        algorithm="brute",
    )
    yield _predictions(model.fit(x, data.y), unseen, data)


def linear(trial: BaseTrial, data: Data, seed: int, stepwise: bool) -> Iterator[np.ndarray]:
    """A pipeline: random Fourier features, and an elastic net by stochastic gradients."""
    features = kernel_approximation.RBFSampler(
        gamma=trial.suggest_float("gamma", 1e-4, 10, log=True),
        n_components=trial.suggest_int("components", 16, 160, step=16),
        random_state=seed,
    ).fit(data.x)
    params: dict[str, Any] = {
        "alpha": trial.suggest_float("alpha", 1e-7, 0.1, log=True),
        "l1_ratio": trial.suggest_float("l1_ratio", 0, 1),
        "eta0": trial.suggest_float("eta0", 1e-3, 10, log=True),
        "average": trial.suggest_categorical("average", [False, True]),
        "learning_rate": trial.suggest_categorical("schedule", ["constant", "invscaling"]),
    }
    if params["learning_rate"] == "invscaling":
        params["power_t"] = trial.suggest_float("power_t", 0.05, 0.8)
    kind = linear_model.SGDClassifier if data.classes else linear_model.SGDRegressor
    model = kind(penalty="elasticnet", max_iter=10, tol=None, random_state=seed, **params)
    predicted = model.fit(features.transform(data.x), data.y).predict(features.transform(data.unseen))
    yield np.eye(data.classes)[predicted] if data.classes else predicted


def ridge(trial: BaseTrial, data: Data, seed: int, stepwise: bool) -> Iterator[np.ndarray]:
    """Kernel ridge regression. Four of its parameters change nothing."""
    trial.suggest_int("cache", 1, 512, log=True)
    alpha = trial.suggest_float("alpha", 1e-6, 100, log=True)
    trial.suggest_float("tolerance", 1e-6, 0.01, log=True)
    gamma = trial.suggest_float("gamma", 1e-5, 100, log=True)
    trial.suggest_categorical("solver", ["auto", "cholesky", "lu"])
    metric = trial.suggest_categorical("metric", ["sqeuclidean", "cityblock"])
    columns = _most_correlated(data, trial.suggest_float("kept", 0.1, 1))
    trial.suggest_float("patience", 0, 1)

    x = data.x[:RIDGE_ROWS, columns]
    gram = np.exp(-np.minimum(gamma * cdist(x, x, metric), 50))
    weights = np.linalg.solve(gram + alpha * np.eye(len(x)), _targets(data)[:RIDGE_ROWS])
    out = np.exp(-np.minimum(gamma * cdist(data.unseen[:, columns], x, metric), 50)) @ weights
    yield out if data.classes else out[:, 0]


def single_tree(trial: BaseTrial, data: Data, seed: int, stepwise: bool) -> Iterator[np.ndarray]:
    kind = tree.DecisionTreeClassifier if data.classes else tree.DecisionTreeRegressor
    model = kind(
        splitter=trial.suggest_categorical("splitter", ["best", "random"]),
        max_depth=trial.suggest_int("max_depth", 1, 20),
        min_samples_split=trial.suggest_int("min_samples_split", 2, 60),
        min_samples_leaf=trial.suggest_int("min_samples_leaf", 1, 40),
        max_features=trial.suggest_float("max_features", 0.1, 1),
        min_impurity_decrease=trial.suggest_float("min_impurity_decrease", 1e-6, 0.1, log=True),
        random_state=seed,
    )
    yield _predictions(model.fit(data.x, data.y), data.unseen, data)


def depthwise_boosting(trial: BaseTrial, data: Data, seed: int, stepwise: bool) -> Iterator[np.ndarray]:
    """With the parameters that XGBoost's users tune, mostly on linear scales."""
    rounds = trial.suggest_int("rounds", 10, 100, step=5)
    params: dict[str, Any] = {
        "max_depth": trial.suggest_int("max_depth", 1, 9),
        "learning_rate": trial.suggest_float("learning_rate", 0.01, 0.6),
        "min_child_weight": trial.suggest_float("min_child_weight", 0.1, 30, log=True),
        "min_gain_to_split": trial.suggest_float("min_gain_to_split", 0, 3),
        "bagging_fraction": trial.suggest_float("bagging_fraction", 0.2, 1),
        "feature_fraction": trial.suggest_float("feature_fraction", 0.2, 1),
        "feature_fraction_bynode": trial.suggest_float("feature_fraction_bynode", 0.2, 1),
        "lambda_l1": trial.suggest_float("lambda_l1", 1e-3, 30, log=True),
        "lambda_l2": trial.suggest_float("lambda_l2", 0, 20),
        "max_bin": trial.suggest_categorical("max_bin", [15, 31, 63]),
        "path_smooth": trial.suggest_float("path_smooth", 0.01, 100, log=True),
    }
    goal = {"objective": "multiclass", "num_class": data.classes} if data.classes else {"objective": "l2"}
    fixed = {"seed": seed, "num_threads": 1, "verbose": -1, "bagging_freq": 1, "min_data_in_leaf": 2}
    booster = lightgbm.train(params | goal | fixed, lightgbm.Dataset(data.x, data.y), rounds)
    yield np.asarray(booster.predict(data.unseen, num_threads=1))


def perceptron(trial: BaseTrial, data: Data, seed: int, stepwise: bool) -> Iterator[np.ndarray]:
    """scikit-learn's, with one hidden layer."""
    kind = neural_network.MLPClassifier if data.classes else neural_network.MLPRegressor
    model = kind(
        hidden_layer_sizes=(trial.suggest_int("width", 8, 64),),
        activation=trial.suggest_categorical("activation", ["relu", "tanh", "logistic"]),
        alpha=trial.suggest_float("alpha", 1e-5, 10, log=True),
        learning_rate_init=trial.suggest_float("rate", 1e-4, 0.3, log=True),
        batch_size=trial.suggest_int("batch", 50, 250, log=True),
        beta_1=trial.suggest_float("beta_1", 0.5, 0.99),
        random_state=np.random.RandomState(seed % 2**32),
    )
    classes = {"classes": np.arange(data.classes)} if data.classes else {}
    for step in range(1, STEPS + 1):
        model.partial_fit(data.x, data.y, **classes)
        if stepwise or step == STEPS:
            yield _predictions(model, data.unseen, data)


OTHER_LEARNERS = {
    "neighbours": neighbours,
    "linear": linear,
    "ridge": ridge,
    "tree": single_tree,
    "depthwise": depthwise_boosting,
    "perceptron": perceptron,
}

"""Search spaces with the ranges of public tuning programs, or like them. Only the counts of trees and epochs are cut.

A key is the estimator's argument. A value is a constant, a list of options, or the ends of a range.
"""

from typing import Any, NamedTuple


class Space(NamedTuple):
    learner: str
    arguments: dict[str, Any]


def space(learner: str, **arguments: Any) -> Space:
    return Space(learner, arguments)


LOG = "log"

# fmt: off
TUNING = [
    space("lightgbm", n_estimators=(20, 200), max_depth=(3, 10), learning_rate=(0.01, 0.3), subsample=(0.5, 1.0),
          colsample_bytree=(0.5, 1.0)),
    space("lightgbm", learning_rate=(0.005, 0.1, LOG), num_leaves=(20, 128), max_depth=(5, 12),
          min_child_samples=(20, 100), subsample=(0.5, 0.95), colsample_bytree=(0.5, 0.95), reg_alpha=(0.1, 10.0, LOG),
          reg_lambda=(0.1, 10.0, LOG), n_estimators=200, early_stopping_rounds=15),
    space("lightgbm", lambda_l1=(1e-8, 10.0, LOG), lambda_l2=(1e-8, 10.0, LOG), num_leaves=(2, 256),
          feature_fraction=(0.4, 1.0), bagging_fraction=(0.4, 1.0), bagging_freq=(1, 7), min_child_samples=(5, 100)),
    space("xgboost", learning_rate=(0.01, 0.3, LOG), max_depth=(3, 10), n_estimators=(15, 150),
          min_child_weight=(1, 10), subsample=(0.5, 1.0), colsample_bytree=(0.5, 1.0), reg_alpha=(0.001, 10.0, LOG),
          reg_lambda=(0.001, 10.0, LOG)),
    space("xgboost", learning_rate=(0.005, 0.1, LOG), max_depth=(4, 10), min_child_weight=(5, 50), gamma=(0.1, 5.0),
          subsample=(0.6, 0.95), colsample_bytree=(0.5, 0.95), reg_alpha=(0.1, 10.0, LOG), reg_lambda=(1.0, 15.0, LOG),
          n_estimators=100),
    space("xgboost", reg_lambda=(1e-8, 1e-4, LOG), reg_alpha=(1e-8, 1e-3, LOG), max_depth=(1, 9),
          learning_rate=(1e-4, 0.1, LOG), gamma=(1e-8, 1.0, LOG), n_estimators=60),
    space("catboost", learning_rate=[0.05, 0.1, 0.2], depth=(2, 7), l2_leaf_reg=(0.0001, 10.0),
          random_strength=(1e-8, 10.0), rsm=(0.1, 1.0), iterations=60),
    space("histogram", learning_rate=(0.01, 0.3, LOG), max_leaf_nodes=(8, 64), min_samples_leaf=(5, 50),
          l2_regularization=(1e-6, 10.0, LOG), max_iter=30),
    space("forest", n_estimators=(8, 16), max_depth=(5, 30, LOG), min_samples_split=(2, 6), min_samples_leaf=(1, 5),
          max_features=(0.5, 1.0)),
    space("forest", n_estimators=(5, 25), max_depth=(10, 50), min_samples_split=(2, 20), min_samples_leaf=(1, 10),
          max_features=["sqrt", "log2", None]),
    space("svm", C=(0.1, 10.0, LOG), gamma=[0.001, 0.01, 0.1, 1, "scale"], kernel=["rbf", "poly", "linear"],
          degree=(2, 4)),
    space("svm", C=(0.01, 100.0, LOG), gamma=[0.0001, 0.001, 0.01, 0.1, 1],
          kernel=["linear", "rbf", "poly", "sigmoid"]),
    space("svm", C=(0.1, 10.0, LOG), epsilon=(0.01, 0.5, LOG), gamma=(0.001, 1.0, LOG), degree=(2, 4)),
    space("net", learning_rate_init=[0.005, 0.01, 0.05, 0.1, 0.2], width=(4, 100), alpha=(1e-8, 10.0, LOG),
          solver=["adam", "sgd"], max_iter=20),
    space("net", layers=(1, 3), width=[16, 32, 64, 128], learning_rate_init=(1e-5, 0.1, LOG),
          batch_size=[32, 64, 128], alpha=(1e-5, 0.01, LOG), solver=["adam", "sgd"], max_iter=8),
]

HELD_OUT = [
    space("lightgbm", learning_rate=(0.01, 0.3, LOG), max_depth=(3, 10), n_estimators=(20, 300),
          min_child_weight=(0.1, 10.0), subsample=(0.5, 1.0), colsample_bytree=(0.5, 1.0), reg_alpha=(0.001, 10.0, LOG),
          reg_lambda=(0.001, 10.0, LOG), num_leaves=(15, 127)),
    space("lightgbm", num_leaves=(8, 64), subsample=(0.65, 0.85), colsample_bytree=(0.65, 0.95),
          min_child_weight=(0.1, 10.0, LOG), min_child_samples=(1, 60), min_split_gain=(1e-5, 0.01, LOG),
          n_estimators=300, early_stopping_rounds=15),
    space("lightgbm", reg_lambda=(1e-5, 0.1, LOG), n_estimators=(40, 100), max_depth=(2, 10), learning_rate=(1e-5, 0.1),
          num_leaves=1000, min_child_samples=5),
    space("xgboost", learning_rate=[0.0125, 0.025, 0.05, 0.1], max_depth=(2, 12), reg_lambda=(1e-8, 10.0, LOG),
          reg_alpha=(1e-8, 10.0, LOG), colsample_bytree=(0.3, 1.0), subsample=(0.3, 1.0), min_child_weight=(1, 100),
          n_estimators=100),
    space("xgboost", learning_rate=(0.01, 0.25, LOG), reg_lambda=(1e-8, 100.0, LOG), reg_alpha=(1e-8, 100.0, LOG),
          subsample=(0.1, 1.0), colsample_bytree=(0.1, 1.0), max_depth=(1, 9), early_stopping_rounds=(5, 25),
          n_estimators=[35, 75, 100], gamma=(1e-8, 1.0, LOG), grow_policy=["depthwise", "lossguide"]),
    space("xgboost", n_estimators=(20, 160), max_depth=(3, 10), learning_rate=(0.005, 0.3, LOG), subsample=(0.5, 1.0),
          colsample_bytree=(0.4, 1.0), min_child_weight=(1, 50), gamma=(1e-8, 5.0, LOG), reg_alpha=(1e-8, 10.0, LOG),
          reg_lambda=(1e-8, 10.0, LOG)),
    space("catboost", iterations=(30, 80), depth=(4, 7), learning_rate=(0.01, 0.15, LOG), l2_leaf_reg=(1.0, 10.0),
          bagging_temperature=(0.0, 1.0), random_strength=(0.0, 10.0)),
    space("histogram", learning_rate=(0.02, 0.5), max_depth=(2, 8), max_iter=(10, 50), min_samples_leaf=(2, 100, LOG),
          max_features=(0.3, 1.0)),
    space("forest", max_features=(0.65, 0.95), max_samples=(0.65, 0.95), min_impurity_decrease=(1e-4, 0.01, LOG),
          min_samples_split=(0.001, 0.1, LOG), n_estimators=12),
    space("forest", n_estimators=[5, 10, 20], max_depth=[5, 10, 20, None], min_samples_leaf=(1, 20),
          max_features=(0.1, 1.0), bootstrap=[True, False]),
    space("svm", C=(0.1, 5.0, LOG), epsilon=(0.01, 0.4, LOG), kernel=["rbf", "linear"], gamma=["scale", 0.01, 0.1, 1]),
    space("svm", C=(0.001, 1000.0, LOG), kernel=["linear", "poly", "rbf", "sigmoid"], gamma=(1e-4, 1.0, LOG),
          degree=(2, 5), coef0=(0.0, 1.0)),
    space("net", learning_rate_init=(1e-4, 0.01, LOG), layers=(1, 4), width=[8, 32, 64],
          activation=["relu", "logistic"], max_iter=15),
    space("net", width=(8, 128), learning_rate_init=(1e-5, 0.1, LOG), batch_size=[32, 64, 128], max_iter=(4, 12),
          activation=["relu", "tanh"], alpha=(1e-5, 0.1, LOG), solver=["adam", "sgd"]),
]
# fmt: on

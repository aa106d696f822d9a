import pickle

import numpy as np
import pytest
from sklearn.base import BaseEstimator, clone
from sklearn.datasets import load_iris
from sklearn.exceptions import FitFailedWarning
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from skopt.space import Categorical, Real

from bmo_optuna import BMOSearchCV

X, Y = load_iris(return_X_y=True)


class Toy(BaseEstimator):
    """Scores best at level 0.3 with shape (2, 2), and fails above level 0.6."""

    def __init__(self, level=0.0, shape=(2, 2)):
        self.level, self.shape = level, shape

    def fit(self, X, y):
        if self.level > 0.6:
            raise ArithmeticError("diverged")
        return self

    def score(self, X, y):
        return -((self.level - 0.3) ** 2) - (self.shape != (2, 2))


def test_a_cloned_pipeline_search_over_two_subspaces():
    spaces = [
        ({"model": [SVC()], "model__C": (1e-3, 1e2, "log-uniform")}, 12),
        ({"model": [DecisionTreeClassifier(random_state=0)], "model__max_depth": (1, 20)}, 5),
    ]
    pipeline = Pipeline([("scale", StandardScaler()), ("model", SVC())])
    search = clone(BMOSearchCV(pipeline, spaces, cv=3, n_points=3, n_jobs=2, random_state=0)).fit(X, Y)
    assert [len(result.x_iters) for result in search.optimizer_results_] == [12, 5]
    assert search.best_score_ == -min(result.fun for result in search.optimizer_results_) > 0.95
    assert pickle.loads(pickle.dumps(search)).score(X, Y) > 0.95


def test_tuple_categories():
    space = {"level": Real(0, 0.6), "shape": Categorical([(1,), (2, 2), (3, 3, 3)])}
    search = BMOSearchCV(Toy(), space, n_iter=20, cv=2, random_state=0).fit(X, Y)
    assert search.best_params_ == {"level": pytest.approx(0.3, abs=0.05), "shape": (2, 2)}
    assert search.optimizer_results_[0].recommendation.params["shape"] == (2, 2)


@pytest.mark.parametrize("n_points", [1, 4])
@pytest.mark.filterwarnings("ignore:One or more of the test scores")
def test_fits_that_fail_are_recorded_and_avoided(n_points):
    space, late_failures, levels = {"level": Real(0, 1)}, [], []
    for seed in range(5):
        search = BMOSearchCV(Toy(), space, n_iter=24, n_points=n_points, cv=2, error_score=np.nan, random_state=seed)
        with pytest.warns(FitFailedWarning):
            search.fit(X, Y)
        failed = np.isnan(search.cv_results_["mean_test_score"])
        assert list(failed) == [params["level"] > 0.6 for params in search.cv_results_["params"]]
        assert len(failed) == 24
        late_failures.append(failed[12:].sum())
        levels.append(search.best_params_["level"])
    assert np.median(late_failures) <= 2
    assert np.median(np.abs(np.subtract(levels, 0.3))) <= 0.01


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
@pytest.mark.parametrize(("error_score", "error"), [(np.nan, ValueError), ("raise", ArithmeticError)])
def test_a_search_in_which_every_fit_fails_raises(error_score, error):
    with pytest.raises(error, match="diverged"):
        BMOSearchCV(Toy(), {"level": Real(0.7, 1)}, n_iter=3, cv=2, error_score=error_score).fit(X, Y)

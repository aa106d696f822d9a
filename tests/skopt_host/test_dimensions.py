"""Subclasses of scikit-optimize's dimensions."""

import pickle

import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.svm import SVC
from skopt.space import Categorical, Dimension, Integer, Real, Space
from skopt.space.transformers import LogN

from bmo_optuna import BMOSearchCV, Optimizer, bmo_minimize


class PowerOfTwo(Integer):
    def transform(self, X):
        return super().transform(np.log2(X))

    def inverse_transform(self, Xt):
        return 2 ** super().inverse_transform(Xt)


class Inherited(PowerOfTwo): ...


class DrawnEven(Integer):
    def rvs(self, n_samples=1, random_state=None):
        return super().rvs(n_samples, random_state) // 2 * 2


class OnlyEven(Integer):
    def __contains__(self, value):
        return value % 2 == 0 and super().__contains__(value)


class Rounded(Real):
    def inverse_transform(self, Xt):
        return np.round(super().inverse_transform(Xt), 1)


class OwnTransformer(Real):
    def set_transformer(self, transform="identity"):
        super().set_transformer(transform)
        self.transformer = LogN(0.5)


class Narrowed(Real):
    bounds = (1.0, 2.0)


class Upper(Categorical):
    def inverse_transform(self, Xt):
        return [each.upper() for each in super().inverse_transform(Xt)]


class Bare(Dimension):
    name = None


CHANGED = [
    *(kind(1, 10) for kind in (PowerOfTwo, Inherited, DrawnEven, OnlyEven, Rounded, OwnTransformer, Narrowed)),
    Upper(["a", "b", "c"]),
    Bare(),
]
IRIS = load_iris(return_X_y=True)


@pytest.mark.parametrize("dimension", CHANGED, ids=lambda each: type(each).__name__)
@pytest.mark.parametrize(
    "search",
    [
        lambda dimension: Optimizer([(0, 1), dimension]),
        lambda dimension: Optimizer(Space([dimension])),
        lambda dimension: bmo_minimize(pytest.fail, [dimension]),
        lambda dimension: BMOSearchCV(SVC(), {"C": dimension}),
        lambda dimension: BMOSearchCV(SVC(), {"C": (1, 2)}).set_params(search_spaces={"C": dimension}).fit(*IRIS),
    ],
)
def test_a_subclass_that_changes_its_values_is_refused(dimension, search):
    with pytest.raises(ValueError, match=f"{type(dimension).__name__}, a subclass.*in your objective"):
        search(dimension)


def harmless(base):
    class Own(base):
        unit = "metres"

        def __repr__(self):
            return "mine"

        def rvs(self, *arguments, **keywords):
            return list(super().rvs(*arguments, **keywords))

        def inverse_transform(self, Xt):
            return super().inverse_transform(Xt)

    return Own


@pytest.mark.parametrize(
    ("base", "settings"),
    [
        (Integer, {"low": 1, "high": 1000, "prior": "log-uniform", "base": 2, "transform": "normalize"}),
        (Integer, {"low": 0, "high": 10**18}),
        (Real, {"low": 0.1, "high": 0.3, "dtype": np.float32}),
        (Categorical, {"categories": ["a", "b", "c"], "prior": [0.5, 0.25, 0.25]}),
        (Categorical, {"categories": [(8,), (8, 8), None, SVC()]}),
        (Categorical, {"categories": [[1], {"a": 2}], "transform": "identity"}),
    ],
)
def test_any_other_subclass_is_searched_as_its_base_class(base, settings):
    own, plain = (Optimizer([kind(**settings)], random_state=0) for kind in (harmless(base), base))
    assert own.ask(2) == plain.ask(2)
    assert own.space.dimensions[0].unit == "metres"
    assert type(pickle.loads(pickle.dumps(own)).space.dimensions[0]) is base


def test_a_subclass_with_its_own_constructor_works_in_a_search():
    class Strength(Real):
        def __init__(self):
            super().__init__(0.1, 10, "log-uniform")

    assert BMOSearchCV(SVC(), {"C": Strength()}, n_iter=3, cv=2, random_state=0).fit(*IRIS).best_score_ > 0.9

"""Large or odd input works or gets a short refusal, and the user's process is left as it was."""

import importlib.metadata
import json
import re
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import optuna
import pytest
import skopt
from helpers import bowl, run
from sklearn.base import BaseEstimator
from sklearn.datasets import load_iris
from sklearn.pipeline import Pipeline
from sklearn.tree import DecisionTreeClassifier
from skopt.space import Categorical, Integer
from threadpoolctl import threadpool_info, threadpool_limits

import bmo_optuna
from bmo_optuna import Bandit, BMOSampler, BMOSearchCV, Optimizer, bmo_minimize
from bmo_optuna.core import blas

LINE = [(0.0, 1.0)]


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: Optimizer(LINE, n_initial_points=10**9), "n_initial_points=1000000000 .* to 1000000"),
        (lambda: Optimizer(LINE, n_initial_points=10**5, initial_point_generator="lhs"), "to 10000"),
        (lambda: Optimizer(LINE).ask(100_000), "n_points=100000 .* to 10000"),
        (lambda: Optimizer(LINE).tell([[0.5]] * 100_000, [1.0] * 99_999), "pair up"),
        (lambda: Optimizer(LINE).tell([0.5] * 100_000, 1.0), "do not match"),
        (lambda: Optimizer(LINE).tell([10**400], 1), "1e400"),
        (lambda: Optimizer([(0, 9)]).tell([-(10**5000)], 1), "-1e5000"),
        (lambda: Optimizer([Categorical(range(9999))]).tell(["x" * 10**6], 1), "one of"),
        (lambda: Bandit(1).tell([10**400], 1), "1e400"),
        (lambda: Bandit(1).tell([0.5], [1] * 10**5), "not a scalar"),
        (lambda: Bandit(10**5000), "1e5000"),
    ],
)
def test_a_refusal_is_short(call, named):
    with pytest.raises(ValueError, match=named) as caught:
        call()
    assert len(str(caught.value)) < 500


def test_large_jobs_within_the_limits_run():
    assert 0 < Optimizer(LINE * 50, n_initial_points=10**6).ask()[0] < 1
    assert len({t.value for t in run(lambda t: t.suggest_categorical("c", range(16_000)), 3).trials}) == 3
    result = bmo_minimize(lambda x: x[0] % 7 + x[1], [Categorical(range(1000)), *LINE], n_calls=12, random_state=0)
    assert skopt.expected_minimum_random_sampling(result, 1000, random_state=0)[1] < 7


def test_integers_beyond_floats_and_an_integer_as_a_name():
    low = 10**18 + 1
    result = Optimizer([Integer(low, low + 8)], random_state=0).run(lambda x: abs(x[0] - low - 3), 9)
    assert (result.x, sorted(result.x_iters)) == ([low + 3], [[low + i] for i in range(9)])
    study = run(lambda trial: (trial.suggest_float(7, 0, 1) - 0.3) ** 2, 15)
    assert study.sampler.recommend(study).params[7] == pytest.approx(0.3, abs=0.01)


class Comparable(DecisionTreeClassifier):
    def __eq__(self, other):
        return isinstance(other, BaseEstimator) and self.get_params() == other.get_params()


@pytest.mark.parametrize("wrap", [list, lambda models: Categorical(models, transform="identity")])
def test_numpy_and_unhashable_categories_in_a_search(wrap):
    space = {
        "model": wrap([Comparable(), Comparable(criterion="entropy")]),
        "model__max_depth": Categorical(np.arange(1, 6)),
    }
    search = BMOSearchCV(Pipeline([("model", Comparable())]), space, n_iter=8, cv=2, random_state=0)
    search.fit(*load_iris(return_X_y=True))
    assert json.loads(json.dumps(search.best_params_["model__max_depth"])) > 1


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_no_objective_sees_our_thread_limit():
    seen = set()
    with threadpool_limits(2):
        study = optuna.create_study(sampler=BMOSampler(0))
        study.optimize(lambda trial: (bowl(trial), seen.update(blas_threads()))[0], n_trials=30, n_jobs=2)
    assert seen == {2}


def test_another_thread_can_still_set_a_limit_after_ours(monkeypatch):
    code = """if True:
        import threading, threadpoolctl, bmo_optuna
        def counts():
            return {each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"}
        def limited():
            with threadpoolctl.threadpool_limits(1):
                print(counts())
        before = counts()
        bandit = bmo_optuna.Bandit(1)
        for reward in range(9):
            bandit.tell(bandit.ask(), reward)
        assert counts() == before
        threading.Thread(target=limited).start()
    """
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "{1}"


def test_a_lone_thread_computes_with_one_blas_thread(monkeypatch):
    monkeypatch.setattr(threading, "active_count", lambda: 1)
    with threadpool_limits(2), blas.single_thread():
        assert blas_threads() == {1}


def test_every_package_that_we_import_is_declared():
    text = "".join(path.read_text(encoding="utf-8") for path in Path(bmo_optuna.__file__).parent.rglob("*.py"))
    imported = set(re.findall(r"^\s*(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?: as \w+)?$)", text, re.M))
    names = {"sklearn": "scikit-learn", "skopt": "scikit-optimize", "ax": "ax-platform"}
    needed = {names.get(a or b, a or b) for a, b in imported} - sys.stdlib_module_names - {"bmo_optuna"}
    assert needed <= {re.match(r"[\w-]+", line)[0] for line in importlib.metadata.requires("bmo-optuna")}


@pytest.mark.slow
def test_without_ax_its_module_names_the_extra():
    code = "import sys; sys.modules['ax'] = None; from bmo_optuna import *; import bmo_optuna.ax"
    assert "bmo-optuna[ax]" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr

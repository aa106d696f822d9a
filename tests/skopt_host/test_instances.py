"""Races through `Optimizer`, `bmo_minimize` and `BMOSearchCV`."""

import math
import pickle
from collections import Counter

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import GroupKFold, KFold, cross_val_score
from sklearn.svm import SVC

from bmo_optuna import BMOSearchCV, Optimizer, bmo_minimize

SPACE = [(0.0, 1.0), (0.0, 1.0)]
EFFECTS = [0.0, 3.0, -1.0, 0.5, -2.5]


def gap(x):
    return (x[0] - 0.3) ** 2 + (x[1] - 0.7) ** 2


def loss(x, instance):
    return gap(x) + EFFECTS[instance % 5] + 0.002 * math.sin(40 * x[0] + 2 * math.pi * instance / 5)


def racing(instances=5, **arguments):
    return Optimizer(SPACE, random_state=0, instances=instances, **arguments)


def test_the_best_point_has_run_on_every_instance_and_poor_ones_have_not():
    result = bmo_minimize(loss, SPACE, n_calls=100, random_state=0, instances=5)
    assert list(result.func_vals) == list(map(loss, result.x_iters, result.instances))
    assert len(result.func_vals) == 100
    assert result.fun == pytest.approx(gap(result.x), abs=1e-12)
    assert result.fun < 0.002
    assert len(set(map(tuple, result.x_iters))) > 35
    assert result.x_iters[result.recommendation.trial] == list(result.recommendation.params) == result.x
    assert result.models[-1].predict([[0.3, 0.7]])[0] == pytest.approx(0, abs=0.05)


def test_there_is_no_best_point_until_a_race_is_complete():
    result = racing().run(loss, 4)
    assert (result.x, result.recommendation) == (None, None)
    assert math.isnan(result.fun)


def test_labels_are_asked_for_and_told():
    labels = ["a", ("b", 1), ("c", 2)]
    optimizer = racing(labels)
    optimizer.run(lambda x, label: gap(x) + labels.index(label), 30)
    assert optimizer.get_result().instances[:3] == labels
    assert optimizer.get_result().fun == pytest.approx(gap(optimizer.get_result().x) + 1)


def test_batches_may_be_told_in_any_order():
    optimizer = racing()
    for _ in range(30):
        points, instances = zip(*reversed(optimizer.ask_with_instance(4)), strict=True)
        assert len(set(map(tuple, points))) == 4
        result = optimizer.tell(points, list(map(loss, points, instances)), instance=instances)
    assert result.fun == pytest.approx(gap(result.x), abs=1e-12)
    assert result.fun < 0.005


def test_a_rounded_point_goes_on_with_its_race():
    optimizer = racing()
    for _ in range(5):
        x, fold = optimizer.ask_with_instance()
        rounded = [round(each, 3) for each in x]
        result = optimizer.tell(rounded, loss(rounded, fold), instance=fold)
    assert (result.x, result.fun) == (rounded, pytest.approx(gap(rounded)))
    assert len(optimizer._observations.driver.pending) == 0


def test_results_that_were_not_asked_for_count():
    optimizer = racing()
    optimizer.run(loss, 20)
    best = [0.3, 0.7]
    assert optimizer.tell([best] * 5, [loss(best, fold) for fold in range(5)], instance=range(5)).x == best


def test_a_late_result_takes_a_stopped_race_up_again():
    optimizer = racing()
    result = optimizer.run(loss, 40)
    stopped = next(x for x, count in Counter(map(tuple, result.x_iters)).items() if count == 1)
    ran = result.instances[result.x_iters.index(list(stopped))]
    for fold in {0, 1, 2, 3, 4} - {ran}:
        result = optimizer.tell(stopped, -10.0, instance=fold)
    assert (result.x, result.fun) == (list(stopped), pytest.approx((loss(stopped, ran) - 40) / 5))
    assert pickle.loads(pickle.dumps(optimizer)).get_result().fun == result.fun


def test_a_race_that_is_taken_up_again_is_not_its_own_replay():
    optimizer, rng = racing(), np.random.default_rng(0)
    for x in rng.random((12, 2)).tolist():
        optimizer.tell([x] * 5, [loss(x, fold) + 0.1 * rng.normal() for fold in range(5)], instance=range(5))
    optimizer.tell([[0.5, 0.5]] * 2, [9.0, 9.0], instance=[0, 1])
    assert optimizer.ask_with_instance()[0] != [0.5, 0.5]
    optimizer.tell([[0.5, 0.5]] * 3, [9.0] * 3, instance=[2, 3, 4])
    low, high = optimizer.recommend().interval
    assert low < high


def test_nan_fails_its_race_alone():
    optimizer = racing()
    optimizer.run(loss, 2)
    failed, fold = optimizer.ask_with_instance()
    optimizer.tell(failed, math.nan, instance=fold)
    result = optimizer.run(loss, 40)
    assert result.x_iters.count(failed) == 3
    assert result.fun == pytest.approx(gap(result.x), abs=1e-12)


@pytest.mark.parametrize("instances", [5, math.inf])
def test_a_pickled_optimizer_goes_on_alike(instances):
    whole, resumed = racing(instances), racing(instances)
    for _ in range(50):
        pairs = resumed.ask_with_instance(2)
        assert whole.ask_with_instance(2) == pairs
        resumed = pickle.loads(pickle.dumps(resumed))
        for optimizer in (whole, resumed):
            for x, instance in pairs:
                optimizer.tell(x, loss(x, instance), instance=instance)
    dumped, result = pickle.loads(pickle.dumps(whole.get_result())), whole.get_result()
    assert [dumped[key] for key in ("x", "instances", "recommendation")] == [
        result[key] for key in ("x", "instances", "recommendation")
    ]


def test_endless_seeds_are_shared_and_the_answer_is_their_mean():
    def simulate(x, seed):
        return gap(x) + 0.3 * np.random.default_rng(seed).normal()

    result = bmo_minimize(simulate, SPACE, n_calls=70, random_state=0, instances=math.inf, x0=[0.5, 0.5])
    assert len(set(result.instances)) < 20
    assert gap(result.recommendation.params) < 0.01
    assert result.fun < result.recommendation.interval[0]


def test_starting_points_race_first():
    result = bmo_minimize(loss, SPACE, n_calls=20, random_state=0, instances=5, x0=[[0.9, 0.9], [0.3, 0.7]])
    assert result.x_iters[:10] == [[0.9, 0.9]] * 5 + [[0.3, 0.7]] * 5


def test_times_and_standard_errors_go_with_instances():
    optimizer = racing(4, acq_func="EIps")
    for _ in range(4):
        x, fold = optimizer.ask_with_instance()
        result = optimizer.tell(x, (1.0, 2.0), instance=fold, noise=0.2)
    assert list(result.log_time) == [math.log(2)] * 4
    assert result.recommendation.interval == pytest.approx((1 - 0.196, 1 + 0.196))


@pytest.mark.parametrize("instance", [None, 5, -1, 1.5, "a", True, [0, 1]])
def test_a_wrong_instance_is_refused_and_nothing_is_recorded(instance):
    optimizer = racing()
    with pytest.raises(ValueError, match=r"instance=.* Give"):
        optimizer.tell([0.5, 0.5], 1.0, instance=instance)
    assert optimizer.yi == []


def test_other_misuse_is_refused():
    cases = [
        (racing().ask, "ask_with_instance"),
        (racing(None).ask_with_instance, "has no instances"),
        (lambda: racing(None).tell([0.5, 0.5], 1.0, instance=0), "instance=0 is given"),
        (lambda: racing(0), "instances=0"),
        (lambda: bmo_minimize(pytest.fail, SPACE, n_calls=4, instances=5), "n_calls=4"),
        (lambda: bmo_minimize(pytest.fail, SPACE, x0=[0.5, 0.5], y0=1.0, instances=5), "y0="),
        (lambda: searching(race="yes").fit(X, y), "race='yes'"),
    ]
    for call, message in cases:
        with pytest.raises(ValueError, match=message):
            call()


X, y = load_iris(return_X_y=True)
SVM_SPACE = {"C": (1e-3, 1e2, "log-uniform"), "gamma": (1e-4, 1e2, "log-uniform")}


def searching(space=SVM_SPACE, **arguments):
    return BMOSearchCV(SVC(), space, **({"n_iter": 14, "random_state": 0, "race": True} | arguments))


def splits_of(search, name="test_score"):
    return np.column_stack([search.cv_results_[f"split{split}_{name}"] for split in range(search.n_splits_)])


@pytest.mark.parametrize("n_points", [1, 4])
def test_a_raced_search_keeps_scikit_learns_shape(n_points):
    search = clone(searching(n_points=n_points, return_train_score=True)).fit(X, y)
    results, plain = search.cv_results_, searching(race=False, n_iter=1, return_train_score=True).fit(X, y).cv_results_
    assert results.keys() == {*plain, "n_fits"}
    assert {len(column) for column in results.values()} == {14}
    assert (search.n_splits_, search.cv) == (5, None)
    for params, scores in zip(results["params"], splits_of(search), strict=True):
        ran = ~np.isnan(scores)
        assert list(scores[ran]) == list(cross_val_score(SVC(**params), X, y)[ran])
    assert list(results["n_fits"]) == list((~np.isnan(splits_of(search))).sum(axis=1))
    assert results["n_fits"].sum() < 60
    assert search.best_score_ == splits_of(search)[search.best_index_].mean() == np.nanmax(results["mean_test_score"])
    assert results["rank_test_score"][search.best_index_] == 1
    assert np.isfinite([results["mean_fit_time"], results["mean_train_score"]]).all()
    assert pickle.loads(pickle.dumps(search)).score(X, y) > 0.9


def test_a_raced_search_takes_groups_several_scores_and_several_spaces():
    arguments = {"cv": GroupKFold(3), "scoring": ["accuracy", "f1_macro"], "refit": "f1_macro"}
    groups = np.arange(150) % 6
    search = searching([(SVM_SPACE, 8), ({"kernel": ["linear"], "C": (0.1, 9.0)}, 3)], **arguments)
    search.fit(X, y, groups=groups)
    expected = cross_val_score(SVC(**search.best_params_), X, y, groups=groups, cv=GroupKFold(3), scoring="f1_macro")
    assert list(splits_of(search, "test_f1_macro")[search.best_index_]) == list(expected)
    assert len(search.cv_results_["params"]) == 11


def test_a_splitter_that_shuffles_splits_once():
    cv = KFold(3, shuffle=True, random_state=np.random.RandomState(0))
    search = searching(cv=cv).fit(X, y)
    expected = cross_val_score(SVC(**search.best_params_), X, y, cv=KFold(3, shuffle=True, random_state=0))
    assert search.best_score_ == pytest.approx(expected.mean())


def test_a_candidate_whose_fit_fails_costs_one_fit():
    with pytest.warns(FitFailedWarning):
        search = searching({"C": (-1.0, 2.0)}, error_score=np.nan).fit(X, y)
    failed = np.array([params["C"] <= 0 for params in search.cv_results_["params"]])
    assert set(search.cv_results_["n_fits"][failed]) == {1}
    assert search.best_score_ > 0.9

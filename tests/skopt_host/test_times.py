"""Resuming a search whose values come with their seconds."""

import copy
import math
import pickle

import numpy as np
import pytest
import skopt
from sklearn.datasets import load_iris
from sklearn.svm import SVC
from skopt.callbacks import CheckpointSaver
from skopt.space import Categorical

from bmo_optuna import BMOSearchCV, Optimizer, bmo_minimize

SPACE = [(0.0, 1.0), (0.0, 1.0)]


def timed(point):
    """The last coordinate changes the time a hundredfold, and the value not at all."""
    return (point[0] - 0.3) ** 2, 0.1 * 100 ** point[1]


@pytest.fixture(params=["EIps", "PIps"])
def settings(request):
    return {"dimensions": SPACE, "acq_func": request.param, "random_state": 0}


@pytest.mark.parametrize("first", [1, 2, 9])
def test_values_alone_resume_a_run_and_so_does_a_checkpoint(settings, first, tmp_path):
    saver = CheckpointSaver(str(tmp_path / "checkpoint.pkl"))
    before = bmo_minimize(timed, n_calls=first, callback=saver, **settings)
    for start in ({"x0": before.x_iters, "y0": before.func_vals}, saver.load()):
        after = bmo_minimize(timed, n_calls=4, callback=saver, **start, **settings)
        values, seconds = np.transpose(list(map(timed, after.x_iters)))
        assert (after.x_iters[:first], list(after.func_vals)) == (before.x_iters, list(values))
        for result in (after, skopt.load(saver.checkpoint_path)):
            assert result.log_time == pytest.approx([math.nan] * first + list(np.log(seconds[-4:])), nan_ok=True)


def test_times_can_be_carried_over_even_if_some_are_unknown(settings):
    before = bmo_minimize(timed, n_calls=3, x0=[0.5, 0.5], y0=0.04, **settings)
    y0 = zip(before.func_vals, np.exp(before.log_time), strict=True)
    after = bmo_minimize(timed, n_calls=1, x0=before.x_iters, y0=y0, **settings)
    assert after.log_time[:4] == pytest.approx(before.log_time, nan_ok=True)


@pytest.mark.parametrize("y0", [(0.5, math.e), [(0.5, math.e)], np.array([0.5, math.e])])
def test_one_starting_point_takes_one_pair(settings, y0):
    result = bmo_minimize(timed, n_calls=0, x0=[0.5, 0.5], y0=y0, **settings)
    assert (list(result.func_vals), list(result.log_time)) == ([0.5], [1.0])


def test_an_optimizer_resumes_from_anothers_lists_a_copy_or_a_pickle(settings):
    old, new = Optimizer(**settings), Optimizer(**settings)
    old.run(timed, 10)
    new.tell(old.Xi, old.yi)
    others = [new, copy.deepcopy(old), pickle.loads(pickle.dumps(old))]
    assert [(each.yi, each.ask()) for each in others] == [(old.yi, old.ask())] * 3
    assert old.copy(random_state=1).yi == old.yi
    assert b"bmo_optuna" not in pickle.dumps(old.yi)


@pytest.mark.slow
def test_new_times_steer_a_search_that_was_resumed_without_times():
    def seconds(seed, acq_func):
        before = bmo_minimize(lambda x: timed(x)[0], SPACE, n_calls=6, random_state=seed)
        func = timed if acq_func == "EIps" else lambda x: timed(x)[0]
        after = bmo_minimize(
            func, SPACE, n_calls=24, acq_func=acq_func, x0=before.x_iters, y0=before.func_vals, random_state=seed
        )
        return np.mean([timed(x)[1] for x in after.x_iters[12:]])

    with_times, without = (np.mean([seconds(seed, each) for seed in range(12)]) for each in ("EIps", "gp_hedge"))
    assert with_times < 0.7 * without


def test_a_point_of_tuples_with_its_pair_is_not_a_batch():
    optimizer = Optimizer([Categorical([(1, 2), (3, 4)])] * 2, acq_func="EIps")
    optimizer.tell([(1, 2), (3, 4)], (5.0, 1.0))
    optimizer.tell([[(1, 2), (1, 2)], [(3, 4), (3, 4)]], (6.0, 7.0))
    assert [value for value, _ in optimizer.yi] == [5, 6, 7]


def test_new_results_need_their_seconds_or_none(settings):
    optimizer = Optimizer(**settings)
    points = optimizer.ask(2)
    for y in ([1.0, 2.0], [(1.0, 1.0), (2.0, 1.0, 1.0)]):
        with pytest.raises(TypeError, match=r"Give \(value, seconds\)"):
            optimizer.tell(points, y)
    for seconds in (-1.0, math.inf, "1"):
        with pytest.raises(ValueError, match=r"seconds=.* Give"):
            optimizer.tell(points, [(1.0, 1.0), (2.0, seconds)])
    result = optimizer.tell(points, [(1.0, 1.0), (2.0, None)])
    assert result.log_time == pytest.approx([0, math.nan], nan_ok=True)


@pytest.mark.parametrize("race", [False, True])
def test_a_cross_validated_search_tells_the_times_of_its_fits(race):
    search = BMOSearchCV(SVC(), {"C": (0.1, 1.0)}, {"acq_func": "EIps"}, n_iter=1, cv=2, random_state=0, race=race)
    results = search.fit(*load_iris(return_X_y=True)).cv_results_
    seconds = np.exp(search.optimizer_results_[0].log_time).mean()
    assert seconds == pytest.approx(results["mean_fit_time"][0] + results["mean_score_time"][0])

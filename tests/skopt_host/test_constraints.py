"""Constraints that are measured with each result."""

import copy
import math
import pickle

import numpy as np
import pytest
import skopt

from bmo_optuna import Optimizer

SPACE = [(0.0, 1.0), (0.0, 1.0)]
BEST = -math.sqrt(2)


def loss(x):
    return -x[0] - x[1]


def excess(x):
    return x[0] ** 2 + x[1] ** 2 - 1


def searched(count, batch=1, seed=0):
    optimizer = Optimizer(SPACE, random_state=seed)
    for _ in range(count // batch):
        points = optimizer.ask(batch)
        optimizer.tell(points, map(loss, points), constraints=map(excess, points))
    return optimizer


@pytest.mark.slow
@pytest.mark.parametrize("batch", [1, 4])
def test_the_search_closes_in_on_the_boundary(batch):
    results = [searched(40, batch, seed).get_result() for seed in range(5)]
    assert all(excess(result.x) <= 0 for result in results)
    assert np.median([result.fun for result in results]) < BEST + 0.02


def test_every_answer_is_feasible():
    optimizer = searched(20)
    optimizer.tell([1.0, 1.0], -2.0, constraints=1.0)
    result = optimizer.get_result()
    assert result.constraints == [[excess(x)] for x in result.x_iters]
    assert result.fun == loss(result.x) == min(loss(x) for x in result.x_iters if excess(x) <= 0)
    picks = [result.recommendation, optimizer.recommend(), *optimizer.regions(), *result.regions()]
    assert max(excess(pick.params) for pick in picks) <= 0


@pytest.mark.parametrize("failure", [math.nan, math.inf])
def test_there_is_no_best_point_until_one_meets_every_constraint(failure):
    optimizer = Optimizer(SPACE, random_state=0)
    assert "constraints" not in optimizer.tell([0.1, 0.1], failure)
    optimizer.tell([0.2, 0.2], -math.inf, constraints=[-1, math.inf])
    optimizer.tell([0.3, 0.3], failure, constraints=[math.nan, math.nan])
    optimizer.tell([0.4, 0.4], failure)
    result = optimizer.tell([0.5, 0.5], 1.0, constraints=[1e-9, -1])
    assert (result.x, math.isnan(result.fun), result.recommendation, result.regions()) == (None, True, None, [])
    with pytest.raises(ValueError, match="feasible"):
        optimizer.recommend()
    assert optimizer.tell([0.6, 0.6], 9.0, constraints=[0, -1]).x == [0.6, 0.6]
    assert result.x is None and len(result.constraints) == 5


def test_results_from_before_the_first_constraint_count_as_feasible():
    optimizer = Optimizer(SPACE, random_state=0)
    optimizer.tell([0.1, 0.1], 1.0)
    result = optimizer.tell([0.2, 0.2], 0.0, constraints=1)
    assert result.x == list(result.recommendation.params) == [0.1, 0.1]
    assert Optimizer(SPACE).tell(result.x_iters, result.func_vals, constraints=result.constraints).x == result.x


@pytest.mark.parametrize("given", [[1, 0], np.array([[1.0], [0.0]]), [(1,), np.float32(0)], np.array([True, False])])
def test_a_batch_takes_a_number_or_a_list_for_each_point(given):
    result = Optimizer(SPACE).tell([[0.1, 0.1], [0.2, 0.2]], [1.0, 2.0], constraints=given)
    assert (result.constraints, result.fun) == ([[1.0], [0.0]], 2.0)


@pytest.mark.parametrize(
    "given",
    [None, 0.0, [0.0], [0.0, None], [0.0, []], [0.0, [0.0, 0.0]], [0.0, math.nan], [0.0, "0"], [0.0, {"a": 0}], "00"],
)
def test_bad_constraints_are_refused_and_nothing_is_recorded(given):
    optimizer = searched(1)
    points = optimizer.ask(2)
    before = pickle.dumps(optimizer)
    with pytest.raises(ValueError, match=r"constraints=.* Give"):
        optimizer.tell(points, [1.0, 2.0], constraints=given)
    assert pickle.dumps(optimizer) == before


def test_run_is_refused_before_it_evaluates_anything():
    with pytest.raises(ValueError, match=r"tell\(x, y, constraints="):
        searched(1).run(pytest.fail)


def test_constraints_survive_every_way_to_store_or_resume(tmp_path):
    optimizer, resumed = searched(14), Optimizer(SPACE, random_state=0)
    result = optimizer.tell([1.0, 1.0], -2.0, constraints=1.0)
    skopt.dump(optimizer.get_result(), tmp_path / "result.pkl")
    loaded = skopt.load(tmp_path / "result.pkl")
    resumed.tell(loaded.x_iters, loaded.func_vals, constraints=loaded.constraints)
    clones = [resumed, copy.deepcopy(optimizer), pickle.loads(pickle.dumps(optimizer))]
    assert [clone.ask() for clone in clones] == [optimizer.ask()] * 3
    for each in (loaded, *(clone.get_result() for clone in (*clones, optimizer.copy()))):
        assert (each.x, each.constraints) == (result.x, result.constraints)
        assert list(each.recommendation.params) == result.x


def test_a_race_is_feasible_if_the_means_of_its_constraints_hold():
    optimizer = Optimizer(SPACE, random_state=0, instances=2)
    optimizer.tell([[0.1, 0.1]] * 2, [1.0, 1.0], instance=[0, 1], constraints=[3.0, -1.0])
    result = optimizer.tell([[0.2, 0.2]] * 2, [2.0, 2.0], instance=[0, 1], constraints=[-3.0, 1.0])
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert each.x == list(each.recommendation.params) == [0.2, 0.2]


@pytest.mark.slow
@pytest.mark.parametrize(("instances", "fits"), [(3, 120), (math.inf, 50)])
def test_a_search_over_instances_closes_in_on_the_boundary(instances, fits):
    picks = []
    for seed in range(5):
        optimizer = Optimizer(SPACE, random_state=seed, instances=instances)
        for _ in range(fits):
            x, instance = optimizer.ask_with_instance()
            optimizer.tell(x, loss(x) + 0.1 * (instance % 3), instance=instance, constraints=excess(x))
        picks.append(optimizer.recommend().params)
    assert max(map(excess, picks)) <= 0
    assert np.median(list(map(loss, picks))) < BEST + 0.05

"""Listing and cancelling the points that were asked for and not told."""

import copy
import math
import pickle

import numpy as np
import pytest
from helpers import ALGORITHMS
from skopt.space import Categorical

from bmo_optuna import Optimizer

SPACE = [(1e-5, 3.0, "log-uniform"), (-0.7, 1.3)]


def loss(x, instance=0):
    return (math.log10(x[0]) + 2) ** 2 + x[1] ** 2 + instance % 3


def reloaded(optimizer):
    return pickle.loads(pickle.dumps(optimizer))


def test_points_are_listed_as_they_were_given_until_told_or_cancelled():
    optimizer = Optimizer(SPACE, random_state=0)
    assert optimizer.pending == []
    points = [*optimizer.ask(30), optimizer.ask()]
    optimizer.pending[0].clear()
    assert (optimizer.pending, optimizer.pending_instances) == (points, [None] * 31)
    optimizer.tell(points[1], 1.0)
    optimizer.cancel(points[0])
    optimizer.cancel(np.array(points[2:4]))
    optimizer.cancel(iter(points[4:6]))
    optimizer.cancel([])
    for each in (optimizer, optimizer.copy(), copy.deepcopy(optimizer), reloaded(optimizer)):
        assert (each.pending, each.Xi) == (points[6:], [points[1]])
    optimizer.copy().cancel(points[6:])
    assert optimizer.pending == points[6:]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("size", [None, 3])
def test_a_cancelled_answer_is_not_repeated_and_can_still_be_told(algorithm, size):
    optimizer = Optimizer(SPACE, random_state=0, algorithm=algorithm)
    optimizer.run(loss, 10)
    cancelled = optimizer.ask(size)
    optimizer.cancel(cancelled)
    twin, answer = reloaded(optimizer), optimizer.ask(size)
    assert answer == twin.ask(size) != cancelled
    assert optimizer.pending == (answer if size else [answer])
    assert optimizer.tell(cancelled, [-1.0] * size if size else -1.0).fun == -1


def test_a_cancelled_point_is_free_again():
    optimizer = Optimizer([(0, 3)], random_state=0)
    points = optimizer.ask(4)
    optimizer.cancel(points[2])
    assert optimizer.ask() == points[2]


def test_a_point_may_be_rounded_repeated_or_made_of_tuples():
    optimizer = Optimizer([(0.0, 1.0)], random_state=0)
    optimizer.cancel(np.round(optimizer.ask(), 3))
    assert optimizer.pending == []
    optimizer = Optimizer([Categorical([(1,), (2, 3)])], random_state=0)
    optimizer.cancel(optimizer.ask(5)[0])
    assert len(optimizer.pending) == 4
    optimizer.cancel(optimizer.pending)
    assert optimizer.pending == []


@pytest.mark.parametrize(
    "bad", [lambda x: [x, [3.0, 1.3]], lambda x: [x, x], lambda x: [x, [9.0, 9.0]], lambda x: x[:1], lambda x: None]
)
def test_a_bad_cancel_changes_nothing(bad):
    optimizer = Optimizer(SPACE, random_state=0)
    point = optimizer.ask(2)[0]
    before = pickle.dumps(optimizer)
    with pytest.raises(ValueError, match=r"Give|must be"):
        optimizer.cancel(bad(point))
    assert pickle.dumps(optimizer) == before


def test_only_the_latest_points_of_earlier_asks_stay_pending():
    optimizer = Optimizer(SPACE, random_state=0)
    points = optimizer.ask(300)
    assert optimizer.pending == points
    latest = optimizer.ask()
    assert optimizer.pending == [*points[-256:], latest]


@pytest.mark.parametrize("instances", [["a", "b", "c"], math.inf])
def test_each_pending_point_has_its_instance(instances):
    optimizer = Optimizer(SPACE, random_state=0, instances=instances)
    (told, instance), (cancelled, _), *others = optimizer.ask_with_instance(9)
    optimizer.tell(told, 1.0, instance=instance)
    optimizer.cancel(cancelled)
    for each in (optimizer, reloaded(optimizer)):
        assert list(zip(each.pending, each.pending_instances, strict=True)) == others
    with pytest.raises(ValueError, match="not pending"):
        optimizer.cancel(told)


def test_a_cancelled_race_keeps_its_fits_and_late_ones_complete_it():
    optimizer = Optimizer(SPACE, random_state=0, instances=3)
    optimizer.run(loss, 1)
    point, fold = optimizer.ask_with_instance()
    optimizer.cancel(point)
    for each in (reloaded(optimizer), optimizer):
        assert (each.pending, each.Xi, each.get_result().x) == ([], [point], None)
        assert each.run(loss, 12).x_iters.count(point) == 1
        assert each.tell([point] * 2, [-50.0, -50.0], instance=[fold, fold + 1]).x == point


def test_a_race_that_was_cancelled_and_taken_up_again_goes_on_alike_after_a_pickle():
    optimizer = Optimizer(SPACE, random_state=0, instances=2)
    optimizer.run(loss, 1)
    point, fold = optimizer.ask_with_instance()
    optimizer.cancel(point)
    optimizer.tell(point, 1.0, instance=fold)
    assert reloaded(optimizer).ask_with_instance() == optimizer.ask_with_instance()


@pytest.mark.slow
@pytest.mark.parametrize("instances", [3, math.inf])
@pytest.mark.parametrize("seed", range(3))
def test_any_mix_of_calls_goes_on_alike_after_a_pickle(instances, seed):
    rng = np.random.default_rng(seed)
    live, stored = (Optimizer(SPACE, random_state=seed, instances=instances) for _ in range(2))
    out, cancelled = [], []
    for _ in range(70):
        out += (asked := live.ask_with_instance(2))
        assert stored.ask_with_instance(2) == asked
        while len(out) > 2:
            point, instance = out.pop(rng.integers(len(out)))
            if rng.random() < 0.3:
                cancelled.append(point)
                live.cancel(point)
                stored.cancel(point)
            else:
                for each in (live, stored):
                    each.tell(point, loss(point, instance), instance=instance, constraints=0.2 - point[1])
        stored = reloaded(stored)
        assert sorted(live.pending) == sorted(stored.pending) == sorted(point for point, _ in out)
    assert cancelled
    assert live.recommend() == stored.recommend()
    assert live.recommend().params[1] >= 0.2

import copy
import math
import pickle
import sys
import warnings

import numpy as np
import pytest
from helpers import ALGORITHMS
from skopt.benchmarks import branin
from skopt.space import Categorical, Integer, Real, Space

from bmo_optuna import Optimizer

BRANIN = [(-5.0, 10.0), (0.0, 15.0)]


def mixed_space():
    return [
        Real(1e-6, 1e2, "log-uniform", name="rate"),
        Integer(1, 1000, "log-uniform", name="width"),
        Categorical([(8,), (8, 8), None, "a", 1], name="layers"),
        Real(0.1, 0.3, dtype=np.float32, name="share"),
        (1, 5),
        (1, 5.0),
    ]


def mixed_loss(x):
    return (math.log10(x[0]) + 3) ** 2 + math.log(x[1] / 50) ** 2 + 3 * (x[2] != (8, 8)) + (x[4] - 5) ** 2


@pytest.mark.slow
def test_it_minimises():
    results = [Optimizer(BRANIN, random_state=seed).run(branin, 70) for seed in range(7)]
    assert np.median([result.fun for result in results]) < 0.4
    for result in results:
        assert result.fun == min(result.func_vals) == branin(result.x)
        assert result.recommendation.params == result.x


def test_every_kind_of_dimension_is_learnt_and_named():
    pick = Optimizer(mixed_space(), random_state=0).run(mixed_loss, 100).recommendation
    assert mixed_loss(pick.params) < 0.1
    assert pick.params["layers"] == pick.params[2] == dict(pick.params)["layers"] == (8, 8)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_asked_point_is_in_the_space_and_can_be_told(algorithm):
    optimizer = Optimizer(mixed_space(), random_state=1, algorithm=algorithm)
    for _ in range(8):
        points = optimizer.ask(5)
        optimizer.tell(points, [mixed_loss(point) - 100 * point[3] for point in points])
    assert len(optimizer.Xi) == 40
    assert all(point in optimizer.space for point in optimizer.Xi)
    assert {tuple(type(point[i]) for i in (0, 1, 3, 4, 5)) for point in optimizer.Xi} == {
        (float, int, np.float32, int, float)
    }


def test_the_callers_dimensions_and_points_are_left_alone():
    dimensions = mixed_space()
    optimizer = Optimizer(dimensions, random_state=0)
    point = optimizer.ask()
    told = list(point)
    result = optimizer.tell(point, 1.0)
    point[0] = None
    optimizer.run(mixed_loss, 3)
    assert repr(dimensions) == repr(mixed_space())
    assert result.x_iters == [told]


def test_a_prior_weights_the_initial_points():
    optimizer = Optimizer([Categorical("ab", prior=[0.9, 0.1]), (0.0, 1.0)], n_initial_points=100, random_state=0)
    assert [point[0] for point in optimizer.ask(100)].count("a") in range(88, 93)


def test_an_answer_stands_until_a_tell_or_update_next():
    optimizer = Optimizer(BRANIN, random_state=0)
    assert optimizer.ask() != optimizer.ask()
    optimizer.run(branin, 12)
    single, batch = optimizer.ask(), optimizer.ask(6)
    assert (optimizer.ask(), optimizer.ask(6)) == (single, batch)
    assert len({tuple(point) for point in batch}) == 6
    optimizer.update_next()
    assert optimizer.ask() != single


@pytest.mark.parametrize("generator", ["sobol", "halton", "hammersly", "lhs", "grid"])
@pytest.mark.filterwarnings("ignore:The balance properties")
def test_initial_point_generators_cover_the_space(generator):
    optimizer = Optimizer([(0.0, 1.0)] * 2, n_initial_points=16, initial_point_generator=generator, random_state=0)
    points = np.array(optimizer.ask(16))
    assert np.histogram2d(*points.T, bins=2, range=[[0, 1]] * 2)[0].min() >= 2


@pytest.mark.parametrize("in_space", [False, True])
def test_a_space_constraint_is_never_broken(in_space):
    def allowed(x):
        return x[0] + x[1] <= 1

    box = [(0.0, 1.0)] * 2
    arguments = {"dimensions": Space(box, constraint=allowed)} if in_space else {"dimensions": box}
    optimizer = Optimizer(**arguments, space_constraint=None if in_space else allowed, random_state=0)
    result = optimizer.run(lambda x: (x[0] - 0.8) ** 2 + (x[1] - 0.8) ** 2, 60)
    assert all(map(allowed, result.x_iters))
    assert result.fun < 0.185


@pytest.mark.slow
def test_the_search_closes_in_on_an_optimum_that_a_space_constraint_bounds():
    def excess(seed):
        optimizer = Optimizer([(0.0, 1.0)] * 4, space_constraint=lambda x: sum(x) < 1.6, random_state=seed)
        return optimizer.run(lambda x: math.dist(x, [0.7] * 4) ** 2, 50).fun - 0.36

    assert np.log([excess(seed) for seed in range(24)]).mean() < math.log(4e-4)


def test_arrays_scalars_and_generators_are_accepted():
    optimizer = Optimizer(BRANIN, random_state=np.random.default_rng(0))
    optimizer.tell(np.array([0.0, 1.0]), np.float32(1))
    optimizer.tell(np.array([[1.0, 1.0], [2, 1]]), np.array([2.0, 3.0]))
    optimizer.tell(([i, 2] for i in (3, 4)), (value for value in (4, 5)))
    optimizer.tell((5, 3), np.array([6]))
    assert [point[0] for point in optimizer.Xi] == [0, 1, 2, 3, 4, 5]
    assert optimizer.yi == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("x", "y", "named"),
    [
        ([1.0], 0.0, r"\[1.0\]"),
        ([[1.0, 1.0], [2.0, 2.0]], [0.0], "pair up"),
        ([[1.0, 1.0], [2.0, 99.0]], [0.0, 1.0], "99.0"),
        ([[1.0, 1.0], [2.0, 2.0]], [0.0, "1.5"], "'1.5'"),
        ([1.0, "2"], 0.0, "'2'"),
        ([1.0, math.nan], 0.0, "nan"),
        ([1.0, 1.0], None, "None"),
        ([1.0, 1.0], (0.5, 2.0), "pair up"),
        ("ab", 0.0, "'ab'"),
    ],
)
def test_a_bad_tell_changes_nothing(x, y, named):
    optimizer = Optimizer(BRANIN, random_state=0)
    optimizer.run(branin, 10)
    before = pickle.dumps(optimizer)
    with pytest.raises(ValueError, match=named):
        optimizer.tell(x, y)
    assert pickle.dumps(optimizer) == before


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_nan_and_infinity_are_evidence(bad):
    optimizer = Optimizer([(0.0, 1.0)] * 2, random_state=0)
    assert optimizer.tell([0.9, 0.9], bad).recommendation is None
    result = optimizer.run(lambda x: bad if x[0] > 0.5 else (x[0] - 0.3) ** 2 + (x[1] - 0.6) ** 2, 60)
    assert result.fun < 1e-4
    assert np.isfinite(result.func_vals[30:]).mean() > 0.8


def test_surrogate_arguments_get_one_warning_and_their_defaults_none():
    with pytest.warns(UserWarning, match="base_estimator='RF', acq_func='LCB'") as caught:
        Optimizer(BRANIN, "RF", acq_func="LCB")
    assert len(caught) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Optimizer(BRANIN, "GP", acq_func="gp_hedge", n_jobs=2)


def test_a_per_second_acquisition_function_reads_value_and_seconds():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        optimizer = Optimizer(BRANIN, acq_func="EIps")
    optimizer.tell([0, 0], (5.0, 1.0))
    result = optimizer.tell([[1, 1], [2, 2]], [(3.0, math.e), (4.0, 1.0)])
    assert (list(result.func_vals), list(result.log_time)) == ([5, 3, 4], [0, 1, 0])
    assert optimizer.copy().yi == optimizer.yi == [[5, 0], [3, 1], [4, 0]]
    with pytest.raises(TypeError, match="seconds"):
        optimizer.tell([0, 0], 5.0)


def timed(point):
    """The last coordinate changes the time a hundredfold, and the value not at all."""
    return (point[0] - 0.3) ** 2 + (point[1] - 0.6) ** 2, 100 ** point[2]


@pytest.mark.parametrize("acq_func", ["EIps", "PIps"])
def test_times_steer_the_search_to_quick_points(acq_func):
    results = [Optimizer([(0.0, 1.0)] * 3, acq_func=acq_func, random_state=seed).run(timed, 30) for seed in range(5)]
    assert np.mean([np.exp(result.log_time[10:]) for result in results]) < 7  # At random, 21.
    assert np.median([result.fun for result in results]) < 1e-3


def test_times_steer_a_restored_optimizer_alike():
    optimizer = Optimizer([(0.0, 1.0)] * 3, acq_func="EIps", random_state=0)
    optimizer.run(timed, 15)
    assert pickle.loads(pickle.dumps(optimizer)).ask() == optimizer.ask()


@pytest.mark.parametrize("seconds", [lambda x: 0.0, lambda x: 2.0, lambda x: max(x - 0.5, 0.0), lambda x: 1e300**x])
def test_times_that_are_zero_equal_or_huge_leave_the_search_working(seconds):
    optimizer = Optimizer([(0.0, 1.0)], acq_func="EIps", random_state=0)
    assert optimizer.run(lambda point: ((point[0] - 0.1) ** 2, seconds(point[0])), 30).fun < 0.011


def negative_log_range():
    with np.errstate(invalid="ignore"):  # scikit-optimize takes the bounds' logs without checking them.
        return Real(-2, -1, "log-uniform")


@pytest.mark.parametrize(
    ("dimensions", "named"),
    [([(0.0, math.inf)], "inf"), ([negative_log_range()], "log scale"), ([], "0 dim"), ({"x": (0, 1)}, "list")],
)
def test_bad_dimensions_are_refused(dimensions, named):
    with pytest.raises(ValueError, match=named):
        Optimizer(dimensions)


def test_copies_are_independent_and_clones_continue_alike():
    optimizer = Optimizer(BRANIN, random_state=0)
    optimizer.run(branin, 20)
    optimizer.ask(3)
    twin = optimizer.copy(random_state=1)
    assert twin.run(branin, 5).x_iters[:20] == optimizer.Xi
    clones = [pickle.loads(pickle.dumps(optimizer)), copy.deepcopy(optimizer)]
    expected = optimizer.run(branin, 10).x_iters
    assert [clone.run(branin, 10).x_iters for clone in clones] == [expected, expected]


def test_a_small_space_is_used_up_before_it_warns_of_repeats():
    optimizer = Optimizer([(0, 1), ["a", "b"]], random_state=0)
    assert len({tuple(point) for point in optimizer.run(lambda x: x[0], 4).x_iters}) == 4
    with pytest.warns(UserWarning, match="Every point"):
        optimizer.ask()


def interrupted(action, line):
    """Whether Ctrl-C came during the action, at that one of the lines which it runs in our package."""
    left = [line]

    def trace(frame, event, argument):
        if event == "line" and "bmo_optuna" in frame.f_code.co_filename:
            left[0] -= 1
            if left[0] == 0:
                raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        action()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(before)
    return False


def test_ctrl_c_anywhere_in_tell_leaves_all_of_a_batch_told_or_none():
    sizes, line = set(), 0
    while True:
        line += 1
        optimizer = Optimizer([(0.0, 1.0)], random_state=0)
        optimizer.tell([0.5], 2.0)
        if not interrupted(lambda optimizer=optimizer: optimizer.tell([[0.25], [0.75]], [1.0, 3.0]), line):
            break
        sizes.add(len(optimizer.Xi))
        result = optimizer.tell([0.125], 1.5)
        told = [([0.5], 2.0), *([([0.25], 1.0), ([0.75], 3.0)] if len(optimizer.Xi) > 2 else []), ([0.125], 1.5)]
        assert list(zip(optimizer.Xi, optimizer.yi, strict=True)) == told
        best = min(told, key=lambda each: each[1])
        assert (result.x, result.fun) == (result.recommendation.params, result.recommendation.value) == best
    assert sizes == {1, 3}

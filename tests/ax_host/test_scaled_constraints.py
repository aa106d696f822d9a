"""Linear constraints at any scale. `run` puts every point through Ax's own check."""

import pytest
from ax import ChoiceParameterConfig, RangeParameterConfig
from test_ax import client_of, run

from bmo_optuna import Zooming


def floats(low, high, names="xy", **settings):
    return [RangeParameterConfig(name, (float(low), float(high)), "float", **settings) for name in names]


def integers(low, high, names="xy"):
    return [RangeParameterConfig(name, (int(low), int(high)), "int") for name in names]


def uneven(names):
    return [ChoiceParameterConfig(name, [1, 2, 7, 30, 31, 45], "int", is_ordered=True) for name in names]


def equal(terms, value):
    return [f"{terms} <= {value}", f"{terms} >= {value}"]


def distinct(asked):
    return len({tuple(params.values()) for params in asked})


# The parameters, the constraints, a value of x that they allow, and how far the best x may be from it.
CASES = {
    "large integers": (integers(0, 1e9), ["x + y >= 7.5e8"], 4e8, 2e7),
    "an equality": (floats(0, 1e6), equal("x + y", 1e6), 4e5, 2e4),
    "an equality of integers": (integers(0, 1e9), equal("x + y", 750_000_001), 4e8, 2e7),
    "weighted integers": (integers(0, 1e12), equal("3 * x + 5 * y", 2 * 10**12 + 1), 4e11, 2e10),
    "integers finer than the cube": (integers(0, 1e15), equal("3 * x + 5 * y", 2 * 10**15 + 1), 4e14, 2e13),
    "inexact weights": (floats(0, 1e12, "xyz"), equal("0.3 * x + 0.7 * y + 1.1 * z", 1.234e12), 4e11, 4e10),
    "two equalities": (
        floats(0, 1e12, "xyzw"),
        equal("x + y + z + w", 1e12) + equal("x + 2 * y + 3 * z", 1.1e12),
        4e11,
        4e10,
    ),
    "a cycle of orders": (floats(0, 1e9, "xyz"), ["x <= y", "y <= z", "z <= x"], 4e8, 2e7),
    "a thin slab": (floats(0, 1e9), ["x + y >= 1e9", "x + y <= 1000000000.001"], 4e8, 2e7),
    "the widest ranges": (floats(-1e308, 1e308), equal("x - y", 0), 2e307, 4e306),
    "tiny ranges": (floats(0, 2e-5), equal("x + y", 1e-5), 4e-6, 2e-7),
    "an offset": (floats(1e9, 1e9 + 1), equal("x + y", 2e9 + 0.7), 1e9 + 0.4, 0.02),
    "huge weights": (floats(0, 1), equal("1e200 * x + 1e200 * y", 1e200), 0.4, 0.02),
    "a sliver of the ranges": (floats(0, 1e15), ["x + y <= 5"], 2, 0.2),
    "integers and a float": (integers(0, 1e9, "xz") + floats(0, 1, "y"), equal("x + y + z", 5e8 + 0.5), 4e8, 2e7),
    "an uneven choice": (floats(0, 1e9, "xy") + uneven("z"), equal("x + y + 1e7 * z", 1e9), 4e8, 4e7),
}


@pytest.mark.parametrize(("parameters", "constraints", "goal", "reach"), CASES.values(), ids=CASES)
def test_the_allowed_set_is_searched(parameters, constraints, goal, reach):
    client = client_of(parameters, constraints=constraints)
    asked = run(client, lambda params: {"loss": ((params["x"] - goal) / reach) ** 2}, 20)
    assert distinct(asked) >= 18
    assert abs(client.get_best_parameterization()[0]["x"] - goal) < reach


def test_tiny_weights_bind_although_ax_would_forgive_them():
    client = client_of(constraints=["1e-12 * x + 1e-12 * y <= 1e-12"])
    assert 0.99 < max(sum(params.values()) for params in run(client, lambda p: {"loss": -p["x"] - p["y"]}, 12)) <= 1


@pytest.mark.parametrize(
    ("parameters", "constraints", "only"),
    [
        (integers(0, 1e9), ["x + y >= 2e9"], {"x": 10**9, "y": 10**9}),
        (floats(0, 1e12), equal("x + y", 1e12) + equal("x - y", 2e11), {"x": 6e11, "y": 4e11}),
        (uneven("x") + integers(0, 1e9, "y"), equal("x + 1000 * y", 123_456_007), {"x": 7, "y": 123_456}),
    ],
)
def test_the_only_allowed_point_is_found(parameters, constraints, only):
    assert run(client_of(parameters, constraints=constraints), lambda _: {"loss": 1.0}, 3) == [only] * 3


def test_a_corner_that_rounding_blurs_is_tried_once():
    client = client_of(integers(0, 1e9, "xz") + floats(0, 1, "y"), constraints=equal("x + y + z", 5e8 + 0.5))
    assert distinct(run(client, lambda params: {"loss": abs(params["x"] / 1e9 - 0.4)}, 8)) == 8


def test_a_fixed_value_is_kept_to_its_last_digit_in_an_equality():
    client = client_of(floats(0, 1e12, "xyz"), constraints=equal("1.3 * x + 0.7 * y + z", 1e12))
    asked = run(client, lambda params: {"loss": params["y"] / 1e12}, 2, 4, fixed_parameters={"x": 123456789012.345})
    assert {params["x"] for params in asked} == {123456789012.345}
    assert distinct(asked) == 8


def test_the_papers_algorithm_keeps_to_an_equality():
    client = client_of(floats(0, 1e9), constraints=equal("x + y", 1e9), algorithm=Zooming())
    assert distinct(run(client, lambda params: {"loss": params["x"] / 1e9}, 6)) == 6


@pytest.mark.parametrize(
    ("parameters", "constraints", "fixed"),
    [
        (integers(0, 1e9), ["x + y >= 2000000001"], None),
        (integers(0, 1e9), equal("2 * x + 2 * y", 10**9 + 1), None),
        (floats(0, 1e6), ["x + y <= 1e6", "x + y >= 1000000.0000001"], None),
        (floats(0, 1e15), ["x + y <= 5"], {"x": 100.0}),
        (uneven("xy"), equal("x + y", 5), None),
    ],
)
def test_constraints_that_are_only_just_impossible_are_refused(parameters, constraints, fixed):
    client = client_of(parameters, constraints=constraints)
    with pytest.raises(ValueError, match=r"No point meets.*Loosen"):
        client.get_next_trials(1, fixed_parameters=fixed)
    assert not client._experiment.trials


def test_a_narrowed_range_keeps_its_guess_and_every_trial_that_ax_accepts():
    client = client_of(floats(0, 1e9), constraints=["x + y <= 5"], priors={"x": 100.0, "y": 0.0})
    assert run(client, lambda _: {"loss": 1.0}, 1) == [pytest.approx({"x": 5, "y": 0}, abs=1e-6)]
    edge = {"x": 0.0, "y": 5 + 5e-9}
    client.complete_trial(client.attach_trial(edge), {"loss": 0.0})
    assert client.get_best_parameterization()[0] == edge


def test_a_constraint_that_one_branch_cannot_meet_leaves_the_other():
    model = ChoiceParameterConfig("model", ["a", "b"], "str", dependent_parameters={"a": ["x", "y"], "b": ["z"]})
    client = client_of([*integers(0, 1e9, "xyz"), model], constraints=["x + y >= 3e9"])
    assert {params["model"] for params in client.get_next_trials(4).values()} == {"b"}

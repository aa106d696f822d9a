"""A result's `specs` hold the arguments of the call, under a debugger too."""

import inspect
import pickle
import sys

import pytest

from bmo_optuna import GuidedZooming, Optimizer, bmo_minimize


def first(point, *instance):
    return point[0]


SHARED = {
    "dimensions": [(0.0, 1.0)],
    "base_estimator": "RF",
    "n_initial_points": 2,
    "initial_point_generator": "lhs",
    "acq_func": "LCB",
    "acq_optimizer": "sampling",
    "random_state": 7,
    "n_jobs": 3,
    "model_queue_size": 4,
    "space_constraint": bool,
    "algorithm": GuidedZooming(eta=0.01),
    "priors": {0: 0.25},
    "source_trials": [([0.1], 1.0), ([0.5], 2.0), ([0.9], 3.0)],
    "instances": 5,
    "n_random_starts": 1,
}
OWN = {
    Optimizer: {"acq_func_kwargs": {"xi": 1}, "acq_optimizer_kwargs": {"n_points": 9}, "avoid_duplicates": False},
    bmo_minimize: {
        "func": first,
        "n_calls": 6,
        "x0": [0.5],
        "y0": None,
        "verbose": False,
        "callback": [],
        "n_points": 9,
        "n_restarts_optimizer": 8,
        "xi": 0.5,
        "kappa": 2.5,
        "noise": 0.1,
    },
}


def debugger(frame, event, argument):
    """As pdb does, it reads each frame's variables, and notes one of its own among them."""
    if frame.f_code.co_name not in ("__init__", "bmo_minimize"):
        return None
    frame.f_locals["__return__"] = frame
    return debugger


@pytest.mark.filterwarnings("ignore:Ignoring", "ignore:n_random_starts")
@pytest.mark.parametrize("tracer", [None, debugger])
@pytest.mark.parametrize("call", OWN)
def test_the_specs_hold_each_argument_as_given_and_nothing_else(call, tracer):
    given = SHARED | OWN[call]
    assert set(given) == set(inspect.signature(call).parameters)
    before = sys.gettrace()
    sys.settrace(tracer)
    try:
        made = call(**given)
    finally:
        sys.settrace(before)
    assert made.specs["args"] == given
    assert pickle.loads(pickle.dumps(made)).specs["args"]["n_initial_points"] == 2

"""What only Ax can bring about: baselines, partial data, linear constraints, and edits in mid-study."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from ax import Client, RangeParameterConfig
from ax.core.parameter import ParameterType, RangeParameter
from ax.core.parameter_constraint import ParameterConstraint
from helpers import gap
from test_ax import XY, client_of, loss, run

from bmo_optuna import Zooming
from bmo_optuna.ax import bmo_strategy, pareto_front


def floats(count):
    return [RangeParameterConfig(f"x{i}", (0.0, 1.0), "float") for i in range(count)]


def saved_and_loaded(client, tmp_path):
    path = str(tmp_path / "client.json")
    client.save_to_json_file(path)
    return Client.load_from_json_file(path)


def test_a_client_saves_and_goes_on_while_its_baseline_runs(tmp_path):
    client = client_of(outcomes=["size >= 1.1 * baseline"])
    baseline = client.attach_baseline({"x": 0.4, "y": 0.1})
    first, _ = client.get_next_trials(2)
    saved_and_loaded(client, tmp_path)
    client.complete_trial(first, {"loss": 0.0, "size": 0.41})
    client.attach_data(baseline, {"loss": 0.9, "size": 0.1}, progression=1)
    client = saved_and_loaded(client, tmp_path)
    assert len(client.get_next_trials(1)) == 1
    with pytest.raises(ValueError, match="baseline has no result"):
        client.get_best_parameterization()
    client.complete_trial(baseline, {"loss": 0.4, "size": 0.4}, progression=2)
    client.complete_trial(second := first + 1, {"loss": 0.2, "size": 0.45})
    assert client.get_best_parameterization()[2] == second


def test_a_client_saves_and_pickles_before_it_has_an_objective(tmp_path):
    client = Client()
    client.configure_experiment(XY)
    client.set_generation_strategy(bmo_strategy(seed=0))
    client.attach_trial({"x": 0.5, "y": 0.5})
    client = pickle.loads(pickle.dumps(saved_and_loaded(client, tmp_path)))
    client.configure_optimization("-loss")
    assert len(run(client, loss, 2)) == 2


def test_a_client_saves_although_its_guess_is_refused(tmp_path):
    client = client_of(priors={"x": 2.0})
    client.complete_trial(client.attach_trial({"x": 0.5, "y": 0.5}), {"loss": 1.0})
    assert len(saved_and_loaded(client, tmp_path).summarize()) == 1


@pytest.mark.parametrize("version", [2, 4])
def test_a_client_of_an_earlier_release_opens(version):
    path = Path(__file__).parents[1] / "fixtures" / f"format-{version}.json"
    client = Client.load_from_json_file(str(path))
    assert json.loads(client._generation_strategy.current_node.settings)["format"] == version
    assert client.get_best_parameterization()[:3:2] == ({"x": 0.25, "y": 0.75}, 1)
    client.complete_trial(2, {"loss": 0.0})
    assert client.get_best_parameterization()[2] == 2
    assert list(client.get_next_trials(1)) == [3]


def test_running_trials_with_partial_data_are_pending():
    client = client_of([RangeParameterConfig("n", (0, 7), "int")])
    asked = []
    for _ in range(8):
        ((index, params),) = client.get_next_trials(1).items()
        client.attach_data(index, {"loss": 1.0}, progression=1)
        asked.append(params["n"])
    assert sorted(asked) == list(range(8))


def test_a_metric_that_one_trial_reported_changes_nothing():
    plain, extra = client_of(), client_of()
    run(plain, loss, 1)
    run(extra, lambda params: loss(params) | {"memory": 3.0}, 1)
    assert run(extra, loss, 14) == run(plain, loss, 14)


@pytest.mark.parametrize(("dim", "trials", "share"), [(8, 50, 0.02), (50, 60, 0.4)])
def test_an_optimum_on_a_linear_constraint_is_neared(dim, trials, share):
    centre = np.linspace(1, 3, dim) / dim
    least = dim * (1 / dim) ** 2  # The centre sums to 2, and its projection has no negative coordinate.

    def regret(params):
        return float(np.square(np.array([params[f"x{i}"] for i in range(dim)]) - centre).sum()) - least

    client = client_of(floats(dim), constraints=[" + ".join(f"x{i}" for i in range(dim)) + " <= 1"])
    asked = run(client, lambda params: {"loss": regret(params)}, trials)
    assert all(sum(params.values()) <= 1 for params in asked)
    assert regret(client.get_best_parameterization()[0]) < share * regret(dict.fromkeys(asked[0], 0.0))


def test_linear_constraints_hold_over_integers_steps_orders_and_fixed_values():
    integers = [RangeParameterConfig(f"n{i}", (0, 20), "int") for i in range(10)]
    stepped = RangeParameterConfig("s", (0.0, 2.0), "float", step_size=0.25)
    orders = [f"x{i} <= x{i + 1}" for i in range(11)]
    total = " + ".join(each.name for each in integers) + " + 4 * s + 3 * x11 <= 14"
    client = client_of([*integers, stepped, *floats(12)], constraints=[total, "n0 + n1 >= 5", *orders])
    asked = run(client, lambda p: {"loss": -p["n3"] - p["x0"]}, 20)
    asked += run(client, lambda p: {"loss": -p["n3"] - p["x0"]}, 4, fixed_parameters={"n9": 8})
    assert len({tuple(params.values()) for params in asked}) == 24
    with pytest.raises(ValueError, match=r"No point meets.*'n9': 10"):
        client.get_next_trials(1, fixed_parameters={"n9": 10})


def test_the_papers_algorithm_keeps_to_a_tiny_feasible_set_too():
    client = client_of(floats(8), constraints=[" + ".join(f"x{i}" for i in range(8)) + " <= 1"], algorithm=Zooming())
    assert all(sum(params.values()) <= 1 for params in run(client, lambda p: {"loss": p["x0"]}, 6))


def test_an_added_parameter_constraint_binds_the_best_point_too():
    client = client_of()
    run(client, loss, 15)
    space = client._experiment.search_space
    space.add_parameter_constraints([ParameterConstraint(inequality="x + y <= 0.01")])
    with pytest.raises(ValueError, match="nothing to recommend"):
        client.get_best_parameterization()
    space.set_parameter_constraints([ParameterConstraint(inequality="x + y <= 0.8")])
    run(client, loss, 10)
    assert 0.75 < sum(client.get_best_parameterization()[0].values()) <= 0.8


def test_a_disabled_parameter_keeps_its_default_until_it_is_added_again():
    client = client_of()
    run(client, loss, 8)
    client._experiment.disable_parameters_in_search_space({"y": 0.25})
    asked = run(client, loss, 12)
    assert {params["y"] for params in asked} == {0.25}
    assert min(abs(params["x"] - 0.3) for params in asked) < 0.02
    client._experiment.add_parameters_to_search_space(
        [RangeParameter("y", ParameterType.FLOAT, 0, 1, backfill_value=0)]
    )
    assert {params["y"] for params in run(client, loss, 3)} != {0.25}


def test_earlier_trials_have_an_added_parameters_backfill_value():
    early, whole = client_of(XY[:1]), client_of()
    for x in np.linspace(0, 1, 9).tolist():
        early.complete_trial(early.attach_trial({"x": x}), loss({"x": x, "y": 0.9}))
        whole.complete_trial(whole.attach_trial({"x": x, "y": 0.9}), loss({"x": x, "y": 0.9}))
    early._experiment.add_parameters_to_search_space(
        [RangeParameter("y", ParameterType.FLOAT, 0, 1, backfill_value=0.9)]
    )
    assert early.get_best_parameterization()[:3:2] == ({"x": 0.25, "y": 0.9}, 2)
    assert run(early, loss, 3) == run(whole, loss, 3)


def test_a_guess_and_a_fixed_value_find_their_step():
    stepped = [RangeParameterConfig(name, (0.0, 1.0), "float", step_size=0.1) for name in "xy"]
    (params,) = run(client_of(stepped, priors={"x": 0.3}), loss, 1, fixed_parameters={"y": 0.7})
    assert gap(params) < 1e-20


@pytest.mark.parametrize("scaling", ["linear", "log"])
def test_digits_make_a_grid(scaling):
    client = client_of([RangeParameterConfig("x", (0.1, 1.0), "float", scaling=scaling)])
    client._experiment.search_space["x"].set_digits(1)
    asked = run(client, lambda params: {"loss": (params["x"] - 0.3) ** 2}, 10)
    assert sorted(params["x"] for params in asked) == [tenths / 10 for tenths in range(1, 11)]


def test_the_best_point_is_likely_to_meet_a_noisy_constraint():
    costs = []
    for seed in range(72):
        rng, client = np.random.default_rng(seed), client_of(objective="gain", outcomes=["cost <= 1"], seed=seed)
        run(
            client,
            lambda p, rng=rng: {"gain": p["x"] + p["y"], "cost": (p["x"] + p["y"] + rng.normal(0, 0.1), 0.1)},
            40,
        )
        costs.append(sum(client.get_best_parameterization()[0].values()))
    assert max(costs) < 1.05
    assert np.mean(np.array(costs) <= 1) >= 7 / 8
    assert np.median(costs) > 0.9


def test_thresholds_are_said_to_be_unused_once():
    client = client_of(objective="-a, -b", outcomes=["a <= 0.5"])
    with pytest.warns(UserWarning, match=r"thresholds \['a <= 0.5'\]"):
        run(client, lambda p: {"a": p["x"], "b": 1 - p["x"]}, 1)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The objective thresholds")
        assert len(pareto_front(client)) == 1

"""`bmo_strategy`, through the real Ax `Client`."""

import logging
import math
import re
from pathlib import Path

import numpy as np
import pytest
from ax import ChoiceParameterConfig, Client, RangeParameterConfig
from ax.api.configs import DerivedParameterConfig
from ax.core.parameter_constraint import ParameterConstraint
from helpers import gap

from bmo_optuna.ax import bmo_strategy, pareto_front

XY = [RangeParameterConfig(name, (0.0, 1.0), "float") for name in "xy"]


def client_of(parameters=XY, objective="-loss", constraints=None, outcomes=None, seed=0, **settings):
    logging.getLogger("ax.api.client").setLevel(logging.ERROR)
    client = Client()
    client.configure_experiment(parameters, parameter_constraints=constraints)
    client.configure_optimization(objective, outcome_constraints=outcomes)
    client.set_generation_strategy(bmo_strategy(seed=seed, **settings))
    return client


def run(client, metrics, rounds, batch=1, **settings):
    asked = []
    for _ in range(rounds):
        for index, params in client.get_next_trials(batch, **settings).items():
            assert client._experiment.search_space.check_membership(params, raise_error=True)
            client.complete_trial(index, metrics(params))
            asked.append(params)
    return asked


def loss(params):
    return {"loss": gap(params)}


@pytest.mark.parametrize(("objective", "sign"), [("-loss", 1), ("loss", -1), ("-2 * loss", 1)])
def test_either_direction(objective, sign):
    client = client_of(objective=objective)
    run(client, lambda params: {"loss": sign * (1 + gap(params))}, 25)
    params, metrics, _, _ = client.get_best_parameterization()
    assert gap(params) < 1e-3
    assert metrics["loss"][0] == pytest.approx(sign, abs=1e-3)


def test_a_weighted_sum():
    client = client_of(objective="-3 * a - b")
    run(client, lambda p: {"a": p["x"] ** 2, "b": (p["x"] - 1) ** 2 + (p["y"] - 0.5) ** 2}, 25)
    assert client.get_best_parameterization()[0]["x"] == pytest.approx(0.25, abs=0.03)


def test_every_kind_of_parameter():
    parameters = [
        RangeParameterConfig("rate", (1e-5, 1.0), "float", scaling="log"),
        RangeParameterConfig("layers", (1, 9), "int"),
        RangeParameterConfig("drop", (0.0, 1.0), "float", step_size=0.25),
        ChoiceParameterConfig("kind", ["a", "b", "c"], "str", is_ordered=False),
        ChoiceParameterConfig("only", ["one"], "str"),
        DerivedParameterConfig("twice", "2 * layers", "int"),
    ]

    def metrics(p):
        assert (p["twice"], p["only"], type(p["layers"])) == (2 * p["layers"], "one", int)
        return {"loss": (math.log10(p["rate"]) + 3) ** 2 + abs(p["layers"] - 4) + p["drop"] + (p["kind"] != "b")}

    client = client_of(parameters)
    run(client, metrics, 45)
    assert metrics(client.get_best_parameterization()[0])["loss"] < 0.3


def test_a_hierarchy():
    model = ChoiceParameterConfig("model", ["a", "b"], "str", dependent_parameters={"a": ["x"], "b": ["y"]})
    client = client_of([*XY, model])
    asked = run(client, lambda p: {"loss": (p["y"] - 0.7) ** 2 if p["model"] == "b" else 0.2 + p["x"]}, 20)
    assert {frozenset(params) for params in asked} == {frozenset(["model", "x"]), frozenset(["model", "y"])}
    assert client.get_best_parameterization()[0]["y"] == pytest.approx(0.7, abs=0.02)


def test_linear_constraints_hold_and_an_equality_is_refused():
    client = client_of(constraints=["x + y <= 0.8"])
    assert all(p["x"] + p["y"] <= 0.8 + 1e-8 for p in run(client, loss, 30))
    assert gap(client.get_best_parameterization()[0]) < 0.025
    client = client_of()
    client._experiment.search_space.set_parameter_constraints([ParameterConstraint(equality="x + y == 1")])
    with pytest.raises(ValueError, match=r"equality.*derived"):
        client.get_next_trials(1)


@pytest.mark.parametrize(("constraint", "edge"), [("size <= 0.2", 0.2), ("size >= 0.5", 0.5)])
def test_outcome_constraints(constraint, edge):
    client = client_of(outcomes=[constraint])
    run(client, lambda p: loss(p) | {"size": p["x"]}, 30)
    assert 0 <= (client.get_best_parameterization()[0]["x"] - edge) * np.sign(edge - 0.3) < 0.03


def test_a_constraint_relative_to_the_baseline():
    client = client_of(outcomes=["size >= 1.25 * baseline"])
    client.complete_trial(client.attach_baseline({"x": 0.4, "y": 0.1}), {"loss": 0.37, "size": 0.4})
    run(client, lambda p: loss(p) | {"size": p["x"]}, 30)
    assert 0.5 <= client.get_best_parameterization()[0]["x"] < 0.53


def test_several_objectives():
    front = []
    for seed in range(4):
        client = client_of(objective="-a, b", seed=seed)
        run(client, lambda p: {"a": p["x"] + (p["y"] - 0.7) ** 2, "b": math.sqrt(p["x"])}, 35)
        front += pareto_front(client)
    assert len(front) > 4 * 12
    assert np.median([abs(point.params["y"] - 0.7) for point in front]) < 0.1  # At random, 0.25.
    assert all(point.values[1] == pytest.approx(math.sqrt(point.params["x"]), abs=0.01) for point in front)


def test_the_best_is_ours_and_up_to_date_and_weighs_by_the_sem():
    client = client_of()
    run(client, lambda p: {"loss": (gap(p), 0.001)}, 20)
    client.complete_trial(client.attach_trial({"x": 0.9, "y": 0.1}), {"loss": (-1.0, 2.0)})
    assert client.get_best_parameterization(use_model_predictions=False)[0] == {"x": 0.9, "y": 0.1}
    params, metrics, _, _ = client.get_best_parameterization()
    assert gap(params) < 0.01
    assert 0 < metrics["loss"][1] < 1e-3


def test_batches_and_unfinished_trials_are_kept_away_from():
    client = client_of()
    asked = run(client, loss, 3, batch=4)
    first = client.get_next_trials(3)
    client.mark_trial_abandoned(min(first))
    asked += [*first.values(), *run(client, loss, 5, batch=4)]
    assert len({tuple(params.values()) for params in asked}) == 35
    assert gap(client.get_best_parameterization()[0]) < 1e-3


def test_an_abandoned_trial_gives_up_its_sub_cube():
    def late_share(seed):
        client = client_of(seed=seed)
        run(client, loss, 10)
        client.mark_trial_abandoned(client.attach_trial({"x": 0.2, "y": 0.8}))
        return np.mean([p["x"] < 0.5 <= p["y"] for p in run(client, loss, 26)[17:]])

    assert np.median([late_share(seed) for seed in range(3)]) > 0.3


def test_failed_and_early_stopped_trials_are_evidence_and_never_the_best():
    client, kinds = client_of(), []
    for _ in range(40):
        ((index, params),) = client.get_next_trials(1).items()
        kinds.append("failed" if params["x"] > 0.6 else "stopped" if params["y"] < 0.4 else "complete")
        if kinds[-1] == "failed":
            client.mark_trial_failed(index)
        elif kinds[-1] == "stopped":
            client.attach_data(index, {"loss": -9.0}, progression=1)
            client.mark_trial_early_stopped(index)
        else:
            client.complete_trial(index, loss(params), progression=9)
    assert {"failed", "stopped"} <= set(kinds)
    assert kinds[20:].count("complete") >= 14
    assert gap(client.get_best_parameterization()[0]) < 0.01


def test_fixed_parameters():
    client = client_of()
    asked = run(client, lambda p: {"loss": (p["x"] - p["y"]) ** 2}, 16, fixed_parameters={"y": 0.8})
    assert {params["y"] for params in asked} == {0.8}
    assert min(abs(params["x"] - 0.8) for params in asked) < 0.02
    assert client.get_next_trials(1)[16]["y"] != 0.8 or client.get_next_trials(1)[17]["y"] != 0.8
    for fixed, named in (({"z": 1}, "'z'"), ({"y": 7.0}, "7.0")):
        with pytest.raises(ValueError, match=named):
            client.get_next_trials(1, fixed_parameters=fixed)


def test_a_guess_is_tried_first_and_a_bad_one_is_refused():
    assert client_of(priors={"x": 0.25, "y": 0.75}).get_next_trials(1)[0] == pytest.approx({"x": 0.25, "y": 0.75})
    with pytest.raises(ValueError, match="outside its range"):
        client_of(priors={"x": 2.0}).get_next_trials(1)


def test_a_saved_client_goes_on_exactly(tmp_path):
    def loss(params):
        """Whole numbers, since Ax's JSON changes the last digits of any other result."""
        return {"loss": float(round(1e8 * gap(params)))}

    client, path = client_of(priors={"x": 0.4}), str(tmp_path / "client.json")
    run(client, loss, 9)
    late = client.get_next_trials(2)
    run(client, loss, 3)
    client.complete_trial(min(late), loss(late[min(late)]))
    client.save_to_json_file(path)
    loaded = Client.load_from_json_file(path)
    assert loaded.get_best_parameterization()[0] == client.get_best_parameterization()[0]
    assert run(loaded, loss, 6) == run(client, loss, 6)


def test_the_manuals_snippets_run(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs" / "ax.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", page, re.S | re.M)), {})
    assert "'rate': " in capsys.readouterr().out

"""Objective expressions that mix weighted sums with several objectives."""

import pytest
from test_ax import client_of, run

from bmo_optuna.ax import pareto_front
from bmo_optuna.ax.outcomes import outcomes

METRICS = {"a": (1.0, 0.3), "b": (10.0, 0.4), "c": (100.0, 0.5), "d": 1000.0}


def with_results(objective, *results, **settings):
    client = client_of(objective=objective, **settings)
    for index, metrics in enumerate(results):
        client.complete_trial(client.attach_trial({"x": index / len(results), "y": 0.5}), metrics)
    return client


@pytest.mark.parametrize(
    ("objective", "values", "errors"),
    [
        ("a - b, -c", [-9, 100], [0.5, 0.5]),
        ("-3 * c, 4 * a + 4 * b", [100, 44], [0.5, 2.0]),
        ("a + a - 2 * b, c + d", [-18, 1100], [1.0, float("nan")]),
        ("-a, b, -c", [1, 10, 100], [0.3, 0.4, 0.5]),
    ],
)
def test_each_sum_is_one_objective_with_its_own_sem(objective, values, errors):
    client = with_results(objective, METRICS)
    (outcome,) = outcomes(client._experiment, client._experiment.lookup_data())
    assert outcome.errors == pytest.approx(errors, nan_ok=True)
    assert pareto_front(client)[0].values == pytest.approx(values)


def test_the_front_is_of_the_sums_and_not_of_their_metrics():
    rows = [(5.0, 1.0, 2.0), (9.0, 8.0, 3.0), (1.0, 1.0, 1.0), (0.0, 0.5, 4.0)]
    client = with_results("a - b, -c", *({name: (v, 0.0) for name, v in zip("abc", row, strict=True)} for row in rows))
    assert {point.trial: point.values for point in pareto_front(client)} == {0: (4, 2), 2: (0, 1)}


def test_a_sum_among_objectives_steers_the_search():
    client = client_of(objective="a - b, -c")
    run(client, lambda p: {"a": p["x"] + 1.4 * p["y"], "b": p["y"] ** 2, "c": p["x"]}, 30)
    gaps = sorted(abs(point.params["y"] - 0.7) for point in pareto_front(client))
    assert gaps[len(gaps) // 2] < 0.1


def test_a_threshold_beside_a_sum_is_said_to_be_unused():
    client = with_results("a - b, -c", METRICS, outcomes=["c <= 0.5", "d >= 1"])
    with pytest.warns(UserWarning, match=r"thresholds \['c <= 0.5'\]"):
        assert len(pareto_front(client)) == 1


def test_an_objective_whose_metrics_cancel_is_refused():
    with pytest.raises(ValueError, match=r"'a - a, c' depends on no metric"):
        client_of(objective="a - a, c").get_next_trials(1)

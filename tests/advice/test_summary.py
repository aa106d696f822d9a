"""What `summarize` finds."""

import math
import pickle
import re
from datetime import timedelta

import numpy as np
import optuna
import pytest
from helpers import bowl, gap, noisy, run, xy
from hypothesis import given, settings
from hypothesis import strategies as st
from optuna.samplers import RandomSampler, TPESampler

from bmo_optuna import BMOSampler, bmo_minimize, summarize


def around(centre):
    """`idle` makes no difference."""

    def objective(trial):
        trial.suggest_float("idle", 0, 1)
        return 2 * (trial.suggest_float("x", 0, 1) - centre) ** 2 + (trial.suggest_float("y", 0, 1) - 0.6) ** 2

    return objective


@pytest.mark.parametrize("sampler", [BMOSampler, TPESampler])
@pytest.mark.parametrize(("centre", "edges"), [(1.3, {"x": "high"}), (-0.3, {"x": "low"}), (0.75, {})])
def test_only_a_range_that_is_too_narrow_is_named(sampler, centre, edges):
    found = [
        summarize(run(noisy(around(centre), 0.03, seed), 40, sampler=sampler(seed=seed))).edges for seed in range(4)
    ]
    assert found == [edges] * 4


def test_an_idle_parameter_at_an_edge_is_not_named():
    study = optuna.create_study(sampler=RandomSampler(0))
    study.enqueue_trial({"x": 0.5, "y": 0.6, "idle": 1.0})
    study.optimize(around(0.5), 40)
    summary = summarize(study)
    assert summary.recommendation.params["idle"] == 1
    assert (summary.edges, summary.effects["idle"].good) == ({}, (0, 1))


def test_integers_and_listed_numbers_have_edges_and_names_have_none():
    def objective(trial):
        size = trial.suggest_categorical("size", [64, None, 16, 128, 32]) or 8
        return (
            math.log(size) + trial.suggest_int("n", 1, 6) - "abc".index(trial.suggest_categorical("kind", list("abc")))
        )

    summary = summarize(run(objective, 50, direction="maximize"))
    assert summary.edges == {"size": "high", "n": "high"}
    assert "try size above 128 and n above 6" in " ".join(str(summary).split())


def test_a_range_is_not_too_narrow_where_a_constraint_bars_its_end():
    sampler = BMOSampler(0, constraints_func=lambda trial: [trial.params["x"] - 0.6])
    summary = summarize(run(around(1.3), 60, sampler=sampler))
    assert summary.edges == {}
    assert summary.effects["x"].good[1] < 0.7


@pytest.mark.parametrize("sign", [1, -1])
def test_the_gain_is_positive_if_the_recommendation_is_better(sign):
    study = run(noisy(lambda trial: sign * bowl(trial), 0.02), 40, direction="minimize" if sign > 0 else "maximize")
    baseline = {"x": 0.7, "y": 0.4}
    summary = summarize(study, baseline)
    assert 0 < summary.gain.interval[0] < gap(baseline) - gap(summary.recommendation.params) < summary.gain.interval[1]
    assert "Yes. The recommendation is better than the baseline by 0.2" in str(summary)


@pytest.mark.slow
@pytest.mark.parametrize("sampler", [BMOSampler, RandomSampler])
def test_luck_is_no_gain_and_shows_no_parameter(sampler):
    studies = [run(noisy(lambda trial: 0 * bowl(trial), 1, seed), 40, sampler=sampler(seed=seed)) for seed in range(10)]
    summaries = [summarize(study, study.trials[0].params) for study in studies]
    assert sum(summary.gain.interval[0] > 0 for summary in summaries) <= 1
    assert sum(bool(summary.importances) for summary in summaries) <= 2
    assert not any(summary.edges for summary in summaries)


def test_effects_and_good_ranges_follow_the_truth():
    summary = summarize(run(noisy(around(0.4), 0.02), 80, sampler=RandomSampler(0)))
    effect, start = summary.effects["x"], summary.recommendation.params["x"]
    truth = 2 * (np.square(np.array(effect.values) - 0.4) - (start - 0.4) ** 2)
    lows, highs = np.transpose(effect.intervals)
    assert np.mean((lows <= truth) & (truth <= highs)) >= 0.9
    assert effect.changes == pytest.approx(truth, abs=0.08)
    assert (effect.values[effect.start], effect.changes[effect.start]) == (start, 0)
    assert 0.15 < effect.good[0] < 0.4 < effect.good[1] < 0.65
    assert list(summary.effects) == list(summary.importances) == ["x", "y", "idle"]


def test_an_option_is_judged_with_the_best_settings_of_its_own_branch():
    def objective(trial):
        if trial.suggest_categorical("kind", ["plain", "tuned"]) == "plain":
            return bowl(trial)
        return 0.3 + bowl(trial) + 4 * trial.suggest_float("extra", 0, 1)

    summary = summarize(run(objective, 80, sampler=RandomSampler(0)))
    assert summary.effects["kind"].changes == pytest.approx((0, 0.5), abs=0.25)
    assert (summary.effects["kind"].good, summary.effects["extra"].good) == (("plain",), ())
    assert summary.edges == {}


def sized(trial):
    """From a size of 4 on, more makes no difference."""
    return (trial.suggest_float("x", 0, 1) - 0.3) ** 2 + max(4 - trial.suggest_int("size", 1, 32, log=True), 0) ** 2


@pytest.mark.parametrize("sd", [0, 0.01])
def test_the_cheapest_settings_are_as_good(sd):
    study = optuna.create_study(sampler=RandomSampler(0))
    for _ in range(4):
        study.enqueue_trial({"x": 0.3, "size": 32})
    study.optimize(noisy(lambda trial: sized(trial) - 1e-4 * trial.params["size"], sd), 150)
    summary = summarize(study, cost=lambda trial: trial.params["size"])
    cheapest, best = summary.cheapest, summary.recommendation.params
    assert 4 <= cheapest.params["size"] <= 10 and abs(cheapest.params["x"] - 0.3) < 0.25
    assert cheapest.cost_ratio == pytest.approx(cheapest.params["size"] / best["size"], rel=0.1)
    assert study.trials[cheapest.trial].params == cheapest.params


def test_costs_that_vary_by_chance_make_nothing_cheaper():
    def cost(trial):
        return np.random.default_rng(trial.number).lognormal(0, 0.5)

    summaries = [summarize(run(noisy(bowl, 0.05, seed), 40, seed), cost=cost) for seed in range(4)]
    assert all((each.cheapest.trial, each.cheapest.cost_ratio) == (each.recommendation.trial, 1) for each in summaries)


def test_the_cost_is_the_samplers_own_or_the_time_told_to_scikit_optimize():
    def loss(x):
        return (x[0] - 0.3) ** 2 + 1e-5 / x[1]

    def objective(trial):
        return loss([trial.suggest_float("x", 0, 1), trial.suggest_int("n", 1, 8)])

    study = run(objective, 40, sampler=BMOSampler(0, cost=lambda trial: trial.params["n"]))
    assert summarize(study).cheapest.params["n"] == 1
    timed = bmo_minimize(lambda x: (loss(x), x[1]), [(0.0, 1.0), (1, 8)], n_calls=40, acq_func="EIps", random_state=0)
    assert summarize(timed).cheapest.params[1] == 1
    assert summarize(bmo_minimize(loss, [(0.0, 1.0), (1, 8)], n_calls=12, random_state=0)).cheapest is None
    with pytest.raises(ValueError, match="this is no study"):
        summarize(timed, cost="duration")
    with pytest.raises(ValueError, match="cost='money' is not valid"):
        summarize(study, cost="money")


def test_the_outlook_shrinks_as_the_search_converges_and_holds_the_later_gain():
    def objective(trial):
        return sum(abs(trial.suggest_float(name, 0, 1) - 0.3) for name in "abcd")

    study, outlooks = run(objective, 20), []
    for _ in range(2):
        outlook, before = summarize(study).outlook, study.best_value
        study.optimize(objective, len(study.trials))
        assert outlook.interval[0] <= before - study.best_value <= outlook.interval[1]
        outlooks.append(outlook.value)
    assert summarize(study).outlook.value < outlooks[0] / 4


def test_a_space_that_is_exhausted_has_nothing_left():
    summary = summarize(run(lambda trial: trial.suggest_int("a", 0, 3) + trial.suggest_int("b", 0, 2) / 4, 30))
    assert summary.outlook.interval == (0, 0)
    assert "Every configuration has been tried" in str(summary)


def failing(where):
    def objective(trial):
        params = xy(trial) | {"kind": trial.suggest_categorical("kind", ["a", "b", "c"])}
        return math.nan if where(params, trial) else gap(params)

    return run(objective, 150, sampler=RandomSampler(0))


@pytest.mark.parametrize(
    ("where", "rule"),
    [
        (lambda params, _: params["x"] > 0.8, r"where x is at least 0\.8\d*, and 0 of"),
        (lambda params, _: params["kind"] == "b", "where kind is 'b', and 0 of"),
        (
            lambda params, _: params["y"] < 0.3 and params["kind"] != "a",
            r"y is at most 0\.2\d* and kind is not 'a', and 0",
        ),
        (lambda params, _: abs(params["x"] - 0.5) > 0.35, r"where x is at \w+ 0\.\d+, or x is at \w+ 0\.\d+, and 0 of"),
        (lambda _, trial: np.random.default_rng(trial.number).random() < 0.2, "No simple rule"),
    ],
)
def test_failures_get_a_rule_if_there_is_one(where, rule):
    assert re.search(rule, summarize(failing(where)).failures)


def test_infeasible_trials_get_a_rule_of_their_own():
    sampler = BMOSampler(0, constraints_func=lambda trial: [0.4 - trial.params["x"]])
    summary = summarize(run(bowl, 60, sampler=sampler))
    assert summary.failures is None
    assert "broke a constraint" in summary.infeasible and "where x is at most 0." in summary.infeasible


@pytest.mark.parametrize("trials", [0, 1, 8])
def test_too_few_trials_are_said_to_be_so(trials):
    summary = summarize(run(bowl, trials), {"x": 0.5, "y": 0.5})
    assert not summary.enough_data and "too few trials" in str(summary) and "too few trials" in summary._repr_html_()
    assert (summary.recommendation is None) == (trials == 0)
    assert (summary.edges, summary.importances, summary.gain, summary.outlook) == ({}, {}, None, None)


def test_one_of_several_objectives_is_summarised():
    study = run(lambda trial: (bowl(trial), xy(trial)["x"]), 40, directions=["minimize", "maximize"])
    study.set_metric_names(["gap", "size"])
    summary = summarize(study, objective="size")
    assert (summary.objective, summary.direction, summary.edges) == ("size", "maximize", {"x": "high"})
    assert summary.recommendation.value == pytest.approx(max(trial.values[1] for trial in study.trials))
    assert pickle.loads(pickle.dumps(summary)).effects == summary.effects


VALUES = st.sampled_from([0.0, 1.0, -1.0, 1e-300, 1e300, -1.7e308, math.inf, -math.inf, math.nan]) | st.floats(-9, 9)


@settings(max_examples=25)
@given(st.lists(VALUES, min_size=10, max_size=24), st.booleans())
def test_any_values_give_a_summary_without_a_nan(values, has_few_configurations):
    def objective(trial):
        trial.suggest_int("n", 0, 3) if has_few_configurations else xy(trial)
        return values[trial.number]

    study = run(objective, len(values), sampler=RandomSampler(0))
    summary = summarize(study, study.trials[0].params)
    assert "nan" not in str(summary) + summary._repr_html_()


@pytest.mark.parametrize(("unit", "ratio"), [(1.0, 1 / 8), (1e-3, 1)])
def test_durations_are_the_default_cost_unless_they_are_the_samplers_own(unit, ratio):
    timed = optuna.create_study()
    study = run(lambda trial: trial.suggest_int("x", 0, 2) + 1e-5 / trial.suggest_int("n", 1, 8), 30)
    for trial in study.trials:
        trial.datetime_complete = trial.datetime_start + timedelta(seconds=unit * trial.params["n"])
        timed.add_trial(trial)
    assert summarize(timed).cheapest.cost_ratio == pytest.approx(ratio, rel=0.1)


def test_an_option_that_always_fails_is_not_called_good():
    summary = summarize(failing(lambda params, _: params["kind"] == "b"))
    assert summary.effects["kind"].good == ("a", "c")
    assert "'a' and 'c'" in str(summary)

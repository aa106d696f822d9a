"""`BMOSampler(cost=)`."""

import datetime
import math

import numpy as np
import optuna
import pytest
from helpers import bowl, configurations, run

from bmo_optuna import BMOSampler, Zooming, race


def log_costs(study):
    with study.sampler._reading(study) as encoded:
        return encoded.driver.record.log_costs[: len(study.trials)]


def test_of_equally_good_settings_the_cheap_ones_are_tried():
    def objective(trial):
        trial.suggest_float("effort", 0, 1)
        return bowl(trial)

    def spent(cost):
        studies = [run(objective, 30, sampler=BMOSampler(seed, cost=cost)) for seed in range(4)]
        return np.mean([100 ** trial.params["effort"] for study in studies for trial in study.trials[10:]])

    assert spent(lambda trial: 100 ** trial.params["effort"]) < spent(None) / 3


@pytest.mark.parametrize(("cost", "size"), [(None, 6), (lambda trial: 1 + trial.number, 3)])
def test_costs_halve_the_warm_up(cost, size):
    study, reasons = optuna.create_study(sampler=BMOSampler(0, cost=cost)), []
    study.optimize(bowl, 8, callbacks=[lambda study, _: reasons.append(study.sampler.explain(study).reason)])
    assert reasons == ["warm-up"] * size + ["episode"] * (8 - size)


def test_a_duration_is_read_from_the_trial_and_an_added_trial_has_none():
    study = optuna.create_study(sampler=BMOSampler(0, cost="duration"))
    space = {"x": optuna.distributions.FloatDistribution(0, 1)}
    for seconds in (90, 0):
        trial = optuna.trial.create_trial(params={"x": seconds / 100}, distributions=space, value=1.0)
        trial.datetime_complete = trial.datetime_start + datetime.timedelta(seconds=seconds)
        study.add_trial(trial)
    assert log_costs(study) == pytest.approx([math.log(90), math.nan], nan_ok=True)


def test_a_race_counts_by_the_cost_of_one_fit():
    def cost(trial):
        return 7.0 * len(trial.user_attrs["bmo_optuna:race"]["results"])

    study = run(
        lambda trial: race(trial, lambda fold: bowl(trial) + fold, instances=4), 15, sampler=BMOSampler(0, cost=cost)
    )
    assert any(trial.state.name == "PRUNED" for trial in study.trials)
    assert log_costs(study) == pytest.approx([math.log(7)] * 15)


def test_a_trial_that_was_pruned_or_failed_does_not_look_cheap():
    def objective(trial):
        trial.report(bowl(trial), 0)
        raise (optuna.TrialPruned if trial.number % 2 else ArithmeticError)

    assert np.isnan(log_costs(run(objective, 4, sampler=BMOSampler(0, cost="duration")))).all()


@pytest.mark.parametrize("cost", [lambda t: t.user_attrs["none"], lambda t: -1, lambda t: math.nan, lambda t: "3"])
def test_a_function_that_gives_no_cost_gets_one_warning_and_loses_no_result(cost):
    with pytest.warns(UserWarning, match="`cost` gave no cost for trial 0") as caught:
        study = run(bowl, 12, sampler=BMOSampler(0, cost=cost))
    assert len(caught) == 1
    assert configurations(study) == configurations(run(bowl, 12))


@pytest.mark.parametrize("cost", ["seconds", 3.0, ["duration"]])
def test_a_cost_that_is_not_valid_is_refused(cost):
    with pytest.raises(ValueError, match=r'is not valid\. Give "duration"'):
        BMOSampler(cost=cost)


def test_the_papers_algorithms_take_no_cost():
    with pytest.raises(ValueError, match="Zooming takes no account of costs"):
        BMOSampler(algorithm=Zooming(horizon=10), cost="duration")

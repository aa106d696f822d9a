"""Where the trials cannot tell, an answer says so and gives no number."""

import math

import numpy as np
import optuna
import pytest
from helpers import bowl, configurations, noisy, pick, run, xy

from bmo_optuna import BMOImportanceEvaluator, compare, plot_effects, predict, summarize


def boosted(trial):
    rounds, rate = trial.suggest_int("rounds", 10, 1000, log=True), trial.suggest_float("rate", 1e-3, 1, log=True)
    return 0.2 + 0.05 * math.log10(rounds * rate / 10) ** 2 + 0.1 * (trial.suggest_float("depth", 0, 1) - 0.4) ** 2


def study_of(objective, settings):
    study = optuna.create_study()
    for params in settings:
        study.enqueue_trial(params)
    study.optimize(objective, len(settings))
    return study


def test_both_sides_of_a_ridge_matter():
    shares = summarize(run(noisy(boosted, 0.005), 60)).importances
    assert (shares["rounds"], shares["rate"]) == pytest.approx((0.35, 0.62), abs=0.15)


@pytest.mark.parametrize("jitter", [0, 0.1])
def test_parameters_that_only_moved_in_step_have_no_known_effect(jitter):
    rng = np.random.default_rng(0)
    rounds = np.geomspace(15, 1000, 40).astype(int).tolist()
    settings = [{"rounds": n, "rate": 10 / n * math.exp(jitter * rng.normal()), "depth": rng.random()} for n in rounds]
    study = study_of(noisy(boosted, 0.002), settings)
    summary = summarize(study)
    assert (set(summary.unknown), list(summary.importances)) == ({"rounds", "rate"}, ["depth"])
    assert "little effect" not in str(summary)
    assert math.isnan(predict(study, {"rounds": 20, "rate": 0.003, "depth": 0.4}).value)
    assert predict(study, {"rounds": 50, "rate": 0.2, "depth": 0.4}).value == pytest.approx(0.2, abs=0.003)


def test_a_fixed_parameter_has_no_known_effect():
    study = study_of(bowl, [{"x": x, "y": 0.7} for x in np.linspace(0, 1, 30).tolist()])
    assert (summarize(study).unknown, summarize(study).importances) == (("y",), {"x": 1.0})
    elsewhere = predict(study, {"x": 0.3, "y": 0.2})
    assert math.isnan(elsewhere.value)
    assert "'y' = 0.2" in str(elsewhere)
    assert predict(study, {"x": 0.5, "y": 0.7}).value == pytest.approx(0.04, abs=0.002)
    with pytest.warns(UserWarning, match="did not vary"):
        assert BMOImportanceEvaluator().evaluate(study) == {"x": 1.0}


def test_a_study_that_kept_to_a_small_box_says_nothing_of_the_space():
    study = study_of(bowl, [{"x": x, "y": y} for x, y in np.random.default_rng(0).uniform(0, 0.1, (20, 2)).tolist()])
    summary = summarize(study, baseline={"x": 0.9, "y": 0.9})
    assert (summary.unknown, summary.effects, summary.gain.enough_data) == (("x", "y"), {}, False)
    with pytest.raises(ValueError, match="no parameter was varied enough"):
        plot_effects(study)


def test_an_untried_option_has_no_known_value():
    def objective(trial):
        return bowl(trial) + (trial.suggest_categorical("kind", ["a", "b", "c"]) == "c")

    study = study_of(objective, [{"kind": kind} for kind in "ab" * 15])
    tried, untried = ({"x": 0.3, "y": 0.7, "kind": kind} for kind in "ac")
    assert not predict(study, untried).enough_data
    assert math.isnan(compare(study, untried, tried).value)
    assert "c" not in summarize(study).effects["kind"].good


def test_one_tie_of_an_accuracy_does_not_make_it_exact():
    rng = np.random.default_rng(0)
    study = run(
        lambda trial: rng.binomial(50, 0.9 - bowl(trial) / 2) / 50, 30, sampler=optuna.samplers.TPESampler(seed=0)
    )
    study.add_trial(study.best_trial)
    assert len(set(configurations(study))) == 30
    assert np.ptp(pick(study).interval) > 0.02


@pytest.mark.filterwarnings("ignore:The value nan")
def test_an_option_that_fails_all_through_its_turn_in_a_sweep_is_no_outage():
    def objective(trial):
        loss = bowl(trial)
        return math.nan if trial.suggest_categorical("kind", list("abcd")) == "c" else loss

    study = study_of(objective, [{"kind": kind} for kind in "abcd" for _ in range(8)])
    assert "outage" not in str(pick(study))
    assert "kind is 'c'" in summarize(study).failures


@pytest.mark.parametrize("seed", range(4))
def test_results_that_crowd_on_a_face_do_not_blur_the_rest_of_the_space(seed):
    study = run(lambda trial: (10 * xy(trial)["x"] - 12) ** 2, 30, seed)
    estimate = predict(study, {"x": 0.8, "y": 0.5})
    assert estimate.interval == pytest.approx((16, 16), abs=4)
    assert summarize(study).edges == {"x": "high"}

"""Every reader of a study gives the same answer."""

import math

import numpy as np
import optuna
import pytest
from helpers import bowl, holds, noisy, pick, run, xy

from bmo_optuna import BMOSampler, Hunting, confirm, predict, share, summarize
from bmo_optuna.core.answers import regression


def assert_agreement(study):
    answer = pick(study)
    estimate = predict(study, answer.params)
    assert summarize(study).recommendation == answer
    assert (estimate.value, *estimate.interval) == pytest.approx((answer.value, *answer.interval))


@pytest.mark.parametrize("seed", range(4))
def test_the_confirmed_winner_is_the_recommendation(seed):
    objective = noisy(bowl, 0.1, seed)
    study = run(objective, 40, seed)
    assert confirm(study, objective, 20) == pick(study)
    assert_agreement(study)


def nested(trial):
    low = trial.suggest_float("low", 0, 1)
    return (low - 0.3) ** 2 + (trial.suggest_float("high", low, 1) - 0.7) ** 2


def test_a_range_that_depends_on_another_has_one_answer():
    study = run(noisy(nested, 0.02), 60)
    assert study.sampler.recommend(study) == pick(study)
    assert_agreement(study)


@pytest.mark.filterwarnings("ignore:The value nan")
def test_an_outage_is_no_part_of_the_share_that_fails():
    def objective(trial):
        x, _ = xy(trial).values()
        return math.nan if x > 0.95 or 15 <= trial.number < 35 else x

    study = run(objective, 100, sampler=optuna.samplers.RandomSampler(0))
    assert "outage" in str(pick(study))
    assert share(study, failures=True).value == pytest.approx(0.05, abs=0.03)


@pytest.mark.filterwarnings("ignore:The value nan")
def test_an_outage_is_no_part_of_what_a_hunt_finds():
    def objective(trial):
        x, _ = xy(trial).values()
        return math.nan if x > 0.95 or 25 <= trial.number < 45 else x

    study = run(objective, 100, sampler=BMOSampler(0, algorithm=Hunting(failures=True)), direction="maximize")
    assert share(study).value == pytest.approx(0.05, abs=0.03)


def test_a_wilcoxon_study_reads_the_same_when_it_is_loaded_without_its_pruner():
    def objective(trial):
        rng, loss, losses = np.random.default_rng(trial.number), bowl(trial), []
        for instance in rng.permutation(20).tolist():
            losses.append(loss + instance / 10 + 0.02 * rng.normal())
            trial.report(losses[-1], instance)
            if trial.should_prune():
                break
        return float(np.mean(losses))

    storage = optuna.storages.InMemoryStorage()
    study = run(objective, 40, storage=storage, pruner=optuna.pruners.WilcoxonPruner())
    loaded = optuna.load_study(study_name=study.study_name, storage=storage)
    assert summarize(loaded).importances == summarize(study).importances
    assert pick(loaded) == study.sampler.recommend(study)


@pytest.mark.parametrize("sampler", [BMOSampler(0), optuna.samplers.RandomSampler(0)])
def test_predictions_share_their_fits_until_a_trial_is_added(sampler, monkeypatch):
    fits, fit_gp = [], regression.fit_gp
    monkeypatch.setattr(regression, "fit_gp", lambda *arguments: fits.append(1) or fit_gp(*arguments))
    study = run(bowl, 30, sampler=sampler)
    predict(study, {"x": 0.5, "y": 0.5})
    at_first = len(fits)
    for x in np.linspace(0, 1, 20).tolist():
        predict(study, {"x": x, "y": 0.5})
    summarize(study)
    assert len(fits) == at_first > 0
    study.enqueue_trial({"x": 0.9, "y": 0.1})
    study.optimize(bowl, 1)
    assert predict(study, {"x": 0.9, "y": 0.1}).value == pytest.approx(0.72)


def fill_rate(stock):
    return 1 - 0.5 * math.exp(-stock / 217)


@pytest.mark.slow
def test_a_noisy_constraint_at_the_optimum_has_an_interval_too():
    """A stock of 500 fills 95% of the orders, and costs 600 at best."""

    def cost(params):
        return 100 + params["stock"] + 400 * (params["batch"] - 0.4) ** 2

    def inventory(seed):
        rng = np.random.default_rng(seed)

        def objective(trial):
            stock, _ = trial.suggest_float("stock", 0, 2000), trial.suggest_float("batch", 0, 1)
            trial.set_user_attr("short", 0.95 - fill_rate(stock) + 0.01 * rng.normal())
            return cost(trial.params) + 20 * rng.normal()

        study = run(
            objective, 200, sampler=BMOSampler(seed, constraints_func=lambda trial: [trial.user_attrs["short"]])
        )
        return study.sampler.recommend(study)

    answers = list(map(inventory, range(10)))
    assert [cost(each.params) for each in answers] == pytest.approx([600] * 10, abs=60)
    assert all(np.ptp(each.interval) < 60 for each in answers)
    assert sum(holds(each, cost(each.params)) for each in answers) >= 9
    shortfalls = [(*each.constraints.values(), 0.95 - fill_rate(each.params["stock"])) for each in answers]
    assert sum(holds(*pair) for pair in shortfalls) >= 9

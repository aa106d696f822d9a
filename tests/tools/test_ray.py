"""Ray Tune's real searcher and scheduler, called in its controller's order. No cluster is started."""

import math
from types import SimpleNamespace

import numpy as np
import optuna
import pytest
import ray
from ray.tune.schedulers import ASHAScheduler, TrialScheduler

from bmo_optuna import BMOSampler
from bmo_optuna.core.plays.results import results_of

pytestmark = pytest.mark.slow
EPOCHS = 27


def final_loss(config):
    return 2.5 + (math.log10(config["rate"]) + 2) ** 2 / 4 + 0.1 * abs(math.log2(config["width"]) - 6)


def control(searcher, scheduler, numbers, workers):
    """Workers give a result each in turn. It returns each trial's epochs, by number."""
    waiting, running, epochs, rng = list(numbers), [], {}, np.random.default_rng(numbers[0])
    while waiting or running:
        while waiting and len(running) < workers:
            name = str(waiting.pop(0))
            running.append(SimpleNamespace(trial_id=name, config=searcher.suggest(name), epoch=0))
            scheduler.on_trial_add(None, running[-1])
        trial = running.pop(0)
        trial.epoch += 1
        loss = final_loss(trial.config) + 5 * (1 / trial.epoch - 1 / EPOCHS) + 0.01 * rng.normal()
        result = {"loss": loss, "training_iteration": trial.epoch}
        if scheduler.on_trial_result(None, trial, result) == TrialScheduler.STOP:
            scheduler.on_trial_complete(None, trial, result)
            searcher.on_trial_complete(trial.trial_id, result)
            epochs[int(trial.trial_id)] = trial.epoch
        else:
            searcher.on_trial_result(trial.trial_id, result)
            running.append(trial)
    assert not ray.is_initialized()
    return epochs


@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.parametrize("settings", [None, {"grace_period": 2}, {"grace_period": 5, "reduction_factor": 2}])
def test_the_trials_that_asha_stopped_count_as_stopped_and_the_answer_is_true(settings, workers, recipe):
    exec(recipe("Ray Tune"), made := {})
    scheduler = ASHAScheduler(metric="loss", mode="min", max_t=EPOCHS, **settings) if settings else made["scheduler"]
    epochs = control(made["searcher"], scheduler, range(60), workers)
    study = optuna.load_study(study_name="net", storage=made["storage"])
    results = results_of(BMOSampler()._report(study).search.record)[0]
    assert set(results.numbers[results.stopped]) == {number for number in epochs if epochs[number] < EPOCHS}
    assert results.stopped.sum() > 20

    answer = BMOSampler().recommend(study)
    assert final_loss(answer.params) < 2.55
    assert answer.value == pytest.approx(final_loss(answer.params), abs=0.05)
    assert "short_trials" not in str(answer)


def test_a_restored_searcher_goes_on_as_the_saved_one_does(recipe):
    exec(recipe("Ray Tune"), made := {})
    saved, restored = (
        made["OptunaSearch"](made["space"], metric="loss", mode="min", sampler=BMOSampler(seed)) for seed in (0, 1)
    )
    control(saved, made["scheduler"], range(20), 1)
    saved.save("searcher.pkl")
    restored.restore("searcher.pkl")
    assert restored.suggest("20") == saved.suggest("20")

import logging
import math
import pickle

import numpy as np
import optuna
import pytest
from helpers import bowl, configurations, gap, noisy, pick, run
from sklearn.datasets import load_iris
from sklearn.svm import SVC

from bmo_optuna import BMOSampler, BMOSearchCV, BMOStopper, bmo_minimize
from bmo_optuna.optuna_host.encoded_study import EncodedStudy


def stopped(objective, stopper, trials):
    study = optuna.create_study(sampler=BMOSampler(0))
    study.optimize(objective, trials, callbacks=[stopper])
    return study


def test_a_study_stops_within_tolerance_and_the_reason_is_logged_once(caplog):
    stopper, logger = BMOStopper(0.01), logging.getLogger("optuna.bmo_optuna")
    logger.addHandler(caplog.handler)
    with caplog.at_level(logging.INFO, logger.name):
        study = stopped(noisy(bowl, 0.005), stopper, 200)
    logger.removeHandler(caplog.handler)
    assert len(study.trials) < 100
    assert gap(pick(study).params) < 0.01
    assert [record.getMessage() for record in set(caplog.records)] == [stopper.reason]
    assert "tolerance of 0.01" in stopper.reason
    assert configurations(study) == configurations(run(noisy(bowl, 0.005), len(study.trials)))
    assert len(stopped(noisy(bowl, 0.005), stopper, 200).trials) == len(study.trials)


@pytest.mark.parametrize("objective", [noisy(bowl, 1.0), lambda trial: bowl(trial) * math.nan])
@pytest.mark.filterwarnings("ignore:The value nan")
def test_it_goes_on_while_noise_or_failure_hides_the_answer(objective):
    stopper = BMOStopper(0.01)
    assert len(stopped(objective, stopper, 90).trials) == 90
    assert stopper.reason is None


def test_the_estimate_can_be_read_without_stopping():
    assert BMOStopper.remaining_gain(run(bowl, 5)) == math.inf
    assert 0 <= BMOStopper.remaining_gain(run(bowl, 40)) < 0.01 < BMOStopper.remaining_gain(run(noisy(bowl, 0.5), 40))


def test_it_stops_both_of_scikit_optimizes_loops():
    result = bmo_minimize(lambda x: (x[0] - 0.3) ** 2, [(0.0, 1.0)], callback=BMOStopper(1e-3), random_state=0)
    assert len(result.x_iters) < 50
    search = BMOSearchCV(SVC(), {"C": (1e-2, 1e3, "log-uniform")}, n_iter=90, cv=2, n_points=3, random_state=0)
    assert len(search.fit(*load_iris(return_X_y=True), callback=BMOStopper(0.05)).cv_results_["params"]) < 60


@pytest.mark.parametrize("bad", [0, -1, np.nan, "1"])
def test_a_bad_tolerance_is_named(bad):
    with pytest.raises(ValueError, match="tolerance="):
        BMOStopper(bad)


def test_it_answers_in_an_ask_and_tell_loop_and_a_straggler_does_not_wipe_its_reason():
    study, stopper = optuna.create_study(sampler=BMOSampler(0)), BMOStopper(0.01)
    straggler = study.ask()
    for _ in range(60):
        trial = study.ask()
        if stopper(study, study.tell(trial, bowl(trial))):
            break
    reason = stopper.reason
    assert f"after {len(study.trials)} trials" in reason
    stopper(study, study.tell(straggler, bowl(straggler)))
    assert stopper.reason == reason
    assert pickle.loads(pickle.dumps(stopper)).reason == reason


def test_its_reason_does_not_survive_into_a_longer_study_of_the_same_name():
    stopper = BMOStopper(0.01)
    run(bowl, 0, study_name="s").optimize(bowl, 60, callbacks=[stopper])
    assert stopper.reason is not None
    run(noisy(bowl, 1.0), 45, study_name="s").optimize(noisy(bowl, 1.0), 1, callbacks=[stopper])
    assert stopper.reason is None


def test_several_objectives_are_refused_at_the_first_trial():
    study = optuna.create_study(sampler=BMOSampler(0), directions=["minimize"] * 2)
    with pytest.raises(ValueError, match="one objective, but this search has 2"):
        study.optimize(lambda trial: (bowl(trial), 1.0), 50, callbacks=[BMOStopper(0.01)])
    assert [trial.state.name for trial in study.trials] == ["COMPLETE"]


def test_a_call_between_two_looks_encodes_no_trial(monkeypatch):
    stopper = BMOStopper(1e-9)
    study = stopped(noisy(bowl, 0.1), stopper, 43)
    monkeypatch.delattr(EncodedStudy, "_append")
    assert (stopper(study), stopper(study, study.trials[-1])) == (False, False)

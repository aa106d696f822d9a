"""What each of Ax's trial statuses means to the search."""

import pandas as pd
import pytest
from ax import RangeParameterConfig
from ax.core.arm import Arm
from ax.core.data import Data
from ax.core.trial_status import TrialStatus
from test_ax import client_of, loss, run

from bmo_optuna.ax import pareto_front

ENDED = {TrialStatus.COMPLETED, TrialStatus.FAILED, TrialStatus.EARLY_STOPPED}


@pytest.mark.parametrize("status", TrialStatus, ids=lambda status: status.name)
def test_each_status_is_a_result_or_pending_or_neither(status):
    client = client_of()
    run(client, loss, 2)
    index = client.attach_trial({"x": 0.9, "y": 0.9})
    client.attach_data(index, {"loss": -5.0})
    client._experiment.trials[index]._status = status
    assert (client.get_best_parameterization()[2] == index) == (status == TrialStatus.COMPLETED)
    driver = client._generation_strategy.current_node._encoded.driver
    assert driver.record.size == 2 + (status in ENDED)
    assert len(driver.pending) == (status not in ENDED and status != TrialStatus.STALE)


def test_a_stale_trials_point_is_suggested_again():
    client = client_of([RangeParameterConfig("n", (0, 7), "int")])
    candidate = client._experiment.new_trial().add_arm(Arm({"n": 3}))
    assert sorted(params["n"] for params in client.get_next_trials(7).values()) == [0, 1, 2, 4, 5, 6, 7]
    candidate.mark_stale()
    assert list(client.get_next_trials(1).values()) == [{"n": 3}]


def test_an_abandoned_arm_of_a_completed_batch_is_no_result():
    client = client_of()
    batch = client._experiment.new_batch_trial().add_arms_and_weights([Arm({"x": x, "y": 0.5}) for x in (0.1, 0.6)])
    batch.mark_running(no_runner_required=True).mark_arm_abandoned("0_1")
    rows = {"arm_name": ["0_0", "0_1"], "mean": [1.0, -9.0], "sem": 0.0}
    names = {"trial_index": 0, "metric_name": "loss", "metric_signature": "loss"}
    client._experiment.attach_data(Data(df=pd.DataFrame(rows | names)))
    batch.mark_completed()
    assert [point.params["x"] for point in pareto_front(client)] == [0.1]

import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import optuna
import pytest
from helpers import ALGORITHMS, PAPER, bowl, configurations, gap, noisy, pick, run
from optuna.importance import FanovaImportanceEvaluator
from optuna.testing import pytest_samplers

from bmo_optuna import BMOSampler


class TestConformance(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return lambda: BMOSampler(seed=0)


def mixed(trial):
    return (
        (math.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 4) ** 2
        + (trial.suggest_float("drop", 0, 1, step=0.05) - 0.2) ** 2 * 9
        + (trial.suggest_int("depth", 1, 9) - 9) ** 2 / 9
        + math.log(trial.suggest_int("width", 4, 4096, log=True) / 64) ** 2 / 3
        + "abcd".index(trial.suggest_categorical("kind", list("cbad")))
        + trial.suggest_int("constant", 0, 0)
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_all_types_are_optimised_jointly_in_both_directions(sign):
    study = run(lambda trial: sign * mixed(trial), 80, direction="minimize" if sign > 0 else "maximize")
    assert abs(study.best_value) < 0.05
    assert pick(study).params == study.best_params


@pytest.mark.slow
def test_it_beats_tpe_under_noise():
    ours = [gap(pick(run(noisy(bowl, 0.03, seed), 80, seed)).params) for seed in range(5)]
    tpe = [run(noisy(bowl, 0.03, seed), 80, sampler=optuna.samplers.TPESampler(seed=seed)) for seed in range(5)]
    assert np.mean(ours) < 0.5 * np.mean([gap(study.best_params) for study in tpe])


@pytest.mark.slow
@pytest.mark.unshifted
def test_seeded_runs_are_identical_across_processes():
    code = "from test_sampler import *; print(configurations(run(mixed, 30, seed=3)))"
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", code],
            text=True,
            cwd=Path(__file__).parent,
            env=os.environ | {"PYTHONHASHSEED": salt, "PYTHONPATH": str(Path(__file__).parents[1])},
            stderr=subprocess.DEVNULL,
        )
        for salt in "12"
    }
    assert outputs == {f"{configurations(run(mixed, 30, seed=3))}\n"}
    assert configurations(run(mixed, 30, seed=4)) != configurations(run(mixed, 30, seed=3))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_infinite_bounds_are_refused_by_name(algorithm):
    with pytest.raises(ValueError, match=r"'x'.*\[0.0, inf\].*finite"):
        run(lambda trial: trial.suggest_float("x", 0, math.inf), 1, sampler=BMOSampler(algorithm=algorithm))


@pytest.mark.slow
def test_a_thousand_dimensions_run_and_too_many_are_refused_in_the_first_trial():
    def wide(count):
        return lambda trial: sum((trial.suggest_float(f"x{i}", 0, 1) - 0.3) ** 2 for i in range(count))

    study = run(wide(1000), 20)
    assert np.median([trial.value for trial in study.trials[-3:]]) < study.trials[0].value
    with pytest.raises(ValueError, match="2001 dimensions"):
        run(wide(2001), 1)


@pytest.mark.parametrize("algorithm", PAPER)
def test_the_papers_algorithms_reach_every_value_of_a_small_grid(algorithm):
    study = run(lambda trial: 5 * trial.suggest_int("n", 0, 2), 400, sampler=BMOSampler(0, algorithm=algorithm))
    counts = np.bincount([trial.params["n"] for trial in study.trials[200:]], minlength=3)
    assert counts[0] > 100
    assert pick(study).params == {"n": 0}


def test_optunas_own_analyses_work():
    from optuna.visualization import matplotlib as plots

    study = run(lambda trial: bowl(trial) + 0 * trial.suggest_float("idle", 0, 1), 40)
    assert (
        list(optuna.importance.get_param_importances(study, evaluator=FanovaImportanceEvaluator(seed=0)))[-1] == "idle"
    )
    for plot in (plots.plot_optimization_history, plots.plot_slice, plots.plot_param_importances):
        assert np.ravel(plot(study))[0].has_data()
    assert plots.plot_contour(study, ["x", "y"]).has_data()

"""Hydra's sweeper, from its command line."""

import shlex
import subprocess
import sys
from pathlib import Path

import optuna
import pytest

from bmo_optuna import BMOSampler


@pytest.mark.slow
def test_a_sweep_finds_the_best_and_can_be_resumed(recipe):
    Path("app.py").write_text(recipe("Hydra"), encoding="utf-8")
    _, *arguments = shlex.split(recipe("Hydra", "sh").replace("\\\n", ""))
    for count in (20, 40):
        done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "Sampler: BMOSampler" in done.stdout
        answer = BMOSampler().recommend(optuna.load_study(study_name="app", storage="sqlite:///hydra.db"))
        assert answer.n_trials == count
        assert answer.params["x"] == pytest.approx(2, abs=0.1)

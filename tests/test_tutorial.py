"""The tutorial's files and commands, as printed, in an empty folder. `make test-wheel` runs it on a built wheel."""

import os
import re
import subprocess
import sys
from pathlib import Path

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
AS_ON_WINDOWS = """
import multiprocessing
import os


def refuse(*arguments, **keywords):
    raise OSError("A required privilege is not held by the client")


os.symlink = refuse
multiprocessing.set_start_method("spawn")
"""


@pytest.fixture
def as_on_windows(tmp_path_factory, monkeypatch):
    """Each new Python process may make no symbolic link, and starts its own children without a fork."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "sitecustomize.py").write_text(AS_ON_WINDOWS, encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.S | re.M)


def shell(commands, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["sh", "-ec", commands], cwd=folder, capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    assert done.returncode == 0, done.stderr
    assert not re.search("Traceback|Warning", done.stderr), done.stderr
    return done.stdout


def without_numbers(output):
    return [re.sub(r"\d[\d.e-]*", "0", line) for line in output.splitlines() if not line.startswith("Note: ")]


@pytest.mark.slow
def test_the_tutorial_runs_from_start_to_end(tmp_path, as_on_windows):
    for code in blocks("python"):
        (tmp_path / re.match(r"# (\w+\.py)\n", code)[1]).write_text(code, encoding="utf-8")
    install, *steps = blocks("sh")
    assert install.startswith("pip install")
    alone, together, resumed, answer, report = [shell(step, tmp_path) for step in steps]

    assert alone == "The study has 20 trials.\n"
    assert together.count("The study has 5") == 2
    assert resumed == "The study has 100 trials.\n"
    assert without_numbers(answer) == without_numbers(blocks("text")[0])
    assert float(re.search(r"test rows: ([\d.]+)%", answer)[1]) > 93
    assert min((tmp_path / name).stat().st_size for name in ("progress.png", "tree.png")) > 10_000
    assert "Did tuning beat the baseline?" in report
    assert (tmp_path / "study.html").read_text(encoding="utf-8").count("<svg") == 6

    journal = str(tmp_path / "study.log")
    storage = JournalStorage(JournalFileBackend(journal, lock_obj=JournalFileOpenLock(journal)))
    trials = optuna.load_study(study_name="lightgbm", storage=storage).trials
    assert {trial.state.name for trial in trials} == {"COMPLETE", "PRUNED"}


@pytest.mark.slow
def test_the_example_of_workers_needs_no_link_and_no_fork(tmp_path, as_on_windows):
    assert "from 8 results" in shell(f'python "{ROOT / "examples" / "workers.py"}" 8', tmp_path)

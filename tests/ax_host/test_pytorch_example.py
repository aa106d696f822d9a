"""The PyTorch example. It is here because only Ax's environment has torch."""

import re
import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "examples" / "pytorch_pruning.py"


def test_it_prunes_some_trials_and_finds_a_good_network():
    done = subprocess.run([sys.executable, SCRIPT, "20"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert 0 < int(re.search(r"(\d+) of 20 trials were pruned", done.stdout)[1]) < 20
    assert float(re.search(r"Recommendation: \w+ ([\d.]+)", done.stdout)[1]) < 0.3  # A blind guess scores 2.3.

"""A script can fit the table of tuned numbers: each has a meaning, and is read where it is used."""

import re
from pathlib import Path

import numpy as np
from helpers import dome, play

from bmo_optuna import Bandit
from bmo_optuna.core import tuned

NAMES = [name for name in vars(tuned) if name.isupper()]
SOURCE = "\n".join(path.read_text() for path in Path(tuned.__file__).parents[1].rglob("*.py"))


def test_every_number_has_a_meaning_and_a_use():
    assert re.findall(r"^(\w+) = -?[\d.]+  # \w", Path(tuned.__file__).read_text(), re.MULTILINE) == NAMES
    assert set(re.findall(r"\btuned\.([A-Z_]+)\b", SOURCE)) - {"NAME"} == set(NAMES)


def test_no_module_keeps_a_copy():
    assert not re.findall(r"^(?:from bmo_optuna\.core\.tuned import|\w+ = .*\btuned\.)", SOURCE, re.MULTILINE)


def test_a_number_that_is_set_takes_effect(monkeypatch):
    before = play(Bandit(2, seed=0), dome, 12)
    monkeypatch.setattr(tuned, "LENGTH_MEDIAN", 0.1)
    assert not np.array_equal(play(Bandit(2, seed=0), dome, 12), before)

"""A script can fit the tuned numbers: each has a meaning, a name of its own, and a use."""

import re
from pathlib import Path

import bmo_optuna

SOURCES = [path.read_text() for path in Path(bmo_optuna.__file__).parent.rglob("*.py")]
BLOCKS = [source.partition("# Tuned on benchmarks.\n")[2].partition("\n\n")[0] for source in SOURCES]
LINES = [line for block in BLOCKS for line in block.splitlines()]


def test_every_number_has_a_meaning():
    assert LINES
    assert [line for line in LINES if not re.match(r"[A-Z_]+ = -?[\d.]+  # \w", line)] == []


def test_every_number_is_defined_once_and_read_inside_a_function():
    source = "\n".join(SOURCES)
    for name in (line.split()[0] for line in LINES):
        assert len(re.findall(rf"^{name} = ", source, re.MULTILINE)) == 1, name
        assert re.search(rf"^    .*\b{name}\b", source, re.MULTILINE), name
        assert not re.search(rf"^\w+ = [^#\n]*\b{name}\b", source, re.MULTILINE), name

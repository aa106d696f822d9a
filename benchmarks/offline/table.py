"""Setting the numbers of `bmo_optuna/core/tuned.py`, for one run or in the file."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from bmo_optuna.core import tuned

Numbers = dict[str, float]

STEP = 0.3  # A unit move changes a number's log by this much, or a signed number itself.
SIGNED = ("CENTRE_MEAN", "FACE_MEAN", "LOCAL_MEAN", "USER_PRIOR_MEAN", "USUAL_GAP")


def check_names(names: Sequence[str]) -> None:
    if unknown := [name for name in names if not (name.isupper() and hasattr(tuned, name))]:
        raise ValueError(f"{', '.join(unknown)}: no such tuned number. Give names from bmo_optuna/core/tuned.py.")


def moved(names: Sequence[str], moves: np.ndarray) -> Numbers:
    """The table's numbers after these moves. Whole numbers stay whole."""
    numbers = {}
    for name, move in zip(names, moves.tolist(), strict=True):
        now = getattr(tuned, name)
        new = now + STEP * move if name in SIGNED else now * float(np.exp(STEP * move))
        numbers[name] = round(new) if isinstance(now, int) else new
    return numbers


@contextmanager
def in_force(numbers: Mapping[str, float]) -> Iterator[None]:
    before = {name: getattr(tuned, name) for name in numbers}
    vars(tuned).update(numbers)
    try:
        yield
    finally:
        vars(tuned).update(before)


def rounded(numbers: Mapping[str, float]) -> Numbers:
    return {name: value if isinstance(value, int) else float(f"{value:.2g}") for name, value in numbers.items()}


def write(numbers: Mapping[str, float], path: Path = Path(tuned.__file__)) -> None:
    text = path.read_text()
    for name, value in numbers.items():
        digits = value if isinstance(value, int) else np.format_float_positional(value, trim="0")
        text = re.sub(rf"^{name} = \S+", f"{name} = {digits}", text, flags=re.MULTILINE)
    path.write_text(text)

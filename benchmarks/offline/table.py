"""Setting the package's tuned numbers, for one run or in their files. Each stands under the comment `HEADING`."""

from __future__ import annotations

import importlib
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import numpy as np

import bmo_optuna

Numbers = dict[str, float]

HEADING = "# Tuned on benchmarks."
STEP = 0.3  # A unit move changes a number's log by this much, or a signed number itself.
SIGNED = ("CENTRE_MEAN", "FACE_MEAN", "LOCAL_MEAN", "USUAL_GAP")


def _homes() -> dict[str, ModuleType]:
    package = Path(bmo_optuna.__file__).parent
    homes = {}
    for path in package.rglob("*.py"):
        block = path.read_text().partition(HEADING)[2].partition("\n\n")[0]
        for name in re.findall(r"^(\w+) = ", block, re.MULTILINE):
            homes[name] = importlib.import_module(".".join(path.relative_to(package.parent).with_suffix("").parts))
    return homes


HOMES = _homes()  # The module that defines each.


def check_names(names: Sequence[str]) -> None:
    if unknown := [name for name in names if name not in HOMES]:
        raise ValueError(f"{', '.join(unknown)}: no such tuned number. Give names from under {HEADING!r}.")


def moved(names: Sequence[str], moves: np.ndarray) -> Numbers:
    """The numbers after these moves. Whole numbers stay whole."""
    numbers = {}
    for name, move in zip(names, moves.tolist(), strict=True):
        now = getattr(HOMES[name], name)
        new = now + STEP * move if name in SIGNED else now * float(np.exp(STEP * move))
        numbers[name] = round(new) if isinstance(now, int) else new
    return numbers


def _set(numbers: Mapping[str, float]) -> None:
    """In every module that defines or has imported one."""
    modules = [module for title, module in sys.modules.items() if title.startswith("bmo_optuna.")]
    for name, value in numbers.items():
        for module in modules:
            if name in vars(module):
                setattr(module, name, value)


@contextmanager
def in_force(numbers: Mapping[str, float]) -> Iterator[None]:
    before = {name: getattr(HOMES[name], name) for name in numbers}
    _set(numbers)
    try:
        yield
    finally:
        _set(before)


def rounded(numbers: Mapping[str, float]) -> Numbers:
    return {name: value if isinstance(value, int) else float(f"{value:.2g}") for name, value in numbers.items()}


def write(numbers: Mapping[str, float]) -> None:
    for name, value in numbers.items():
        path = Path(str(HOMES[name].__file__))
        digits = value if isinstance(value, int) else np.format_float_positional(value, trim="0")
        path.write_text(re.sub(rf"^{name} = \S+", f"{name} = {digits}", path.read_text(), flags=re.MULTILINE))

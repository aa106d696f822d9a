"""The folds, seeds or test cases that an objective is averaged over."""

from __future__ import annotations

import itertools
import math
import numbers
import os
import zlib
from collections.abc import Iterable, Sequence, Set
from typing import Any

import numpy as np

from bmo_optuna.inputs import limits
from bmo_optuna.inputs.checks import shown

ENDLESS = "inf"  # The signature of `math.inf`.
REMEDY = f"Give a count from 1 to {limits.INSTANCES}, a list of that many labels, or math.inf for endless seeds."


def mean_of(values: Sequence[float]) -> float:
    """It is the same in whatever order the values came, and does not overflow."""
    if not all(map(math.isfinite, values)):
        return sum(value for value in values if not math.isfinite(value))
    try:
        return math.fsum(values) / len(values)
    except OverflowError:
        return math.fsum(value / len(values) for value in values)


def _name(label: Any) -> Any:
    """What another process would see of it too. Of an object, that is only its type."""
    if isinstance(label, np.generic):
        return label.item()
    if label is None or isinstance(label, str | bytes | numbers.Number):
        return label
    if isinstance(label, os.PathLike):
        return os.fspath(label)
    if isinstance(label, tuple | list):
        return tuple(map(_name, label))
    if isinstance(label, np.ndarray) and not label.dtype.hasobject:
        return f"<array {zlib.crc32(label.tobytes()):08x}>"
    return f"<{type(label).__name__}>"


def _labels(given: Any) -> list[Any]:
    if isinstance(given, str | bytes | Set) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        raise ValueError(f"instances={shown(given)} is not valid. {REMEDY}")
    labels = list(itertools.islice(given, limits.INSTANCES + 1))
    if not 1 <= len(labels) <= limits.INSTANCES:
        raise ValueError(f"instances={shown(given)} has {'too many' if labels else 'no'} labels. {REMEDY}")
    plain = [label for label in labels if isinstance(label, str | numbers.Number)]
    if len(set(plain)) < len(plain):
        raise ValueError(f"instances={shown(labels)} repeats a label. Give each instance once.")
    return labels


class Instances:
    """Checked. The core knows an instance by its position among the labels, or by its seed if they are endless.

    Attributes:
        labels: None if they are endless.
        signature: It is equal for equal instances, in any process.
    """

    def __init__(self, given: Any) -> None:
        self.labels: Sequence[Any] | None = None
        self.signature = ENDLESS
        if isinstance(given, numbers.Integral) and not isinstance(given, bool) and 1 <= int(given) <= limits.INSTANCES:
            self.labels = range(int(given))
        elif not (isinstance(given, numbers.Real) and given == math.inf):
            self.labels = _labels(given)
        if self.labels is not None:
            self._names = names = list(map(_name, self.labels))
            is_count = names == list(range(len(names)))
            self.signature = str(len(names)) if is_count else f"{shown(names)} #{zlib.crc32(ascii(names).encode()):08x}"

    @property
    def given(self) -> Any:
        """An argument that makes the same instances again, and can be stored."""
        if self.labels is None:
            return math.inf
        return len(self.labels) if isinstance(self.labels, range) else self.labels

    def label(self, instance: int) -> Any:
        return instance if self.labels is None else self.labels[instance]

    def _positions(self, label: Any) -> list[int]:
        if self.labels is None or isinstance(self.labels, range):
            is_whole = isinstance(label, numbers.Integral) and not isinstance(label, bool)
            return [int(label)] if is_whole and 0 <= label < (len(self.labels) if self.labels else math.inf) else []
        name = _name(label)
        same = [position for position, each in enumerate(self._names) if each == name]
        return [position for position in same if len(same) == 1 or self.labels[position] is label]

    def holds(self, label: Any) -> bool:
        return bool(self._positions(label))

    def position(self, label: Any) -> int:
        """The reverse of `label`."""
        if not self.holds(label):
            raise ValueError(
                f"instance={shown(label)} is not one of instances={shown(self.given)}. "
                "Give the one that `ask_with_instance` gave."
            )
        return self._positions(label)[0]

"""Checks on what users pass in. Each error names the value and the remedy."""

from __future__ import annotations

import math
import numbers
import reprlib
from typing import Any

import numpy as np


class _Brief(reprlib.Repr):
    def __init__(self) -> None:
        super().__init__()
        self.maxlevel, self.maxlist, self.maxtuple, self.maxdict, self.maxstring, self.maxother = 2, 8, 8, 8, 80, 80

    def repr_int(self, x: int, level: int) -> str:
        return repr(x) if x.bit_length() < 128 else f"about {'-' * (x < 0)}1e{math.log10(abs(x)):.0f}"


def shown(value: Any) -> str:
    """A repr that stays short, however large the value."""
    text = _Brief().repr(value)
    return text if len(text) <= 200 else f"{text[:197]}..."


def on_one_line(value: Any, longest: int) -> str:
    """As text without control characters. A long one keeps both ends, since names tend to differ in their last part."""
    text = str(value)
    if len(text) > longest:
        text = f"{text[: longest // 2]}\u2026{text[-((longest - 1) // 2) :]}"
    return "".join(letter if letter.isprintable() else " " for letter in text)


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name}={shown(value)} is not valid. Give a whole number {span}.")
    return int(value)


def number_between(name: str, value: Any, low: float, high: float, *, or_low: bool = False) -> None:
    """Both ends are excluded, unless `or_low`."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and (low < as_result(name, value) < high or (or_low and value == low))):
        raise ValueError(
            f"{name}={shown(value)} is not valid. Give a number in {'[' if or_low else '('}{low}, {high})."
        )


def as_result(name: str, value: Any) -> float:
    """A float from any real number or one-element array; NaN and the infinities are results too."""
    number = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    if isinstance(number, str | bytes | np.ndarray) or not hasattr(number, "__float__"):
        raise ValueError(f"{name}={shown(value)} is not a scalar. Give one real number, or NaN for a failure.")
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def as_error(name: str, value: Any) -> float:
    """A standard error. None, for one that is not known, becomes NaN."""
    try:
        error = math.nan if value is None else as_result(name, value)
    except ValueError:
        error = math.nan
    if value is not None and not 0 <= error < math.inf:
        raise ValueError(
            f"{name}={shown(value)} is no standard error. Give a finite number of at least 0, or None if it is unknown."
        )
    return error


def as_seed(name: str, seed: Any) -> int:
    """An int from a seed, a numpy generator of either kind, or None for fresh entropy."""
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**31 - 1))
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**31 - 1))
    return whole_number(name, seed, 0)

"""Checks on what users pass in. Each error names the value and the remedy."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np

FORMAT = 1  # Of everything that we pickle. docs/layout.md says how to raise it.


def whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name}={value!r} is not valid. Give a whole number of at least {least}.")
    return int(value)


def number_between(name: str, value: Any, low: float, high: float, *, or_low: bool = False) -> None:
    """Both ends are excluded, unless `or_low`."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and (low < value < high or (or_low and value == low))):
        raise ValueError(f"{name}={value!r} is not valid. Give a number in {'[' if or_low else '('}{low}, {high}).")


def as_result(name: str, value: Any) -> float:
    """A float from any real number or one-element array; NaN and the infinities are results too."""
    number = value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value
    if isinstance(number, str | bytes | np.ndarray) or not hasattr(number, "__float__"):
        raise ValueError(f"{name}={value!r} is not a scalar. Give one real number, or NaN for a failure.")
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def as_seed(name: str, seed: Any) -> int:
    """An int from a seed, a numpy generator of either kind, or None for fresh entropy."""
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**31 - 1))
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**31 - 1))
    return whole_number(name, seed, 0)


def check_format(state: dict[str, Any]) -> None:
    if state.get("format") != FORMAT:
        raise ValueError(
            f"This was saved in format {state.get('format')!r}, but this release reads format {FORMAT}. "
            "Upgrade bmo-optuna to open it."
        )

"""Names, values and counts as short text on one line."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from bmo_optuna.inputs.checks import on_one_line
from bmo_optuna.inputs.encoding import Choice, Parameter
from bmo_optuna.results import digits_within

LONGEST = 120  # Characters in a name or a value.
WHOLE = 12  # The digits of a float that the user wrote.


def by_name(params: Any) -> dict[Any, Any]:
    return dict(params) if hasattr(params, "keys") else dict(enumerate(params))


def name_text(name: Any) -> str:
    return on_one_line(name, LONGEST)


def number_text(number: float, digits: int = 3) -> str:
    """Without an exponent, up to a million."""
    rounded = float(f"{number:.{digits}g}")
    return f"{rounded:.{max(digits, 6)}g}" if math.isfinite(rounded) else f"{number:.{digits}g}"


def value_text(value: Any, digits: int = 4) -> str:
    """A string is quoted, so that "64" and "None" do not pass for other values."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return number_text(value, digits)
    return f"'{name_text(value)}'" if isinstance(value, str) else name_text(value)


def digits_between(low: Any, high: Any) -> int:
    """Enough to tell the values of a range apart."""
    return max(4, 1 + digits_within(float(low), float(high))) if low < high else 4


def digits_for(parameter: Parameter) -> int:
    """An option is given whole."""
    return WHOLE if isinstance(parameter.axis, Choice) else digits_between(parameter.axis.low, parameter.axis.high)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(texts: list[str], most: int = 5) -> str:
    if len(texts) > most:
        texts = [*texts[: most - 1], f"{len(texts) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))

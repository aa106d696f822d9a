"""`Guess`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from bmo_optuna.inputs.checks import number_between


@dataclass(frozen=True)
class Guess:
    """A best guess for a parameter, and how sure of it you are.

    Args:
        value: In the parameter's own units.
        confidence: From 0 (only try it once) to 1 (nearly certain). A bare value in `priors` has 0.5.
    """

    value: Any
    confidence: float = 0.5

    def __post_init__(self) -> None:
        if self.confidence != 1:
            number_between("confidence", self.confidence, 0, 1, or_low=True)

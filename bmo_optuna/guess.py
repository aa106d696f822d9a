"""`Guess`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from bmo_optuna.inputs.checks import number_between


@dataclass(frozen=True)
class Guess:
    """A best guess for a parameter, with how sure of it you are. It is an entry of `priors`.

    Args:
        value: The guess, in the parameter's own units.
        confidence: How hard the search leans towards it, from 0 (it is only tried once) to 1 (it is nearly certain).
            A bare value in `priors` has 0.5.

    Raises:
        ValueError: If `confidence` is not from 0 to 1.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOSampler, Guess
        >>> study = optuna.create_study(sampler=BMOSampler(priors={"rate": Guess(0.01, confidence=0.9)}))
        >>> study.ask().suggest_float("rate", 1e-5, 1, log=True)
        0.01
    """

    value: Any
    confidence: float = 0.5

    def __post_init__(self) -> None:
        if self.confidence != 1:
            number_between("confidence", self.confidence, 0, 1, or_low=True)

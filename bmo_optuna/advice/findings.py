"""What a summary holds. `summary.py` adds the ways to show it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from bmo_optuna.results import Cheapest, Effect, Estimate, Recommendation, Share


@dataclass(frozen=True, repr=False)
class Findings:
    """`Summary` describes these."""

    name: str
    objective: str
    direction: str
    history: tuple[float, ...]
    recommendation: Recommendation | None
    shortage: str | None = None
    gain: Estimate | None = None
    edges: dict[Any, str] = field(default_factory=dict)
    importances: dict[Any, float] = field(default_factory=dict)
    effects: dict[Any, Effect] = field(default_factory=dict)
    tolerance: float | None = None
    cheapest: Cheapest | None = None
    outlook: Estimate | None = None
    failures: str | None = None
    infeasible: str | None = None
    share: Share | None = None
    categories: tuple[Any, ...] = ()
    unknown: tuple[Any, ...] = ()
    set_aside: str | None = None

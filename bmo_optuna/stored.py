"""What every pickle of ours shares. docs/layout.md says how to change a format."""

from __future__ import annotations

from collections.abc import Container
from typing import Any

import numpy as np

from bmo_optuna.core.pending import Pending, PendingArm

FORMAT = 3


def check_format(state: dict[str, Any]) -> None:
    """Each format only added keys, so readers take an older one's missing keys at their defaults."""
    if state.get("format") not in range(1, FORMAT + 1):
        raise ValueError(
            f"This was saved in format {state.get('format')!r}, but this release reads formats 1 to {FORMAT}. "
            "Upgrade bmo-optuna to open it."
        )


def pending_to_plain(pending: Pending) -> dict[str, Any]:
    return {"pending": [arm.point.tolist() for arm in pending], "pending_numbers": [arm.number for arm in pending]}


def pending_from_plain(state: dict[str, Any]) -> Pending:
    """Formats 1 and 2 lack the numbers, so their pending arms count as the latest that were asked for."""
    points = [np.array(point) for point in state["pending"]]
    next_number = state["ticket"]
    numbers = state.get("pending_numbers", range(next_number - len(points), next_number))
    return Pending(map(PendingArm.at, points, numbers))


def header(instance: object, ours: Container[str]) -> dict[str, Any]:
    """The format, and the attributes that a subclass or the user added, in slots too."""
    slots = [slot for kind in type(instance).__mro__ for slot in _slots(kind) if hasattr(instance, slot)]
    names = [name for name in (*vars(instance), *slots) if name not in ours]
    return {"format": FORMAT, "attributes": {name: getattr(instance, name) for name in names}}


def _slots(kind: type) -> list[str]:
    declared = vars(kind).get("__slots__", ())
    names = [name for name in ([declared] if isinstance(declared, str) else declared) if not name.endswith("__")]
    return [f"_{kind.__name__.lstrip('_')}{name}" if name.startswith("__") else name for name in names]


def restore_attributes(instance: object, state: dict[str, Any]) -> None:
    for name, value in state.get("attributes", {}).items():
        setattr(instance, name, value)

"""What every pickle of ours shares. docs/layout.md says how to change a format."""

from __future__ import annotations

from collections.abc import Container
from typing import Any

FORMAT = 8
NUMBERS_IN_ORDER = 6  # The first format in which the cells of listed numbers rise with their values.


def check_format(state: dict[str, Any]) -> None:
    """Readers take an older format's missing keys at their defaults."""
    if state.get("format") not in range(1, FORMAT + 1):
        raise ValueError(
            f"This was saved in format {state.get('format')!r}, but this release reads formats 1 to {FORMAT}. "
            "Upgrade bmo-optuna to open it."
        )


def header(instance: object, ours: Container[str]) -> dict[str, Any]:
    """The format, and the attributes that a subclass or the user added, in slots too."""
    slots = [slot for slot in _all_slots(instance) if hasattr(instance, slot)]
    names = [name for name in (*vars(instance), *slots) if name not in ours]
    return {"format": FORMAT, "attributes": {name: getattr(instance, name) for name in names}}


def _all_slots(instance: object) -> list[str]:
    return [slot for kind in type(instance).__mro__ for slot in _slots(kind)]


def _slots(kind: type) -> list[str]:
    declared = vars(kind).get("__slots__", ())
    names = [name for name in ([declared] if isinstance(declared, str) else declared) if not name.endswith("__")]
    return [f"_{kind.__name__.lstrip('_')}{name}" if name.startswith("__") else name for name in names]


def restore_attributes(instance: object, state: dict[str, Any]) -> None:
    """As `pickle` does it, so that a stored name which has since become a property opens too."""
    slots = _all_slots(instance)
    for name, value in state.get("attributes", {}).items():
        if name in slots:
            setattr(instance, name, value)
        else:
            vars(instance)[name] = value

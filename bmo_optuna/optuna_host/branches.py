"""Learning, from the trials alone, which parameter switches another one on."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from bmo_optuna.core.domain import Gate
from bmo_optuna.inputs.encoding import Axis, Choice

FEW = 16  # A grid of up to this many values can switch by any subset of them; a longer range only by a threshold.


@dataclass
class Seen:
    """The values that one parameter took: their range, and each one if `listed`."""

    listed: bool
    low: float = math.inf
    high: float = -math.inf
    values: set[float] = field(default_factory=set)

    def add(self, value: float) -> bool:
        """True if this tells something new."""
        if self.low <= value <= self.high and (not self.listed or value in self.values):
            return False
        self.low, self.high = min(self.low, value), max(self.high, value)
        if self.listed:
            self.values.add(value)
        return True


@dataclass
class Pattern:
    """The trials that used one set of parameters. If not `whole`, they may have ended before asking for the rest."""

    whole: bool
    seen: dict[str, Seen]
    first: int
    last: int


def is_listed(axis: Axis) -> bool:
    return isinstance(axis, Choice) or axis.size <= FEW


def _off(axis: Axis, on: Iterable[Seen], off: Iterable[Seen]) -> tuple[tuple[float, float], ...] | None:
    """The coordinates at which a switch is off, if its values tell the two groups of trials apart."""
    on, off = list(on), list(off)
    encode = axis.encode
    if any(seen.low > seen.high for seen in on + off):  # Its values were of a range that is gone.
        return None
    if all(seen.listed for seen in on + off):
        values = set().union(*(seen.values for seen in off))
        if any(seen.values & values for seen in on):
            return None
        return tuple((u, u) for u in sorted(encode(value) for value in values))  # type: ignore[arg-type]
    low, high = min(seen.low for seen in off), max(seen.high for seen in off)
    if all(seen.low > high for seen in on):
        return ((0.0, encode(high)),)  # type: ignore[arg-type]
    if all(seen.high < low for seen in on):
        return ((encode(low), 1.0),)  # type: ignore[arg-type]
    return None


def find_switch(
    name: str, axes: Mapping[str, Axis], patterns: list[Pattern]
) -> tuple[str, tuple[tuple[float, float], ...]] | None:
    """A parameter that is there whenever `name` is, and whose value says when `name` is not."""
    having = [pattern.seen for pattern in patterns if name in pattern.seen]
    lacking = [pattern.seen for pattern in patterns if pattern.whole and name not in pattern.seen]
    if not having or not lacking:
        return None
    candidates = [
        other for other in axes if all(other in seen for seen in having) and any(other in seen for seen in lacking)
    ]
    # Few-valued switches first, as a threshold often fits by chance; then the innermost.
    candidates.sort(key=lambda other: (not is_listed(axes[other]), sum(other in seen for seen in lacking)))
    for other in candidates:
        off = _off(axes[other], (seen[other] for seen in having), (seen[other] for seen in lacking if other in seen))
        if off is not None:
            return other, off
    return None


def as_gates(
    switches: Mapping[str, tuple[str, tuple[tuple[float, float], ...]]], names: list[str], patterns: list[Pattern]
) -> tuple[Gate, ...]:
    """Outermost first: a switch is in more patterns than anything that it switches."""
    ordered = sorted(switches, key=lambda name: -sum(name in pattern.seen for pattern in patterns))
    return tuple(
        Gate(names.index(name), names.index(switches[name][0]), switches[name][1])
        for name in ordered
        if switches[name][0] in names
    )

"""Learning, from the trials alone, which parameter switches another one on.

A *pattern* stands for the trials that used one set of parameters. It is *whole* unless they may have ended before
asking for the rest. Patterns are numbered as they appear, and a set of them is an int with a bit for each.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from bmo_optuna.core.space.conditions import Condition, Intervals
from bmo_optuna.inputs.encoding import Axis, Choice, Parameter

FEW = 16  # A grid of up to this many values can switch by any subset of them; a longer range only by a threshold.


def is_listed(axis: Axis) -> bool:
    return isinstance(axis, Choice) or axis.size <= FEW


def _numbers_of(patterns: int) -> Iterator[int]:
    return (number for number, bit in enumerate(reversed(f"{patterns:b}")) if bit == "1")


class Split(NamedTuple):
    """The values of a switch at which a parameter is there, or else the threshold up to or from which it is not."""

    on: tuple[float, ...] = ()
    off_up_to: float | None = None
    off_from: float | None = None


class Values:
    """Those that one parameter took in each pattern: their range, and each one if `listed`."""

    def __init__(self, listed: bool) -> None:
        self.listed = listed
        self.patterns = 0  # Those that have a value.
        self.by_value: dict[float, int] = {}
        self._spans: dict[int, tuple[float, float]] = {}  # By pattern.
        self._ends: list[tuple[float, int]] | None = None  # Of the spans, in rising order, each with its pattern.

    def add(self, value: float, pattern: int) -> bool:
        """True if this tells something new."""
        span = self._spans.get(pattern)
        is_inside = span is not None and span[0] <= value <= span[1]
        if is_inside and (not self.listed or self.by_value.get(value, 0) >> pattern & 1):
            return False
        self._spans[pattern] = (value, value) if span is None else (min(span[0], value), max(span[1], value))
        self._ends = None
        self.patterns |= 1 << pattern
        if self.listed:
            self.by_value[value] = self.by_value.get(value, 0) | 1 << pattern
        return True

    def renumbered(self, old: Parameter, new: Parameter) -> Values:
        """After an edit of the options. Values that are no longer options are forgotten."""
        values = Values(is_listed(new.axis))
        for number, patterns in self.by_value.items():
            value = old.options[int(number)] if old.options else number
            if new.covers(value):
                for pattern in _numbers_of(patterns):
                    values.add(new.number(value), pattern)
        return values

    def split(self, on: int, off: int) -> Split | None:
        """None if the values do not tell these two sets of patterns apart. Each pattern must have a value."""
        return self._by_subset(on, off) if self.listed else self._by_threshold(on, off)

    def _by_subset(self, on: int, off: int) -> Split | None:
        values = tuple(value for value, patterns in self.by_value.items() if patterns & on)
        return None if any(self.by_value[value] & off for value in values) else Split(values)

    def _by_threshold(self, on: int, off: int) -> Split | None:
        if self._ends is None:
            self._ends = sorted((end, pattern) for pattern, span in self._spans.items() for end in set(span))
        either = on | off
        lowest = next(pattern for _, pattern in self._ends if either >> pattern & 1)
        highest = next(pattern for _, pattern in reversed(self._ends) if either >> pattern & 1)
        is_on_above = bool(on >> highest & 1)
        if is_on_above == bool(on >> lowest & 1):
            return None
        below, above = (off, on) if is_on_above else (on, off)
        last_below = next(end for end, pattern in reversed(self._ends) if below >> pattern & 1)
        first_above = next(end for end, pattern in self._ends if above >> pattern & 1)
        if last_below >= first_above:
            return None
        return Split(off_up_to=last_below) if is_on_above else Split(off_from=first_above)


class Usage:
    """Of one parameter. Positions count the finished trials.

    Attributes:
        patterns: Those that have it.
        first: The position of the first trial that had it.
        last: That of the latest.
        trials: How many had it.
        wholes: How many whole trials had it, or came before the first that did.
    """

    def __init__(self, listed: bool, position: int, wholes_before: int) -> None:
        self.values = Values(listed)
        self.patterns = 0
        self.first = self.last = position
        self.trials = 0
        self.wholes = wholes_before


class Switch(NamedTuple):
    name: str
    split: Split


class Branches:
    """What the finished trials have shown of when each parameter is asked for."""

    def __init__(self) -> None:
        self.usages: dict[str, Usage] = {}
        self._numbers: dict[tuple[frozenset[str], bool], int] = {}  # Of the patterns, by their names and wholeness.
        self._patterns: list[tuple[frozenset[str], int]] = []  # Each one's names, and its first trial's position.
        self._whole = 0  # The whole patterns.
        self._position = self._wholes = 0  # How many trials there were, and how many whole ones.
        self._latest: int | None = None
        self._suspects: dict[str, list[str]] = {}  # By name: the others that are not yet ruled out as its switch.

    @property
    def varies(self) -> bool:
        return len(self._patterns) > 1

    def _pattern_of(self, parameters: Mapping[str, Parameter], whole: bool) -> int:
        names = frozenset(parameters)
        number = self._numbers.setdefault((names, whole), len(self._patterns))
        if number == len(self._patterns):
            self._patterns.append((names, self._position))
            self._whole |= whole << number
            for name, parameter in parameters.items():
                if name not in self.usages:
                    self.usages[name] = Usage(is_listed(parameter.axis), self._position, self._wholes)
                self.usages[name].patterns |= 1 << number
                self.usages[name].values.listed &= is_listed(parameter.axis)
        return number

    def observe(self, parameters: Mapping[str, Parameter], params: Mapping[str, object], *, whole: bool) -> bool:
        """Take in the next trial, which used `parameters`. False if that cannot have changed what is known."""
        pattern = self._pattern_of(parameters, whole)
        is_news = False
        for name, parameter in parameters.items():
            usage = self.usages[name]
            usage.last = self._position
            usage.trials += 1
            usage.wholes += whole
            is_news |= usage.trials == 2
            try:
                is_news |= usage.values.add(parameter.number(params[name]), pattern)
            except ValueError:  # The value of a range that depends on others may be no option here.
                continue
        has_changed = pattern != self._latest or (is_news and self.varies)
        self._latest = pattern
        self._position += 1
        self._wholes += whole
        return has_changed

    def renumber(self, name: str, old: Parameter, new: Parameter) -> None:
        """After an edit of a parameter's options."""
        if name in self.usages:
            self.usages[name].values = self.usages[name].values.renumbered(old, new)
            self._suspects.clear()

    def _lacking(self, name: str) -> int:
        """The whole patterns that lack it."""
        return self._whole & ~self.usages[name].patterns

    def dropped_at(self, name: str) -> int | None:
        """The position of the first whole trial without it, if no later one had it."""
        lacking = self._lacking(name)
        if not lacking:
            return None
        _, position = self._patterns[_first_of(lacking)]
        return position if self.usages[name].last < position else None

    def added_at(self, name: str) -> int | None:
        """The position of the first trial with it, if whole trials lacked it before then, and none has since."""
        usage = self.usages[name]
        return usage.first if usage.wholes == self._wholes and self._lacking(name) else None

    def switches(self, ranks: Mapping[str, int]) -> dict[str, Switch]:
        """For each name that has one. Only the names in `ranks` can be switches, and the lower rank wins a tie."""
        by_patterns: dict[int, Switch | None] = {}
        switches = {}
        for name, usage in self.usages.items():
            if usage.patterns not in by_patterns:
                by_patterns[usage.patterns] = self._switch_of(name, ranks)
            if (switch := by_patterns[usage.patterns]) is not None:
                switches[name] = switch
        return switches

    def _switch_of(self, name: str, ranks: Mapping[str, int]) -> Switch | None:
        """A parameter that is there whenever `name` is, and whose value says when `name` is not.

        Further trials cannot mend a contradiction, so a suspect that has met one is not tested again.
        """
        having, lacking = self.usages[name].patterns, self._lacking(name)
        if not lacking:
            return None
        if name not in self._suspects:
            self._suspects[name] = list(self._patterns[_first_of(having)][0] - {name})
        suspects, switches = [], []
        for other in self._suspects[name]:
            usage = self.usages[other]
            if having & ~usage.patterns:
                continue
            off = lacking & usage.patterns
            if off and other in ranks and not (having | off) & ~usage.values.patterns:
                if (split := usage.values.split(having, off)) is None:
                    continue
                switches.append(Switch(other, split))
            suspects.append(other)
        self._suspects[name] = suspects
        return min(switches, key=lambda switch: (*self._doubt(switch, lacking), ranks[switch.name]), default=None)

    def _doubt(self, switch: Switch, lacking: int) -> tuple[bool, int]:
        """The innermost few-valued switch is best. A threshold often fits by chance, the less the more it explains."""
        explained = (self.usages[switch.name].patterns & lacking).bit_count()
        return (False, explained) if switch.split.on else (True, -explained)

    def conditions(self, switches: Mapping[str, Switch], parameters: Mapping[str, Parameter]) -> tuple[Condition, ...]:
        """Among `parameters`, outermost first: a switch is in more patterns than anything that it switches."""
        axes = dict(zip(parameters, itertools.count()))
        conditional = [name for name in parameters if name in switches and switches[name].name in axes]
        conditional.sort(key=lambda name: -self.usages[name].patterns.bit_count())
        by_subset = {switches[name].name for name in conditional if switches[name].split.on}
        tried = {name: self._tried(name, parameters[name].axis) for name in by_subset}
        sides = {
            switch: _off_and_on(switch.split, parameters[switch.name].axis, tried.get(switch.name, ()))
            for switch in {switches[name] for name in conditional}
        }
        return tuple(Condition(axes[name], axes[switches[name].name], *sides[switches[name]]) for name in conditional)

    def _tried(self, name: str, axis: Axis) -> Intervals:
        """The values that whole trials gave it."""
        by_value = self.usages[name].values.by_value
        return _as_intervals(axis, [value for value, patterns in by_value.items() if patterns & self._whole])


def _first_of(patterns: int) -> int:
    return (patterns & -patterns).bit_length() - 1


def _as_intervals(axis: Axis, values: Collection[float]) -> Intervals:
    return frozenset((u, u) for u in map(axis.encode, values))  # type: ignore[arg-type]


def _off_and_on(split: Split, axis: Axis, tried: Intervals) -> tuple[Intervals, Intervals]:
    if split.off_up_to is not None:
        return ((0.0, axis.encode(split.off_up_to)),), ()  # type: ignore[arg-type]
    if split.off_from is not None:
        return ((axis.encode(split.off_from), 1.0),), ()  # type: ignore[arg-type]
    return tried, _as_intervals(axis, split.on)

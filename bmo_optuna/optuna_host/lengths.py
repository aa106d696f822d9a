"""How long a trial runs if nothing stops it, as a function of its parameters.

Only simple formulas are tried, and they must fit exactly. A flexible one would explain a scheduler's stops too, since
those follow the results, and the results follow the parameters.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.warp import median
from bmo_optuna.inputs.arrays import Bools, Floats, Ints
from bmo_optuna.optuna_host.curves import Clock

SAMPLE = 128  # The most trials by which a plan is chosen.
SCREENED = 6  # The most parameters that are tried as factors, and likewise as groups.
FACTORS = 3  # The most in one plan, as in the epochs over the batch size and the accumulation steps.
LARGEST_FACTOR = 1e15
ROUNDING = 1e-9


class Span(NamedTuple):
    """How far a trial got, by one clock."""

    length: float
    stride: float  # The usual time between two of its reports.

    @classmethod
    def of(cls, times: Floats) -> Span:
        if len(times) == 0:
            return cls(0.0, 1.0)
        return cls(float(times[-1]), median(np.diff(times)) if len(times) > 1 else float(times[0]))


class End(NamedTuple):
    """How a complete trial ended."""

    params: Mapping[str, Any]
    spans: Mapping[Clock, Span]
    was_improving: bool  # Markedly.
    ends_on_best: bool  # Of its reports.
    reward: float


def size_of(value: Any) -> float:
    """A parameter's value as a factor. One that is absent, or no positive number, changes nothing."""
    return float(value) if isinstance(value, Real) and 1 / LARGEST_FACTOR < float(value) < LARGEST_FACTOR else 1.0


@dataclass(frozen=True)
class PlannedLength:
    """A trial's planned length is a constant, times some parameters, and over some others.

    Attributes:
        powers: Those parameters' names, each with 1 or -1.
        group: A parameter each of whose values has its own constant, such as the kind of model.
        extra: The strides that come on top, as when a report is made before the training.
        tolerance: The share by which a whole trial may fall short, as when an epoch's batches are rounded up.
        constants: By `key`.
    """

    clock: Clock = Clock.STEPS
    powers: tuple[tuple[str, int], ...] = ()
    group: str | None = None
    extra: int = 0
    tolerance: float = 0.0
    constants: Mapping[str, float] = field(default_factory=dict)

    @property
    def parts(self) -> int:
        """What it has beyond one length for all."""
        return len(self.powers) + (self.group is not None) + self.extra + 2 * (self.tolerance > 0)

    def key(self, params: Mapping[str, Any]) -> str:
        return "" if self.group is None else repr(params.get(self.group))

    def _factor(self, params: Mapping[str, Any]) -> float:
        return math.prod(size_of(params.get(name)) ** power for name, power in self.powers)

    def fitted(self, ends: Sequence[End]) -> PlannedLength:
        """With the least constants that no trial exceeds."""
        constants: dict[str, float] = {}
        for end in ends:
            (length, stride), key = end.spans[self.clock], self.key(end.params)
            constants[key] = max(constants.get(key, 0.0), (length - self.extra * stride) / self._factor(end.params))
        return replace(self, constants=constants)

    def planned(self, params: Mapping[str, Any], stride: float) -> float:
        """A group that no complete trial has shown gets the largest constant."""
        constant = self.constants.get(self.key(params), max(self.constants.values(), default=0.0))
        return constant * self._factor(params) + self.extra * stride

    def is_short(self, params: Mapping[str, Any], span: Span) -> bool:
        return bool(_falls_short(*span, self.planned(params, span.stride), self.tolerance))


def _falls_short(lengths: Any, strides: Any, planned: Any, tolerance: float) -> Any:
    """Whether there was time for another report."""
    return lengths + strides <= planned * (1 - tolerance + ROUNDING)


def trials_to_confirm(parts: Any) -> Any:
    """The whole trials that a plan must fit before chance can hardly explain it."""
    return 2 + 2 * parts


@functools.cache
def _powers(count: int, most: int) -> Ints:
    """(plans, count): every way to give at most `most` of so many parameters a power, the simplest first."""
    rows = [row for row in itertools.product((0, 1, -1), repeat=count) if np.count_nonzero(row) <= most]
    return np.array(sorted(rows, key=np.count_nonzero), dtype=int).reshape(len(rows), count)


def _are_whole(sizes: Floats) -> bool:
    return bool((sizes % 1 == 0).all())


def _members(keys: Any) -> Bools:
    """(trials, distinct keys)."""
    distinct, positions = np.unique(keys, return_inverse=True)
    return positions[:, None] == np.arange(len(distinct))


class _Candidates:
    """The plans that could explain some trials' lengths by one clock."""

    def __init__(self, ends: Sequence[End], clock: Clock, names: Sequence[str]) -> None:
        self._ends = ends
        self._clock = clock
        self._lengths, self._strides = np.array([end.spans[clock] for end in ends]).T
        self._at_length = _members(self._lengths).astype(float)
        self._was_improving = np.array([end.was_improving for end in ends])
        self._factors = self._screened_factors(names)
        self._is_whole = np.array([_are_whole(sizes) for sizes in self._factors.values()], dtype=bool)
        self._groups = self._screened_groups(names)

    def _screened_factors(self, names: Sequence[str]) -> dict[str, Floats]:
        """Their sizes. Whole numbers, and those that go with the length, are preferred."""
        sizes, merits = {}, {}
        for name in names:
            sizes[name] = np.array([size_of(end.params.get(name)) for end in self._ends])
            logs = np.log([sizes[name], 1 + self._lengths])
            if np.ptp(logs, axis=1).all():
                merits[name] = abs(np.corrcoef(logs)[0, 1]) + _are_whole(sizes[name]) / 2
        return {name: sizes[name] for name in sorted(merits, key=lambda name: -merits[name])[:SCREENED]}

    def _screened_groups(self, names: Sequence[str]) -> dict[str, Bools]:
        """Their members. Those within which the length varies least are preferred."""
        members, variances, logs = {}, {}, np.log1p(self._lengths)
        for name in names:
            own = _members([repr(end.params.get(name)) for end in self._ends])
            count, groups = own.shape
            if 1 < groups <= count / 2:
                members[name] = own
                variances[name] = np.square(logs - own @ (logs @ own / own.sum(axis=0))).sum() / (count - groups)
        return {name: members[name] for name in sorted(variances, key=variances.__getitem__)[:SCREENED]}

    def _unexplained(self, short: Bools) -> Floats:
        """For each plan, the distinct lengths that it leaves to be stops. A scheduler has few, which are its rungs.

        A length at which every curve had levelled off counts for less, since the learner may have chosen it.
        """
        of_any = (short @ self._at_length > 0).sum(axis=1)
        of_improving = ((short & self._was_improving) @ self._at_length > 0).sum(axis=1)
        return of_improving + tuned.LEVELLED_WEIGHT * (of_any - of_improving)

    def _cheapest_like(self, form: PlannedLength) -> tuple[float, PlannedLength]:
        """Of the plans that differ from this one in their powers alone.

        Until enough trials confirm it, a plan must be plain: it fits every trial exactly, by whole numbers.
        """
        powers = _powers(len(self._factors), FACTORS if form.group is None else 1)
        factors = np.exp(powers @ np.log(list(self._factors.values())).reshape(-1, len(self._ends)))
        members = np.ones((len(self._ends), 1), dtype=bool) if form.group is None else self._groups[form.group]
        extras = form.extra * self._strides
        ratios = np.maximum(self._lengths - extras, 0) / factors
        constants = np.column_stack([ratios[:, group].max(axis=1) for group in members.T])
        planned = constants @ members.T * factors + extras
        short = _falls_short(self._lengths, self._strides, planned, form.tolerance)

        shown_once = (~short @ members.astype(float) == 1).sum(axis=1)
        parts = form.parts + np.count_nonzero(powers, axis=1)
        costs = (np.maximum(shown_once, 1) + self._unexplained(short)) * tuned.PART_COST**parts
        is_plain = ~short.any(axis=1) & ~powers[:, ~self._is_whole].any(axis=1) & (form.tolerance == 0)
        is_confirmed = (parts == 0) | ((~short).sum(axis=1) >= trials_to_confirm(parts))
        costs[~is_plain & ~is_confirmed] = np.inf
        if form.group is None and form.parts:
            costs[0] = np.inf  # One length for all needs no rounding.
        named = zip(self._factors, powers[costs.argmin()].tolist(), strict=True)
        return float(costs.min()), replace(form, powers=tuple(sorted(pair for pair in named if pair[1])))

    def __iter__(self) -> Iterator[tuple[float, PlannedLength]]:
        for group in (None, *self._groups):
            for extra, tolerance in ((0, 0.0), (1, 0.0), (0, tuned.LENGTH_TOLERANCE)):
                yield self._cheapest_like(PlannedLength(self._clock, (), group, extra, tolerance))


def _distinct_clocks(ends: Sequence[End]) -> list[Clock]:
    by_spans = {tuple(end.spans[clock] for end in ends): clock for clock in reversed(Clock)}
    return [clock for clock in Clock if clock in by_spans.values()]


def planned_length_of(ends: Sequence[End], *, by_parameters: bool) -> PlannedLength:
    """The plan that leaves the fewest lengths unexplained, for its number of parts. There is at least one trial."""
    sample = ends[:: math.ceil(len(ends) / SAMPLE)]
    clocks = _distinct_clocks(sample)
    for clock in clocks:
        if len({end.spans[clock].length for end in ends}) == 1:
            return PlannedLength(clock).fitted(ends)
    names = list({name: None for end in sample for name in end.params}) if by_parameters else []
    candidates = itertools.chain.from_iterable(_Candidates(sample, clock, names) for clock in clocks)
    return min(candidates, key=lambda candidate: candidate[0])[1].fitted(ends)

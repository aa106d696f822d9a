"""One call for an arm, and the rules on what may answer it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bmo_optuna.core.plays.record import Pending, Record, key_of
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats, Ints

DRAWS = (16, 256, 4096, 65_536)  # Growing rounds of uniform draws, for constraints that allow little.
HALVINGS = 12  # Of the distance from draws to known points, for constraints that allow next to nothing.


@dataclass
class Request:
    domain: Domain
    record: Record
    pending: Pending
    number: int  # The arm's. It differs between any two requests of one search, even in different processes.
    rng: np.random.Generator
    has_unseen_arms: bool = False  # Whether another process holds an arm that is not yet known here.
    outage: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))  # The rows whose plays count as untried.

    def is_playable(self, point: Floats, *, repeats: bool) -> bool:
        """Whether it is allowed, not pending, and untried unless `repeats`."""
        key = key_of(point)
        if key in self._pending_keys or not (repeats or self._is_untried(key)):
            return False
        return self.domain.permits(point)

    def _is_untried(self, key: int) -> bool:
        first = self.record.first_at(key)
        return first is None or first in self._tried_in_vain

    @cached_property
    def _tried_in_vain(self) -> set[int]:
        """The first rows of the points that were played only in an outage."""
        if len(self.outage) == 0:
            return set()
        firsts = self.record.firsts[: self.record.size]
        return set(np.setdiff1d(firsts[self.outage], np.delete(firsts, self.outage)).tolist())

    def first_playable(self, points: Iterable[Floats], *, repeats: bool) -> Floats | None:
        return next((point for point in points if self.is_playable(point, repeats=repeats)), None)

    @cached_property
    def _pending_keys(self) -> set[int]:
        return {arm.key for arm in self.pending}

    @cached_property
    def running(self) -> Floats:
        """The pending arms that are not overdue, as rows, the newest first."""
        return np.reshape(self.pending.not_overdue(self.number), (-1, self.domain.dim))

    def latest_arms(self, count: int) -> Floats:
        """At most `count` of those that have a result, and as many that are running."""
        return np.vstack([self.record.points[: self.record.size][-count:], self.running[:count]])

    @property
    def exhausted(self) -> bool:
        """Whether every configuration has been tried."""
        return self.record.distinct - len(self._tried_in_vain) >= self.domain.count

    def uniform(self, count: int) -> Floats:
        return self.domain.legalise(self.rng.random((count, self.domain.dim)))

    def untried(self) -> Floats | None:
        """A random playable point that has no result yet, if one can be found."""
        point = self.first_playable(self.uniform(DRAWS[0]), repeats=False)
        if point is None and not self.exhausted:
            listing = self.domain.listing
            points = self.uniform(DRAWS[1]) if listing is None else self.rng.permutation(listing)
            point = self.first_playable(points, repeats=False)
        return point

    def _contracted(self) -> Iterator[Floats]:
        """Draws ever nearer to the points that a small allowed set is likeliest to hold, or to lie beside."""
        dim = self.domain.dim
        anchors = np.vstack([self.latest_arms(DRAWS[0]), np.zeros(dim), np.full(dim, 0.5), np.ones(dim)])
        for halvings in range(1, HALVINGS + 1):
            starts = self.rng.choice(anchors, DRAWS[1])
            yield from self.domain.legalise(starts + (self.rng.random(starts.shape) - starts) / 2**halvings)

    def anything(self) -> Floats:
        """A random arm: untried if possible, else not pending, else merely allowed."""
        if (point := self.untried()) is not None:
            return point
        for count in DRAWS:
            if count == DRAWS[-1] and (point := self.first_playable(self._contracted(), repeats=False)) is not None:
                return point
            points = self.uniform(count)
            point = self.first_playable(points, repeats=True)
            if point is None and count > DRAWS[0]:
                point = next(filter(self.domain.permits, points), None)
            if point is not None:
                return point
        raise RuntimeError(
            f"The space constraint rejected {sum(DRAWS)} random points in a row. "
            "Loosen it, or narrow the bounds to where it holds."
        )

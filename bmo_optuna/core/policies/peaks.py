"""Peaks: the best result in each terminal cube of a coarse tree. Every parent lies around one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.model.fit import Fit
from bmo_optuna.core.record import Record
from bmo_optuna.core.tree import Node, Tree
from bmo_optuna.core.view import Results
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

PEAKS = 96  # The most that are compared. With RECENT, it bounds the cost of an episode.
RECENT = 192  # Parents are judged on the peaks and on this many of the latest results.


class TerminalCubes:
    """Which terminal cube each result lies in. It is a cache of the record."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._tree = Tree(record.points.shape[1], lambda row: record.points[row], self._cuts)
        self._numbers: dict[Node, int] = {}
        self._by_row = np.empty(0, dtype=np.intp)

    def _cuts(self, cube: Node) -> Sequence[int]:
        """The axis on which a full cube's results lie furthest apart."""
        if cube.count < tuned.CAPACITY or cube.halvings >= tuned.DEPTH:
            return ()
        return (int(np.ptp(self._record.points[cube.rows], axis=0).argmax()),)

    def _number(self, cube: Node) -> int:
        return self._numbers.setdefault(cube, len(self._numbers))

    def numbers(self, size: int) -> Ints:
        """For each of the first `size` results, its cube's number. `size` must not fall from one call to the next."""
        if len(self._by_row) < size:
            self._by_row = np.resize(self._by_row, 2 * size)
        for row in range(self._tree.root.count, size):
            landed_in, *new_cubes = self._tree.grow()
            self._by_row[row] = self._number(landed_in)
            for cube in new_cubes:
                self._by_row[cube.rows] = self._number(cube)
        return self._by_row[:size]


@dataclass(frozen=True)
class Peaks:
    """P peaks, among a sample of S results in the order told. Peak 0 is the leader: the best of the sample."""

    sample: Results
    tops: Bools  # (S,): which results are the best of a terminal cube, and eligible.
    positions: Ints  # (P,): in the sample.
    squares: Floats  # (P, S): squared distances, by the fit's metric.
    better: Bools  # (P, S): which results rank above each peak.
    option_axes: Bools  # (d,): the categories, and in a long study the listed numbers, which may want other settings.

    @property
    def points(self) -> Floats:
        return self.sample.points[self.positions]

    @property
    def squares_to_better(self) -> Floats:
        """(P, S), and infinite for the results that rank no higher."""
        return np.where(self.better, self.squares, np.inf)

    def lead_an_option(self) -> Bools:
        """(P,): whether no better result shares the peak's option on one of `option_axes`."""
        leads = np.zeros(len(self.positions), dtype=bool)
        for options in self.sample.points[:, self.option_axes].T:
            same = options[self.positions, None] == options
            leads |= ~(same & self.better).any(axis=1)
        return leads


def _best_in_each(cubes: Ints, order: Ints) -> Ints:
    """The best row of each cube, and the latest among equals, for the PEAKS best cubes."""
    count = len(order)
    keys = order * count + np.arange(count)
    best_keys = np.full(cubes.max() + 1, -1)
    np.maximum.at(best_keys, cubes, keys)
    return np.sort(best_keys[best_keys >= 0])[-PEAKS:] % count


def find_peaks(fit: Fit, results: Results, cubes: Ints) -> Peaks:
    """`cubes` has the number of each result's terminal cube."""
    sampled = np.zeros(len(results), dtype=bool)
    sampled[_best_in_each(cubes, results.order)] = True
    is_top = sampled & results.eligible
    sampled[-RECENT:] = True
    sample = results.take(np.flatnonzero(sampled))
    tops = is_top[sampled]

    # Of equal results the latest ranks highest, so that the leader moves across a plateau.
    ranks = np.argsort(sample.order, kind="stable").argsort()
    leader = ranks.argmax()
    others = np.flatnonzero(tops)
    positions = np.append(leader, others[others != leader])
    squares = fit.metric.squared(sample.points[positions], sample.points)
    option_axes = fit.domain.choices if len(results) > tuned.ORDER_TRUSTED else fit.domain.categorical
    return Peaks(sample, tops, positions, squares, ranks > ranks[positions, None], option_axes)

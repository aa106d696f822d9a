"""Step 2, zoom. The parents are three nested cubes around the incumbent, and one around each other peak.

A *peak* is the best result in a terminal cube of a coarse tree.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.linalg import squared_norms
from bmo_optuna.core.gp.region import INDUCING, TrustRegion, half_side, nearest, region_around
from bmo_optuna.core.gp.warp import typical_size
from bmo_optuna.core.models import valley
from bmo_optuna.core.plays.record import Record
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.search.fit import Fit
from bmo_optuna.core.space.cubes import cube_around
from bmo_optuna.core.space.tree import Node, Tree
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
    """P peaks, among a sample of S results in the order told. Peak 0 is the incumbent: the best of the sample."""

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

    # Of equal results the latest ranks highest, so that the incumbent moves across a plateau.
    ranks = np.argsort(sample.order, kind="stable").argsort()
    incumbent = ranks.argmax()
    others = np.flatnonzero(tops)
    positions = np.append(incumbent, others[others != incumbent])
    squares = fit.metric.squared(sample.points[positions], sample.points)
    option_axes = fit.domain.choices if len(results) > tuned.ORDER_TRUSTED else fit.domain.categorical
    return Peaks(sample, tops, positions, squares, ranks > ranks[positions, None], option_axes)


class Parent(NamedTuple):
    """Its own results are those within `radius` of its peak. Its cube is made only if it is chosen, by `region_of`."""

    kind: Literal["root", "wide", "narrow", "rival"]
    peak: int  # Which of the peaks.
    radius: float  # By the fit's metric.
    fewest: int = 1  # It holds at least so many results, though a long study's sample leaves the older ones out.


def _rivals(peaks: Peaks) -> list[Parent]:
    """Around each other peak that tops several results. Most of the rest only lie on a better peak's slope.

    There is no slope between the options of a category, so the best result of an option is a rival by itself.
    """
    radii = tuned.RIVAL_REACH * np.sqrt(peaks.squares_to_better.min(axis=1))
    counts = np.count_nonzero(np.sqrt(peaks.squares) <= radii[:, None], axis=1)
    others = np.flatnonzero((counts >= tuned.RIVAL_COUNT) | peaks.lead_an_option()).tolist()
    return [Parent("rival", peak, float(radii[peak])) for peak in others if peak > 0]


def parents(fit: Fit, results: Results, peaks: Peaks) -> list[Parent]:
    squares = fit.metric.squared_from(peaks.points[0], results.points)

    def radius_of(count: int) -> float:
        return math.sqrt(np.partition(squares, count - 1)[count - 1])

    found = [Parent("root", 0, math.inf)]
    if fit.has_low_snr:  # No smaller cube's results show anything, and a peak is luck.
        return found
    if fit.wide_count < len(results):
        found.append(Parent("wide", 0, radius_of(fit.wide_count), fit.least_wide_count))
    if fit.narrow_count < len(results):
        found.append(Parent("narrow", 0, radius_of(fit.narrow_count), fit.least_narrow_count))
    if fit.least_narrow_count < len(results):  # Before that, the root's model resolves every result.
        found += _rivals(peaks)
    return found


def region_of(parent: Parent, fit: Fit, results: Results, peaks: Peaks) -> TrustRegion:
    """The parent's cube, and the results that its model sees."""
    incumbent = peaks.points[0]
    if parent.kind in ("wide", "narrow") and (region := _valley_region(parent, fit, results, incumbent)) is not None:
        return region
    match parent.kind:
        case "root":
            peak = fit.peak if fit.has_low_snr else incumbent
            return region_around(fit.metric, results.points, peak, len(results), has_low_snr=fit.has_low_snr)
        case "wide":
            return region_around(fit.metric, results.points, incumbent, fit.wide_count)
        case "narrow":
            return _narrow_region(fit, results, incumbent)
        case "rival":
            return _rival_region(parent, fit, results, peaks)


def _best_near(fit: Fit, results: Results, incumbent: Floats) -> Floats:
    """The best points of the wide cube."""
    rows = nearest(fit.metric.squared_from(incumbent, results.points), min(fit.wide_count, RECENT))
    rows = rows[results.eligible[rows]]
    best_first = rows[np.argsort(-results.order[rows])]
    return results.points[best_first[: fit.least_narrow_count]]


def _rotation(region: TrustRegion, numeric: Ints, points: Floats) -> Floats:
    """Onto the principal axes of `points`, each in units of their sd along it."""
    relative = (points / region.sides)[:, numeric]
    variances, axes = np.linalg.eigh(np.cov(relative.T))
    logs = np.log(np.maximum(variances, 1e-12))
    limit = math.log(tuned.LARGEST_STRETCH)
    return axes * np.exp(-np.clip(logs - logs.mean(), -limit, limit) / 2)


def _narrow_region(fit: Fit, results: Results, incumbent: Floats) -> TrustRegion:
    """Its model's axes follow the best results, as along an oblique valley. The other models keep the parameters'."""
    best = _best_near(fit, results, incumbent)
    region = region_around(fit.metric, results.points, incumbent, fit.narrow_count)
    numeric = fit.domain.numeric
    shows_valley = len(best) > len(numeric) + 2 and len(best) < tuned.SELECTED_SHARE * len(results)
    if 2 <= len(numeric) <= tuned.MOST_ROTATED and shows_valley:
        return replace(region, rotation=_rotation(region, numeric, best))
    return region


def _valley_region(parent: Parent, fit: Fit, results: Results, incumbent: Floats) -> TrustRegion | None:
    """It stands for the wide and the narrow cube, where a quadratic fits and noise does not hide the signal."""
    domain = fit.domain
    if not results.alone or fit.wide_count > fit.least_wide_count:
        return None
    axes = valley.axes_of(domain, results, incumbent)
    if axes is None:
        return None
    offsets = results.points - incumbent
    squares = squared_norms(offsets[:, domain.numeric] @ axes)
    rows = nearest(squares, min(max(parent.fewest, valley.results_needed(len(axes))), INDUCING))
    side = math.sqrt(12 * typical_size(squares[rows]) / len(axes))  # Of a cube that such points would fill.
    cube = cube_around(domain, incumbent, tuned.VALLEY_REACH * np.median(np.abs(offsets[rows]), axis=0))
    return TrustRegion(
        cube.low, cube.high, incumbent, rows, axes / side * cube.sides[domain.numeric, None], is_valley=True
    )


def _option_axis(fit: Fit, peaks: Peaks, peak: Floats, better: Floats) -> int | None:
    """The category that matters most, of those on which the two points differ."""
    differs = peaks.option_axes & (peak != better)
    return int(np.where(differs, fit.metric.lengths, np.inf).argmin()) if differs.any() else None


def _rival_region(parent: Parent, fit: Fit, results: Results, peaks: Peaks) -> TrustRegion:
    """It stops short of any better result, or its search would slide to that one's peak.

    If the nearest better result has another option of a category, the region keeps to the peak's own option, and
    stops short of the better results that share it.
    """
    peak = peaks.points[parent.peak]
    to_better = peaks.squares_to_better[parent.peak]
    squares = fit.metric.squared_from(peak, results.points)
    option_axis = _option_axis(fit, peaks, peak, peaks.sample.points[to_better.argmin()])
    if option_axis is not None:
        to_better = to_better[peaks.sample.points[:, option_axis] == peak[option_axis]]
        squares[results.points[:, option_axis] != peak[option_axis]] = np.inf

    nearer_count = max(1, int(np.count_nonzero(squares < to_better.min() * (1 - 1e-9))))
    rows = nearest(squares, min(nearer_count, fit.least_narrow_count))
    reach = tuned.RIVAL_REACH * math.sqrt(to_better.min() / fit.domain.dim)
    if nearer_count > len(rows):  # It has more results than its model sees, so it zooms in on those.
        reach = min(reach, half_side(fit.metric, results.points[rows], peak))
    cube = cube_around(fit.domain, peak, reach * fit.metric.lengths, option_axis)
    return TrustRegion(cube.low, cube.high, peak, rows)

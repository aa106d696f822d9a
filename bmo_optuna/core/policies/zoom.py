"""Step 2, zoom. The parents are three nested cubes around the leader, and one around each other peak."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from bmo_optuna.core import grids, tuned
from bmo_optuna.core.model import valley
from bmo_optuna.core.model.fit import Fit
from bmo_optuna.core.model.linalg import squared_norms
from bmo_optuna.core.model.metric import nearest
from bmo_optuna.core.model.warp import typical_size
from bmo_optuna.core.model.window import SUPPORT, Window, half_side, window_around
from bmo_optuna.core.policies.peaks import RECENT, Peaks
from bmo_optuna.core.view import Results
from bmo_optuna.inputs.arrays import Floats, Ints


class Parent(NamedTuple):
    """Its own results are those within `radius` of its peak. Its cube is made only if it is chosen, by `window_of`."""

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
    if fit.is_faint:  # No smaller cube's results show anything, and a peak is luck.
        return found
    if fit.wide_count < len(results):
        found.append(Parent("wide", 0, radius_of(fit.wide_count), fit.least_wide_count))
    if fit.narrow_count < len(results):
        found.append(Parent("narrow", 0, radius_of(fit.narrow_count), fit.least_narrow_count))
    if fit.least_narrow_count < len(results):  # Before that, the root's model resolves every result.
        found += _rivals(peaks)
    return found


def window_of(parent: Parent, fit: Fit, results: Results, peaks: Peaks) -> Window:
    """The parent's cube, and the results that its model sees."""
    leader = peaks.points[0]
    if parent.kind in ("wide", "narrow") and (window := _valley_window(parent, fit, results, leader)) is not None:
        return window
    match parent.kind:
        case "root":
            peak = fit.peak if fit.is_faint else leader
            return window_around(fit.metric, results.points, peak, len(results), is_faint=fit.is_faint)
        case "wide":
            return window_around(fit.metric, results.points, leader, fit.wide_count)
        case "narrow":
            return _narrow_window(fit, results, leader)
        case "rival":
            return _rival_window(parent, fit, results, peaks)


def _best_near(fit: Fit, results: Results, leader: Floats) -> Floats:
    """The best points of the wide cube."""
    rows = nearest(fit.metric.squared_from(leader, results.points), min(fit.wide_count, RECENT))
    rows = rows[results.eligible[rows]]
    best_first = rows[np.argsort(-results.order[rows])]
    return results.points[best_first[: fit.least_narrow_count]]


def _rotation(window: Window, numeric: Ints, points: Floats) -> Floats:
    """Onto the principal axes of `points`, each in units of their sd along it."""
    relative = (points / window.sides)[:, numeric]
    variances, axes = np.linalg.eigh(np.cov(relative.T))
    logs = np.log(np.maximum(variances, 1e-12))
    limit = math.log(tuned.LARGEST_STRETCH)
    return axes * np.exp(-np.clip(logs - logs.mean(), -limit, limit) / 2)


def _narrow_window(fit: Fit, results: Results, leader: Floats) -> Window:
    """Its model's axes follow the best results, as along an oblique valley. The other models keep the parameters'."""
    best = _best_near(fit, results, leader)
    window = window_around(fit.metric, results.points, leader, fit.narrow_count)
    numeric = fit.domain.numeric
    shows_valley = len(best) > len(numeric) + 2 and len(best) < tuned.SELECTED_SHARE * len(results)
    if 2 <= len(numeric) <= tuned.MOST_ROTATED and shows_valley:
        return replace(window, rotation=_rotation(window, numeric, best))
    return window


def _valley_window(parent: Parent, fit: Fit, results: Results, leader: Floats) -> Window | None:
    """It stands for the wide and the narrow cube, where a quadratic fits and noise does not hide the signal."""
    domain = fit.domain
    if not results.alone or fit.wide_count > fit.least_wide_count:
        return None
    axes = valley.axes_of(domain, results, leader)
    if axes is None:
        return None
    offsets = results.points - leader
    squares = squared_norms(offsets[:, domain.numeric] @ axes)
    rows = nearest(squares, min(max(parent.fewest, valley.results_needed(len(axes))), SUPPORT))
    side = math.sqrt(12 * typical_size(squares[rows]) / len(axes))  # Of a cube that such points would fill.
    cube = grids.cube_around(domain, leader, tuned.VALLEY_REACH * np.median(np.abs(offsets[rows]), axis=0))
    return Window(cube.low, cube.high, leader, rows, axes / side * cube.sides[domain.numeric, None], is_valley=True)


def _option_axis(fit: Fit, peaks: Peaks, peak: Floats, better: Floats) -> int | None:
    """The category that matters most, of those on which the two points differ."""
    differs = peaks.option_axes & (peak != better)
    return int(np.where(differs, fit.metric.lengths, np.inf).argmin()) if differs.any() else None


def _rival_window(parent: Parent, fit: Fit, results: Results, peaks: Peaks) -> Window:
    """It stops short of any better result, or its search would slide to that one's peak.

    If the nearest better result has another option of a category, the window keeps to the peak's own option, and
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
    cube = grids.cube_around(fit.domain, peak, reach * fit.metric.lengths, option_axis)
    return Window(cube.low, cube.high, peak, rows)

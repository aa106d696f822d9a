"""Separate good regions: a box around the best results of each basin."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core.answers.basins import Basins, find_basins
from bmo_optuna.core.answers.estimate import estimate, estimate_among
from bmo_optuna.core.answers.interval import Estimate
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.model.fit import Fit
from bmo_optuna.core.model.metric import Metric, nearest
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

FEWEST = 8  # A region's box holds at least this many results, if its basin has them.


def _core(fit: Fit, basins: Basins, summit: int, pick: int) -> Ints:
    """The rows that span a basin's box: those in its upper half, and those nearest to its pick."""
    points = fit.results.points
    members = np.flatnonzero((basins.summits == summit) & fit.results.eligible)
    foot = basins.saddles.get(summit, float(np.median(basins.heights[members])))
    upper = members[basins.heights[members] >= (basins.tops[summit] + foot) / 2]
    near = members[nearest(fit.metric.squared_from(points[pick], points[members]), FEWEST)]
    return np.unique([pick, *near, *upper])


def _overlap(first: Floats, second: Floats) -> bool:
    apart = (first.min(axis=0) > second.max(axis=0)) | (second.min(axis=0) > first.max(axis=0))
    return not apart.any()


def _divide(metric: Metric, picks: Floats, first: Floats, second: Floats) -> tuple[Bools, Bools]:
    """Which points each of two cores keeps, when they are divided on the axis where their picks lie furthest apart."""
    axis = int(np.argmax(metric.offsets(picks[1], picks[0])))
    first_pick, second_pick = picks[:, axis]
    if metric.domain.categorical[axis]:
        first_keeps = first[:, axis] != second_pick
        return first_keeps, ~np.isin(second[:, axis], first[first_keeps, axis])
    middle = (first_pick + second_pick) / 2
    towards_second = np.sign(second_pick - first_pick)
    return towards_second * (first[:, axis] - middle) <= 0, towards_second * (second[:, axis] - middle) > 0


def _disjoint(metric: Metric, points: Floats, picks: list[int], cores: list[Ints]) -> list[Ints]:
    """The cores, trimmed until no two of their boxes overlap."""
    cores = list(cores)
    for second in range(len(cores)):
        for first in range(second):
            pair = points[cores[first]], points[cores[second]]
            if _overlap(*pair):
                first_keeps, second_keeps = _divide(metric, points[[picks[first], picks[second]]], *pair)
                cores[first] = cores[first][first_keeps]
                cores[second] = cores[second][second_keeps]
    return cores


def _rows_in_box(domain: Domain, points: Floats, core: Floats) -> Ints:
    inside = ((points >= core.min(axis=0)) & (points <= core.max(axis=0))).all(axis=1)
    for axis in np.flatnonzero(domain.categorical):
        inside &= np.isin(points[:, axis], core[:, axis])
    return np.flatnonzero(inside)


def _rank(basin: tuple[int, Estimate]) -> tuple[bool, float]:
    """A basin too small for an interval has only a lucky observation to show, so it comes after the others."""
    _, best = basin
    return best.low == -np.inf, -best.value


def _best_basins(fit: Fit, basins: Basins, overall: Estimate, k: int) -> list[tuple[int, Estimate]]:
    """The summits and estimates of the recommendation's basin and up to `k - 1` others, best first."""
    leading = int(basins.summits[overall.row])
    summits = set(basins.summits[fit.results.eligible].tolist()) - {leading}
    highest = sorted(summits, key=lambda summit: -basins.tops[summit])
    others = []
    for summit in highest[: 2 * k - 1]:  # More than are needed, since heights are only rough.
        best = estimate_among(fit, np.flatnonzero(basins.summits == summit))
        if best is not None:
            others.append((summit, best))
    others.sort(key=_rank)
    return sorted([(leading, overall), *others[: k - 1]], key=_rank)


def regions(fit: Fit, k: int) -> list[tuple[Estimate, Ints]]:
    """Up to `k` regions, best first: each one's best result, and the rows that lie in its box."""
    overall = estimate(fit)
    if overall is None:
        return []
    points = fit.results.points
    basins = find_basins(fit.metric, fit.results)
    found = _best_basins(fit, basins, overall, k)
    cores = [_core(fit, basins, summit, best.row) for summit, best in found]
    cores = _disjoint(fit.metric, points, [best.row for _, best in found], cores)
    boxes = [_rows_in_box(fit.domain, points, points[core]) for core in cores]
    return [(best, rows) for (_, best), rows in zip(found, boxes, strict=True)]

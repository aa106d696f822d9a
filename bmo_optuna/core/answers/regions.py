"""Separate good regions: a box around the best results of each basin.

A *basin* belongs to a peak that a real valley keeps apart, by persistence clustering on a graph of neighbours.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from bmo_optuna.core import tuned
from bmo_optuna.core.answers.estimate import estimate, estimate_among
from bmo_optuna.core.answers.interval import Estimate
from bmo_optuna.core.data.dataset import Fit
from bmo_optuna.core.gp.region import Metric, nearest
from bmo_optuna.core.gp.warp import normal_scores
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

FEWEST = 8  # A region's box holds at least this many results, if its basin has them.


class Basins(NamedTuple):
    """A basin is named by its summit: a position among the distinct points."""

    summits: Ints  # For each result, its basin.
    heights: Floats  # For each result, its smoothed normal score.
    tops: Floats  # By basin: the summit's height.
    saddles: dict[int, float]  # By basin: the height at which it meets a higher one, if it does.


def _graph(metric: Metric, points: Floats) -> Ints:
    """Each point, and its nearest others."""
    domain = metric.domain
    columns = [points[:, domain.numeric] / metric.lengths[domain.numeric]]
    for axis in np.flatnonzero(domain.categorical):
        one_hot = points[:, [axis]] == np.unique(points[:, axis])
        columns.append(one_hot * (tuned.OPTION_DISTANCE / np.sqrt(2) / metric.lengths[axis]))
    embedded = np.hstack(columns)
    count = min(tuned.LINKS + min(domain.dim, tuned.LINKS), len(points) - 1)
    return KDTree(embedded).query(embedded, list(range(1, count + 2)))[1]


def _undirected(graph: Ints) -> list[set[int]]:
    links = [set(row) for row in graph.tolist()]
    for point, row in enumerate(graph.tolist()):
        for other in row:
            links[other].add(point)
    return links


def _cluster(heights: Floats, depths: Floats, graph: Ints) -> tuple[Ints, dict[int, float]]:
    """Each point's summit, and the saddles. Going down, a basin joins a higher one unless it is `depths` deep."""
    links = _undirected(graph)
    uphill: dict[int, int] = {}
    saddles: dict[int, float] = {}

    def summit_of(point: int) -> int:
        while uphill[point] != point:
            point = uphill[point]
        return point

    for point in np.argsort(-heights, kind="stable").tolist():
        above = sorted((other for other in links[point] if other in uphill), key=lambda other: -heights[other])
        uphill[point] = summit_of(above[0]) if above else point
        meeting = sorted({summit_of(other) for other in above}, key=lambda summit: (-heights[summit], summit))
        for summit in meeting[1:]:
            if heights[summit] - heights[point] < depths[summit]:
                uphill[summit] = meeting[0]
            else:
                saddles.setdefault(summit, float(heights[point]))
    return np.array([summit_of(point) for point in range(len(heights))]), saddles


def find_basins(metric: Metric, results: Results) -> Basins:
    distinct, position_of = np.unique(results.points, axis=0, return_inverse=True)
    position_of = position_of.ravel()
    scores = np.bincount(position_of, normal_scores(results.order)) / np.bincount(position_of)  # Repeats are pooled.
    graph = _graph(metric, distinct)
    smoothed = (scores + 2 * scores[graph].mean(axis=1)) / 3
    heights = np.minimum(scores, smoothed)  # So that neither luck nor good neighbours make a summit or a bridge.
    depths = tuned.VALLEY_DEPTH + scores[graph].std(axis=1)
    summits, saddles = _cluster(heights, depths, graph)
    return Basins(summits[position_of], heights[position_of], heights, saddles)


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

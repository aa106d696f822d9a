"""Separate good regions: a box around the best results of each basin.

A *basin* belongs to a peak that a real valley keeps apart, by persistence clustering on a graph of neighbours.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from bmo_optuna.core import tuned
from bmo_optuna.core.answers.predictor import Predictor
from bmo_optuna.core.answers.recommend import candidates, ranked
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


def _core(predictor: Predictor, metric: Metric, basins: Basins, best: int) -> Ints:
    """The rows that span a basin's box: those in its upper half, and those nearest to its best."""
    points, summit = predictor.told.points, int(basins.summits[best])
    members = np.flatnonzero((basins.summits == summit) & predictor.told.eligible)
    foot = basins.saddles.get(summit, float(np.median(basins.heights[members])))
    upper = members[basins.heights[members] >= (basins.tops[summit] + foot) / 2]
    near = members[nearest(metric.squared_from(points[best], points[members]), FEWEST)]
    return np.unique([best, *near, *upper])


def _overlap(first: Floats, second: Floats) -> bool:
    apart = (first.min(axis=0) > second.max(axis=0)) | (second.min(axis=0) > first.max(axis=0))
    return not apart.any()


def _divide(metric: Metric, bests: Floats, first: Floats, second: Floats) -> tuple[Bools, Bools]:
    """Which points each of two cores keeps, when they are divided on the axis where their bests lie furthest apart."""
    axis = int(np.argmax(metric.offsets(bests[1], bests[0])))
    first_best, second_best = bests[:, axis]
    if metric.domain.categorical[axis]:
        first_keeps = first[:, axis] != second_best
        return first_keeps, ~np.isin(second[:, axis], first[first_keeps, axis])
    middle = (first_best + second_best) / 2
    towards_second = np.sign(second_best - first_best)
    return towards_second * (first[:, axis] - middle) <= 0, towards_second * (second[:, axis] - middle) > 0


def _disjoint(metric: Metric, points: Floats, bests: list[int], cores: list[Ints]) -> list[Ints]:
    """The cores, trimmed until no two of their boxes overlap."""
    cores = list(cores)
    for second in range(len(cores)):
        for first in range(second):
            pair = points[cores[first]], points[cores[second]]
            if _overlap(*pair):
                first_keeps, second_keeps = _divide(metric, points[[bests[first], bests[second]]], *pair)
                cores[first] = cores[first][first_keeps]
                cores[second] = cores[second][second_keeps]
    return cores


def _rows_in_box(domain: Domain, points: Floats, core: Floats) -> Ints:
    inside = ((points >= core.min(axis=0)) & (points <= core.max(axis=0))).all(axis=1)
    for axis in np.flatnonzero(domain.categorical):
        inside &= np.isin(points[:, axis], core[:, axis])
    return np.flatnonzero(inside)


def _best_of_basins(predictor: Predictor, basins: Basins, best: int, k: int) -> list[int]:
    """The row `best`, and the best rows of up to `k - 1` other basins, by falling value."""
    rows = candidates(predictor)
    summits = set(basins.summits[rows].tolist()) - {int(basins.summits[best])}
    highest = sorted(summits, key=lambda summit: -basins.tops[summit])[: 2 * k - 1]  # Heights are only rough.
    found = [best, *(int(ranked(predictor, rows[basins.summits[rows] == summit])[0]) for summit in highest)]
    values = dict(zip(found, -predictor.mean(predictor.told.points[found])[0], strict=True))
    return sorted([best, *sorted(found[1:], key=values.__getitem__)[: k - 1]], key=values.__getitem__)


def regions(predictor: Predictor, best: int, k: int) -> list[tuple[int, Ints]]:
    """Up to `k` regions, best first: each one's best row, and the rows that lie in its box."""
    points = predictor.told.points
    metric = predictor.zooms.metric if predictor.can_fit else Metric.plain(predictor.domain)
    basins = find_basins(metric, predictor.dataset.results)
    found = _best_of_basins(predictor, basins, best, k)
    cores = _disjoint(metric, points, found, [_core(predictor, metric, basins, row) for row in found])
    return [(row, _rows_in_box(predictor.domain, points, points[core])) for row, core in zip(found, cores, strict=True)]

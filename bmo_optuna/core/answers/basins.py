"""The results' basins: peaks that a real valley keeps apart (persistence clustering on a graph of neighbours)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from bmo_optuna.core import tuned
from bmo_optuna.core.model.metric import Metric
from bmo_optuna.core.model.warp import normal_scores
from bmo_optuna.core.view import Results
from bmo_optuna.inputs.arrays import Floats, Ints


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

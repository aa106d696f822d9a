"""Separate good regions: peaks of the results that a real valley keeps apart (persistence clustering)."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from bmo_optuna.core.answers.estimate import Estimate, estimate, estimate_among
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.model.warp import normal_scores
from bmo_optuna.core.model.window import Metric, nearest
from bmo_optuna.core.policies.constants import Constants
from bmo_optuna.encoding import Bools, Floats, Ints

NEIGHBOURS = 6  # Each point is joined to this many, plus one a dimension up to as many again.
VALLEY = (0.4, 1.0)  # A valley is real if deeper than this, in normal scores, plus so many times the peak's scatter.
CORE = 8  # A region's box holds at least this many results, if its basin has them.


def _graph(metric: Metric, points: Floats) -> Ints:
    """Each point's nearest others."""
    columns = [points[:, metric.domain.numeric] / metric.lengths[metric.domain.numeric]]
    for axis in np.flatnonzero(metric.domain.categorical):
        columns.append((points[:, [axis]] == np.unique(points[:, axis])) * (0.5**1.5 / metric.lengths[axis]))
    embedded = np.hstack(columns)
    count = min(NEIGHBOURS + min(metric.domain.dim, NEIGHBOURS), len(points) - 1)
    return KDTree(embedded).query(embedded, list(range(1, count + 2)))[1]


def _cluster(levels: Floats, depths: Floats, graph: Ints) -> tuple[Ints, dict[int, float]]:
    """Flood from the top down. Returns each point's peak, and the level at which each peak meets a higher one."""
    links: list[set[int]] = [set(row) for row in graph.tolist()]
    for point, row in enumerate(graph.tolist()):
        for other in row:
            links[other].add(point)
    owner: dict[int, int] = {}
    saddles: dict[int, float] = {}

    def peak_of(point: int) -> int:
        while owner[point] != point:
            point = owner[point]
        return point

    for point in np.argsort(-levels, kind="stable").tolist():
        above = sorted((other for other in links[point] if other in owner), key=lambda other: -levels[other])
        owner[point] = peak_of(above[0]) if above else point
        peaks = sorted({peak_of(other) for other in above}, key=lambda peak: (-levels[peak], peak))
        for peak in peaks[1:]:
            if levels[peak] - levels[point] < depths[peak]:
                owner[peak] = peaks[0]
            else:
                saddles.setdefault(peak, float(levels[point]))
    return np.array([peak_of(point) for point in range(len(levels))]), saddles


def _in_hull(domain: Domain, points: Floats, members: Floats) -> Bools:
    inside = ((points >= members.min(axis=0)) & (points <= members.max(axis=0))).all(axis=1)
    for axis in np.flatnonzero(domain.categorical):
        inside &= np.isin(points[:, axis], members[:, axis])
    return inside


def _separate(metric: Metric, points: Floats, picks: list[int], cores: list[Ints]) -> None:
    """Trim the cores until their boxes are disjoint, on the axis where two picks lie furthest apart."""
    for second, pick in enumerate(picks):
        for first in range(second):
            a, b = points[cores[first]], points[cores[second]]
            apart = (a.min(axis=0) > b.max(axis=0)) | (b.min(axis=0) > a.max(axis=0))
            if apart.any():
                continue
            axis = int(np.argmax(metric.offsets(points[pick], points[picks[first]])))
            ours, theirs = points[picks[first], axis], points[pick, axis]
            if metric.domain.categorical[axis]:
                keep = a[:, axis] != theirs
                cores[first], cores[second] = cores[first][keep], cores[second][~np.isin(b[:, axis], a[keep, axis])]
            else:
                side, middle = np.sign(theirs - ours), (ours + theirs) / 2
                cores[first] = cores[first][side * (a[:, axis] - middle) <= 0]
                cores[second] = cores[second][side * (b[:, axis] - middle) > 0]


def regions(constants: Constants, k: int) -> list[tuple[Estimate, Ints]]:
    """Up to `k` regions, best first: each one's best result, and the rows that lie in its box."""
    domain, metric, results = constants.domain, constants.metric, constants.results
    rows, points, eligible = np.arange(len(results)), results.points, results.eligible
    if (overall := estimate(constants)) is None:
        return []
    places, place_of = np.unique(points, axis=0, return_inverse=True)  # Repeats are pooled.
    place_of = place_of.ravel()
    scores = np.bincount(place_of, normal_scores(results.order)) / np.bincount(place_of)
    graph = _graph(metric, places)
    # The lower of the two, so that neither luck nor good neighbours make a peak or a bridge.
    levels = np.minimum(scores, (scores + 2 * scores[graph].mean(axis=1)) / 3)
    peak_of, saddles = _cluster(levels, VALLEY[0] + VALLEY[1] * scores[graph].std(axis=1), graph)

    found: list[tuple[Estimate, Ints]] = []
    first = int(peak_of[place_of[overall.row]])
    for peak in sorted(set(peak_of[place_of[eligible]].tolist()), key=lambda p: (p != first, -levels[p]))[: 2 * k]:
        members = np.flatnonzero(peak_of[place_of] == peak)
        best = overall if peak == first else estimate_among(constants, members)
        if best is not None:
            members = members[eligible[members]]
            halfway = (levels[peak] + saddles.get(peak, float(np.median(levels[place_of[members]])))) / 2
            high = members[levels[place_of[members]] >= halfway]
            near = members[nearest(metric.squared(points[best.row, None], points[members])[0], CORE)]
            found.append((best, np.unique([best.row, *near, *high])))
    # A basin too small for an interval has only a lucky observation to show, so it comes after the others.
    found = sorted(found, key=lambda region: (region[0].low == -np.inf, -region[0].value))[:k]
    cores = [core for _, core in found]
    _separate(metric, points, [best.row for best, _ in found], cores)
    return [(best, rows[_in_hull(domain, points, points[core])]) for (best, _), core in zip(found, cores, strict=True)]

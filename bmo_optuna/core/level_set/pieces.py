"""A level set's connected pieces. Two points are joined if the straight way between them lies inside."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from bmo_optuna.core import tuned
from bmo_optuna.core.level_set.model import LevelSet
from bmo_optuna.core.level_set.share import Census, Measured
from bmo_optuna.inputs.arrays import Floats, Ints

NODES = 600  # The most results that are joined up, and the most samples. The others follow the nearest of these.
FEWEST = 3  # A piece may be chance unless so many results passed in it, and one lies inside beyond doubt.
STOPS = 7  # The points that are checked on each way.
WAYS = 3  # That are tried from each node,
WAYS_FROM_A_PART = 24  # and from each part, in one round.


class Found(NamedTuple):
    best: int  # The row of the highest reward. Of equal ones, it lies deepest inside.
    rows: Ints  # All that passed and lie inside.
    points: Floats  # The samples that lie inside.
    share: Measured
    is_clear: bool


def _saddles(found: LevelSet, starts: Floats, ends: Floats) -> Floats:
    """The lowest z on the way from each start to its end. A category changes its option halfway."""
    shares = (np.arange(1, STOPS + 1) / (STOPS + 1))[:, None, None]
    stops = starts + np.where(found.domain.categorical, shares.round(), shares) * (ends - starts)
    z = found.z(found.domain.snapped(stops.reshape(-1, found.domain.dim)))
    return z.reshape(STOPS, len(starts)).min(axis=0)


def _ways_out(squares: Floats, parts: Ints) -> tuple[Ints, Ints]:
    """The nodes at both ends of each part's shortest ways to other parts."""
    squares = np.where(parts[:, None] == parts, np.inf, squares)
    ends = np.argsort(squares, axis=1)[:, :WAYS]
    starts = np.repeat(np.arange(len(parts)), ends.shape[1])
    lengths = squares[starts, ends.ravel()]
    order = np.lexsort((lengths, parts[starts]))
    ranks = np.arange(len(order)) - parts[starts][order].searchsorted(parts[starts][order])
    taken = order[(ranks < WAYS_FROM_A_PART) & np.isfinite(lengths[order])]
    return starts[taken], ends.ravel()[taken]


def _joined(parts: Ints, firsts: Ints, seconds: Ints) -> Ints:
    """The nodes' parts, once these pairs of parts are one."""
    links = coo_matrix((np.ones(len(firsts)), (firsts, seconds)), shape=(len(parts), len(parts)))
    return connected_components(links, directed=False)[1][parts]


def _from_fringes(peaks: Floats, own: Ints, others: Ints, saddles: Floats) -> Ints:
    """For each part that barely rises above a way to a higher part, the best such way. So none is a bridge."""
    ways = np.flatnonzero((peaks[own] - saddles < tuned.PROMINENCE) & (peaks[others] > peaks[own]))
    ways = ways[np.argsort(-saddles[ways])]
    return ways[np.unique(own[ways], return_index=True)[1]]


def _connected(found: LevelSet, nodes: Floats) -> Ints:
    """A number for each node, which is equal within a piece. Parts merge in rounds, as in Boruvka's algorithm."""
    squares, z = found.metric.squared(nodes, nodes), found.z(nodes)
    parts = np.arange(len(nodes))
    while True:
        starts, ends = _ways_out(squares, parts)
        saddles = _saddles(found, nodes[starts], nodes[ends])
        taken = np.flatnonzero(np.minimum(saddles, np.minimum(z[starts], z[ends])) > tuned.JOIN_MARGIN)
        if len(taken) == 0:
            peaks = np.zeros(len(nodes))
            np.maximum.at(peaks, parts, z)
            taken = _from_fringes(peaks, parts[starts], parts[ends], saddles)
        if len(taken) == 0:
            return parts
        parts = _joined(parts, parts[starts[taken]], parts[ends[taken]])


def _across_short_gaps(found: LevelSet, points: Floats, parts: Ints) -> Ints:
    """A long piece has stretches without a result. Such a gap is closed, unless the models show it to be real."""
    squares = found.metric.squared(points, points)
    while True:
        own = parts[: len(points)]  # The results are the first nodes.
        starts, ends = _ways_out(squares, own)
        diameters = np.zeros(len(parts))
        np.maximum.at(diameters, own, np.sqrt(np.where(own[:, None] == own, squares, 0).max(axis=1)))
        is_short = np.sqrt(squares[starts, ends]) < tuned.SHORT_GAP * diameters[own[starts]]
        is_open = is_short & (_saddles(found, points[starts], points[ends]) > -tuned.JOIN_MARGIN)
        if not is_open.any():
            return parts
        parts = _joined(parts, own[starts[is_open]], own[ends[is_open]])


def _best(found: LevelSet, rows: Ints) -> int:
    rewards = np.nan_to_num(found.results.rewards[rows], nan=np.inf, posinf=np.inf)
    highest = rows[rewards == rewards.max()][:NODES]
    points = found.results.points
    depths = found.metric.squared(points[highest], points[~found.passes]).min(axis=1, initial=np.inf)
    return int(highest[depths.argmax()])


def pieces(census: Census) -> list[Found]:
    """The largest first. Each holds a result that passed: what the models only extrapolate is not listed."""
    found, metric = census.found, census.found.metric
    rows = np.flatnonzero(found.passes & (found.z_of_results > 0))
    if len(rows) == 0:
        return []
    groups = found.results.points[rows], census.points[census.inside]
    results, samples = (group[metric.spread(group, NODES)] for group in groups)
    nodes = np.vstack([results, samples])
    parts = _across_short_gaps(found, results, _connected(found, nodes))
    of_rows = parts[metric.closest(groups[0], nodes)]
    of_samples = np.full(len(census.points), -1)
    of_samples[census.possibly] = parts[metric.closest(census.points[census.possibly], nodes)]

    listed = []
    for part in np.unique(of_rows).tolist():
        own, among = rows[of_rows == part], of_samples == part
        is_clear = len(own) >= FEWEST and bool(found.z_of_results[own].max() > tuned.SHARE_MARGIN)
        listed.append(
            Found(_best(found, own), own, census.points[among & census.inside], census.share(among), is_clear)
        )
    return sorted(listed, key=lambda piece: -piece.share.value)

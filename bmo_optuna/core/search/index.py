"""Step 3, the index. The paper's is U = m + H + J: how good a cube is, how little is known of it, what it may hide.

Here each term is a log of odds, so that none needs a reward scale, a noise bound or a horizon. With w for the
weights in `tuned.py`, and the fields of `Statistics`:

    m = -log(1 + shortfall / oscillation)
    H = -w log(1 + density / COUNT_SCALE)
    J = stalled (w log(oscillation) + log(size)) + log(isolation)

The parent of highest m + H + J + draw is chosen.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp import warp
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.search.zoom import Parent, Peaks
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Bools, Floats, Ints
from bmo_optuna.results import Terms

RESOLVED = 1e-7  # The least oscillation, size and isolation.


class Statistics(NamedTuple):
    """What each parent's own results and size say. Every field has one entry a parent.

    Rewards are in scores (see `warp.py`).
    """

    shortfall: Floats  # How far its peak is below the incumbent.
    oscillation: Floats  # The mean distance of its results from their mean, at most 1.
    density: Floats  # The number of its results, over the root of the dimension: more axes need more results.
    stalled: Floats  # The share of its results that came after the best of them.
    size: Floats  # Its radius over the space's diagonal, at most 1.
    isolation: Floats  # The distance from its peak to a better result, over that between random points, at most 1.
    pinned: Bools  # Whether its peak is known as finely as the user's `eta` asks.


def terms(statistics: Statistics) -> Floats:
    """(parents, 3): m, H and J. Being smooth or small counts against a parent mostly as far as it has stalled."""
    oscillation = np.where(statistics.pinned, RESOLVED, statistics.oscillation)
    stalled = np.where(statistics.pinned, 1.0, tuned.LEAST_STALLED + (1 - tuned.LEAST_STALLED) * statistics.stalled)
    room_inside = tuned.OSCILLATION_WEIGHT * np.log(oscillation) + np.log(statistics.size)

    m = -np.log1p(statistics.shortfall / oscillation)
    h = -tuned.COUNT_WEIGHT * np.log1p(statistics.density / tuned.COUNT_SCALE)
    j = stalled * room_inside + np.log(statistics.isolation)
    return np.column_stack([m, h, j])


def draws(rng: np.random.Generator, count: int) -> Floats:
    """Standard Gumbel draws. With them, each contender wins with a chance proportional to exp(m + H + J)."""
    return rng.gumbel(size=count)


def contenders(parents: Sequence[Parent], all_terms: Floats) -> list[tuple[Parent, Terms]]:
    """The incumbent's cubes, and the rival of highest m + H + J. With a draw each, rivals would win by their number."""
    is_rival = np.array([parent.kind == "rival" for parent in parents])
    kept = np.flatnonzero(~is_rival).tolist()
    if is_rival.any():
        kept.append(int(np.where(is_rival, all_terms.sum(axis=1), -np.inf).argmax()))
    return [(parents[position], Terms(*all_terms[position].tolist())) for position in kept]


def _after_best(own: Bools, order: Ints) -> Bools:
    """(parents, results), as `own` is: which results were told after each parent first reached its best."""
    first_best = np.where(own, order, -1).argmax(axis=1)
    return np.arange(len(order)) > first_best[:, None]


def _nearest_eligible(sample: Results, squares: Floats) -> Ints:
    """(parents, eligible results): positions in the sample, the nearest to each parent's peak first."""
    eligible = np.flatnonzero(sample.eligible)
    return eligible[squares[:, eligible].argsort(axis=1)]


def _oscillation(scores: Floats, counts: Ints) -> Floats:
    """For each row, the mean distance of its first `counts` scores from their mean. It takes at least NEIGHBOURS."""
    if scores.shape[1] <= tuned.NEIGHBOURS:
        return np.ones(len(scores))
    counts = counts.clip(tuned.NEIGHBOURS, scores.shape[1])[:, None]
    weights = (np.arange(scores.shape[1]) < counts) / counts
    means = (weights * scores).sum(axis=1, keepdims=True)
    return (weights * np.abs(scores - means)).sum(axis=1).clip(RESOLVED, 1)


def _pinned(points: Floats, nearest: Ints, domain: Domain, eta: float | None) -> Bools:
    """For each parent, whether the NEIGHBOURS nearest to its peak fit in a cube of measure `eta`."""
    if eta is None or nearest.shape[1] <= tuned.NEIGHBOURS:
        return np.zeros(len(nearest), dtype=bool)
    extents = np.ptp(points[nearest[:, : tuned.NEIGHBOURS]], axis=1)
    sides = np.maximum(extents, domain.steps + 1e-300)
    return np.log(sides).sum(axis=1) <= math.log(eta)


def _shortfall(heights: Floats, pinned: Bools) -> Floats:
    """Below the incumbent, whose parents come first. Once it is pinned, the highest other peak takes its place."""
    top = heights[~pinned].max() if pinned[0] and not pinned.all() else heights[0]
    return np.maximum(top - heights, 0)


def _isolation(peaks: Peaks, domain: Domain) -> Floats:
    """For each peak. The best result of an option lies on no other peak's slope, however near that is."""
    random_square = domain.dim / 6  # The mean squared distance between two uniform points.
    isolation = np.sqrt(peaks.squares_to_better.min(axis=1) / random_square)
    isolation[peaks.lead_an_option()] = 1
    return isolation.clip(RESOLVED, 1)


def statistics_of(parents: Sequence[Parent], peaks: Peaks, domain: Domain, eta: float | None) -> Statistics:
    sample = peaks.sample
    of_parent = np.array([parent.peak for parent in parents])
    radii = np.array([parent.radius for parent in parents])
    squares = peaks.squares[of_parent]
    own = np.sqrt(squares) <= radii[:, None]
    counts = own.sum(axis=1)
    held = np.maximum(counts, [parent.fewest for parent in parents])

    scale = warp.Scale(sample.rewards[peaks.tops])
    scores = scale.scores(np.where(sample.eligible, sample.rewards, 0))
    nearest = _nearest_eligible(sample, squares)
    pinned = _pinned(sample.points, nearest, domain, eta)

    diagonal = math.sqrt(domain.dim)
    return Statistics(
        shortfall=_shortfall(scores[peaks.positions[of_parent]], pinned),
        oscillation=_oscillation(scores[nearest], counts),
        density=counts / diagonal,
        stalled=(own & _after_best(own, sample.order)).sum(axis=1) / held,
        size=np.clip(radii / diagonal, RESOLVED, 1),
        isolation=_isolation(peaks, domain)[of_parent],
        pinned=pinned,
    )

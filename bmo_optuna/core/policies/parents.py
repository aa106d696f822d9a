"""The default's parents: the root, two cubes around the best peak, and one around the likeliest other peak."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from bmo_optuna.core.history import Results
from bmo_optuna.core.model import warp
from bmo_optuna.core.model.window import Window, nearest, thinned
from bmo_optuna.core.policies import cubes, index
from bmo_optuna.core.policies.constants import NARROW, WIDE, Constants
from bmo_optuna.encoding import Floats, Ints
from bmo_optuna.results import Terms

RECENT = 192  # Peaks are compared with the sites and with this many of the latest results.
TRUST = 0.5  # Under noise, the root model's share in a result's rank; the rest is the result's own.
NEIGHBOURS = 8  # A peak's oscillation is that of this many results.
RESOLVED = 1e-7  # Its least value, as a share of the sites' spread.
TURNABLE = range(2, 13)  # Numeric dimensions in which a narrow cube's worth of results show a valley's direction.
REACH = 0.75  # A rival's cube, in distances to a better result; a wider one would slide to that one's peak.


class Parent(NamedTuple):
    kind: Literal["root", "wide", "narrow", "rival"]
    box: cubes.Box
    window: Window
    known: Terms  # The index, but for the episode's draw.

    @property
    def low(self) -> Floats:
        return self.box.low

    @property
    def high(self) -> Floats:
        return self.box.high

    def terms(self, draw: float) -> Terms:
        return self.known._replace(H=self.known.H + draw)


class Peaks:
    """The best result, then each eligible site. A peak's territory reaches to the nearest better result."""

    def __init__(self, constants: Constants, results: Results, sites: Ints, eta: float | None) -> None:
        size = len(results)
        rows = np.union1d(sites, np.arange(max(0, size - RECENT), size))
        self.sample = sample = results.take(rows)
        levels = warp.normal_scores(sample.order)
        if results.alone and not constants.verdict.exact and constants.root is not None:
            opinions = np.where(sample.eligible, constants.root.posterior.mean(sample.points), levels - 1e3)
            levels = TRUST * warp.normal_scores(opinions) + (1 - TRUST) * levels
        levels += 1e-9 * rows / size
        leader, is_site = int(levels.argmax()), np.isin(rows, sites) & sample.eligible
        peaks = np.append(leader, np.flatnonzero(is_site & (rows != rows[leader])))
        self.points = sample.points[peaks]
        squares = constants.metric.squared(self.points, sample.points)
        self.to_better = np.where(levels > levels[peaks, None], squares, np.inf)  # Squared distances.
        territory = self.to_better.min(axis=1)

        scores = warp.Scale(sample.rewards[is_site]).scores(np.where(sample.eligible, sample.rewards, 0))
        oscillation = np.ones(len(peaks))
        if sample.eligible.sum() > NEIGHBOURS:
            near = np.argpartition(np.where(sample.eligible, squares, np.inf), NEIGHBOURS, axis=1)[:, :NEIGHBOURS]
            deviations = scores[near] - np.sort(scores[near], axis=1)[:, [NEIGHBOURS // 2]]
            oscillation = np.clip(np.abs(deviations).mean(axis=1), RESOLVED, 1)
            if eta is not None:
                sides = np.maximum(np.ptp(sample.points[near], axis=1), constants.domain.steps + 1e-300)
                oscillation[np.log(sides).sum(axis=1) <= math.log(eta)] = RESOLVED
        open_ = oscillation > RESOLVED
        top = scores[peaks[open_]].max() if eta is not None and open_.any() else scores[leader]
        counts, ages = (squares < territory[:, None] / 2).sum(axis=1), size - rows[peaks]
        counts[0], ages[0] = size, size - rows[sample.order.argmax()]
        self.terms = np.column_stack(
            [
                index.level(top - scores[peaks], oscillation),
                index.uncertainty(counts, ages),
                index.potential(oscillation, np.sqrt(territory / constants.domain.dim)),
            ]
        )


def _around_the_best(constants: Constants, results: Results, centre: Floats, terms: Terms) -> list[Parent]:
    """The root, and the cubes that the zoom rule allows. Each of those has half the root's potential."""
    metric, points, numeric = constants.metric, results.points, constants.domain.numeric
    found = [Parent("root", *cubes.filled_by(metric, points, centre, len(points)), terms)]
    terms = terms._replace(J=terms.J - math.log(2))
    if constants.wide_count < len(points):
        found.append(Parent("wide", *cubes.filled_by(metric, points, centre, constants.wide_count), terms))
    if constants.narrow_count < len(points):
        rows = found[-1].window.rows[:RECENT]
        rows = rows[results.eligible[rows]]
        merits = results.order[rows].astype(float)
        if results.alone and not constants.verdict.exact and constants.wide is not None and len(rows):
            merits = constants.wide.posterior.mean(points[rows])
        good = points[rows[np.argsort(-merits)[: int(NARROW * WIDE)]]]
        box, window = cubes.filled_by(metric, points, good[0] if len(good) else centre, constants.narrow_count)
        # Only this one is turned, since many objectives do follow the parameters' own axes.
        if len(numeric) in TURNABLE and len(good) > len(numeric) + 2 and len(points) > 1.5 * len(good):
            window = window.turned(numeric, good)
        found.append(Parent("narrow", box, window, terms))
    return found


def _rival(constants: Constants, results: Results, peaks: Peaks, which: int) -> Parent:
    """Its model sees its own territory alone. If a better result differs in an option, that option is the territory."""
    domain, metric, others = constants.domain, constants.metric, peaks.sample.points
    centre, to_better, option = peaks.points[which], peaks.to_better[which], None
    squares = metric.squared(centre[None], results.points)[0]
    if (differs := domain.categorical & (centre != others[to_better.argmin()])).any():
        option = int(np.where(differs, metric.lengths, np.inf).argmin())
        to_better = to_better[others[:, option] == centre[option]]
        squares[results.points[:, option] != centre[option]] = np.inf
    inside = max(1, int(np.count_nonzero(squares < to_better.min() * (1 - 1e-9))))
    rows = thinned(nearest(squares, min(inside, WIDE // 2)))
    reach = REACH * math.sqrt(to_better.min() / domain.dim)
    if inside > len(rows):
        reach = min(reach, cubes.reach_of(metric, results.points[rows], centre))
    box = cubes.around(domain, centre, reach * metric.lengths, option)
    return Parent("rival", box, Window(box.low, box.high, centre, rows), Terms(*peaks.terms[which].tolist()))


def parents(constants: Constants, results: Results, sites: Ints, eta: float | None) -> list[Parent]:
    peaks = Peaks(constants, results, sites, eta)
    found = _around_the_best(constants, results, peaks.points[0], Terms(*peaks.terms[0].tolist()))
    if len(peaks.points) > 1 and len(results) >= WIDE // 2:  # Before that, the root's model resolves every result.
        found.append(_rival(constants, results, peaks, 1 + int(peaks.terms[1:].sum(axis=1).argmax())))
    return found

"""The one schedule of the arms that play something again, to learn what was chance and what was not.

| Arms | Played again | It shows |
|---|---|---|
| 16, 32, 64, ... | The best result | Noise, and drift |
| 24, 48, 96, ... | An outlier that may have come by chance | Chance, or an edge |
| 5, 11, 17, ... | An option whose every play has failed | Random crashes |

The models alone would try neither of the last two, since they know nothing good of them.
"""

from __future__ import annotations

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.plays.record import KEY_CELL
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.search.derived import Derived
from bmo_optuna.core.search.fit import Fit
from bmo_optuna.core.search.request import Request
from bmo_optuna.inputs.arrays import Bools, Floats

FIRST = 16
NUDGE = KEY_CELL / 16  # A replicate's floats move by this much, so that a search over floats never repeats a point.


def replicate(request: Request, derived: Derived) -> Floats | None:
    """The arm, if one is due and there is something to play."""
    number, size = request.number, request.record.size
    if number >= FIRST and number.bit_count() == 1:
        return _best(request, derived.told(size)[0].take(slice(-1)))  # Stopping rules take a repeat for convergence.
    if number >= FIRST and number % 3 == 0 and (number // 3).bit_count() == 1:
        return _outlier(request, derived.fits()[0])
    if (number + 1) % tuned.RETRY_PERIOD == 0:
        return _failed_option(request, derived.told(size)[0])
    return None


def _replicate_of(request: Request, point: Floats) -> Floats | None:
    """It moves towards the middle of the point's own key cell, but never out of the space."""
    domain = request.domain
    below_middle = point / KEY_CELL % 1 > 0.5
    upwards = (below_middle & (point < 1 - KEY_CELL)) | (point == 0)
    nudge = NUDGE * np.where(upwards, 1, -1) * request.rng.uniform(0.5, 1, domain.dim) * (domain.steps == 0)
    return request.first_playable(domain.legalise((point + nudge)[None]), repeats=True)


def _best(request: Request, results: Results) -> Floats | None:
    return _replicate_of(request, results.points[results.order.argmax()]) if results.eligible.any() else None


def _outlier(request: Request, fit: Fit) -> Floats | None:
    """The nearest to the peak of those that have been played once."""
    outliers, told = fit.outliers, fit.dataset.told
    if outliers is None or outliers.classifier.probability_of_chance < tuned.DOUBT:
        return None
    points = told.points[[row for row in outliers.rows if np.count_nonzero(told.firsts == told.firsts[row]) == 1]]
    return _replicate_of(request, points[fit.metric.squared_from(fit.peak, points).argmin()]) if len(points) else None


def _never_worked(request: Request, results: Results) -> dict[tuple[int, float], Bools]:
    """Such options, by their axis and coordinate, each with the results that used it."""
    used = ~request.domain.unused(results.points)
    options = {}
    for axis in np.flatnonzero(request.domain.categorical).tolist():
        column = results.points[:, axis]
        worked = column[used[:, axis] & ~results.failed]
        for u in np.setdiff1d(column[used[:, axis]], worked).tolist():
            options[axis, u] = used[:, axis] & (column == u)
    return options


def _failed_option(request: Request, results: Results) -> Floats | None:
    """The best result with such an option in place of its own. The option with the fewest failures goes first."""
    if not results.failed.any() or results.failed.all():
        return None
    options = _never_worked(request, results)
    others = ~np.any([np.zeros(len(results), dtype=bool), *options.values()], axis=0)
    crash_rate = (results.failed[others].sum() + 1) / (others.sum() + 2)
    for (axis, u), plays in sorted(options.items(), key=lambda option: option[1].sum()):
        if crash_rate ** plays.sum() < tuned.CRASH_SIGNIFICANCE or u in request.running[:, axis]:
            continue
        point = results.points[results.order.argmax()].copy()
        if request.domain.unused(point[None])[0, axis]:  # It belongs to another branch.
            point = results.points[plays][-1].copy()
        point[axis] = u
        arm = request.domain.legalise(point[None])
        has_option = arm[0, axis] == u and not request.domain.unused(arm)[0, axis]
        if has_option and request.is_playable(arm[0], repeats=True):
            return arm[0]
    return None

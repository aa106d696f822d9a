"""Playing an option again whose every play has failed, until that is too much for chance.

The models alone would not: they know nothing good of it, so one random crash could write it off.
"""

from __future__ import annotations

import numpy as np

from bmo_optuna.core.history import Results
from bmo_optuna.core.request import Request
from bmo_optuna.inputs.arrays import Bools, Floats

PERIOD = 6  # At most one arm in so many is a retry.
SIGNIFICANCE = 0.002  # An option is given up once random crashes would explain its failures with less than this chance.


def due(number: int) -> bool:
    """Never when a replay is."""
    return number % PERIOD == PERIOD - 1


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


def failed_option(request: Request) -> Floats | None:
    """The best result with such an option in place of its own. The option with the fewest failures goes first."""
    results = request.history.results()[0]
    if not results.failed.any() or results.failed.all():
        return None
    options = _never_worked(request, results)
    others = ~np.any([np.zeros(len(results), dtype=bool), *options.values()], axis=0)
    crash_rate = (results.failed[others].sum() + 1) / (others.sum() + 2)
    pending = request.not_overdue()
    for (axis, u), plays in sorted(options.items(), key=lambda option: option[1].sum()):
        if crash_rate ** plays.sum() < SIGNIFICANCE or u in pending[:, axis]:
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

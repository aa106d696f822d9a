"""Failures that belong to a time and not to a place, as while a bug, a full disk or a lost server fails every play."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Bools, Ints


def _runs(flags: Bools) -> Ints:
    """(runs, 2): where each run of true flags starts, and where it has ended."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _in_vain(objectives: Sequence[Results]) -> Bools:
    """The failures, and the plays that tie for the worst if they all came in a row: a bug's penalty."""
    failed = objectives[0].failed
    worst = np.logical_and.reduce([each.rewards == each.rewards[~failed].min(initial=np.inf) for each in objectives])
    is_one_run = len(_runs(worst[~failed])) == 1 and len(np.unique(objectives[0].firsts[worst])) >= tuned.OUTAGE
    return failed | worst if is_one_run else failed


def _is_mended(after: Bools) -> bool:
    """Whether the next plays, of which the first worked, have at no time mostly failed."""
    return len(after) > 0 and bool((np.cumsum(np.where(after[: tuned.MENDED], -1, 1)) >= 0).all())


def in_outage(objectives: Sequence[Results]) -> Bools:
    """Which plays lie in a run of failures that has ended, and is too long for the rate of failures before it."""
    in_vain = _in_vain(objectives)
    found = np.zeros(len(in_vain), dtype=bool)
    runs = _runs(in_vain)
    for start, end in runs[runs[:, 1] - runs[:, 0] >= tuned.OUTAGE].tolist():
        before = in_vain[:start][~found[:start]]
        rate = (before.sum() + 1) / (len(before) + 2) if len(before) else 0.0
        found[start:end] = len(before) * rate ** (end - start) < tuned.OUTAGE_SIGNIFICANCE and _is_mended(in_vain[end:])
    return found

"""Rewards that stand for a failure, which are penalty codes, and failures that belong to a time, which are outages."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

MOST_CODES = 4  # Different ones, in one objective.
FEWEST_OTHERS = 2  # Different rewards, to show what is usual.
CONFINED = 0.5  # A run of failures is confined on an axis if it spans less than this.


def penalties_in(rewards: Floats, firsts: Ints) -> list[float]:
    """The worst rewards, if they lie far beyond the rest and recur at different points, or if just one is huge.

    Huge rewards that differ are real, and so is a floor of the same size as the scores.
    """
    is_finite = np.isfinite(rewards)
    rest, points = rewards[is_finite], firsts[is_finite]
    codes: list[float] = []
    found = lone = 0
    while len(rest) and rest.min() < 0 and len(codes) < MOST_CODES and lone <= 1:
        codes.append(float(rest.min()))
        is_code = rest == codes[-1]
        is_lone = bool(np.ptp(points[is_code]) == 0)
        lone += is_lone
        rest, points = rest[~is_code], points[~is_code]
        size = float(np.abs(rest).max(initial=0.0))
        if size and -codes[-1] / (tuned.LONE_PENALTY if is_lone else tuned.PENALTY) > size and lone <= 1:
            found = len(codes) if len(np.unique(rest)) >= FEWEST_OTHERS else found
    return codes[:found]


def _runs(flags: Bools) -> Ints:
    """(runs, 2): where each run of true flags starts, and where it has ended."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _in_vain(objectives: Sequence[Results]) -> Bools:
    """The failures, and the plays that tie for the worst if they all came in a row: a bug's result."""
    failed = objectives[0].failed
    worst = np.logical_and.reduce([each.rewards == each.rewards[~failed].min(initial=np.inf) for each in objectives])
    is_one_run = len(_runs(worst[~failed])) == 1 and len(np.unique(objectives[0].firsts[worst])) >= tuned.OUTAGE
    return failed | worst if is_one_run else failed


def _is_mended(after: Bools) -> bool:
    """Whether the next plays, of which the first worked, have at no time mostly failed."""
    return len(after) > 0 and bool((np.cumsum(np.where(after[: tuned.MENDED], -1, 1)) >= 0).all())


def _has_own_place(run: Floats, working: Floats) -> bool:
    """Whether the run keeps to a part of the space where fewer plays have worked, as in a sweep or a pocket."""
    low, high = run.min(axis=0), run.max(axis=0)
    is_confined = high - low < CONFINED
    is_inside = ((working >= low) & (working <= high))[:, is_confined].all(axis=1)
    return bool(is_confined.any() and is_inside.sum() < len(run) / 2)


def in_outage(objectives: Sequence[Results]) -> Bools:
    """Which plays lie in a run of failures that has ended, and that neither chance nor its place explains."""
    in_vain, points = _in_vain(objectives), objectives[0].points
    found = np.zeros(len(in_vain), dtype=bool)
    runs = _runs(in_vain)
    for start, end in runs[runs[:, 1] - runs[:, 0] >= tuned.OUTAGE].tolist():
        before = in_vain[:start][~found[:start]]
        rate = (before.sum() + 1) / (len(before) + 2) if len(before) else 0.0
        is_too_long = len(before) * rate ** (end - start) < tuned.OUTAGE_SIGNIFICANCE
        has_ended = _is_mended(in_vain[end:])
        found[start:end] = is_too_long and has_ended and not _has_own_place(points[start:end], points[~in_vain])
    return found

"""The one noise test. Two plays of one point, called replicates, tell it from roughness, which no model can."""

from __future__ import annotations

import enum
import math

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.warp import MAD_TO_SD, median
from bmo_optuna.core.plays.results import Results
from bmo_optuna.inputs.arrays import Floats, Ints

HORIZON = 192  # The most results that show how rewards vary around a point.
PAIRS = 8  # The most pairs whose agreement is counted.
ROUNDING = 2e-13  # Relative differences this small come from the order of a sum.
STEPS_CHECKED = 4  # The smallest gaps between rewards, which show whether those lie on a grid.
EXACT_P = 0.05  # The p-value below which agreement shows that there is no noise.


class NoiseTest(enum.Enum):
    """Its outcome."""

    EXACT = "Replicates agree beyond chance, or every standard error is 0."
    UNKNOWN = "Nothing suggests noise, and nothing rules it out."
    INFERRED = "No replicates disagree, but near results do, or there are only wins and losses."
    NOISY = "Replicates disagree, a standard error is above 0, or there are seeds and no replicates."

    @property
    def noisy(self) -> bool:
        return self in (NoiseTest.INFERRED, NoiseTest.NOISY)

    @property
    def exact(self) -> bool:
        return self is NoiseTest.EXACT


def _replicates(results: Results, rows: Ints) -> list[list[int]]:
    """Each of `rows` that repeats a point, after the first of them at that point, unless the two share a seed."""
    _, first, group = np.unique(results.firsts[rows], return_index=True, return_inverse=True)
    pairs = np.column_stack([rows[first[group]], rows])
    return pairs[results.seed_groups[pairs[:, 0]] != results.seed_groups[pairs[:, 1]]].tolist()


def _is_among_reports(results: Results, row: int) -> bool:
    """Whether the reward is one of the reports or their mean, so that reports which agree vouch for it."""
    reports = results.curves[row].finite
    return bool(np.isclose(results.rewards[row], [*reports, reports.sum() / max(len(reports), 1)], 1e-9, 0).any())


def _comparisons(results: Results) -> list[tuple[int, int, float]]:
    """Replicates, with their difference. If a pruner let no pair finish, their common reports decide."""
    rewards = results.rewards
    finished = _replicates(results, np.flatnonzero(results.measured))
    if finished or not results.stopped.any():
        return [(first, row, abs(rewards[row] - rewards[first])) for first, row in finished]
    comparisons = []
    with_curves = np.flatnonzero(np.isfinite(rewards) & np.not_equal(results.curves, np.array(None)))
    for first, row in _replicates(results, with_curves)[:PAIRS]:
        one, other = results.curves[[first, row]]
        _, in_one, in_other = np.intersect1d(one.steps, other.steps, return_indices=True)
        ours, theirs = one.rewards[in_one], other.rewards[in_other]
        finite = np.isfinite(ours) & np.isfinite(theirs)
        difference = float(np.abs(ours[finite] - theirs[finite]).max(initial=0.0))
        least_count = 2 if one.of_instances and difference == 0 else 1  # One instance's results often tie by chance.
        is_one_arm = results.numbers[first] == results.numbers[row]  # A race that was taken up again.
        if finite.sum() >= least_count and not is_one_arm and _is_among_reports(results, first):
            comparisons.append((first, row, difference))
    return comparisons


def _variation(results: Results, rows: Ints, row: int) -> Floats:
    """The distance of the rewards of `rows` from this one's. The nearest come first, but none from close by."""
    distances = np.abs(results.points[rows] - results.points[row]).max(axis=1)
    nearest_first = np.argsort(distances, kind="stable")
    apart = rows[nearest_first[distances[nearest_first] > tuned.APART]]
    return np.abs(results.rewards[apart] - results.rewards[row])


def are_coarse(results: Results) -> bool:
    """Whether the rewards take few values, as an accuracy or a count does, so that two may tie by chance."""
    rows = np.flatnonzero(results.measured)[:HORIZON]
    rewards = np.sort(results.rewards[rows[np.unique(results.firsts[rows], return_index=True)[1]]])
    gaps = np.sort(np.diff(rewards))
    smallest = gaps[gaps > 0][:STEPS_CHECKED]
    with np.errstate(all="ignore"):
        steps = smallest / smallest.min(initial=np.inf)
    is_grid = len(steps) == STEPS_CHECKED and np.allclose(steps, np.rint(steps), 0, EXACT_P)
    return bool(is_grid or np.count_nonzero(gaps == 0) > 1)  # A symmetry may give one tie.


def _by_replicates(results: Results, rows: Ints, comparisons: list[tuple[int, int, float]]) -> NoiseTest:
    """A replicate's tiny move may change the reward by a tiny share of the variation around it."""
    p_value, least_chance = 1.0, 2 * EXACT_P if comparisons and are_coarse(results) else EXACT_P / 2
    for position, (first, row, difference) in enumerate(comparisons):
        excess = difference - ROUNDING * abs(results.rewards[first])
        if excess <= 0 and position >= PAIRS:
            continue
        variation = _variation(results, rows, first)
        untied = variation[variation > difference][: tuned.NEIGHBOURS]
        was_moved = (results.points[first] != results.points[row]).any()
        if excess > (tuned.AGREEMENT * median(untied) if was_moved and len(untied) else 0):
            return NoiseTest.NOISY
        tied_share = np.mean(variation[: tuned.NEIGHBOURS] <= difference) if len(variation) else 1.0
        p_value *= min(1.0, max(least_chance, 2 * tied_share))
    return NoiseTest.EXACT if p_value < EXACT_P else NoiseTest.UNKNOWN


def _odds_of_noise(points: Floats, rewards: Floats, reach: float) -> float:
    """The log-odds of noise, against rewards that are smooth within `reach`, from each result's nearest earlier one.

    Under noise, their difference is as large as those from the results beyond `reach`. Without it, it shrinks with
    their distance, unless a jump lies between them.
    """
    distances = cdist(points, points)
    to_earlier = np.where(np.tri(len(points), k=-1, dtype=bool), distances, np.inf)
    has_neighbours = np.count_nonzero(distances > reach, axis=1) >= tuned.NEIGHBOURS
    rows = np.flatnonzero((to_earlier.min(axis=1, initial=np.inf) < reach) & has_neighbours)
    if len(rows) == 0:
        return 0.0
    beyond = np.where(distances[rows] > reach, distances[rows], np.inf).argsort(axis=1)[:, : tuned.NEIGHBOURS]
    typical = np.median(np.abs(rewards[beyond] - rewards[rows, None]), axis=1)
    rows, typical = rows[typical > 0], typical[typical > 0]
    with np.errstate(over="ignore"):
        z = np.minimum(np.abs(rewards[rows] - rewards[to_earlier[rows].argmin(axis=1)]) / typical / MAD_TO_SD, 1e6)
    sd = np.maximum(to_earlier[rows].min(axis=1) / reach, tuned.APART)
    smooth_over_noisy = np.exp(z * z * (1 - sd**-2) / 2) / sd
    return float(-np.log(tuned.JUMP_CHANCE + (1 - tuned.JUMP_CHANCE) * smooth_over_noisy).sum())


def _by_neighbours(results: Results, rows: Ints) -> NoiseTest:
    """Near results must disagree clearly, and the very near ones must not agree, as those of a rugged reward do."""
    points, rewards = results.points[rows], results.rewards[rows]
    disagree = _odds_of_noise(points, rewards, tuned.NEAR) > -math.log(EXACT_P)
    return (
        NoiseTest.INFERRED if disagree and _odds_of_noise(points, rewards, tuned.VERY_NEAR) > -1 else NoiseTest.UNKNOWN
    )


def noise_test_of(results: Results, *, presuming_noise: bool = True) -> NoiseTest:
    """Failures and infinite rewards say nothing of the noise. Without replicates, it may be presumed from seeds."""
    if (results.errors > 0).any():
        return NoiseTest.NOISY
    rows = np.flatnonzero(results.measured)
    comparisons = _comparisons(results)
    noise_test = _by_replicates(results, rows[:HORIZON], comparisons)
    if noise_test is NoiseTest.NOISY:
        return noise_test
    if len(rows) and (results.errors[rows] == 0).all():
        return NoiseTest.EXACT
    if len(rows) >= tuned.NEIGHBOURS and len(np.unique(results.rewards[rows])) == 2:
        return NoiseTest.INFERRED
    if comparisons:
        return noise_test
    return NoiseTest.NOISY if results.is_seeded and presuming_noise else _by_neighbours(results, rows[-HORIZON:])


def noisy_constraints(results: Results) -> list[int]:
    """The columns that came with a standard error, or in which replicates disagree."""
    return [
        column
        for column, (values, errors) in enumerate(zip(results.constraints.T, results.constraint_errors.T, strict=True))
        if noise_test_of(results.with_other_rewards(values, errors)) is NoiseTest.NOISY
    ]

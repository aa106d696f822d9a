"""Whether an answer may discount noise. The search may act on a suspicion of it, but an answer needs evidence."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core import tuned
from bmo_optuna.core.history import Results
from bmo_optuna.core.model import noise
from bmo_optuna.core.model.noise import HORIZON, Verdict
from bmo_optuna.core.model.warp import MAD_TO_SD, median

JUMP_CHANCE = 0.1  # That a jump lies between two near results of an objective without noise.
COARSE = 0.1  # Results nearer than this must disagree clearly,
CLEAR_ODDS = math.log(20)  # by these log-odds,
FINE = 0.03  # and those nearer than this must not agree, as they would on a rugged objective,
CONTRARY_ODDS = -1.0  # by these.


def _odds_from_pair(difference: float, nearness: float) -> float:
    """`difference` is in sds of the rewards around the two. Without noise, its own sd would be `nearness`."""
    sd = max(nearness, noise.AGREEMENT)
    smooth_over_noisy = math.exp(min(difference, 1e6) ** 2 * (1 - sd**-2) / 2) / sd
    return -math.log(JUMP_CHANCE + (1 - JUMP_CHANCE) * smooth_over_noisy)


def odds_of_noise(results: Results, reach: float) -> float:
    """The log-odds of noise, against rewards that are smooth within `reach`, from each late result's nearest."""
    rows = np.flatnonzero(np.isfinite(results.rewards) & ~results.stopped)[-HORIZON:]
    rewards = results.rewards[rows] / 2  # So that no difference overflows.
    distances = cdist(results.points[rows], results.points[rows])
    odds = 0.0
    for row in range(1, len(rows)):
        nearest = int(distances[row, :row].argmin())
        distance = float(distances[row, nearest])
        if distance >= reach:
            continue
        around = noise.variation_around(row, rewards, distances[row], distances[row] > reach)
        if len(around) == tuned.NEIGHBOURS and (typical := median(around)) > 0:
            difference = abs(float(rewards[row] - rewards[nearest]))
            odds += _odds_from_pair(difference / typical / MAD_TO_SD, distance / reach)
    return odds


def judge(results: Results) -> Verdict:
    verdict = noise.judge_by_closest(results)
    if verdict.checked:
        return verdict
    neighbours_disagree = odds_of_noise(results, COARSE) > CLEAR_ODDS and odds_of_noise(results, FINE) > CONTRARY_ODDS
    return replace(verdict, unfounded=not neighbours_disagree)

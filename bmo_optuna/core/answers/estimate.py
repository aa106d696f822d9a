"""The best result once noise is discounted, with an interval for its expected reward.

Everything here is fitted afresh from the history, so that reading an answer never changes a later arm.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import blas
from bmo_optuna.core.answers.interval import can_estimate, expectation, of_two_outcomes
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import History
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.core.policies.planner import Planner, Role
from bmo_optuna.encoding import Ints

FEWEST = 8  # Finished results needed to tell noise from signal at all.
EPISODES = 5  # Of fitting, before the models are read.
CAUTION = 0.5  # The pick has the best fitted mean less this many of its sds.
QUIET = 1e-3  # A model whose noise variance is below this takes the rewards at face value.
CHALLENGERS = 3  # Each of the best few results gets a model of its own, if the leader's window leaves it out.


class Estimate(NamedTuple):
    row: int
    value: float
    low: float
    high: float


def settled_planner(domain: Domain, history: History, size: int) -> Planner:
    planner = Planner(domain, history, None)
    with blas.single_thread():
        planner.restart(size, EPISODES)
    return planner


def _best_of(model: Surrogate, noisy: bool) -> Estimate:
    merit = model.fitted - CAUTION * np.sqrt(model.posterior.fitted_variance)
    if model.noise < QUIET and not noisy:
        merit = model.targets
    pick = int(np.argmax(np.where(model.eligible, merit, -np.inf)))
    opinion, history = expectation(model, pick), model.evidence.history
    rewards = history.rewards[: model.evidence.window.size]
    outcomes = np.unique(rewards[np.isfinite(rewards)]).tolist()
    if len(outcomes) == 2:
        opinion = of_two_outcomes(opinion, outcomes[0], outcomes[1], len(model.rows))
    return Estimate(int(model.rows[pick]), *opinion)


def estimate(domain: Domain, history: History, size: int, planner: Planner | None = None) -> Estimate | None:
    """From the first `size` results; None if none is eligible. `planner` is their `settled_planner`, if at hand."""
    rows = np.flatnonzero(history.eligible(np.arange(size)))
    if len(rows) == 0:
        return None
    best = int(rows[np.argmax(history.rewards[rows])])
    observed = float(history.rewards[best])
    unsure = Estimate(best, observed, -math.inf, math.inf)
    if observed == math.inf:
        return Estimate(best, observed, observed, observed)
    if len(rows) < FEWEST:
        return unsure
    planner = planner or settled_planner(domain, history, size)
    if planner.verdict.exact:
        return Estimate(best, observed, observed, observed)
    with blas.single_thread():
        return _among_peaks(planner, history, rows, size) or unsure


def _among_peaks(planner: Planner, history: History, eligible: Ints, size: int) -> Estimate | None:
    """The leader's best result, unless another peak is clearly higher: the index ranks peaks only roughly."""
    model = next(filter(can_estimate, (planner.sites[role].model for role in (Role.WIDE, Role.ROOT))), None)
    if model is None:
        return None
    leader, covered = _best_of(model, planner.verdict.noisy), model.evidence.played
    for row in eligible[np.argsort(-history.rewards[eligible], kind="stable")[:CHALLENGERS]].tolist():
        if row not in covered and can_estimate(model := planner.model_around(row, size, 2 * EPISODES)):
            covered = np.concatenate([covered, model.evidence.played])
            if (challenger := _best_of(model, planner.verdict.noisy)).low > leader.value:
                leader = challenger
    return leader

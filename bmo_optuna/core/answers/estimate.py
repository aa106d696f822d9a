"""The best result once noise is discounted, with an interval for its expected reward.

Answers are fitted afresh from the history, so that reading one never changes a later arm.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bmo_optuna.core.answers.interval import Opinion, at_a_tip, can_estimate, expectation, of_two_outcomes
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.core.policies.constants import Constants
from bmo_optuna.encoding import Ints

FEWEST = 8  # Finished results needed to tell noise from signal at all.
CAUTION = 0.5  # The pick has the best fitted mean less this many of its sds.
QUIET = 1e-3  # A model whose noise variance is below this takes the rewards at face value.
CHALLENGERS = 3  # Each of the best few results gets a model of its own, if the leader's window leaves it out.

PRUNED = "Some trials were stopped early. Those that finished were the luckier, so the value may flatter."
TIP = "The results keep improving right up to this point, as at a singularity, so the value may understate the peak."


class Estimate(NamedTuple):
    row: int
    value: float
    low: float
    high: float
    caveats: tuple[str, ...] = ()


def is_quiet(constants: Constants, model: Surrogate) -> bool:
    return model.noise < QUIET and not constants.verdict.noisy


def opinion_of(constants: Constants, model: Surrogate, pick: int) -> Opinion:
    """Of the result at position `pick` among the model's rows."""
    opinion, rewards = expectation(model, pick), constants.results.rewards
    outcomes = np.unique(rewards[np.isfinite(rewards)]).tolist()
    return of_two_outcomes(opinion, outcomes[0], outcomes[1], len(model.rows)) if len(outcomes) == 2 else opinion


def pick_of(constants: Constants, model: Surrogate) -> int:
    merit = model.fitted - CAUTION * np.sqrt(model.posterior.fitted_variance)
    return int(np.argmax(np.where(model.eligible, model.targets if is_quiet(constants, model) else merit, -np.inf)))


def _best_of(constants: Constants, model: Surrogate) -> Estimate:
    pick = pick_of(constants, model)
    value, low, high = opinion_of(constants, model, pick)
    if constants.verdict.noisy and (tip := at_a_tip(model, pick)) is not None and tip.high > high:
        return Estimate(int(model.rows[pick]), value, min(low, tip.low), tip.high, (TIP,))
    return Estimate(int(model.rows[pick]), value, low, high)


def estimate_among(constants: Constants, rows: Ints) -> Estimate | None:
    best = estimate(constants.among(rows))
    return None if best is None else best._replace(row=int(rows[best.row]))


def estimate(constants: Constants) -> Estimate | None:
    """None if no result is eligible."""
    results = constants.results
    rows = np.flatnonzero(results.eligible)
    if len(rows) == 0:
        return None
    best = int(results.order.argmax())
    observed = float(results.rewards[best])
    if observed == math.inf or (constants.verdict.exact and (len(rows) >= FEWEST or results.errors[best] == 0)):
        return Estimate(best, observed, observed, observed)
    # A play that was stopped early has a rank but no final reward, and ranks would blur the estimate.
    if results.stopped.any() and (found := estimate_among(constants, np.flatnonzero(~results.stopped))) is not None:
        return found._replace(caveats=(*found.caveats, PRUNED))
    margin = 1.96 * float(results.errors[best]) if results.errors[best] > 0 else math.inf
    unsure = Estimate(best, observed, observed - margin, observed + margin)
    return unsure if len(rows) < FEWEST else _among_peaks(constants, rows) or unsure


def _among_peaks(constants: Constants, eligible: Ints) -> Estimate | None:
    """The leader's best result, unless another peak is clearly higher: the root's model ranks peaks only roughly."""
    model, results = next(filter(can_estimate, (constants.wide, constants.root)), None), constants.results
    if model is None:
        return None
    leader, covered = _best_of(constants, model), model.evidence.window.rows
    for row in eligible[np.argsort(-results.order[eligible], kind="stable")[:CHALLENGERS]].tolist():
        if row not in covered and can_estimate(model := constants.model(results.points[row], constants.wide_count)):
            covered = np.concatenate([covered, model.evidence.window.rows])
            if (challenger := _best_of(constants, model)).low > leader.value:
                leader = challenger
    return leader

"""The best result once noise is discounted, with an interval for its expected reward.

Answers are fitted afresh from the history, so that reading one never changes a later arm.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bmo_optuna.core.answers import interval
from bmo_optuna.core.answers.interval import Expectation, can_estimate
from bmo_optuna.core.history import Results
from bmo_optuna.core.model.fit import Fit
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.inputs.arrays import Ints

FEWEST = 8  # Finished results needed to tell noise from signal at all.
NEGLIGIBLE_NOISE = 1e-3  # A model whose noise variance is below this takes the rewards at face value.
CHALLENGERS = 3  # Each of the best few results gets a model of its own, if the leader's window leaves it out.
Z_95 = 1.96

PRUNED = "Some trials were stopped early. Those that finished were the luckier, so the value may flatter."
UNCHECKED = (
    "Nothing shows whether the objective is noisy, so this is the best observation. "
    "If it is noisy, repeat a trial or report standard errors."
)
INFERRED = (
    "No point was played twice, so noise is inferred from near results that disagree. "
    "If the objective is only rugged, take the best observation."
)
SINGULARITY = (
    "The results keep improving right up to this point, as at a singularity, so the value may understate the peak."
)


class Estimate(NamedTuple):
    row: int
    value: float
    low: float
    high: float
    caveats: tuple[str, ...] = ()


def sees_no_noise(fit: Fit, model: Surrogate) -> bool:
    return model.noise < NEGLIGIBLE_NOISE and not fit.verdict.noisy


def expectation_of(fit: Fit, model: Surrogate, pick: int) -> Expectation:
    """Of the result at position `pick` among the model's rows."""
    expectation = interval.expectation(model, pick)
    rewards = fit.results.rewards
    outcomes = np.unique(rewards[np.isfinite(rewards)]).tolist()
    if len(outcomes) == 2:
        return interval.between_outcomes(expectation, outcomes[0], outcomes[1], len(model.rows))
    return expectation


def pick_of(fit: Fit, model: Surrogate) -> int:
    """The position, among the model's rows, of the result to recommend."""
    merits = model.targets if fit.verdict.takes_as_observed or sees_no_noise(fit, model) else model.fitted
    return int(np.argmax(np.where(model.eligible, merits, -np.inf)))


def _best_of(fit: Fit, model: Surrogate) -> Estimate:
    pick = pick_of(fit, model)
    row = int(model.rows[pick])
    value, low, high = expectation_of(fit, model, pick)
    unsmoothed = interval.at_a_singularity(model, pick) if fit.verdict.noisy else None
    if unsmoothed is not None and unsmoothed.high > high:
        return Estimate(row, value, min(low, unsmoothed.low), unsmoothed.high, (SINGULARITY,))
    return Estimate(row, value, low, high)


def _among_peaks(fit: Fit) -> Estimate | None:
    """The leader's best result, unless another peak is clearly higher: the root's model ranks peaks only roughly."""
    model = next(filter(can_estimate, (fit.wide, fit.root)), None)
    if model is None:
        return None
    leader = _best_of(fit, model)
    covered = set(model.evidence.window.rows.tolist())
    eligible = np.flatnonzero(fit.results.eligible)
    best_first = eligible[np.argsort(-fit.results.order[eligible], kind="stable")]
    for row in best_first[:CHALLENGERS].tolist():
        if row in covered:
            continue
        model = fit.model_around(fit.results.points[row], fit.wide_count)
        if can_estimate(model):
            covered.update(model.evidence.window.rows.tolist())
            challenger = _best_of(fit, model)
            if challenger.low > leader.value:
                leader = challenger
    return leader


def _as_observed(results: Results, row: int) -> Estimate:
    """With the user's standard error if there is one, and else with no interval."""
    observed = float(results.rewards[row])
    margin = Z_95 * float(results.errors[row]) if results.errors[row] > 0 else math.inf
    return Estimate(row, observed, observed - margin, observed + margin)


def _with_observed_value(fit: Fit, row: int) -> Estimate:
    """For a result that shows no noise. The interval still allows for what the model would take for it."""
    model = next(filter(can_estimate, (fit.wide, fit.root)), None)
    if model is None or row not in model.rows:
        model = fit.model_around(fit.results.points[row], fit.wide_count)
    if not can_estimate(model) or row not in model.rows:
        return _as_observed(fit.results, row)
    expected = expectation_of(fit, model, model.rows.tolist().index(row))
    caveats = (UNCHECKED,) if fit.verdict.unfounded and not sees_no_noise(fit, model) else ()
    return Estimate(row, *interval.around_observed(expected, float(fit.results.rewards[row])), caveats)


def estimate_among(fit: Fit, rows: Ints) -> Estimate | None:
    best = estimate(fit.among(rows))
    return None if best is None else best._replace(row=int(rows[best.row]))


def estimate(fit: Fit) -> Estimate | None:
    """None if no result is eligible."""
    results = fit.results
    if not results.eligible.any():
        return None
    enough = results.eligible.sum() >= FEWEST
    best = int(results.order.argmax())
    observed = float(results.rewards[best])
    known_exact = fit.verdict.exact and (enough or results.errors[best] == 0)
    if observed == math.inf or known_exact:
        return Estimate(best, observed, observed, observed)
    if results.stopped.any():  # Such a play has no final reward, and a rank or a forecast would blur the estimate.
        found = estimate_among(fit, np.flatnonzero(~results.stopped))
        if found is not None:
            return found._replace(caveats=(*found.caveats, PRUNED))
    if enough and fit.verdict.takes_as_observed:
        return _with_observed_value(fit, best)
    found = _among_peaks(fit) if enough else None
    if found is not None and not fit.verdict.checked:
        return found._replace(caveats=(*found.caveats, INFERRED))
    return found or _as_observed(results, best)

"""The best result once noise is discounted, with an interval for its mean reward.

Answers are fitted afresh from the record, so that reading one never changes a later arm.
"""

from __future__ import annotations

import math

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.answers.interval import Z_95, Estimate, Means
from bmo_optuna.core.data.dataset import Fit
from bmo_optuna.core.models.objective import Surrogate
from bmo_optuna.inputs.arrays import Floats, Ints

FEWEST = 8  # Eligible results needed to tell noise from signal at all.


def best_in(model: Surrogate | None) -> int | None:
    """The eligible row with the best fitted mean, if there is one."""
    if model is None or not model.eligible.any():
        return None
    return int(model.rows[np.argmax(np.where(model.eligible, model.fitted, -np.inf))])


def _predicts_better(model: Surrogate, other: Surrogate) -> bool:
    """By the one-standard-error rule, on how well each predicts a shared result from the rest."""
    _, in_model, in_other = np.intersect1d(model.rows, other.rows, return_indices=True)
    if len(in_model) < FEWEST:
        return False
    scale = other.training.scale
    scores = scale.scores(other.training.kept.rewards[in_other])
    ours, theirs = (scale.scores(each.to_rewards(each.posterior.left_out()[0])) for each in (model, other))
    gains = np.abs(theirs[in_other] - scores) - np.abs(ours[in_model] - scores)
    return bool(gains.mean() > gains.std() / math.sqrt(len(gains)))


def _model_of_peak(fit: Fit, peak: Floats) -> Surrogate | None:
    """The wide cube's, or the narrow one's where that predicts better, as beside a step that the wide one smooths."""
    wide = fit.model_around(peak, fit.wide_count)
    if wide is None or fit.narrow_count >= len(fit.results):
        return wide
    narrow = fit.model_around(peak, fit.narrow_count)
    return narrow if narrow is not None and narrow.eligible.any() and _predicts_better(narrow, wide) else wide


def _headroom(model: Surrogate, row: int) -> float:
    """How far above a result its mean may lie, by the model that picked it. That follows a step which a mean blurs."""
    position = int(np.argmax(model.rows == row))
    highest = model.fitted[position] + Z_95 * math.sqrt(model.posterior.fitted_variance[position])
    own, high = model.to_scores(np.array([model.targets[position], highest]))
    return float(model.training.scale.sizes(high - own))


def _among_peaks(fit: Fit) -> Estimate:
    """The incumbent's best result, unless another peak is clearly higher: the root's model ranks peaks only roughly.

    No model ranks the results at a singularity, so there it is the best observation.
    Stopped plays take no part, since a rank or a forecast would blur the choice.
    """
    means = Means(fit)
    rows = np.flatnonzero(~fit.told.stopped)
    finished = fit if len(rows) == len(fit.told) else fit.among(rows)
    finished = finished.without_idle_seeds().with_strong_prior_if_needed()
    results = finished.results
    best_first = np.argsort(-results.order, kind="stable")[: tuned.CHALLENGERS]
    incumbent = None
    covered: set[int] = set()
    for peak in (None, *best_first[results.eligible[best_first]].tolist()):
        if peak in covered:
            continue
        model = _model_of_peak(finished, finished.peak if peak is None else results.points[peak])
        if model is not None and (best := best_in(model)) is not None:
            covered.update(model.training.region.rows.tolist())
            challenger = means.estimate(int(rows[best]), _headroom(model, best))
            incumbent = challenger if incumbent is None or challenger.low > incumbent.value else incumbent
    observed = means.estimate(int(rows[best_first[0]]))
    return observed if incumbent is None or (observed.is_singular and observed.value > incumbent.value) else incumbent


def estimate_among(fit: Fit, rows: Ints) -> Estimate | None:
    best = estimate(fit.among(rows))
    return None if best is None else best._replace(row=int(rows[best.row]))


def estimate(fit: Fit) -> Estimate | None:
    """None if no result is eligible."""
    told = fit.told
    if not told.eligible.any():
        return None
    best = int(told.order.argmax())
    observed = float(told.rewards[best])
    if observed == math.inf or fit.noise_test.exact:
        return Estimate(best, observed, observed, observed)
    if told.eligible.sum() < FEWEST:
        margin = Z_95 * float(told.errors[best]) if told.errors[best] > 0 else math.inf
        return Estimate(best, observed, observed - margin, observed + margin)
    return _among_peaks(fit) if fit.noise_test.noisy else Means(fit).estimate(best)

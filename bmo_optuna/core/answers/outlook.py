"""What as many plays again would gain. The plan is empirical: it was fitted to studies that really ran on."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.answers.prediction import Prediction
from bmo_optuna.core.data.dataset import Fit
from bmo_optuna.inputs.arrays import Floats

TOP_SHARE = 0.2


def _is_exhausted(fit: Fit) -> bool:
    """Whether every configuration has been played to its end."""
    listing = fit.domain.listing if fit.domain.steps.all() else None
    return listing is not None and len(np.unique(fit.told.firsts[~fit.told.stopped])) >= len(listing)


def outlook(prediction: Prediction, pick: Floats) -> Floats:
    """The estimate of the later pick's mean reward, less this one's.

    Its unit is the doubt of the pick's mean, plus the range of the best fifth of the results. Both shrink as a search
    converges.
    """
    fit, scale = prediction.fit, prediction.model.scale
    if _is_exhausted(fit) and not fit.noise_test.noisy:
        return np.zeros(3)
    eligible = fit.told.take(np.flatnonzero(fit.told.eligible))
    scores = prediction.mean_scores(eligible.points) if fit.noise_test.noisy else scale.scores(eligible.rewards)
    _, (sd,) = prediction(pick[None])
    unit = scale.differences(sd) + scores.max() - np.quantile(scores, 1 - TOP_SHARE, method="lower")
    least = 0.0 if fit.noise_test.exact else -tuned.LARGEST_SETBACK
    return scale.sizes(unit * np.array([tuned.USUAL_GAIN, least, tuned.LARGEST_GAIN]))

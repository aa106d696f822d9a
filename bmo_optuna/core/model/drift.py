"""Do old results still hold? A model in which the rewards change with time is compared with one where they do not."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core.history import Results
from bmo_optuna.core.model import warp
from bmo_optuna.core.model.gp import whitener
from bmo_optuna.core.model.kernel import Kernel
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.encoding import Floats, Ints

ODDS = 12.0  # The log-likelihood ratio that shows drift. It is high because a run makes this test many times.
SAMPLE = 64  # Results in the test.
FEWEST = 16  # Recent results that always count.
NOISES = (1e-3, 0.1, 1.0)  # Either model may take these multiples of the fitted noise, which drift inflates.


def _log_likelihood(covariance: Floats, noises: Floats, targets: Floats) -> float:
    """At the best of NOISES, and the best scale."""
    roots = (whitener(covariance + np.diag(factor * noises + 1e-6)) for factor in NOISES)
    return max(
        float(np.log(root.diagonal()).sum() - len(targets) / 2 * np.log(np.sum((root @ targets) ** 2) + 1e-300))
        for root in roots
    )


def _drifts(results: Results, rows: Ints, model: Surrogate) -> bool:
    """The sample is the newest results, the luckiest, which replays go back to, and others from all along."""
    rewards, quarter = results.rewards[rows], SAMPLE // 4
    lucky = results.points[rows[rewards.argmax()]]
    replays = np.argsort(np.abs(results.points[rows] - lucky).max(axis=1), kind="stable")[:quarter]
    along = np.linspace(0, len(rows) - 1, SAMPLE // 2).astype(int)
    rows = rows[np.unique(np.concatenate([replays, along, np.arange(len(rows))[-quarter:]]))]
    scores = warp.Scale(results.rewards[rows]).scores(results.rewards[rows])
    targets = warp.standardised(warp.WARPS[model.fit.warp], scores)[0]
    kernel: Kernel = model.posterior.kernel
    features = kernel.features(results.points[rows])
    covariance, times = kernel(features, features), (rows - rows.mean()) / np.ptp(rows)
    noises = np.full(len(rows), max(model.noise, 0.01))
    gaps = (times[:, None] - times) ** 2
    moving = max(_log_likelihood(covariance * np.exp(-rate * gaps), noises, targets) for rate in (0.3, 3.0))
    return moving - _log_likelihood(covariance, noises, targets) > ODDS


def _usable(results: Results) -> Ints:
    """Penalty values say nothing of drift. A cliff in time, unlike one in space, is crossed once."""
    rows = np.flatnonzero(results.eligible)
    ruined = warp.ruined(warp.Scale(results.rewards[rows]).scores(results.rewards[rows]))
    return rows if ruined is None or np.count_nonzero(np.diff(ruined)) == 1 else rows[~ruined]


def first_valid(results: Results, model: Surrogate) -> int:
    """The row from which the results agree with each other: 0, or where their last half, quarter... begins."""
    rows = usable = _usable(results)
    while len(rows) > FEWEST and _drifts(results, rows, model):
        rows = rows[-max(len(rows) // 2, FEWEST) :]
    return int(rows[0]) if len(rows) < len(usable) else 0

"""The best result once noise is discounted, with an interval for its expected reward.

Everything here is fitted afresh from the history, so that reading an answer never changes a later arm.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from bmo_optuna.core import blas
from bmo_optuna.core.domain import Domain
from bmo_optuna.core.history import FINISHED, History
from bmo_optuna.core.planner import Planner, Role
from bmo_optuna.core.surrogate import Surrogate
from bmo_optuna.encoding import Floats

FEWEST = 8  # Finished results needed to tell noise from signal at all.
EPISODES = 5  # Of fitting, before the models are read.
CAUTION = 0.5  # The pick has the best fitted mean less this many of its sds.
QUIET = 1e-3  # A model whose noise variance is below this takes the rewards at face value.
INFLATE = 1.0
NEARBY = 24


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


class Unwarp:
    """From a model's targets back to rewards: through the finished results, and straight on beyond them."""

    def __init__(self, model: Surrogate) -> None:
        evidence = model.evidence
        finished = evidence.history.progress[model.rows] == FINISHED
        self._scale = evidence.scale
        self._targets, first = np.unique(model.targets[finished], return_index=True)
        self._scores = evidence.scores[: finished.sum()][first] if finished.any() else np.zeros(0)

    def scores(self, targets: Floats) -> Floats:
        known, scores = self._targets, self._scores
        if len(known) < 2:
            return np.full(np.shape(targets), scores.sum())
        span = max(1, len(known) // 8)
        top = (scores[-1] - scores[-1 - span]) / (known[-1] - known[-1 - span])
        return np.interp(targets, known, scores) + top * np.maximum(targets - known[-1], 0)

    def expected(self, centres: Floats, residuals: Floats) -> Floats:
        """The mean reward around each centre. Averaging over real residuals (smearing) keeps skewed noise unbiased."""
        return self._scale.rewards(self.scores(centres[:, None] + residuals).mean(axis=1))


def estimate(domain: Domain, history: History, size: int) -> Estimate | None:
    """From the first `size` results; None if none of them is eligible."""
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
    planner = settled_planner(domain, history, size)
    if planner.verdict.exact:
        return Estimate(best, observed, observed, observed)
    models = [planner.sites[role].model for role in (Role.WIDE, Role.ROOT)]
    model = next((model for model in models if model is not None and model.eligible.any()), None)
    if model is None:
        return unsure
    sds = np.sqrt(model.posterior.fitted_variance)
    merit = np.where(model.eligible, model.fitted - CAUTION * sds, -np.inf)
    if model.noise < QUIET and not planner.verdict.noisy:
        merit = np.where(model.eligible, model.targets, -np.inf)
    pick = int(np.argmax(merit))
    return Estimate(int(model.rows[pick]), *_interval(model, pick))


def _interval(model: Surrogate, pick: int) -> tuple[float, float, float]:
    variances = model.posterior.fitted_variance
    leverage = np.minimum(variances / model.noise, 0.9)
    residuals = (model.targets - model.fitted) / np.sqrt(1 - leverage)
    nearby = np.argsort(-model.fitted)[: max(NEARBY, len(residuals) // 2)]
    residuals = residuals[nearby]
    residuals = residuals - residuals.mean()
    freedom = max(2.0, float((1 - leverage).sum()))
    ratio = max(1.0, float(residuals.var()) / model.noise)
    half = INFLATE * stdtrit(freedom, 0.975) * math.sqrt(variances[pick] * ratio)
    value, low, high = Unwarp(model).expected(model.fitted[pick] + np.array([0, -half, half]), residuals).tolist()
    return value, low, high


class Landscape:
    """The root's model, in rewards: a rough picture of the whole space."""

    def __init__(self, domain: Domain, history: History, size: int) -> None:
        self._model = settled_planner(domain, history, size).sites[Role.ROOT].model

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The typical reward at each point, and its uncertainty; NaN if every result failed."""
        if self._model is None:
            return np.full(len(points), np.nan), np.full(len(points), np.nan)
        unwarp, none = Unwarp(self._model), np.zeros(1)
        parts = [self._model.predict(part) for part in np.array_split(points, len(points) // 4096 + 1)]
        mean, sd = np.concatenate([m for m, _ in parts]), np.sqrt(np.concatenate([v for _, v in parts]))
        return unwarp.expected(mean, none), unwarp.expected(mean + sd, none) / 2 - unwarp.expected(mean - sd, none) / 2

"""The chosen parent's models, one for each objective, and the acquisition that they give."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.features import LogDensity
from bmo_optuna.core.gp.region import INDUCING, TrustRegion
from bmo_optuna.core.models.cost import cost_model
from bmo_optuna.core.models.feasibility import Risk
from bmo_optuna.core.models.objective import Surrogate, surrogate_of
from bmo_optuna.core.models.training import TrainingData
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.search.acquisition import (
    Acquisition,
    log_improvement,
    log_knowledge,
    log_uncertainty,
    log_visible_gain,
)
from bmo_optuna.core.search.fit import Fit
from bmo_optuna.core.search.request import Request
from bmo_optuna.core.search.tradeoff import Front, HypervolumeGain
from bmo_optuna.inputs.arrays import Bools, Floats, Ints

PENDING = 64  # The most recent pending arms that a model makes room for.
FAILURES = 32  # Likewise of the failures, with several objectives.


class _Best(NamedTuple):
    points: Floats  # The best first.
    value: float  # The first one's, as a target.


def _fitted(region: TrustRegion, fit: Fit, results: Results, log_density: LogDensity | None) -> Surrogate | None:
    training = TrainingData(fit.domain, results, region, log_density)
    if region.has_low_snr and fit.root is not None:
        return Surrogate(training, fit.root.hyperparameters)
    if region.rotation is not None or fit.root is None:
        return surrogate_of(training, fit.start)
    return surrogate_of(training, fit.root.hyperparameters, tuned.REFIT_STEPS)


def fit_models(
    region: TrustRegion, fits: Sequence[Fit], objectives: Sequence[Results], log_density: LogDensity | None
) -> list[Surrogate] | None:
    """None if the region's results are all failures."""
    models = []
    for fit, results in zip(fits, objectives, strict=True):
        model = _fitted(region, fit, results, log_density)
        if model is None:
            return None
        models.append(model)
    return models


def with_new_results(
    models: list[Surrogate], objectives: Sequence[Results], first_new: int, log_density: LogDensity | None
) -> list[Surrogate]:
    """The models with those results from row `first_new` on that lie in their cube. The hyperparameters stay."""
    region = models[0].training.region
    new_rows = first_new + np.flatnonzero(region.holds(objectives[0].points[first_new:]))
    if len(new_rows) == 0 or region.has_low_snr:  # One more result would not repay the pooling.
        return models
    region = replace(region, rows=np.concatenate([new_rows, region.rows]))
    return [
        Surrogate(TrainingData(model.training.domain, results, region, log_density), model.hyperparameters)
        for model, results in zip(models, objectives, strict=True)
    ]


def unseen_arms(region: TrustRegion, results: Results) -> Floats:
    """Recent arms in a small region's cube that its model is not shown: another peak's, or another option's.

    They are treated as pending, or the model would play them again and again.
    """
    if len(region.rows) > INDUCING:
        return results.points[:0]
    unseen = np.ones(len(results), dtype=bool)
    unseen[region.rows] = False
    points = results.points[-PENDING:][unseen[-PENDING:]]
    return points[region.holds(points)]


def _latest_failures(region: TrustRegion, results: Results) -> Floats:
    """Those in the cube. A front's models take them for pending, or their doubt there would draw arm after arm."""
    points = results.points[results.failed][-FAILURES:]
    return points[region.holds(points)]


def _best(model: Surrogate, ranked: Ints, request: Request) -> _Best:
    """`ranked` are positions among the model's rows, the best first."""
    count = max(tuned.FEWEST_STARTS, len(ranked) // 4)
    if not request.domain.fixed:
        return _Best(model.points[ranked[:count]], float(model.fitted[ranked[0]]))
    reachable = request.domain.legalise(model.points)  # The best arm may be out of reach of the fixed coordinates.
    means = model.posterior.mean(reachable)
    return _Best(reachable[np.argsort(-means)[:count]], float(means.max()))


def _feasible_average(model: Surrogate, doubtful: Bools) -> float:
    """Targets average 0. But if infeasible results lift that above every feasible one, no feasible play could gain."""
    feasible = (model.training.kept.violation[: len(model.rows)] <= 0) & ~doubtful
    if feasible.all() or not feasible.any():
        return 0.0
    return min(float(model.fitted[feasible].mean()), 0.0)


def acquisition_of(
    models: Sequence[Surrogate],
    results: Results,
    front: Front | None,
    risk: Risk,
    log_density: LogDensity | None,
    request: Request,
) -> Acquisition:
    """With several objectives, `results` are scalarised and `front` is given."""
    model = models[0]
    ranked = model.ranked if front is None else np.argsort(-results.order[model.rows])
    doubtful = risk.doubtful(model.points)
    if doubtful.any():  # A result that was feasible by luck is not one to improve on.
        ranked = ranked[np.argsort((doubtful | ~model.eligible)[ranked], kind="stable")]
    best = _best(model, ranked, request)

    pending = np.vstack([unseen_arms(model.training.region, results), request.running[:PENDING]])
    passed_over = pending if front is None else np.vstack([pending, _latest_failures(model.training.region, results)])
    posteriors = [each.posterior.fantasize(passed_over) for each in models]
    likely = risk.likely(pending)

    region = model.training.region
    if model.training.kept.violation[ranked[0]] > 0:
        log_value = log_visible_gain(posteriors, log_uncertainty)
    elif front is not None:
        gain = HypervolumeGain(front, models, likely, request.rng, model.rows[doubtful].tolist())
        log_value = log_visible_gain(posteriors, gain)
    elif region.has_low_snr:
        log_value = log_knowledge(posteriors[0], best.points, region, request)
    else:
        incumbent = max(best.value, float(model.posterior.mean(likely).max())) if len(likely) else best.value
        log_value = log_visible_gain(posteriors, log_improvement(incumbent, _feasible_average(model, doubtful)))
    played = model.training.played
    log_cost = cost_model(model.training.feature_map, played.points[:INDUCING], played.log_costs[:INDUCING])
    directions = region.directions(request.domain)
    return Acquisition(log_value, risk, log_cost, log_density, len(results), best.points, directions)

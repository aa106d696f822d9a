"""What else can go wrong with a pick: it may fail, break a constraint, or lie at the end of a range."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import expit

from bmo_optuna.core import tuned
from bmo_optuna.core.data.dataset import Fit
from bmo_optuna.core.gp.classifier import Classifier, by_place_or_chance
from bmo_optuna.core.gp.region import INDUCING
from bmo_optuna.core.models.constraint import LIKELY, ConstraintModel, theta_of
from bmo_optuna.core.models.training import is_flat
from bmo_optuna.inputs.arrays import Bools, Floats

CLEAR = 2.0  # The sds by which a point at the end of a range must beat one further in.


def _classifier_of(fit: Fit, events: Bools) -> Classifier | None:
    """None if there has been no event. `events` has an entry for each result."""
    if fit.root is None or not events[fit.root.training.region.rows].any():
        return None
    training = fit.root.training
    return by_place_or_chance(training.feature_map, training.played.points, events[training.region.rows])


def _chances_of(fit: Fit, events: Bools, points: Floats) -> Floats:
    """At played points that have not had the event."""
    classifier = _classifier_of(fit, events)
    return np.zeros(len(points)) if classifier is None else classifier.probabilities @ classifier.chances(points)


def chances_anywhere(fit: Fit, events: Bools) -> Callable[[Floats], Floats]:
    """Of an event in one play, at points that may lie beyond an edge."""
    classifier = _classifier_of(fit, events)
    if classifier is None:
        return lambda points: np.zeros(len(points))
    return lambda points: (
        classifier.probabilities @ expit([classifier.log_odds(points, each) for each in classifier.models])
    )


def failure_chance(fit: Fit, row: int) -> float:
    return float(_chances_of(fit, fit.told.failed, fit.told.points[[row]])[0])


def feasible_chances(fit: Fit, points: Floats) -> Floats:
    """That every noisy constraint holds on average, at points where all have held. A flag must hold in one play."""
    chances = np.ones(len(points))
    for column in fit.noisy_constraints:
        values = fit.told.constraints[:, column]
        if is_flat(values):
            chances *= 1 - _chances_of(fit, values > 0, points)
        elif fit.root is not None and np.isfinite(values[fit.root.training.region.rows[:INDUCING]]).any():
            theta = theta_of(fit.root.training, column, noise_median=tuned.ANSWER_NOISE)
            chances *= ConstraintModel(fit.root.training, column, theta).chance_to_hold(points)
    return np.minimum(chances, 1)


def likely_feasible(fits: list[Fit]) -> list[Fit]:
    """With one more constraint: that the noisy ones are likely to hold, or nearly as likely as anywhere."""
    told = fits[0].told
    if not fits[0].noisy_constraints or not told.eligible.any():
        return fits
    chances = feasible_chances(fits[0], told.points[told.eligible])
    least = LIKELY if chances.max() >= LIKELY else tuned.NEAR_LIKELIEST * chances.max()
    shortfalls = np.full(len(told), np.nan)
    shortfalls[told.eligible] = np.maximum(least - chances, 0)
    constraints = np.column_stack([told.constraints, shortfalls])
    errors = np.column_stack([told.constraint_errors, np.zeros(len(told))])
    return [fit.of(replace(fit.told, constraints=constraints, constraint_errors=errors)) for fit in fits]


def edges(fit: Fit, row: int) -> dict[int, bool]:
    """The axes on which the point lies at an end that is clearly better than further in. True marks a high end."""
    domain, point = fit.domain, fit.told.points[row]
    if fit.root is None:
        return {}
    lowest, highest = domain.extremes
    is_high = point >= highest - tuned.AT_EDGE * (domain.steps == 0)
    is_low = point <= lowest + tuned.AT_EDGE * (domain.steps == 0)
    has_inside = ~domain.choices & (domain.steps < 0.5) & ~domain.unused(point[None])[0]
    found = {}
    for axis in np.flatnonzero((is_low | is_high) & has_inside).tolist():
        inner = point.copy()
        inner[axis] = 0.5
        gain, sd = fit.root.posterior.difference(point, inner)
        if gain > CLEAR * sd:
            found[axis] = bool(is_high[axis])
    return found

"""Under noisy constraints, an answer comes from the results that are likely to be feasible, not luckily so."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bmo_optuna.core.model.constraint import LIKELY, ConstraintModel
from bmo_optuna.core.model.fit import Fit
from bmo_optuna.core.model.hyperparameters import theta_for
from bmo_optuna.core.model.likelihood import Noise
from bmo_optuna.core.model.window import SUPPORT
from bmo_optuna.inputs.arrays import Floats

NEAR_LIKELIEST = 0.9  # If no result is likely to be feasible, those count that have this share of the best chance.
DOUBTFUL = "The constraints are noisy, and no result is likely to meet them yet. This is among the likeliest."


class Feasible(NamedTuple):
    fits: list[Fit]
    caveats: tuple[str, ...] = ()


def _chances(fit: Fit) -> Floats:
    """For each eligible result, the least of its chances to meet a noisy constraint."""
    points = fit.results.points[fit.results.eligible]
    chances = np.ones(len(points))
    if fit.root is None:
        return chances
    evidence = fit.root.evidence
    for column in fit.noisy_constraints:
        if np.isfinite(evidence.played.constraints[:SUPPORT, column]).any():
            targets = evidence.constraint(column)
            noise = Noise(targets.known_noise)
            theta = theta_for(evidence, targets.points, targets.values, noise=noise, expects_noise=True)
            chances = np.minimum(chances, ConstraintModel(evidence, column, theta).chance_to_hold(points))
    return chances


def likely_feasible(fits: list[Fit]) -> Feasible:
    """The fits, with one more constraint: that the noisy ones are likely to hold."""
    first = fits[0]
    if not first.noisy_constraints or not first.results.eligible.any():
        return Feasible(fits)
    chances = _chances(first)
    is_doubtful = chances.max() < LIKELY
    least = NEAR_LIKELIEST * chances.max() if is_doubtful else LIKELY
    shortfalls = np.full(len(first.results), np.nan)
    shortfalls[first.results.eligible] = np.maximum(least - chances, 0)

    constraints = np.column_stack([first.results.constraints, shortfalls])
    errors = np.column_stack([first.results.constraint_errors, np.zeros(len(shortfalls))])
    fits = [fit.of(replace(fit.results, constraints=constraints, constraint_errors=errors)) for fit in fits]
    return Feasible(fits, (DOUBTFUL,) if is_doubtful else ())

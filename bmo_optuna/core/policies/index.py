"""The default's index m + H + J. Each term is a log of odds, so that none needs the reward's units or a horizon."""

from __future__ import annotations

import numpy as np

from bmo_optuna.encoding import Floats, Ints

TAIL = 1.5  # The odds of rising so many oscillations above a cube's best result fall as their number to this power.
HALVING = 20  # So many results in a peak's territory halve its odds,
STALE = (4, 44)  # and they fall with the results since it last improved, counted from and up to these.
DETAIL = 0.35  # A peak's odds shrink as its oscillation to this power, so a resolved one stops winning.
ROOM = 1.5  # And as the distance to a better result to this power, so one on another's slope does too.
RIVALRY = 0.4  # In log odds, for a peak whose territory is as wide as the space.


def level(deficit: Floats, oscillation: Floats) -> Floats:
    """m: 0 for the best peak, and less by how many of its own oscillations a peak falls short."""
    return -TAIL * np.log1p(np.maximum(deficit, 0) / oscillation)


def uncertainty(count: Ints, age: Ints) -> Floats:
    """H, but for its random part: a Gumbel draw for each parent and episode (Boltzmann-Gumbel exploration)."""
    return -np.log((1 + count / HALVING) * np.minimum(STALE[0] + age, STALE[1]) / STALE[1])


def potential(oscillation: Floats, room: Floats) -> Floats:
    """J. `room` is the territory's radius over the space's diagonal, and infinite for the best peak."""
    return DETAIL * np.log(oscillation) + np.where(room < np.inf, RIVALRY + ROOM * np.log(room + 1e-300), 0)

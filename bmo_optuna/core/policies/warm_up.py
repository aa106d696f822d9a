"""The default's arms before it has anything to model."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core.history import Results
from bmo_optuna.core.request import Request
from bmo_optuna.encoding import Choice, Floats

WIDTH = 0.9  # The design keeps off the faces of the space, where simulators tend to blow up.
BLOCK = 1024  # The most points in one Latin hypercube.
DRAWS = 64  # Uniform candidates for one arm.
ALIKE = 1e-8  # Results that agree to this share of their size are one penalty value: nothing good is known yet.


def warm_up_size(dim: int) -> int:
    return max(6, min(dim // 2 + 2, 16))


def design(request: Request, seed: int, count: int) -> Floats | None:
    """The ticket's row of a Latin hypercube. Ticket 1 is the centre: Optuna shows no space at ticket 0."""
    domain, count = request.domain, min(count, BLOCK)
    block, row = divmod(request.ticket, count)
    strata = np.random.default_rng([seed, block]).random((domain.dim, count)).argsort(axis=1)[:, row]
    point = (strata + request.rng.random(domain.dim)) / count
    width = np.where(domain.categorical, 1.0, 0.0 if request.ticket == 1 else WIDTH)
    point = 0.5 + width * (point - 0.5)
    even = np.array([isinstance(axis, Choice) and axis.even for axis in domain.axes])
    if not even.any():
        return request.first_playable(domain.legalise(point[None]), repeats=False)
    # Rows are lost while a space is being discovered, and every option needs its turn.
    points = domain.legalise(np.vstack([point, np.where(even, request.uniform(DRAWS), point)]))
    novelty = cdist(points[:, even], _latest(request, DRAWS)[:, even], "hamming").sum(axis=1)
    return request.first_playable(points[np.argsort(-novelty, kind="stable")], repeats=False)


def _latest(request: Request, count: int) -> Floats:
    history = request.history
    return np.vstack([history.points[: history.size][-count:], *request.latest_pending(count)])


def guessed(request: Request, modes: list[Floats]) -> Floats | None:
    """The first of the user's best guesses not yet played, with the centre on the axes that it leaves open."""
    if not modes:
        return None
    return request.first_playable(request.domain.legalise(np.nan_to_num(np.array(modes), nan=0.5)), repeats=False)


def all_alike(results: Results) -> bool:
    """Whether every result is a failure, or they are all about the same."""
    rewards = results.rewards[~results.failed] / 2
    if len(rewards) == 0:
        return True
    low, high = float(rewards.min()), float(rewards.max())
    return len(rewards) > 1 and high < np.inf and high - low <= ALIKE * abs(high) and bool(results.eligible.any())


def emptiest(request: Request) -> Floats | None:
    points, known = request.uniform(DRAWS), _latest(request, BLOCK)
    return request.first_playable(points[np.argsort(-cdist(points, known).min(axis=1))], repeats=False)

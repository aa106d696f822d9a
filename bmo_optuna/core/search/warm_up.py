"""The default's arms before it has anything to model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from bmo_optuna.core import tuned
from bmo_optuna.core.models.user_prior import SAME_VALUE, Mode
from bmo_optuna.core.plays.results import Results
from bmo_optuna.core.search.request import Request
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.encoding import Choice

BLOCK = 1024  # The most points in one Latin hypercube.
DRAWS = 64  # Uniform candidates for one arm.


def warm_up_size(dim: int, *, has_user_prior: bool = False, has_costs: bool = False) -> int:
    """A user prior halves it, as that gives the model a direction. So do costs, which only the model heeds."""
    size = max(tuned.WARM_UP, min(dim // 2 + 2, tuned.LONGEST_WARM_UP))
    return size // 2 if has_user_prior or has_costs else size


def first_arm(request: Request, modes: list[Mode], seed: int, count: int) -> Floats:
    """One of the first `count` arms: a mode of the user priors, or else a point of the design, moved their way."""
    arm = _guessed(request, modes)
    if arm is not None:
        return arm
    arm = _designed(request, seed, count)
    if arm is None:
        return request.anything()
    for mode in modes:
        arm = _pulled(request, arm, mode)
    return arm


def _pulled(request: Request, arm: Floats, mode: Mode) -> Floats:
    """On a category, the pull is the chance of taking the mode's option. The arm stays if the move is not playable."""
    target = np.where(np.isnan(mode.point), arm, mode.point)
    options = np.where(request.rng.random(len(arm)) < mode.pulls, target, arm)
    moved = np.where(request.domain.categorical, options, arm + mode.pulls * (target - arm))
    playable = request.first_playable(request.domain.legalise(moved[None]), repeats=False)
    return arm if playable is None else playable


def _guessed(request: Request, modes: list[Mode]) -> Floats | None:
    """The first mode not yet played, with the centre on the axes that it leaves open."""
    if not modes:
        return None
    points = np.array([mode.centred for mode in modes])
    return request.first_playable(request.domain.legalise(points), repeats=False)


def late_guess(request: Request, mode: Mode, results: Results) -> Floats | None:
    """A mode that no arm has tried, as when it was given to a resumed search. The best result fills its open axes."""
    domain = request.domain
    named = ~np.isnan(mode.point)
    best = results.points[results.order.argmax()]
    arm = domain.snapped(np.where(named, mode.point, best)[None])
    named &= ~domain.unused(arm)[0]
    named[list(domain.fixed)] = False
    played = np.vstack(
        [results.points, request.record.asked[: request.record.size], *(each.point for each in request.pending)]
    )
    if (np.abs(played[:, named] - arm[:, named]) < SAME_VALUE).all(axis=1).any():
        return None
    return request.first_playable(arm, repeats=False)


def _latin_hypercube_row(request: Request, seed: int, count: int) -> Floats:
    """Arm 1 is the centre, since Optuna shows no space at arm 0."""
    domain = request.domain
    block, row = divmod(request.number, count)
    strata = np.random.default_rng([seed, block]).random((domain.dim, count)).argsort(axis=1)[:, row]
    point = (strata + request.rng.random(domain.dim)) / count
    numeric_width = 0.0 if request.number == 1 else tuned.DESIGN_WIDTH
    return 0.5 + np.where(domain.categorical, 1.0, numeric_width) * (point - 0.5)


def _designed(request: Request, seed: int, count: int) -> Floats | None:
    """Rows are lost while a space is being discovered, so the least played options replace the row's own."""
    domain = request.domain
    point = _latin_hypercube_row(request, seed, min(count, BLOCK))
    even = np.array([isinstance(axis, Choice) and axis.even for axis in domain.axes]) & domain.categorical
    if not even.any():
        return request.first_playable(domain.legalise(point[None]), repeats=False)
    with_other_options = np.where(even, request.uniform(DRAWS), point)
    points = domain.legalise(np.vstack([point, with_other_options]))
    novelty = cdist(points[:, even], request.latest_arms(DRAWS)[:, even], "hamming").sum(axis=1)
    return request.first_playable(points[np.argsort(-novelty, kind="stable")], repeats=False)


def nothing_to_model(objectives: Sequence[Results], number: int) -> bool:
    """Results that are alike may still have a slight slope, so every third arm follows the model all the same.

    An objective that is constant so far takes no part in the search, so some arms look for where it differs.
    """
    alike = [each.are_alike for each in objectives]
    if not all(alike):
        return any(alike) and number % tuned.EXPLORING_PERIOD == 1
    return number % 3 != 0 or bool(objectives[0].failed.all())


def emptiest(request: Request) -> Floats | None:
    """A point far from the latest arms."""
    points = request.uniform(DRAWS)
    clearance = cdist(points, request.latest_arms(BLOCK)).min(axis=1)
    return request.first_playable(points[np.argsort(-clearance)], repeats=False)

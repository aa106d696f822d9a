"""The latest episodes, which are kept to be shown and explained. No arm depends on them."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bmo_optuna.core.plays.record import Pending, key_of
from bmo_optuna.core.search.loop import Proposal
from bmo_optuna.core.space.cubes import Cube
from bmo_optuna.driver.search import Search
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.results import Bounds, Explanation

LOGGED = 1000


class Episode(NamedTuple):
    number: int
    parent: Cube
    slot: tuple[int, ...]
    results_before: int


def log(episodes: deque[Episode], proposal: Proposal, results_before: int) -> Episode | None:
    """The arm's episode, if any. It is the latest one while the slot and the parent stay, and sub-cubes are free."""
    if proposal.choice is None or proposal.placement is None:
        return None
    parent, number = proposal.choice.parent, sum(proposal.slot)
    if episodes:
        latest = episodes[-1]
        if latest.slot == proposal.slot and latest.parent.coincides(parent) and proposal.placement.was_free:
            return latest
        number = max(number, latest.number + 1)
    episodes.append(Episode(number, Cube(parent.low, parent.high), proposal.slot, results_before))
    return episodes[-1]


def _worked_out(search: Search, size: int, count: int) -> list[Cube]:
    """The parents of the last `count` of the first `size` arms, if those were played one at a time with this seed.

    Placing every arm again would be slow, so only the last episode's is. If it comes out differently, the run was not
    such a one, and nothing is known of its parents.
    """
    again = search.blank()
    parents: list[Cube] = []
    last_row = 0
    for row, play in enumerate(search.record.plays[:size]):
        request = again.request(row, Pending())
        if row >= size - count and again.policy.warm_up(request) is None and again.policy.replicate(request) is None:
            choices = again.policy.by_index(request)
            parent = next((choice.parent for choice in choices if choice.parent.holds(play.point[None])[0]), None)
            if parent is not None:
                parents.append(Cube(parent.low, parent.high))
                last_row = row
        again.record.append(play)
    if not parents:
        return []
    checked = search.blank()
    for play in search.record.plays[:last_row]:
        checked.record.append(play)
    is_reproduced = key_of(checked.propose(last_row, Pending()).arm) == key_of(search.record.points[last_row])
    return parents if is_reproduced else []


def past_parents(search: Search, size: int, episodes: Sequence[Episode]) -> list[Cube]:
    """Of the latest episodes behind the first `size` results, oldest first. Those before the log are worked out."""
    remembered = [episode for episode in episodes if episode.results_before < size]
    first_remembered = remembered[0].results_before if remembered else size
    earlier = _worked_out(search, first_remembered, LOGGED - len(remembered)) if len(episodes) < LOGGED else []
    return earlier + [episode.parent for episode in remembered]


def _bounds_of(cube: Cube, decode: Callable[[Floats], Any] | None) -> Bounds:
    if decode is None:
        return Bounds(cube.low.copy(), cube.high.copy())
    return Bounds(decode(cube.low), decode(np.nextafter(cube.high, 0)))


def explanation(
    latest: tuple[Proposal, Episode | None] | None, decode: Callable[[Floats], Any] | None = None
) -> Explanation:
    """`decode` gives a point of the unit cube in the user's units; a corner gets the value just inside its cube."""
    if latest is None:
        raise ValueError("There is nothing to explain: no arm has been asked for here yet. Ask for one first.")
    (_, reason, choice, placement, _), episode = latest
    if choice is None or placement is None or episode is None:
        return Explanation(reason)
    parent = _bounds_of(choice.parent, decode)
    sub_cube = _bounds_of(placement.sub_cube, decode)
    return Explanation(reason, parent, sub_cube, choice.terms, choice.runner_up, episode.number, choice.draw)

"""The cubes that were parents. A search remembers those that it chose, and works out those from before it began."""

from __future__ import annotations

from collections.abc import Sequence

from bmo_optuna.core.cube import Cube
from bmo_optuna.core.history import key_of
from bmo_optuna.core.pending import Pending
from bmo_optuna.core.policies.episodes import LOGGED, Episode
from bmo_optuna.core.policies.search import Search


def _worked_out(search: Search, size: int, count: int) -> list[Cube]:
    """The parents of the last `count` of the first `size` arms, if those were played one at a time with this seed.

    Placing every arm again would be slow, so only the last episode's is. If it comes out differently, the run was not
    such a one, and nothing is known of its parents.
    """
    again = search.blank()
    checked = search.blank()
    parents: list[Cube] = []
    last_row = 0
    for row in range(size):
        request = again.request(row, Pending())
        if row >= size - count and again.policy.warm_up(request) is None and again.policy.replay(request) is None:
            arm = search.history.points[[row]]
            choices = again.policy.by_index(request)
            parent = next((choice.parent for choice in choices if choice.parent.holds(arm)[0]), None)
            if parent is not None:
                parents.append(Cube(parent.low, parent.high))
                last_row = row
        again.history.copy_row(search.history, row)
    for row in range(last_row):
        checked.history.copy_row(search.history, row)
    reproduced = bool(parents) and key_of(checked.propose(last_row, Pending()).arm) == key_of(
        search.history.points[last_row]
    )
    return parents if reproduced else []


def past_parents(search: Search, size: int, episodes: Sequence[Episode]) -> list[Cube]:
    """Of the latest episodes behind the first `size` results, oldest first. `episodes` are the remembered ones."""
    remembered = [episode for episode in episodes if episode.results_before < size]
    first_remembered = remembered[0].results_before if remembered else size
    earlier = _worked_out(search, first_remembered, LOGGED - len(remembered)) if len(episodes) < LOGGED else []
    return earlier + [episode.parent for episode in remembered]

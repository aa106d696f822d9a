"""`Driver`: the one search behind `Bandit`, Optuna, scikit-optimize and Ax."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bmo_optuna.algorithms import Algorithm, Hunting, for_rewards
from bmo_optuna.core.answers.predictor import Predictor
from bmo_optuna.core.cache import Cache
from bmo_optuna.core.data.dataset import diagnose
from bmo_optuna.core.data.noise import NoiseTest
from bmo_optuna.core.models.user_prior import SAME_VALUE
from bmo_optuna.core.plays.curve import Curve
from bmo_optuna.core.plays.record import KEY_CELL, Numbers, Pending, PendingArm, Play, Record, key_of, uninterrupted
from bmo_optuna.core.search.loop import Proposal
from bmo_optuna.core.search.racing import Referee
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.driver import episode_log
from bmo_optuna.driver.episode_log import Episode
from bmo_optuna.driver.knowledge import Knowledge
from bmo_optuna.driver.report import Report
from bmo_optuna.driver.search import Search
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.encoding import Parameter
from bmo_optuna.results import Explanation

KEPT_SIZES = 2  # Of the record, whose predictors are kept.
ROUNDED = 0.01  # A told point answers a pending arm whose floats are this near, as a share of their ranges.


class Driver:
    """Takes points of the unit cube and values in the user's units, and numbers and tracks the arms that it gives.

    Args:
        parameters: By name, in the order of the domain's axes.
        signs: For each objective, 1 to maximise it and -1 to minimise it.
        warm_up: The results to gather before a model is used, if the user has said.
        dependent: The parameters whose range varies, so that a guess has no fixed coordinate.

    Attributes:
        modes: The points that the user's knowledge says to try.
        latest: The latest arm, and its episode.
    """

    def __init__(
        self,
        domain: Domain,
        parameters: Mapping[Any, Parameter],
        signs: Sequence[float],
        algorithm: Algorithm,
        seed: int,
        knowledge: Knowledge | None = None,
        *,
        warm_up: int | None = None,
        dependent: Container[Any] = (),
    ) -> None:
        placed = {name: None if name in dependent else parameter for name, parameter in parameters.items()}
        user_priors = [] if knowledge is None else knowledge.user_priors(domain, placed)
        algorithm = for_rewards(algorithm, signs[0])
        self.search = Search(domain, algorithm, seed, warm_up, objectives=len(signs), user_priors=user_priors)
        self.modes = [user_prior.modes[0] for user_prior in user_priors]
        self.parameters = parameters
        self.signs = tuple(signs)
        self.pending = Pending()
        self.next_number = 0
        self.episodes: deque[Episode] = deque(maxlen=episode_log.LOGGED)
        self.latest: tuple[Proposal, Episode | None] | None = None
        self._referees = Cache(1)
        self._predictors = Cache(KEPT_SIZES)

    @property
    def domain(self) -> Domain:
        return self.search.domain

    @property
    def record(self) -> Record:
        return self.search.record

    def tell(self, point: Floats, values: Numbers, *, number: int | None = None, **fields: Any) -> None:
        """Record a result. `fields` are those of a `Play`.

        Without a `number`, it answers the pending arm that it is a rounding of, or else takes up a new number.
        """
        if number is None:
            number = self.number_near(point)
        number = self.next_number if number is None else number
        if (arm := self.pending.get(number)) is not None and arm.key != key_of(point):
            fields["asked"] = arm.point
        play = Play(number, point, np.multiply(self.signs, values), **fields)
        row = self.record.size
        uninterrupted(lambda: self._take_in(row, play))

    def number_near(self, point: Floats) -> int | None:
        """Of the pending arm that the point is a rounding of, if there is one."""
        return self.pending.number_near(point, np.where(self.domain.steps > 0, KEY_CELL, ROUNDED))

    def _take_in(self, row: int, play: Play) -> None:
        if self.record.size == row:
            self.record.append(play)
        self.pending.discard(play.number)
        self.next_number = max(self.next_number, play.number + 1)

    def set_pending(self, arms: Iterable[PendingArm], next_number: int) -> None:
        """For a host whose own record says what is running, since other processes add to it."""
        self.pending = Pending(arms)
        self.next_number = next_number

    def propose(self, fixed: Mapping[Any, float] | None = None, *, has_unseen_arms: bool = False) -> Proposal:
        """The next arm, which `hold` makes pending. `fixed` gives the coordinates that are already decided, by name."""
        by_axis = self.by_axis(fixed or {})
        return self.search.propose(self.next_number, self.pending, by_axis, has_unseen_arms=has_unseen_arms)

    def expect(self, point: Floats) -> int:
        """Await a result at this point, and give its arm's number."""
        self.next_number += 1
        self.pending.add(point, self.next_number - 1)
        return self.next_number - 1

    def hold(self, proposal: Proposal, point: Floats | None = None) -> None:
        """Await this arm's result. It will be told at `point`, if the user's units move it."""
        self.expect(proposal.arm.copy() if point is None else point)
        self.latest = proposal, episode_log.log(self.episodes, proposal, self.record.size)

    def ask(self, fixed: Mapping[Any, float] | None = None, *, has_unseen_arms: bool = False) -> Proposal:
        """The next arm, which is pending from now on."""
        proposal = self.propose(fixed, has_unseen_arms=has_unseen_arms)
        self.hold(proposal)
        return proposal

    def referee(self) -> Referee:
        """It judges running races by all the results so far."""
        return self._referees.get(self.record.size, lambda: Referee(self.search.dataset()))

    def is_replicate(self, point: Floats) -> bool:
        """Whether the point has had a final reward. Another one measures the noise, so nothing of ours stops it."""
        told = self.search.dataset().told
        return bool(told.measured[told.firsts == self.record.first_at(key_of(point))].any())

    def has_lost(self, point: Floats, curve: Curve) -> bool:
        """Of a running race. A hunt wants every result, and not only the best."""
        if isinstance(self.search.algorithm, Hunting):
            return False
        return self.referee().has_lost(curve) and not self.is_replicate(point)

    def by_axis(self, by_name: Mapping[Any, float]) -> dict[int, float]:
        return {axis: by_name[name] for axis, name in enumerate(self.parameters) if name in by_name}

    def completed(self, coordinates: Mapping[int, float], seed: int) -> Floats:
        """The point of a play that has values on only some axes.

        If those are a mode's values, so are the others, and the mode counts as tried. Otherwise the others are random,
        so that no one value takes the credit or blame.
        """
        given = np.full(self.domain.dim, np.nan)
        given[list(coordinates)] = list(coordinates.values())
        point = np.random.default_rng(seed).random(self.domain.dim)
        for mode in self.modes:
            shared = ~np.isnan(mode.point - given)
            if shared.any() and (np.abs(mode.point - given)[shared] < SAME_VALUE).all():
                point = np.where(np.isnan(mode.point), point, mode.point)
        return self.domain.snapped(np.where(np.isnan(given), point, given)[None])[0]

    def explain(self, decode: Callable[[Floats], Any] | None = None) -> Explanation:
        """Of the latest arm. `decode` gives a point of the unit cube in the user's units."""
        return episode_log.explanation(self.latest, decode)

    def _fresh_predictors(self, size: int, lacks_axes: bool) -> list[Predictor]:
        """Where some parameters have no axis, near results may disagree without any noise."""
        datasets = diagnose(self.record, self.domain, size)
        for position, dataset in enumerate(datasets):
            if lacks_axes and dataset.noise_test is NoiseTest.INFERRED:
                datasets[position] = replace(dataset, noise_test=NoiseTest.UNKNOWN)
        return list(map(Predictor, datasets))

    def report(self, params: Callable[[int], dict[Any, Any]], size: int | None = None, **terms: Any) -> Report:
        """Of the first `size` results, or of all. `params` and `terms` are the host's part of a `Report`."""

        def predictors_at(size: int) -> list[Predictor]:
            return self._predictors.get(size, lambda: self._fresh_predictors(size, terms.get("lacks_axes", False)))

        size = self.record.size if size is None else size
        terms = {"episodes": self.episodes, "parameters": self.parameters} | terms
        return Report(self.search, size, self.signs, params=params, predictors_at=predictors_at, **terms)

    def arms_to_plain(self, size: int) -> list[tuple[int, list[float] | None]]:
        """For each of the first `size` results: its arm's number, and where that arm lay if it was rounded."""
        return [(play.number, None if play.asked is None else play.asked.tolist()) for play in self.record.plays[:size]]

    def pending_to_plain(self) -> dict[str, Any]:
        return {
            "pending": [arm.point.tolist() for arm in self.pending],
            "pending_numbers": [arm.number for arm in self.pending],
            "ticket": self.next_number,  # The stored formats fix this name.
        }

    def restore_pending(self, state: Mapping[str, Any]) -> None:
        """Formats 1 and 2 lack the numbers, so their pending arms count as the latest that were asked for."""
        points = [np.array(point) for point in state["pending"]]
        next_number = state["ticket"]
        numbers = state.get("pending_numbers", range(next_number - len(points), next_number))
        self.set_pending(map(PendingArm.at, points, numbers), max(next_number, self.record.size + len(points)))


def arms_from_plain(state: Mapping[str, Any], size: int) -> list[dict[str, Any]]:
    """As arguments of `tell`. Before format 5, results were stored without their arms, and are numbered in order."""
    arms = state.get("told_arms") or [(number, None) for number in range(size)]
    return [{"number": number, "asked": None if asked is None else np.array(asked)} for number, asked in arms]

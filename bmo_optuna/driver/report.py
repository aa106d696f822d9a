"""A run in both the core's terms and the user's. It turns the core's answers into the user's, for every host."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bmo_optuna.algorithms import Hunting
from bmo_optuna.core import blas
from bmo_optuna.core.answers.estimate import estimate
from bmo_optuna.core.answers.finalists import finalists
from bmo_optuna.core.answers.front import front
from bmo_optuna.core.answers.interval import Estimate
from bmo_optuna.core.answers.regions import regions
from bmo_optuna.core.answers.remaining_gain import remaining_gain
from bmo_optuna.core.answers.risks import likely_feasible
from bmo_optuna.core.data.dataset import Fit, Valid, fits_of
from bmo_optuna.core.plays.results import Results, results_of
from bmo_optuna.core.search.loop import Proposal
from bmo_optuna.core.space.cubes import Cube
from bmo_optuna.driver.caveats import of_left_out, of_pick
from bmo_optuna.driver.episode_log import Episode, past_parents
from bmo_optuna.driver.hunt import Hunt
from bmo_optuna.driver.search import Search
from bmo_optuna.inputs.arrays import Floats, Ints
from bmo_optuna.inputs.checks import whole_number
from bmo_optuna.inputs.encoding import Parameter, index_of
from bmo_optuna.results import Bounds, Explanation, FrontPoint, Recommendation, Region

NO_ROWS = np.empty(0, dtype=np.intp)
PEAKS = 3  # The regions that are listed by default.

_Question = Callable[[list[Fit], Ints], Any]  # Of the fits, and the record's rows that they hold.


class _Answer(NamedTuple):
    found: Any  # None if no result is eligible.
    valid: Valid = Valid(NO_ROWS, 0, NO_ROWS)  # Its rows are positions among these.
    fits: Sequence[Fit] = ()


def _answer_from(valid: Valid, fits: list[Fit], question: _Question) -> _Answer:
    return _Answer(question(likely_feasible(fits), valid.rows), valid, fits)


def _best(fits: list[Fit], rows: Ints) -> Estimate | None:
    return estimate(fits[0])


@dataclass(frozen=True)
class Report:
    search: Search
    identity: int  # The driver's.
    size: int  # The rows that count; the search may have gone on since.
    signs: tuple[float, ...]  # Each objective is its sign times its reward.
    parameters: Mapping[Any, Parameter]  # By name, in the order of the axes. Any that have no axis come last.
    params: Callable[[int], dict[Any, Any]]  # A row's parameters, by name.
    number: Callable[[int], int] = int  # What the user calls a row.
    shape: Callable[[dict[Any, Any]], Any] = dict  # Puts values by name into the host's own container.
    caveats: Callable[[int, float], list[str]] = lambda row, value: []  # The host's own, on a pick and its value.
    episodes: Sequence[Episode] = ()
    lacks_axes: bool = False  # Whether some parameters have none. Near results may then disagree without any noise.
    view: Callable[[list[Results]], list[Results]] = list  # From the record's objectives to those that are read.

    @property
    def searched(self) -> list[Any]:
        """The names of the axes, in order. The cube may have one more, which is no parameter's."""
        return list(self.parameters)[: self.search.domain.dim - self.lacks_axes]

    def of_objective(self, position: int) -> Report:
        """As if it were the only one."""
        if len(self.signs) == 1:
            return self
        return self._of_one(self.signs[position], lambda every: [replace(every[position], alone=True)])

    def of_values(self, values: Floats) -> Report:
        """As if another quantity had been minimised. It has a value for each row, or NaN."""
        return self._of_one(-1.0, lambda every: [every[0].with_other_rewards(-values[: len(every[0])])])

    def _of_one(self, sign: float, view: Callable[[list[Results]], list[Results]]) -> Report:
        return replace(self, signs=(sign,), view=lambda every: view(self.view(every)), caveats=lambda row, value: [])

    def with_least_cost(self, least: float) -> Report:
        """As if no play had cost less."""

        def floored(results: Results) -> Results:
            return replace(results, log_costs=np.maximum(results.log_costs, math.log(least)))

        return replace(self, view=lambda every: list(map(floored, self.view(every))))

    def results(self, size: int | None = None) -> list[Results]:
        """The first `size`, or all, for each objective."""
        return self.view(results_of(self.search.record, self.size if size is None else size))

    def _require_one_objective(self) -> None:
        if len(self.signs) > 1:
            raise ValueError(
                f"This study has {len(self.signs)} objectives, so no single trial is best. "
                "Use `pareto_front`, or `plot_front`."
            )

    def finished_values(self, objective: int = 0) -> Floats:
        """The objective by row; NaN for results that could not be recommended."""
        results = self.results()[objective]
        return np.where(results.eligible, self.signs[objective] * results.rewards, np.nan)

    @property
    def sign(self) -> float:
        """Of the only objective."""
        self._require_one_objective()
        return self.signs[0]

    def by_name(self, shaped: Any) -> dict[Any, Any]:
        """Undoes `shape`."""
        return shaped if isinstance(shaped, dict) else dict(zip(self.parameters, shaped, strict=True))

    def can_recommend(self, size: int | None = None) -> bool:
        return bool(self.results(size)[0].eligible.any())

    def fits(self, size: int) -> tuple[Valid, list[Fit]]:
        """The rows that still hold, and each objective's fresh fit to them."""
        valid, fits = fits_of(self.search.domain, self.results(size), for_answer=True)
        return valid, [fit.without_inferred_noise() if self.lacks_axes else fit for fit in fits]

    def _answer(self, size: int, question: _Question) -> _Answer:
        if not self.can_recommend(size):
            return _Answer(None)
        with blas.single_thread():
            return _answer_from(*self.fits(size), question)

    def _fields(self, found: Estimate, answer: _Answer) -> dict[str, Any]:
        row = int(answer.valid.rows[found.row])
        value, interval = signed(self.sign, found)
        with blas.single_thread():
            fields = of_pick(answer.fits[0], found, self.sign, list(self.parameters))
        caveats = [*fields["caveats"], *self.caveats(row, value), *of_left_out(answer.valid, self.number)]
        fields |= {"params": self.shape(self.params(row)), "value": value, "interval": interval}
        return fields | {"trial": self.number(row), "caveats": tuple(caveats)}

    def recommend(self, size: int | None = None) -> Recommendation:
        """As it stood after `size` results."""
        self._require_one_objective()
        size = self.size if size is None else size
        return self._recommendation(self._required(size, _best))

    def pick_from(self, valid: Valid, fits: list[Fit]) -> tuple[int, Recommendation]:
        """From what `fits` gave: the pick's position among the valid rows, and itself. Some result must be eligible."""
        answer = _answer_from(valid, fits, _best)
        return answer.found.row, self._recommendation(answer)

    def _recommendation(self, answer: _Answer) -> Recommendation:
        return Recommendation(**self._fields(answer.found, answer), n_trials=len(answer.valid.rows))

    def finalists(self, plays: int) -> tuple[list[Estimate], list[int]]:
        """The few results that are worth so many fresh plays, and their rows."""
        self._require_one_objective()
        found, valid, _ = self._required(self.size, lambda fits, _: finalists(fits[0], plays))
        return found, [int(valid.rows[each.row]) for each in found]

    def _required(self, size: int, question: _Question) -> _Answer:
        answer = self._answer(size, question)
        if answer.found is None:
            raise ValueError(
                f"There is nothing to recommend: none of the {size} results so far is complete and feasible. "
                "Run more trials first."
            )
        return answer

    @property
    def is_hunt(self) -> bool:
        return isinstance(self.search.algorithm, Hunting)

    def regions(self, k: int | None) -> list[Region]:
        """A hunt's pieces, or else the peaks."""
        k = None if k is None else whole_number("k", k, 1)
        self._require_one_objective()
        if self.is_hunt:
            with blas.single_thread():
                return [*Hunt(self).pieces(k)]
        answer = self._answer(self.size, lambda fits, _: regions(fits[0], k or PEAKS))
        return [self._region(best, rows, answer) for best, rows in answer.found or []]

    def _region(self, best: Estimate, rows: Ints, answer: _Answer) -> Region:
        own, *members = map(self.params, answer.valid.rows[[best.row, *rows]].tolist())
        return Region(**self._fields(best, answer), n_trials=len(rows), bounds=self.bounds(own, members))

    def bounds(self, best: dict[Any, Any], members: list[dict[Any, Any]]) -> Any:
        """The box around the members, on the parameters that `best` has."""
        bounds = {}
        for name, own in best.items():
            parameter = self.parameters.get(name)
            if parameter is None or not (parameter.options or isinstance(own, int | float | np.number)):  # A constant.
                bounds[name] = (own, own) if isinstance(own, int | float | np.number) else (own,)
                continue
            values = [params[name] for params in members if name in params]
            if parameter.options:
                present = {index_of(value, parameter.options) for value in values}
                bounds[name] = tuple(option for index, option in enumerate(parameter.options) if index in present)
            else:
                bounds[name] = (min(values), max(values))
        return self.shape(bounds)

    def pareto_front(self) -> list[FrontPoint]:
        as_told = self.search.record.rewards[: self.size]
        found, valid, _ = self._answer(self.size, lambda fits, rows: front(fits, as_told[rows]))
        points = []
        for estimates in found or []:
            row = int(valid.rows[estimates[0].row])
            values, intervals = zip(*map(signed, self.signs, estimates), strict=True)
            points.append(FrontPoint(self.shape(self.params(row)), values, intervals, self.number(row)))
        return points

    def parents(self) -> list[Cube]:
        """The parents of the latest episodes, oldest first. They span the whole of a parameter that has no axis."""
        with blas.single_thread():
            parents = past_parents(self.search, self.size, self.episodes)
        extra = max(len(self.parameters) - self.search.domain.dim, 0)
        return [Cube(np.append(each.low, np.zeros(extra)), np.append(each.high, np.ones(extra))) for each in parents]

    def remaining_gain(self) -> float:
        """How much better than the recommendation more trials might do. A moving objective is never finished.

        Nor is a hunt, whose gain is not in its best result.
        """
        self._require_one_objective()
        if self.is_hunt:
            return math.inf
        found, valid, _ = self._answer(self.size, lambda fits, _: remaining_gain(fits[0]))
        return math.inf if valid.since or found is None else found


def signed(sign: float, found: Estimate) -> tuple[float, tuple[float, float]]:
    value, *ends = (sign * reward + 0.0 for reward in (found.value, found.low, found.high))  # Never -0.0.
    return value, (min(ends), max(ends))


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

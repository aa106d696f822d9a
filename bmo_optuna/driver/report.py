"""A run in both the core's terms and the user's, and the protocol by which any host gives one."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from bmo_optuna.algorithms import Hunting
from bmo_optuna.core import blas
from bmo_optuna.core.answers.predictor import Predictor
from bmo_optuna.core.data.dataset import Dataset
from bmo_optuna.core.plays.curve import UNIT
from bmo_optuna.core.space.cubes import Cube
from bmo_optuna.driver.episode_log import Episode, past_parents
from bmo_optuna.driver.search import Search
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.encoding import Parameter, index_of
from bmo_optuna.results import Estimate


@dataclass(frozen=True)
class Report:
    """Its *rows* are the record's. The core's answers are positions among the data set's, which `row_of` maps."""

    search: Search
    size: int  # The rows that count; the search may have gone on since.
    signs: tuple[float, ...]  # Each objective is its sign times its reward.
    parameters: Mapping[Any, Parameter]  # By name, in the order of the axes. Any that have no axis come last.
    params: Callable[[int], dict[Any, Any]]  # A row's parameters, by name.
    predictors_at: Callable[[int], list[Predictor]]  # Each objective's, of so many rows. It keeps them.
    number: Callable[[int], int] = int  # What the user calls a row.
    shape: Callable[[dict[Any, Any]], Any] = dict  # Puts values by name into the host's own container.
    caveats: Callable[[int, float], list[str]] = lambda row, value: []  # The host's own, on a row and its value.
    episodes: Sequence[Episode] = ()
    lacks_axes: bool = False  # Whether some parameters have none.
    constraint_names: Sequence[Any] = ()  # By column, if they have other names than those numbers.
    left_out: int = 0  # The host's trials that have no row, since they do not fit today's space.
    relative: Report | None = None  # As it was searched, if some ranges depend on other parameters.

    @property
    def names(self) -> list[Any]:
        """Of the axes, in order. The cube may have one more, which is no parameter's."""
        return list(self.parameters)[: self.search.domain.dim - self.lacks_axes]

    @property
    def is_hunt(self) -> bool:
        return isinstance(self.search.algorithm, Hunting)

    @property
    def predictors(self) -> list[Predictor]:
        with blas.single_thread():
            return self.predictors_at(self.size)

    @property
    def sign(self) -> float:
        """Of the only objective."""
        if len(self.signs) > 1:
            raise ValueError(
                f"This study has {len(self.signs)} objectives, so no single trial is best. "
                "Use `pareto_front`, or `plot_front`."
            )
        return self.signs[0]

    @property
    def predictor(self) -> Predictor:
        """Of the only objective."""
        _ = self.sign
        return self.predictors[0]

    @property
    def dataset(self) -> Dataset:
        """The first objective's. All have the same rows."""
        return self.predictors[0].dataset

    def row_of(self, position: int) -> int:
        return int(self.dataset.rows[position])

    def can_recommend(self) -> bool:
        return bool(self.dataset.told.eligible.any())

    def of_objective(self, position: int) -> Report:
        """As if it were the only one."""
        if len(self.signs) == 1:
            return self
        relative = self.relative and self.relative.of_objective(position)
        one = self._of_one(self.signs[position], lambda size: [self.predictors_at(size)[position]])
        return replace(one, relative=relative)

    def of_values(self, values: Floats) -> Report:
        """As if another quantity had been minimised. It has a value for each row, or NaN."""
        dataset = self.dataset
        rewards = np.where(dataset.told.stopped, np.nan, -values[dataset.rows] / UNIT)
        predictor = Predictor(dataset.of_quantity(rewards))
        return self._of_one(-1.0, lambda size: [predictor])

    def _of_one(self, sign: float, predictors_at: Callable[[int], list[Predictor]]) -> Report:
        return replace(self, signs=(sign,), predictors_at=predictors_at, caveats=lambda row, value: [])

    def finished_values(self, objective: int = 0) -> Floats:
        """The objective by row; NaN for results that failed, were stopped or are infeasible."""
        played = self.predictors[objective].dataset.played
        return np.where(played.eligible, in_units(self.signs[objective] * played.rewards), np.nan)

    def by_name(self, shaped: Any) -> dict[Any, Any]:
        """Undoes `shape`."""
        return shaped if isinstance(shaped, dict) else dict(zip(self.parameters, shaped, strict=True))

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

    def parents(self) -> list[Cube]:
        """The parents of the latest episodes, oldest first. They span the whole of a parameter that has no axis."""
        with blas.single_thread():
            parents = past_parents((self.relative or self).search, self.size, self.episodes)
        extra = max(len(self.parameters) - self.search.domain.dim, 0)
        return [Cube(np.append(each.low, np.zeros(extra)), np.append(each.high, np.ones(extra))) for each in parents]


class Progress(NamedTuple):
    identity: Hashable  # It tells the search from any other.
    trials: int
    objectives: int


class Host(Protocol):
    """What the advice, the plots and the stopper need of a study, a client, an optimizer or a result."""

    @property
    def name(self) -> str: ...

    @property
    def metric_names(self) -> list[str]: ...

    def report(self) -> Report: ...

    def progress(self) -> Progress:
        """It must be quick, since the stopper asks after every trial."""

    def log_costs(self, cost: Any) -> Floats:
        """For each row of the report, by the user's `cost` argument. NaN is a cost that is not known."""


def in_units(rewards: Any) -> Any:
    """From the data set's to the user's. There is never a -0.0."""
    with np.errstate(over="ignore"):
        return np.multiply(UNIT, rewards) + 0.0


def estimate_of(rewards: Floats, *caveats: str) -> Estimate:
    """From a value and its interval's two ends, in either order."""
    value, *interval = in_units(rewards).tolist()
    return Estimate(value, (min(interval), max(interval)), caveats=caveats)

"""The answers that users get."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Named(list[Any]):
    """A scikit-optimize point: a list with one entry for each dimension, which a dimension's name indexes too.

    Args:
        entries: The values, in the order of the dimensions.
        names: The dimensions' names, in the same order.

    Raises:
        KeyError: When it is indexed by a name that no dimension has.

    Examples:
        >>> from bmo_optuna import Named
        >>> point = Named([0.01, 3], ["rate", "layers"])
        >>> point[1], point["layers"]
        (3, 3)
    """

    def __init__(self, entries: Iterable[Any] = (), names: Sequence[str] = ()) -> None:
        super().__init__(entries)
        self._names = list(names)

    def keys(self) -> list[str]:
        """List the dimensions' names, so that `dict(point)` and `function(**point)` work.

        Returns:
            The names, in the order of the entries.

        Examples:
            >>> from bmo_optuna import Named
            >>> dict(Named([0.01, 3], ["rate", "layers"]))
            {'rate': 0.01, 'layers': 3}
        """
        return list(self._names)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            if key not in self._names:
                raise KeyError(f"No dimension is named {key!r}. Use a position, or one of {self._names}.")
            key = self._names.index(key)
        return super().__getitem__(key)


@dataclass(frozen=True)
class Recommendation:
    """The tried configuration that is best once noise is discounted. Printing it gives a summary.

    Attributes:
        params: The configuration: a dict from a study, a `Named` list from an `Optimizer`, an array from a `Bandit`.
        value: The objective's expected value there, in your units.
        interval: The 95% interval (low, high) of that mean. It is infinite if there are too few results to give one.
        trial: The number of the trial, or the position of the result, that `params` come from.
        n_trials: The number of results behind the answer.
        caveats: Sentences that say what else can go wrong. Usually there are none.
        failure_chance: The chance that one run of `params` fails. `value` is the mean of the runs that do not.
        feasible_chance: The chance that `params` meet the constraints on average. It is 1 unless those are noisy.
        constraints: An `Estimate` of each noisy constraint's mean at `params`, by its name or position, or else None.

    Examples:
        >>> from bmo_optuna import Recommendation
        >>> print(Recommendation({"x": 2.0}, value=0.31, interval=(0.25, 0.37), trial=41, n_trials=60))
        expected 0.31, 95% interval [0.25, 0.37]; trial 41, from 60 results
          x = 2
    """

    params: Any
    value: float
    interval: tuple[float, float]
    trial: int
    n_trials: int
    caveats: tuple[str, ...] = field(default=(), kw_only=True)
    failure_chance: float = field(default=0.0, kw_only=True)
    feasible_chance: float = field(default=1.0, kw_only=True)
    constraints: dict[Any, Estimate] | None = field(default=None, kw_only=True)

    @property
    def enough_data(self) -> bool:
        """False if `value` is only the best observation, because its noise cannot be estimated yet."""
        return self.interval != (-math.inf, math.inf)

    def _summary(self) -> str:
        low, high = self.interval
        if not self.enough_data:
            return f"observed {self.value:.6g} (too few results to estimate the noise: no interval)"
        if low == high:
            return f"{self.value:.6g} (no noise seen)"
        return f"expected {_with_interval(self.value, low, high)}"

    def _line(self, name: Any) -> str:
        return f"  {name} = {_short(self.params[name])}"

    def __str__(self) -> str:
        names = self.params.keys() if hasattr(self.params, "keys") else range(len(self.params))
        head = f"{self._summary()}; trial {self.trial}, from {self.n_trials} results"
        constraints = [f"Constraint {name!r}: {each}" for name, each in (self.constraints or {}).items()]
        return "\n".join([head, *map(self._line, names), *constraints, *(f"Note: {each}" for each in self.caveats)])


@dataclass(frozen=True)
class Region(Recommendation):
    """A box around one peak, with that peak's own recommendation.

    It has the attributes of a `Recommendation`, but `n_trials` counts only the results in the box.

    Attributes:
        bounds: For each parameter, (low, high) if it is a number, or a tuple of its options if it is a category.

    Examples:
        >>> from bmo_optuna import bmo_minimize
        >>> result = bmo_minimize(lambda x: (x[0] - 2) ** 2, [(-10.0, 10.0)], n_calls=20, random_state=0)
        >>> region = result.regions(k=1)[0]
        >>> low, high = region.bounds[0]
        >>> low <= region.params[0] <= high
        True
    """

    bounds: Any

    def _line(self, name: Any) -> str:
        return f"{super()._line(name)}  in ({', '.join(map(_short, self.bounds[name]))})"


@dataclass(frozen=True)
class Piece(Region):
    """One connected piece of the level set that a hunt looks for.

    It has the attributes of a `Region`. `params` are those of the most extreme trial inside, or of the deepest one if
    they tie. `value` is that trial's own, which has no interval, and is NaN if the trial failed. `n_trials` counts the
    trials that passed inside the piece. `bounds` is its estimated extent, so the boxes of two pieces may overlap.

    Attributes:
        share: How much of the space it fills, from 0 to 1.
        share_interval: The 95% interval (low, high) of that share.

    Examples:
        >>> from bmo_optuna import Hunting, bmo_minimize
        >>> hunt = Hunting(threshold=1.0)
        >>> result = bmo_minimize(lambda x: abs(x[0] - 2), [(-10.0, 10.0)], n_calls=30, random_state=0, algorithm=hunt)
        >>> (piece,) = result.regions()
        >>> [round(end, 1) for end in piece.bounds[0]], round(piece.share, 2)
        ([1.0, 3.0], 0.1)
    """

    share: float
    share_interval: tuple[float, float]

    def _summary(self) -> str:
        seen = "failed" if math.isnan(self.value) else f"observed {self.value:.6g}"
        return f"{_share_text(self.share, *self.share_interval)}; {seen}"


@dataclass(frozen=True)
class FrontPoint:
    """A tried configuration that no other beats on every objective, once noise is discounted.

    Attributes:
        params: The configuration, by name.
        values: The expected value of each objective, in your units.
        intervals: A 95% interval (low, high) for each of those values.
        trial: The number of the trial that `params` come from.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOSampler
        >>> study = optuna.create_study(directions=["minimize", "maximize"], sampler=BMOSampler(seed=0))
        >>> study.optimize(lambda trial: (trial.suggest_int("size", 1, 3), 0.5), n_trials=3)
        >>> [(point.params, point.values) for point in study.sampler.pareto_front(study)]
        [({'size': 1}, (1.0, 0.5))]
    """

    params: Any
    values: tuple[float, ...]
    intervals: tuple[tuple[float, float], ...]
    trial: int


@dataclass(frozen=True)
class Estimate:
    """A quantity in your units, with its doubt. Printing it gives a summary.

    Attributes:
        value: The estimate. It is NaN if there are too few trials.
        interval: Its 95% interval (low, high). It is infinite if there are too few trials.
        caveats: Sentences that say what else can go wrong. Usually there are none.

    Examples:
        >>> from bmo_optuna import Estimate
        >>> print(Estimate(0.31, (0.25, 0.37)))
        0.31, 95% interval [0.25, 0.37]
    """

    value: float
    interval: tuple[float, float]
    caveats: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def enough_data(self) -> bool:
        """False if there are too few trials to give a value."""
        return not math.isnan(self.value)

    def _head(self) -> str:
        low, high = self.interval
        return f"{self.value:.6g} (no noise seen)" if low == high else _with_interval(self.value, low, high)

    def __str__(self) -> str:
        head = self._head() if self.enough_data else "unknown"
        return "\n".join([head, *(f"Note: {each}" for each in self.caveats)])


@dataclass(frozen=True, kw_only=True)
class Share(Estimate):
    """How much of the space a level set fills, from 0 to 1. Printing it gives a summary.

    It has the attributes of an `Estimate`. Before any result, its value is NaN and its interval is (0, 1).

    Attributes:
        threshold: The value that is passed, in your units. It is an estimate for a `delta`, and None for failures.
        missed: The part of the interval's high end that allows for pieces which the trials give no sign of.
        pieces: The connected pieces that were found, the largest first.

    Examples:
        >>> from bmo_optuna import Hunting, bmo_minimize, share
        >>> hunt = Hunting(delta=0.2)
        >>> result = bmo_minimize(lambda x: abs(x[0] - 2), [(-10.0, 10.0)], n_calls=40, random_state=0, algorithm=hunt)
        >>> round(share(result).threshold)
        2
    """

    threshold: float | None
    missed: float
    pieces: tuple[Piece, ...] = ()

    def _head(self) -> str:
        return _share_text(self.value, *self.interval)


@dataclass(frozen=True)
class Effect:
    """How the objective changes when one parameter leaves the recommendation, and the others stay.

    If the recommendation does not use the parameter, it leaves the best trial that does.

    Attributes:
        values: Values that span the parameter's range, or its options that have given a result.
        places: Where each lies along the range, from 0 to 1. On a log scale they follow the logarithm.
        changes: The expected change in the objective at each value.
        intervals: The 95% interval (low, high) of each change.
        start: The position of the value that the changes are measured from.
        good: The range (low, high) that is as good as the recommendation, or a tuple of the options that are. It is
            empty if the recommendation does not use the parameter.
        is_listed: Whether the parameter has a list of options, or else a range.

    Examples:
        >>> from bmo_optuna import bmo_minimize, summarize
        >>> result = bmo_minimize(lambda x: (x[0] - 2) ** 2, [(-10.0, 10.0)], n_calls=20, random_state=0)
        >>> low, high = summarize(result).effects["X_0"].good
        >>> 1 < low < 2 < high < 3
        True
    """

    values: tuple[Any, ...]
    places: tuple[float, ...]
    changes: tuple[float, ...]
    intervals: tuple[tuple[float, float], ...]
    start: int
    good: tuple[Any, ...]
    is_listed: bool


@dataclass(frozen=True)
class Cheapest:
    """The tried configuration of least cost, of those that are as good as the recommendation.

    Attributes:
        params: The configuration. It is the recommendation's own unless another is clearly cheaper.
        trial: The number of the trial, or the position of the result, that `params` come from.
        cost_ratio: Its expected cost over the recommendation's.
        score: The objective's expected value there, with its interval.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOSampler, summarize
        >>> def loss(trial):
        ...     return (trial.suggest_int("depth", 1, 5) - 2) ** 2 + 1e-4 / trial.suggest_int("trees", 1, 8)
        >>> study = optuna.create_study(sampler=BMOSampler(seed=0))
        >>> study.optimize(loss, n_trials=40)
        >>> summarize(study, cost=lambda trial: trial.params["trees"]).cheapest.params
        {'depth': 2, 'trees': 1}
    """

    params: Any
    trial: int
    cost_ratio: float
    score: Estimate | None = None


class Terms(NamedTuple):
    """The three terms of a cube's index. The default algorithm adds a random draw to their sum.

    Attributes:
        m: How good the cube's results are.
        H: How wrong so few results may be.
        J: How much may hide inside the cube.

    Examples:
        >>> from bmo_optuna import Terms
        >>> sum(Terms(m=0.0, H=-0.5, J=-1.0))
        -1.5
    """

    m: float
    H: float
    J: float


class Bounds(NamedTuple):
    """A cube's two corners, each shaped like a recommendation's `params`.

    Attributes:
        low: The lowest value of each parameter. For a category it is the first option in the cube.
        high: The highest value of each parameter. For a category it is the last option in the cube.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOSampler
        >>> sampler = BMOSampler(seed=0)
        >>> study = optuna.create_study(sampler=sampler)
        >>> study.optimize(lambda trial: (trial.suggest_float("x", -10, 10) - 2) ** 2, n_trials=20)
        >>> low, high = sampler.explain(study).sub_cube
        >>> low["x"] <= study.trials[-1].params["x"] <= high["x"]
        True
    """

    low: Any
    high: Any


@dataclass(frozen=True)
class Explanation:
    """Why a point was chosen. Printing it gives a summary.

    The search plays in episodes: it picks the cube of highest index, called the parent, and places each of the
    episode's points in a different sub-cube of it. Outside an episode, only `reason` has a meaning, and the other
    attributes are None, NaN, 0 or minus infinity.

    Attributes:
        reason: "warm-up" for a point that fills the space, "replay" for a check on an earlier one, or "episode".
        parent: The cube of highest index.
        sub_cube: The one of its sub-cubes that holds the point.
        terms: The parts of the parent's index that its results and its size decide.
        runner_up: The next best index, or minus infinity if there is none.
        episode: The episode's number. Points with the same number have the same parent, and different sub-cubes.
        draw: The random part of the parent's index, which is not in `terms`. It is 0 under the paper's algorithms.

    Examples:
        >>> from bmo_optuna import Bandit
        >>> bandit = Bandit(1, seed=0)
        >>> for _ in range(20):
        ...     arm = bandit.ask()
        ...     bandit.tell(arm, -((arm[0] - 0.3) ** 2))
        >>> why = bandit.explain()
        >>> why.reason, why.index >= why.runner_up
        ('episode', True)
    """

    reason: str
    parent: Bounds | None = None
    sub_cube: Bounds | None = None
    terms: Terms | None = None
    runner_up: float = -math.inf
    episode: int | None = None
    draw: float = 0.0

    @property
    def index(self) -> float:
        """What the parents were compared by: the sum of `terms` and `draw`."""
        return math.nan if self.terms is None else self.terms.m + self.terms.H + self.terms.J + self.draw

    def __str__(self) -> str:
        if self.terms is None or self.parent is None:
            return self.reason
        m, h, j = self.terms
        low, high = self.parent
        parts = f"m {m:.3g}, H {h:.3g}, J {j:.3g}, draw {self.draw:.3g}"
        head = f"episode: index {self.index:.3g} ({parts}), runner-up {self.runner_up:.3g}, number {self.episode}"
        names = low.keys() if hasattr(low, "keys") else range(len(low))
        return "\n".join([head, *(f"  {name} from {_short(low[name])} to {_short(high[name])}" for name in names)])


def digits_within(low: float, high: float) -> int:
    """The significant digits that it takes to tell values apart between these two, which differ."""
    size = max(abs(low), abs(high))
    return min(17, max(3, 2 + math.ceil(math.log10(size / (high - low))))) if high - low < math.inf else 3


def _with_interval(value: float, low: float, high: float) -> str:
    digits = digits_within(low, high)
    return f"{value:.{digits}g}, 95% interval [{low:.{digits}g}, {high:.{digits}g}]"


def percent(share: float) -> str:
    """With two digits, or more where that would round up to all of the space."""
    digits = 2 if share < 0.99 else 4
    return f"{float(f'{100 * share:.{digits}g}'):g}%"


def _share_text(value: float, low: float, high: float) -> str:
    return f"{percent(value)} of the space, 95% interval [{percent(low)}, {percent(high)}]"


def _short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else repr(value)

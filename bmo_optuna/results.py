"""The answers that users get."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Named(list[Any]):
    """One entry a dimension, like any scikit-optimize point; a dimension's name works as an index too."""

    def __init__(self, entries: Iterable[Any] = (), names: Sequence[str] = ()) -> None:
        super().__init__(entries)
        self._names = list(names)

    def keys(self) -> list[str]:
        """The names, so that `dict(point)` and `function(**point)` work."""
        return list(self._names)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            if key not in self._names:
                raise KeyError(f"No dimension is named {key!r}. Use a position, or one of {self._names}.")
            key = self._names.index(key)
        return super().__getitem__(key)


@dataclass(frozen=True)
class Recommendation:
    """The tried configuration that is best once noise is discounted.

    Attributes:
        params: A dict from a study, a list from an `Optimizer`, an array from a `Bandit`.
        value: The expected objective there, in the user's units.
        interval: Its 95% interval (low, high); infinite if there are too few results to give one.
        trial: The number of the trial, or the position of the result, that `params` come from.
        n_trials: The number of results behind the answer.
        caveats: Reasons to trust it less than its interval says, as sentences; usually none.
    """

    params: Any
    value: float
    interval: tuple[float, float]
    trial: int
    n_trials: int
    caveats: tuple[str, ...] = field(default=(), kw_only=True)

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
        size = max(abs(low), abs(high))
        digits = min(17, max(3, 2 + math.ceil(math.log10(size / (high - low))))) if high - low < math.inf else 3
        return f"expected {self.value:.{digits}g}, 95% interval [{low:.{digits}g}, {high:.{digits}g}]"

    def _line(self, name: Any) -> str:
        return f"  {name} = {_short(self.params[name])}"

    def __str__(self) -> str:
        names = self.params.keys() if hasattr(self.params, "keys") else range(len(self.params))
        head = f"{self._summary()}; trial {self.trial}, from {self.n_trials} results"
        return "\n".join([head, *map(self._line, names), *(f"Note: {caveat}" for caveat in self.caveats)])


@dataclass(frozen=True)
class Region(Recommendation):
    """A box around one peak, with that peak's own recommendation. `n_trials` counts the results in the box.

    Attributes:
        bounds: By parameter: (low, high) for a number, and a tuple of the options for a category.
    """

    bounds: Any

    def _line(self, name: Any) -> str:
        return f"{super()._line(name)}  in ({', '.join(map(_short, self.bounds[name]))})"


@dataclass(frozen=True)
class FrontPoint:
    """A tried configuration that no other beats on every objective, once noise is discounted.

    Attributes:
        params: By name.
        values: The expected value of each objective, in the user's units.
        intervals: A 95% interval (low, high) for each.
        trial: The number of the trial that `params` come from.
    """

    params: Any
    values: tuple[float, ...]
    intervals: tuple[tuple[float, float], ...]
    trial: int


class Terms(NamedTuple):
    """A parent's index is their sum, plus a random draw under the default algorithm."""

    m: float  # How good its results are.
    H: float  # How wrong so few results may be.
    J: float  # How much may hide inside it.


class Bounds(NamedTuple):
    """A cube's corners, shaped like `params`. For a category they are the first and the last option in it."""

    low: Any
    high: Any


@dataclass(frozen=True)
class Explanation:
    """Why an arm was played.

    Attributes:
        reason: "warm-up" for a point that fills the space, "replay" for a check on an earlier one, or "episode".
            The other attributes are None, NaN, 0 or minus infinity outside an episode.
        parent: The cube of highest index.
        sub_cube: The one of its sub-cubes that holds the arm.
        terms: The parts of the parent's index that its results and its size decide.
        runner_up: The next best index; minus infinity if there is none.
        episode: The episode's number. Arms with the same number have the same parent, and different sub-cubes.
        draw: The random part of the parent's index, which is not in `terms`; 0.0 if there is none.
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


def _short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else repr(value)

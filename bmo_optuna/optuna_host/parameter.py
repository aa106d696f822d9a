"""An Optuna distribution as an axis."""

from __future__ import annotations

from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from bmo_optuna.encoding import Axis, Choice, Grid, Interval


class Parameter:
    def __init__(self, name: str, distribution: BaseDistribution) -> None:
        self.distribution = distribution
        self.options: list[Any] = []
        self.axis: Axis
        try:
            if isinstance(distribution, CategoricalDistribution):
                # Optuna stores equal choices (1 and True) as the first of them, so they are one option here.
                stored = dict.fromkeys(int(distribution.to_internal_repr(choice)) for choice in distribution.choices)
                self._option_of = {index: option for option, index in enumerate(stored)}
                self.options = [distribution.choices[index] for index in stored]
                self.axis = Choice((1.0,) * len(stored))
            elif not isinstance(distribution, FloatDistribution | IntDistribution):
                raise ValueError(f"{distribution!r} is not supported. Use a float, int or categorical distribution.")
            elif distribution.step is None:
                self.axis = Interval(distribution.low, distribution.high, distribution.log)
            else:
                self.axis = Grid(distribution.low, distribution.high, distribution.step, distribution.log)
        except ValueError as error:
            raise ValueError(f"Parameter {name!r}: {error}") from None

    def number(self, value: Any) -> Any:
        """The value itself, or an option's index."""
        return self._option_of[int(self.distribution.to_internal_repr(value))] if self.options else float(value)

    def encode(self, value: Any) -> float:
        """Values beyond the range go to its nearest end."""
        return self.axis.encode(self.number(value))

    def decode(self, u: float) -> Any:
        value: Any = self.axis.decode(u)
        return self.options[value] if self.options else value

    def covers(self, value: Any) -> bool:
        return isinstance(self.axis, Choice) or self.axis.low <= float(value) <= self.axis.high

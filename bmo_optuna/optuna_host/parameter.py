"""An Optuna distribution as a parameter of ours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from bmo_optuna.inputs.checks import shown
from bmo_optuna.inputs.encoding import Choice, Grid, Interval, Parameter, rising_numbers


def _distinct(distribution: CategoricalDistribution) -> list[Any]:
    """Optuna stores equal choices (1 and True) as the first of them, so they are one option here."""
    firsts: dict[Any, int] = {}
    for index, choice in enumerate(distribution.choices):
        try:
            firsts.setdefault((choice,) if choice == choice else "nan", index)
        except (TypeError, ValueError):  # It has no hash, so Optuna's slower search decides.
            first = int(distribution.to_internal_repr(choice))
            firsts.setdefault(first, first)
    return [distribution.choices[index] for index in dict.fromkeys(firsts.values())]


def spanning(latest: BaseDistribution, ranges: Sequence[Any]) -> BaseDistribution:
    """One of the latest's kind that has the values of all the ranges of that kind."""
    alike: list[Any] = [each for each in ranges if type(each) is type(latest)]
    if isinstance(latest, CategoricalDistribution):
        return CategoricalDistribution([choice for each in dict.fromkeys(alike) for choice in each.choices])
    kind = IntDistribution if isinstance(latest, IntDistribution) else FloatDistribution
    return kind(min(each.low for each in alike), max(each.high for each in alike), log=all(each.log for each in alike))


class Distribution(Parameter):
    def __init__(self, name: str, distribution: BaseDistribution) -> None:
        self.distribution = distribution
        try:
            if isinstance(distribution, CategoricalDistribution):
                options = _distinct(distribution)
                super().__init__(Choice((1.0,) * len(options), rising_numbers(options)), options)
            elif not isinstance(distribution, FloatDistribution | IntDistribution):
                raise ValueError(f"{shown(distribution)} is not supported. Use a float, int or categorical one.")
            elif distribution.step is None:
                super().__init__(Interval(distribution.low, distribution.high, distribution.log))
            else:
                super().__init__(Grid(distribution.low, distribution.high, distribution.step, distribution.log))
        except ValueError as error:
            raise ValueError(f"Parameter {shown(name)}: {error}") from None

"""What the user knows before the first trial: best guesses, and the trials of a related task."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bmo_optuna.algorithms import Algorithm, GuidedZooming
from bmo_optuna.core.models.user_prior import UserPrior, from_guess, from_source, odds_of_rewards
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.guess import Guess
from bmo_optuna.inputs.checks import shown
from bmo_optuna.inputs.encoding import Parameter
from bmo_optuna.inputs.source_trials import read_source


@dataclass(frozen=True)
class Knowledge:
    """Plain data, by parameter name. `sign` turns the source's values into rewards, and is 0 if that is not known."""

    guesses: dict[Any, tuple[Any, float]] = field(default_factory=dict)
    source: list[tuple[dict[Any, Any], float]] = field(default_factory=list)
    sign: int = 0

    @classmethod
    def of(cls, priors: Any, source_trials: Any, names: Sequence[Any] = ()) -> Knowledge:
        """From the hosts' arguments. `names` stand for the positions of a point that is a list."""
        if not isinstance(priors, Mapping | None):
            raise TypeError(f"priors={shown(priors)} is not valid. Give a dict from parameter names to best guesses.")
        guesses = {name: each if isinstance(each, Guess) else Guess(each) for name, each in (priors or {}).items()}
        plain = {name: (guess.value, float(guess.confidence)) for name, guess in guesses.items()}
        return cls(plain) if source_trials is None else cls(plain, *read_source(source_trials, names))

    def check_for(self, algorithm: Algorithm) -> None:
        if (self.guesses or self.source) and not isinstance(algorithm, GuidedZooming):
            raise ValueError(f"{type(algorithm).__name__} takes no priors or source_trials. Leave `algorithm` out.")

    def check_against(self, parameters: Mapping[Any, Parameter]) -> None:
        """For a host whose space is known from the start."""
        if message := self.strays(parameters) or next(iter(self.faults(parameters).values()), None):
            raise ValueError(message)

    def faults(self, parameters: Mapping[Any, Parameter]) -> dict[Any, str]:
        """The guesses that lie outside their parameters, each with a message."""
        return {
            name: f"priors[{shown(name)}]={shown(value)} is outside its range. Give {parameters[name].span}."
            for name, (value, _) in self.guesses.items()
            if name in parameters and not parameters[name].covers(value)
        }

    def strays(self, names: Iterable[Any]) -> str | None:
        """A message, if a guess or the whole source has nothing to do with these parameters."""
        known = dict.fromkeys(names)
        if unknown := [name for name in self.guesses if name not in known]:
            return f"priors names {shown(unknown)}, but the parameters are {shown(list(known))}. Check the spelling."
        if self.source and not any(name in known for params, _ in self.source for name in params):
            return f"source_trials have none of the parameters {shown(list(known))}. Give them the same names."
        return None

    def first_values(self, name: Any) -> list[Any]:
        """What to try for a parameter before the space is known, in order: its guess, then the source's best values."""
        values = [self.guesses[name][0]] if name in self.guesses else []
        if self.source:
            results = np.array([value for _, value in self.source])
            rewards = math.copysign(1, self.sign or odds_of_rewards(results)) * results
            best_first = (self.source[row][0] for row in np.argsort(-rewards, kind="stable"))
            values += [params[name] for params in best_first if name in params]
        return values

    def user_priors(self, domain: Domain, parameters: Mapping[Any, Parameter | None]) -> list[UserPrior]:
        """`parameters` go by axis; None stands for one whose values have no fixed place."""
        known = {name: parameter for name, parameter in parameters.items() if parameter is not None}
        faults, user_priors = self.faults(known), list[UserPrior | None]()
        guesses = {name: guess for name, guess in self.guesses.items() if name in known and name not in faults}
        if guesses:
            point = _encoded({name: value for name, (value, _) in guesses.items()}, parameters)
            confidence = [guesses[name][1] if name in guesses else 0.0 for name in parameters]
            user_priors.append(from_guess(domain, np.array(point), np.array(confidence)))
        if self.source and parameters:
            points = np.array([_encoded(params, parameters) for params, _ in self.source])
            rewards = (self.sign or 1) * np.array([value for _, value in self.source])
            user_priors.append(from_source(domain, points, rewards, signed=bool(self.sign)))
        return [user_prior for user_prior in user_priors if user_prior is not None]


def _encoded(params: Mapping[Any, Any], parameters: Mapping[Any, Parameter | None]) -> list[float]:
    def coordinate(name: Any, parameter: Parameter | None) -> float:
        try:
            return math.nan if parameter is None else parameter.encode(params[name])
        except (KeyError, ValueError):
            return math.nan

    return [coordinate(*each) for each in parameters.items()]

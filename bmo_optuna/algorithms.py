"""The settings of the four algorithms."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bmo_optuna.inputs.checks import number_between, shown, whole_number


@dataclass(frozen=True)
class GuidedZooming:
    """The default: Bandit-BMO-Z with an estimated index, and a model that chooses the sub-cubes and the arms.

    Args:
        eta: The smallest share of the space that is worth resolving. Once a peak is pinned down to a cube this small,
            the search turns to the others. With None, it does so when the peak's results stop varying.

    Raises:
        ValueError: If `eta` is not between 0 and 1.

    Examples:
        >>> from bmo_optuna import BMOSampler, GuidedZooming
        >>> BMOSampler(algorithm=GuidedZooming(eta=1e-4)).algorithm
        GuidedZooming(eta=0.0001)
    """

    eta: float | None = None

    def __post_init__(self) -> None:
        if self.eta is not None:
            number_between("eta", self.eta, 0, 1)


@dataclass(frozen=True)
class Hunting:
    """The search for a level set: every place where the objective passes a threshold, or where trials fail.

    Give exactly one argument. A study that maximises hunts for high values, and one that minimises for low ones.

    Args:
        threshold: Hunt for the values that lie strictly beyond this one, which is in the objective's units.
        delta: Hunt for this share of the space, where the values are the most extreme.
        failures: Hunt for the trials that fail, or whose value is not finite.

    Raises:
        ValueError: If none or several are given, `threshold` is not finite, or `delta` is not between 0 and 1.

    Examples:
        >>> from bmo_optuna import BMOSampler, Hunting
        >>> BMOSampler(algorithm=Hunting(threshold=3.0)).algorithm
        Hunting(threshold=3.0, delta=None, failures=False)
    """

    threshold: float | None = None
    delta: float | None = None
    failures: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.failures, bool | np.bool_):
            raise ValueError(f"failures={shown(self.failures)} is not valid. Give True or False.")
        given = [
            f"{name}={shown(value)}"
            for name, value in {**vars(self), "failures": self.failures or None}.items()
            if value is not None
        ]
        if len(given) != 1:
            raise ValueError(
                f"A hunt needs one thing to look for, but has {' and '.join(given) or 'none'}. "
                "Give exactly one of `threshold`, `delta` and `failures=True`."
            )
        if self.threshold is not None:
            number_between("threshold", self.threshold, -math.inf, math.inf)
            object.__setattr__(self, "threshold", float(self.threshold))
        if self.delta is not None:
            number_between("delta", self.delta, 0, 1)
            object.__setattr__(self, "delta", float(self.delta))
        object.__setattr__(self, "failures", bool(self.failures))  # Ax stores these as JSON, which takes no numpy type.


@dataclass(frozen=True)
class _PaperSettings:
    horizon: int = 10_000
    epsilon: float = 0.01
    eta: float = 0.001
    noise_bound: float = 1.0
    bmo_norm: float = 1.0
    mean: float = 0.0

    def __post_init__(self) -> None:
        whole_number("horizon", self.horizon, 1)
        number_between("epsilon", self.epsilon, 0, 1)
        number_between("eta", self.eta, 0, 1)
        number_between("noise_bound", self.noise_bound, 0, math.inf, or_low=True)
        number_between("bmo_norm", self.bmo_norm, 0, math.inf)
        number_between("mean", self.mean, -math.inf, math.inf)

    @property
    def confidence(self) -> float:
        """C = (Psi + D) sqrt(2 ln(2 T^2 / epsilon)), so that H = C / sqrt(n); in units of the BMO norm."""
        log_union = 2 * math.log(self.horizon) - math.log(self.epsilon)
        psi = max(log_union, -2 * math.log2(self.eta))
        return (psi + self.noise_bound / self.bmo_norm) * math.sqrt(2 * (math.log(2) + log_union))


@dataclass(frozen=True)
class Partitioning(_PaperSettings):
    """The paper's Bandit-BMO-P (Algorithm 1), with its printed constants.

    It has the paper's guarantee, but needs thousands of trials to beat random search.

    Args:
        horizon: The paper's T, the number of arms that the guarantee covers. Play may go on beyond it.
        epsilon: The guarantee holds with probability 1 - 2 epsilon.
        eta: The smallest share of the space that is worth resolving.
        noise_bound: The paper's D, a bound on the noise's absolute value, in the objective's units.
        bmo_norm: The objective's BMO norm, in its own units.
        mean: The objective's mean over the whole space.

    Raises:
        ValueError: If a setting is out of its range.

    Examples:
        >>> from bmo_optuna import Bandit, Partitioning
        >>> Bandit(2, Partitioning(horizon=1000, noise_bound=0.1)).ask().shape
        (2,)
    """


@dataclass(frozen=True)
class Zooming(_PaperSettings):
    """The paper's Bandit-BMO-Z (Algorithm 2), with its printed constants.

    It has the paper's guarantee, but needs thousands of trials to beat random search.

    Args:
        horizon: The paper's T, the number of episodes of 2^d arms that the guarantee covers. Play may go on beyond it.
        epsilon: The guarantee holds with probability 1 - 2 epsilon.
        eta: The smallest share of the space that is worth resolving.
        noise_bound: The paper's D, a bound on the noise's absolute value, in the objective's units.
        bmo_norm: The objective's BMO norm, in its own units.
        mean: The objective's mean over the whole space.
        alpha: The zooming rate, in (0, C / ln(2^d / eta)], where C is `confidence`.

    Raises:
        ValueError: If a setting is out of its range.

    Examples:
        >>> from bmo_optuna import Bandit, Zooming
        >>> Bandit(2, Zooming(horizon=500, alpha=8)).ask().shape
        (2,)
    """

    alpha: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        number_between("alpha", self.alpha, 0, math.inf)
        self.warm_up(1)  # The range of alpha only narrows with more dimensions.

    def warm_up(self, dim: int) -> int:
        """Count the uniform arms that are played before the first episode.

        Args:
            dim: The number of dimensions.

        Returns:
            The paper's (C / (alpha ln(2^dim / eta)))^2, rounded down, and at least 1.

        Raises:
            ValueError: If `alpha` is too large for so many dimensions.

        Examples:
            >>> from bmo_optuna import Zooming
            >>> Zooming().warm_up(2)
            398
        """
        largest = self.confidence / (dim * math.log(2) - math.log(self.eta))
        if self.alpha > largest * (1 + 1e-12):
            raise ValueError(
                f"alpha={self.alpha!r} is too large for {dim} dimension(s). "
                f"Give an alpha in (0, {largest:.6g}], or a longer horizon."
            )
        return max(1, math.floor(min(largest / self.alpha, 1e100) ** 2))


Algorithm = GuidedZooming | Hunting | Zooming | Partitioning
"""The type of every `algorithm` argument."""

_KINDS = {kind.__name__: kind for kind in (GuidedZooming, Hunting, Zooming, Partitioning)}


def or_default(algorithm: Algorithm | None) -> Algorithm:
    if algorithm is None:
        return GuidedZooming()
    if not isinstance(algorithm, Algorithm):
        raise TypeError(
            f"algorithm={shown(algorithm)} is not valid. "
            "Give GuidedZooming(), Hunting(...), Zooming() or Partitioning()."
        )
    return algorithm


def for_rewards(algorithm: Algorithm, sign: float) -> Algorithm:
    """The same settings for the reward `sign * objective`."""
    if isinstance(algorithm, Zooming | Partitioning):
        return dataclasses.replace(algorithm, mean=sign * algorithm.mean)
    if isinstance(algorithm, Hunting) and algorithm.threshold is not None:
        return Hunting(sign * algorithm.threshold)
    return algorithm


def to_plain(algorithm: Algorithm) -> dict[str, Any]:
    return {"kind": type(algorithm).__name__, **dataclasses.asdict(algorithm)}


def from_plain(plain: dict[str, Any]) -> Algorithm:
    settings = dict(plain)
    return _KINDS[settings.pop("kind")](**settings)

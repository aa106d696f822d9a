"""scikit-optimize's `OptimizeResult`, plus `recommendation`."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from bmo_optuna import algorithms
from bmo_optuna.algorithms import Algorithm
from bmo_optuna.checks import FORMAT, check_format
from bmo_optuna.report import Report
from bmo_optuna.results import Named, Recommendation, Region
from bmo_optuna.skopt_host.model import Model
from bmo_optuna.skopt_host.observations import Observations


def _filled(method: Callable[..., Any]) -> Callable[..., Any]:
    """A dict method that sees every entry, the ones not yet computed too."""

    @functools.wraps(method)
    def wrapper(self: Result, *args: Any) -> Any:
        for key in _LAZY:
            self[key]
        return method(self, *args)

    return wrapper


class Result(OptimizeResult):  # type: ignore[misc]
    """A snapshot. Entries whose cost grows with the history are computed on first use, which keeps `tell` flat.

    `recommendation` is None while no result is usable.
    """

    def __init__(self, observations: Observations, rng: np.random.RandomState, specs: dict[str, Any]) -> None:
        size = len(observations.values)
        self.__dict__.update(_observations=observations, _size=size)  # Plain assignment would make entries of them.
        super().__init__(
            x=list(observations.points[observations.best]) if size else None,
            fun=observations.values[observations.best] if size else math.nan,
            space=observations.codec.space,
            random_state=rng,
            specs=specs,
        )

    def _report(self) -> Report:
        return self._observations.report(self._size)

    def regions(self, k: int = 3) -> list[Region]:
        """Up to `k` separate good regions, best first."""
        return self._report().regions(k)

    def _models(self) -> list[Model]:
        sizes = [size for size in self._observations.fits if size <= self._size]
        return [Model(self._observations, size) for size in sizes[-(self.specs["args"].get("model_queue_size") or 0) :]]

    def _recommendation(self) -> Recommendation | None:
        usable = self._observations.search.history.eligible(np.arange(self._size)).any()
        return self._report().recommend() if usable else None

    def __missing__(self, key: str) -> Any:
        self[key] = _LAZY[key](self)
        return self[key]

    def __contains__(self, key: object) -> bool:
        return key in _LAZY or super().__contains__(key)

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 - this is `get`.

    keys, values, items, copy = map(_filled, (dict.keys, dict.values, dict.items, dict.copy))
    __iter__, __len__ = _filled(dict.__iter__), _filled(dict.__len__)

    def __bool__(self) -> bool:
        return True

    def __reduce__(self) -> tuple[Any, ...]:
        state = {
            "format": FORMAT,
            "ledger": self._observations.to_plain(self._size),
            "random_state": self.random_state,
            "specs": specs_to_plain(self.specs),
            "recommendation": _recommendation_to_plain(dict.get(self, "recommendation")),
            "extra": {key: self[key] for key in super().keys() - _STANDARD},
        }
        return restore_result, (state,)


_LAZY: dict[str, Callable[[Result], Any]] = {
    "x_iters": lambda result: [list(point) for point in result._observations.points[: result._size]],
    "func_vals": lambda result: np.array(result._observations.values[: result._size], dtype=float),
    "log_time": lambda result: np.array(result._observations.log_times[: result._size], dtype=float),
    "models": Result._models,
    "recommendation": Result._recommendation,
}
_STANDARD = {*_LAZY, "x", "fun", "space", "random_state", "specs"}


def _recommendation_to_plain(pick: Recommendation | None) -> dict[str, Any] | None:
    """An answer that the user has seen is kept, since a later release might estimate it differently."""
    return None if pick is None else vars(pick) | {"params": list(pick.params), "names": pick.params.keys()}


def specs_to_plain(specs: dict[str, Any]) -> dict[str, Any]:
    """The dimensions are left out, as the observations holds them."""
    arguments = {key: value for key, value in specs["args"].items() if key != "dimensions"}
    if isinstance(arguments.get("algorithm"), Algorithm):
        arguments["algorithm"] = algorithms.to_plain(arguments["algorithm"])
    if isinstance(arguments.get("base_estimator"), Model):
        arguments["base_estimator"] = None
    return specs | {"args": arguments}


def specs_from_plain(plain: dict[str, Any], observations: Observations) -> dict[str, Any]:
    arguments = plain["args"] | {"dimensions": observations.codec.space.dimensions}
    if arguments.get("algorithm") is not None:
        arguments["algorithm"] = algorithms.from_plain(arguments["algorithm"])
    return plain | {"args": arguments}


def restore_result(state: dict[str, Any]) -> Result:
    """Dumped results name this function, so it must stay where it is."""
    check_format(state)
    observations = Observations.from_plain(state["ledger"])
    result = Result(observations, state["random_state"], specs_from_plain(state["specs"], observations))
    if state["recommendation"] is not None:
        fields = dict(state["recommendation"])
        params = Named(fields.pop("params"), fields.pop("names"))
        result["recommendation"] = Recommendation(params, **fields)
    result.update(state["extra"])
    return result

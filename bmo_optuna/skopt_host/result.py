"""scikit-optimize's `OptimizeResult`, plus `recommendation`."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, MutableMapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from bmo_optuna import algorithms
from bmo_optuna.algorithms import Algorithm
from bmo_optuna.driver import answers
from bmo_optuna.driver.report import Report
from bmo_optuna.driver.stored import FORMAT, check_format
from bmo_optuna.results import Estimate, Named, Recommendation, Region
from bmo_optuna.skopt_host.model import Model
from bmo_optuna.skopt_host.observations import Observations
from bmo_optuna.skopt_host.races import Told


def _filled(method: Callable[..., Any]) -> Callable[..., Any]:
    """A dict method that sees every entry, the ones not yet computed too."""

    @functools.wraps(method)
    def wrapper(self: Result, *args: Any) -> Any:
        for key in sorted(self._lazy):
            self[key]
        return method(self, *args)

    return wrapper


class Result(OptimizeResult):  # type: ignore[misc]
    """The `OptimizeResult` that `bmo_minimize` and `Optimizer` return. You do not make one yourself.

    It is a snapshot that later results do not change, and it can be edited like any dict. The entries whose cost grows
    with the history are computed on first use, so that `tell` stays quick.

    Attributes:
        x: The feasible point with the best observed value, or None while there is none. With a finite set of
            `instances`, that value is a mean over all of them.
        fun: That value, or NaN.
        x_iters: Every point, in the order in which it was told.
        func_vals: The values at those points.
        instances: The instance of each of those values, if the search has `instances`.
        constraints: The list of constraint values that was told with each of those values, if any was.
        log_time: The logs of their seconds, with a per-second `acq_func`. A time that is not known is NaN.
        recommendation: The best point once noise is discounted, or None while no result is usable.
        models: A model for each `tell` since the initial points.
        space: The searched `Space`.
        random_state: The optimizer's `RandomState`.
        specs: The arguments of the call.

    Examples:
        >>> from bmo_optuna import bmo_minimize
        >>> result = bmo_minimize(lambda x: (x[0] - 2) ** 2, [(-10.0, 10.0)], n_calls=20, random_state=0)
        >>> len(result.x_iters), round(result.fun)
        (20, 0)
    """

    def __init__(self, observations: Observations, rng: np.random.RandomState, specs: dict[str, Any]) -> None:
        size, best = len(observations.told), observations.best
        queue = specs["args"].get("model_queue_size")
        # Plain assignment would make entries of them. `_lazy` are the keys that have not been deleted.
        self.__dict__.update(_observations=observations, _size=size, _queue=queue, _lazy=set(_LAZY))
        if observations.instances is None:
            self._lazy.remove("instances")
        if not observations.n_constraints:
            self._lazy.remove("constraints")
        super().__init__(
            x=list(best[0].point) if best else None,
            fun=best[1] if best else math.nan,
            space=observations.codec.space,
            random_state=rng,
            specs=specs | {"args": dict(specs["args"])},
        )

    def _told(self) -> list[Told]:
        return self._observations.told[: self._size]

    def _instances(self) -> list[Any]:
        label = self._observations.instances.label
        return [None if told.instance is None else label(told.instance) for told in self._told()]

    def _report(self) -> Report:
        return self._observations.report(self._size)

    def regions(self, k: int | None = None) -> list[Region]:
        """Find the separate good regions of the space, each with its own recommendation.

        Under `Hunting`, each region is a `Piece` of the level set instead, and the largest comes first.

        Args:
            k: The most regions to return. None stands for 3, or for all the pieces of a hunt.

        Returns:
            Up to `k` regions that do not overlap, best first. There are fewer if the results show fewer peaks.

        Raises:
            ValueError: If `k` is not a whole number of at least 1.

        Examples:
            >>> from bmo_optuna import bmo_minimize
            >>> result = bmo_minimize(lambda x: (x[0] - 2) ** 2, [(-10.0, 10.0)], n_calls=20, random_state=0)
            >>> [round(region.params[0]) for region in result.regions()]
            [2]
        """
        return answers.regions(self._report(), k)

    def _models(self) -> list[Model]:
        sizes = [size for size in self._observations.fits if size <= self._size]
        return [Model(self._observations, size) for size in sizes[-(self._queue or 0) :]]

    def _recommendation(self) -> Recommendation | None:
        report = self._report()
        return answers.recommend(report) if report.can_recommend() else None

    def __missing__(self, key: str) -> Any:
        if key not in self._lazy:
            raise KeyError(key)
        self[key] = _LAZY[key](self)
        return self[key]

    def __contains__(self, key: object) -> bool:
        return key in self._lazy or super().__contains__(key)

    def __delitem__(self, key: str) -> None:
        if key not in self._lazy or super().__contains__(key):
            super().__delitem__(key)
        self._lazy.discard(key)

    __delattr__ = __delitem__

    def clear(self) -> None:
        self._lazy.clear()
        super().clear()

    def popitem(self) -> tuple[str, Any]:
        key = list(self)[-1] if len(self) else "the result is empty"
        return key, self.pop(key)

    # dict's own versions of these would not go through the methods above.
    get, setdefault = Mapping.get, MutableMapping.setdefault

    def pop(self, key: str, *default: Any) -> Any:
        value = self[key] if key in self or not default else default[0]
        if key in self:
            del self[key]
        return value

    keys, values, items, copy = map(_filled, (dict.keys, dict.values, dict.items, dict.copy))
    __iter__, __len__ = _filled(dict.__iter__), _filled(dict.__len__)

    def __bool__(self) -> bool:
        return bool(self._lazy or dict.__len__(self))

    def __reduce__(self) -> tuple[Any, ...]:
        """Entries that are still what the observations give are stored as plain data, and any others as they are."""
        entries: dict[str, Any] = dict(dict.items(self))
        observations = self._observations
        state = {"format": FORMAT, "ledger": observations.to_plain(self._size), "model_queue_size": self._queue}
        state["deleted"] = sorted(key for key in _STANDARD if key not in self)
        state["random_state"], state["recommendation"] = entries.pop("random_state", None), None
        usual = isinstance(specs := entries.get("specs"), dict) and isinstance(specs.get("args"), dict)
        state["specs"] = specs_to_plain(entries.pop("specs") if usual else {"args": {}})
        if type(pick := entries.get("recommendation")) is Recommendation and isinstance(pick.params, Named):
            state["recommendation"] = _recommendation_to_plain(entries.pop("recommendation"))
        if entries.get("space") is observations.codec.space:
            del entries["space"]
        if isinstance(models := entries.get("models"), list) and models == self._models():
            del entries["models"]
        return restore_result, (state | {"extra": entries},)


_LAZY: dict[str, Callable[[Result], Any]] = {
    "x_iters": lambda result: [list(told.point) for told in result._told()],
    "func_vals": lambda result: np.array([told.value for told in result._told()], dtype=float),
    "log_time": lambda result: np.array([told.log_time for told in result._told() if told.log_time is not None]),
    "instances": Result._instances,
    "constraints": lambda result: [list(told.constraints) for told in result._told()],
    "models": Result._models,
    "recommendation": Result._recommendation,
}
_STANDARD = {*_LAZY, "x", "fun", "space", "random_state", "specs"} - {"instances", "constraints"}


def _recommendation_to_plain(pick: Recommendation) -> dict[str, Any]:
    """An answer that the user has seen is kept, since a later release might estimate it differently."""
    constraints = {name: vars(each) for name, each in (pick.constraints or {}).items()} or None
    return vars(pick) | {"constraints": constraints, "params": list(pick.params), "names": pick.params.keys()}


def specs_to_plain(specs: dict[str, Any]) -> dict[str, Any]:
    """The dimensions and what the user knew are left out, as the observations hold them."""
    arguments = {
        key: value for key, value in specs["args"].items() if key not in ("dimensions", "priors", "source_trials")
    }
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
    observations = Observations.from_plain(state)
    result = Result(observations, state["random_state"], specs_from_plain(state["specs"], observations))
    if state["recommendation"] is not None:
        fields = dict(state["recommendation"])
        params = Named(fields.pop("params"), fields.pop("names"))
        if fields.get("constraints"):
            fields["constraints"] = {name: Estimate(**each) for name, each in fields["constraints"].items()}
        result["recommendation"] = Recommendation(params, **fields)
    result.__dict__.update(_queue=state.get("model_queue_size", result._queue))
    result.update(state["extra"])
    for key in state.get("deleted", ()):
        del result[key]
    return result

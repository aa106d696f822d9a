"""The arguments of `tell`, checked and turned into results. Nothing is changed here."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bmo_optuna.inputs.checks import as_error, as_result, shown
from bmo_optuna.skopt_host.observations import Observations
from bmo_optuna.skopt_host.races import Told
from bmo_optuna.skopt_host.space import Codec, Point, is_sequence


class Timed(list[float]):
    """An entry of `yi` that has a time: the value and the log of its seconds. `tell` takes it back as such."""

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)  # Stored data names no internal class.


def listed_value(told: Told) -> float | Timed:
    """As it stands in `yi`."""
    return told.value if told.log_time is None else Timed([told.value, told.log_time])


def unwrapped(given: Any) -> Any:
    """A generator as a list, and what comes from pandas as an array."""
    if isinstance(given, Iterator):
        return list(given)
    return given.to_numpy() if hasattr(given, "to_numpy") else given


def results_from(
    observations: Observations, x: Any, y: Any, *, per_second: bool, noise: Any, instance: Any, constraints: Any
) -> list[Told]:
    x, y = unwrapped(x), unwrapped(y)
    is_batch = _is_batch(observations.codec, x, y, per_second)
    points, values = _paired(observations.codec, x, y) if is_batch else _paired(observations.codec, [x], [y])
    if per_second:
        _require_seconds(observations, points, values, is_batch)
    timed = [_timed(each) if per_second else (as_result("y", each), None) for each in values]
    errors = [as_error("noise", each) for each in _for_each("noise", noise, len(points))]
    positions = _positions(observations, instance, len(points))
    measured = _constraints(constraints, len(points)) if is_batch else [_constraints_of_one(constraints)]
    results = [
        Told(point, value, error, log_time, position, constraints=own)
        for point, (value, log_time), error, position, own in zip(
            points, timed, errors, positions, measured, strict=True
        )
    ]
    _require_constraints(results, observations.n_constraints)
    return results


def _is_batch(codec: Codec, x: Any, y: Any, per_second: bool) -> bool:
    """A point's own values may be tuples (categories), so y decides wherever it can."""
    if not is_sequence(x):
        raise ValueError(f"x={shown(x)} is not a point. Give a list with one value a dimension, or a list of those.")
    if not is_sequence(y):
        return False
    if per_second and not all(map(is_sequence, y)):  # A value and its seconds look like two values.
        return codec.are_points(x)
    return all(map(is_sequence, x)) or not (isinstance(y, np.ndarray) and y.size == 1)


def _paired(codec: Codec, x: Any, y: Any) -> tuple[list[Point], list[Any]]:
    if len(x) != len(y) or not all(map(is_sequence, x)):
        raise ValueError(
            f"x={shown(x)} and y={shown(y)} do not pair up. Give one point and a scalar, or a value for each point."
        )
    return list(map(codec.checked, x)), list(y)


def _require_seconds(observations: Observations, points: list[Point], values: list[Any], is_batch: bool) -> None:
    """Only a batch of earlier results may lack them, since `func_vals` and scikit-optimize's checkpoints do."""
    asked = {arm.key for arm in observations.driver.pending}
    for point, y in zip(points, values, strict=True):
        is_earlier = is_batch and observations.codec.key(point) not in asked
        if not (len(y) == 2 if is_sequence(y) else is_earlier):
            raise TypeError(
                f"y={shown(y)} is not valid with a per-second acq_func. "
                "Give (value, seconds), or (value, None) if the time is not known."
            )


def _timed(y: Any) -> tuple[float, float]:
    """The value, and the log of its seconds. That is NaN if they are not known."""
    if isinstance(y, Timed):
        return y[0], y[1]
    value, seconds = y if is_sequence(y) else (y, None)
    return as_result("y", value), _log_of(seconds)


def _log_of(given: Any) -> float:
    seconds = math.nan if given is None else as_result("seconds", given)
    if seconds < 0 or seconds == math.inf:
        raise ValueError(
            f"seconds={shown(given)} is not valid. Give a finite number of at least 0, or None if it is not known. "
            "`log_time` and `yi` hold logs, so take their exp."
        )
    return math.log(seconds) if seconds else -math.inf


def _for_each(name: str, given: Any, count: int) -> list[Any]:
    given = given.to_numpy() if hasattr(given, "to_numpy") else given
    listed = list(given) if is_sequence(given) or isinstance(given, range) else [given] * count
    if len(listed) != count:
        raise ValueError(f"{name}={shown(given)} does not fit {count} point(s). Give one, or one for each.")
    return listed


def _positions(observations: Observations, instance: Any, count: int) -> Sequence[int | None]:
    """Of each of `count` results' instance. A value may come without a seed, but not without its fold."""
    instances = observations.instances
    if instance is None and observations.races is None:
        return [None] * count
    if instances is None:
        raise ValueError(
            f"instance={shown(instance)} is given, but the optimizer has none. Make it with Optimizer(instances=5)."
        )
    if instances.holds(instance):  # A label may itself be a sequence.
        return [instances.position(instance)] * count
    return list(map(instances.position, _for_each("instance", instance, count)))


def _constraints(given: Any, count: int) -> list[tuple[float, ...]]:
    """Of each result of a batch."""
    rows = [None] * count if given is None else unwrapped(given)
    if not is_sequence(rows) or len(rows) != count:
        raise ValueError(
            f"constraints={shown(rows)} does not fit {count} point(s). Give a number or a list for each point."
        )
    return list(map(_constraints_of_one, rows))


def _constraints_of_one(given: Any) -> tuple[float, ...]:
    if given is None:
        return ()
    given = unwrapped(given)
    try:
        return tuple(as_result("constraints", each) for each in (given if is_sequence(given) else [given]))
    except ValueError:
        raise ValueError(
            f"constraints={shown(given)} is not valid. Give a number or a list of numbers, each at most 0 if it holds."
        ) from None


def _require_constraints(results: list[Told], count: int) -> None:
    """One that is missing or NaN would count as met. Only a failure may lack them, once a result has had `count`."""
    for told in results:
        count = count or len(told.constraints)
        has_failed = not told.value < math.inf
        if len(told.constraints) != count and (told.constraints or not has_failed):
            raise ValueError(
                f"Point {shown(told.point)} comes with constraints={shown(list(told.constraints))}, but an earlier "
                f"result had {count}. Give {count} value(s) with each result, in the same order."
            )
        if not has_failed and any(map(math.isnan, told.constraints)):
            raise ValueError(
                f"constraints={shown(list(told.constraints))} holds NaN. "
                "Give math.inf for one that could not be measured, or tell NaN as the value of a failure."
            )

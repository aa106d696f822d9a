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
    observations: Observations, x: Any, y: Any, *, per_second: bool, noise: Any, instance: Any
) -> list[Told]:
    x, y = unwrapped(x), unwrapped(y)
    is_batch = _is_batch(observations.codec, x, y, per_second)
    points, values = _paired(observations.codec, x, y) if is_batch else _paired(observations.codec, [x], [y])
    if per_second:
        _require_seconds(observations, points, values, is_batch)
    timed = [_timed(each) if per_second else (as_result("y", each), None) for each in values]
    errors = [as_error("noise", each) for each in _for_each("noise", noise, len(points))]
    positions = _positions(observations, instance, len(points))
    return [
        Told(point, value, error, log_time, position)
        for point, (value, log_time), error, position in zip(points, timed, errors, positions, strict=True)
    ]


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
    value, time = y if is_sequence(y) else (y, None)
    return as_result("y", value), time if isinstance(y, Timed) else _log_of(time)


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

"""The `predict` that scikit-optimize's plots and `expected_minimum` look for in `result.models`."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bmo_optuna.core import blas
from bmo_optuna.core.answers.held_out import Z_95
from bmo_optuna.core.answers.predictor import Predictor
from bmo_optuna.driver.report import in_units
from bmo_optuna.driver.stored import FORMAT, check_format
from bmo_optuna.inputs.arrays import Floats, Ints
from bmo_optuna.inputs.encoding import Choice, index_of
from bmo_optuna.skopt_host.observations import Observations


def _options(dimension: Any, block: np.ndarray) -> Ints:
    """Each row's category. Matching codes keeps mixed and tuple ones, which `inverse_transform` turns into strings."""
    if block.shape[1] > 1:  # One-hot.
        return block.astype(float).argmax(axis=1)
    if dimension.transform_ == "identity":
        found = [index_of(value, dimension.categories) for value in block[:, 0].tolist()]
        if None not in found:
            return np.array(found)
    codes = np.ravel(dimension.transform(list(dimension.categories)))
    values, inverse = np.unique(block[:, 0].astype(float if codes.dtype.kind in "fiub" else str), return_inverse=True)
    if codes.dtype.kind in "fiub":
        return np.array([np.abs(codes - value).argmin() for value in values])[inverse]
    return np.array([(codes.astype(str) == value).argmax() for value in values])[inverse]


class Model:
    """An entry of a result's `models`: the objective over the whole space, as the results up to then showed it.

    It is fitted on first use. You do not make one yourself.

    Examples:
        >>> from skopt import expected_minimum
        >>> from bmo_optuna import bmo_minimize
        >>> result = bmo_minimize(lambda x: (x[0] - 2) ** 2, [(-10.0, 10.0)], n_calls=20, random_state=0)
        >>> point, value = expected_minimum(result, n_random_starts=1, random_state=0)  # It reads the last model.
        >>> round(point[0])
        2
    """

    def __init__(self, observations: Observations, size: int) -> None:
        self._observations, self._size = observations, size

    @cached_property
    def _predictor(self) -> Predictor:
        return self._observations.report(self._size).predictor

    @cached_property
    def y_train_std_(self) -> float:
        """The spread of the finite values, which `StdStopper` reads."""
        values = np.array([told.value for told in self._observations.told[: self._size]])
        finite = values[np.isfinite(values)]
        return float(finite.std()) if len(finite) > 1 else np.inf

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """Predict the objective's mean. It is NaN if every result is a failure.

        Args:
            X: One row for each point, in the coordinates that `space.transform` gives.
            return_std: Whether to return the predictions' standard deviations too.

        Returns:
            An array of predictions, or with `return_std` a pair of arrays.

        Examples:
            >>> from bmo_optuna import bmo_minimize
            >>> result = bmo_minimize(lambda x: (x[0] - 2) ** 2, [(-10.0, 10.0)], n_calls=20, random_state=0)
            >>> near, far = result.models[-1].predict(result.space.transform([[2.0], [-8.0]]))
            >>> bool(near < far)
            True
        """
        arms = self._arms(np.atleast_2d(X))
        with blas.single_thread():
            rewards, lows, highs = self._predictor.mean(arms)
        with np.errstate(invalid="ignore"):
            sds = in_units((highs - lows) / (2 * Z_95))
        return (in_units(-rewards), sds) if return_std else in_units(-rewards)

    def _arms(self, transformed: np.ndarray) -> Floats:
        codec, columns, start = self._observations.codec, [], 0
        axis: Any
        for dimension, axis in zip(codec.space.dimensions, codec.domain.axes, strict=True):
            block = transformed[:, start : start + dimension.transformed_size]
            start += dimension.transformed_size
            if isinstance(axis, Choice):
                columns.append(axis.centres()[_options(dimension, block)])
            else:
                values = np.ravel(dimension.inverse_transform(block[:, 0].astype(float))).tolist()
                columns.append(np.array([axis.encode(value) for value in values]))
        return np.column_stack(columns)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and other._observations is self._observations and other._size == self._size

    def __hash__(self) -> int:
        return self._size

    def __repr__(self) -> str:
        return f"Model(of {self._size} results)"

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "ledger": self._observations.to_plain(self._size)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state)
        self._observations = Observations.from_plain(state)
        self._size = len(self._observations.told)

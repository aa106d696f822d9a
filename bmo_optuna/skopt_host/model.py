"""The `predict` that scikit-optimize's plots and `expected_minimum` look for in `result.models`."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bmo_optuna.checks import FORMAT, check_format
from bmo_optuna.core.answers.prediction import Predictor
from bmo_optuna.encoding import Choice, Floats
from bmo_optuna.skopt_host.observations import Observations


class Model:
    """A model of the objective over the whole space, from the first `size` results. It is fitted on first use."""

    def __init__(self, observations: Observations, size: int) -> None:
        self._observations, self._size = observations, size

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self._observations.search.domain, self._observations.search.history, self._size)

    @cached_property
    def y_train_std_(self) -> float:
        """The spread of the finite values, which `StdStopper` reads."""
        values = np.array(self._observations.values[: self._size])
        finite = values[np.isfinite(values)]
        return float(finite.std()) if len(finite) > 1 else np.inf

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """The noise-free objective at each row of X, which is in `space.transform` coordinates."""
        rewards, sds = self._predictor.predict(self._arms(np.atleast_2d(X)))
        return (-rewards, sds) if return_std else -rewards

    def _arms(self, transformed: np.ndarray) -> Floats:
        codec, columns, start = self._observations.codec, [], 0
        axis: Any
        for dimension, axis in zip(codec.space.dimensions, codec.domain.axes, strict=True):
            block = transformed[:, start : start + dimension.transformed_size]
            start += dimension.transformed_size
            if isinstance(axis, Choice):
                # Matching codes keeps mixed and tuple categories, which `inverse_transform` turns into strings.
                codes = np.asarray(dimension.transform(list(dimension.categories))).reshape(axis.size, -1)
                if block.dtype.kind in "fiub":
                    mismatch = np.abs(block[:, None, :].astype(float) - codes.astype(float)).sum(axis=2)
                else:
                    mismatch = (block[:, None, :].astype(str) != codes.astype(str)).sum(axis=2)
                columns.append(axis.centres()[mismatch.argmin(axis=1)])
            else:
                values = np.ravel(dimension.inverse_transform(block[:, 0].astype(float))).tolist()
                columns.append(np.array([axis.encode(value) for value in values]))
        return np.column_stack(columns)

    def __repr__(self) -> str:
        return f"Model(of {self._size} results)"

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, "ledger": self._observations.to_plain(self._size)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state)
        self._observations = Observations.from_plain(state["ledger"])
        self._size = len(self._observations.values)

"""The results that no other beats on every objective, once noise is discounted."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bmo_optuna.core.answers.estimate import FEWEST, expectation_of, sees_no_noise
from bmo_optuna.core.answers.interval import Expectation, around_observed, can_estimate
from bmo_optuna.core.history import Results, key_of
from bmo_optuna.core.model.fit import Fit
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.core.model.window import SUPPORT
from bmo_optuna.inputs.arrays import Floats, Ints

CONSIDERED = 300  # Under noise, layers of the observed results are taken until there are this many.

Front = list[tuple[int, list[Expectation]]]  # Rows, each with an expectation for every objective.


def undominated(values: Floats) -> Ints:
    """Rows of (results, objectives). Equal rows do not dominate each other."""
    left = np.lexsort(-values.T[::-1])
    kept = []
    while len(left):
        rest = values[left]
        top = rest[0]
        kept.extend(left[(rest == top).all(axis=1)].tolist())
        left = left[(rest > top).any(axis=1)]
    return np.array(kept, dtype=np.intp)


def _outer_layers(values: Floats, rows: Ints) -> list[int]:
    """The undominated of `rows`, then the undominated of the rest, and so on until there are CONSIDERED."""
    taken: list[int] = []
    while len(rows) and len(taken) < CONSIDERED:
        layer = undominated(values[rows])
        taken += rows[layer].tolist()
        rows = np.delete(rows, layer)
    return taken


class _Objective:
    """What to expect of single results, each by a model that holds it.

    Attributes:
        as_observed: The values are the observed ones, because nothing shows noise or there are too few results.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self._models: dict[int, tuple[Surrogate, int]] = {}  # By row: a model, and the row's position in it.
        self._too_few = int(fit.results.eligible.sum()) < FEWEST and not fit.verdict.exact
        root = fit.root
        self._has_no_model = self._too_few or fit.verdict.exact or root is None or sees_no_noise(fit, root)
        self.as_observed = self._has_no_model or not fit.verdict.noisy
        if root is not None and len(root.rows) == (~fit.results.failed).sum():
            self._keep(root, root.rows)

    def _keep(self, model: Surrogate, rows: Ints) -> None:
        if can_estimate(model):
            for position, row in enumerate(rows.tolist()):
                self._models.setdefault(row, (model, position))

    def _model(self, row: int) -> tuple[Surrogate, int] | None:
        results = self._fit.results
        if self._has_no_model or not math.isfinite(results.rewards[row]):
            return None
        if row not in self._models:
            model = self._fit.model_around(results.points[row], max(SUPPORT, self._fit.wide_count))
            if model is not None:
                self._keep(model, model.rows[: SUPPORT // 2])  # The nearest: a model is poorer at its edges.
        return self._models.get(row)

    def value(self, row: int) -> float:
        """Quicker than `expectation`, and close to its value."""
        found = None if self.as_observed else self._model(row)
        if found is None:
            return float(self._fit.results.rewards[row])
        model, position = found
        return float(model.to_rewards(model.fitted[[position]])[0])

    def expectation(self, row: int) -> Expectation:
        found = self._model(row)
        if found is not None:
            expected = expectation_of(self._fit, *found)
            return around_observed(expected, self.value(row)) if self.as_observed else expected
        value = self.value(row)
        if self._has_no_model and not self._too_few:
            return Expectation(value, value, value)
        return Expectation(value, -math.inf, math.inf)


def _observed_front(objectives: Sequence[_Objective], results: Results, as_told: Floats) -> Front:
    """It holds even an infinitely bad value or a penalty, if the result is the best in another objective."""
    complete = np.flatnonzero(~np.isnan(as_told).any(axis=1) & ~results.stopped & (results.violation <= 0))
    found = []
    for row in complete[undominated(as_told[complete])].tolist():
        if results.failed[row]:
            found.append((row, [Expectation(value, value, value) for value in as_told[row].tolist()]))
        else:
            found.append((row, [objective.expectation(row) for objective in objectives]))
    return found


def _expected_front(objectives: Sequence[_Objective], results: Results, as_told: Floats) -> Front:
    rows = _outer_layers(as_told, np.flatnonzero(results.eligible))
    rows = list({key_of(results.points[row]): row for row in reversed(rows)}.values())  # Repeats are pooled.
    values = np.array([[objective.value(row) for objective in objectives] for row in rows])
    rows = [rows[position] for position in undominated(values)]
    expectations = [[objective.expectation(row) for objective in objectives] for row in rows]
    values = np.array([[each.value for each in of_row] for of_row in expectations])
    return [(rows[position], expectations[position]) for position in undominated(values)]


def front(fits: Sequence[Fit], as_told: Floats) -> Front:
    """From the best in the first objective on. `as_told` are the history's rewards, up to the fits' last result."""
    results = fits[0].results
    if not results.eligible.any():
        return []
    objectives = [_Objective(fit) for fit in fits]
    as_observed = all(objective.as_observed for objective in objectives)
    return (_observed_front if as_observed else _expected_front)(objectives, results, as_told[-len(results) :])

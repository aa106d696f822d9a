"""The results that no other beats on every objective, once noise is discounted."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bmo_optuna.core.answers.estimate import FEWEST, is_quiet, opinion_of
from bmo_optuna.core.answers.interval import Opinion, can_estimate
from bmo_optuna.core.history import key_of
from bmo_optuna.core.model.surrogate import Surrogate
from bmo_optuna.core.model.window import SUPPORT
from bmo_optuna.core.policies.constants import Constants
from bmo_optuna.encoding import Floats, Ints

CONTENDERS = 300  # Layers of the raw results are peeled off until there are this many.


def undominated(values: Floats) -> Ints:
    """Rows of (results, objectives). Equal rows do not dominate each other."""
    left, kept = np.lexsort(-values.T[::-1]), []
    while len(left):
        top, rest = values[left[0]], values[left]
        equal = (rest == top).all(axis=1)
        kept.extend(left[equal].tolist())
        left = left[(rest > top).any(axis=1)]
    return np.array(kept, dtype=np.intp)


class _Objective:
    """Opinions of single results, each from a model that holds it."""

    def __init__(self, constants: Constants) -> None:
        self._constants, self._models = constants, dict[int, tuple[Surrogate, int]]()
        root, results = constants.root, constants.results
        self._unsure = int(results.eligible.sum()) < FEWEST and not constants.verdict.exact
        self.raw = self._unsure or constants.verdict.exact or root is None or is_quiet(constants, root)
        if root is not None and len(root.rows) == (~results.failed).sum():
            self._keep(root, root.rows)

    def _keep(self, model: Surrogate, rows: Ints) -> None:
        if can_estimate(model):
            for position, row in enumerate(rows.tolist()):
                self._models.setdefault(row, (model, position))

    def _model(self, row: int) -> tuple[Surrogate, int] | None:
        results = self._constants.results
        if self.raw or not math.isfinite(results.rewards[row]):
            return None
        if row not in self._models and (model := self._constants.model(results.points[row], self._count)):
            self._keep(model, model.rows[: SUPPORT // 2])  # The nearest: a model is poorer at its edges.
        return self._models.get(row)

    @property
    def _count(self) -> int:
        return max(SUPPORT, self._constants.wide_count)

    def value(self, row: int) -> float:
        found = self._model(row)
        if found is None:
            return float(self._constants.results.rewards[row])
        return float(found[0].to_rewards(found[0].fitted[[found[1]]])[0])

    def opinion(self, row: int) -> Opinion:
        if (found := self._model(row)) is not None:
            return opinion_of(self._constants, *found)
        value = self.value(row)
        return Opinion(value, value, value) if self.raw and not self._unsure else Opinion(value, -math.inf, math.inf)


def front(constants: Sequence[Constants]) -> list[tuple[int, list[Opinion]]]:
    """Rows, each with an opinion of every objective, from the best in the first objective on."""
    results, objectives = constants[0].results, [_Objective(each) for each in constants]
    raw = np.column_stack([each.results.rewards for each in constants])
    left, rows = np.flatnonzero(results.eligible), list[int]()
    exact = all(objective.raw for objective in objectives)
    while len(left) and len(rows) < (1 if exact else CONTENDERS):
        layer = undominated(raw[left])
        rows, left = rows + left[layer].tolist(), np.delete(left, layer)
    if not rows:
        return []
    if not exact:  # Repeats are pooled.
        rows = list({key_of(results.points[row]): row for row in reversed(rows)}.values())
    rows = [rows[i] for i in undominated(np.array([[each.value(row) for each in objectives] for row in rows]))]
    opinions = [[each.opinion(row) for each in objectives] for row in rows]
    return [(rows[i], opinions[i]) for i in undominated(np.array(opinions)[:, :, 0])]

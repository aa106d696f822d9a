"""A stand-in for one cross-validated job. Its mean is emulated as any job's loss is, and then split among the folds."""

from __future__ import annotations

import functools

import numpy as np
from optuna.trial import BaseTrial, FixedTrial

from benchmarks.folds.suite import FOLDS
from benchmarks.offline import pools
from benchmarks.offline.emulator import Emulator, kept
from benchmarks.problems import Params

LAYOUT = pools.Layout(100, 2, 90, 90, 30)
ALIKE = 6  # The split is that of one of so many similar rows, so that near parameters do not all split alike.


class FoldEmulator(Emulator):
    _latest: tuple[Params, np.ndarray] | None = None

    def _split(self, params: Params) -> tuple[np.ndarray, float]:
        """The loss on each fold, and on the test rows. The latest is kept, since each fold asks for it."""
        if self._latest is None or self._latest[0] != params:
            features, level = self._features_and_level(FixedTrial(params), 0)
            ratios = self._rng(features, 0).permutation(self._curves(features, level, ALIKE))[-1]
            self._latest = params, self._loss(level) * ratios / ratios[:FOLDS].mean()
        return self._latest[1][:FOLDS], float(self._latest[1][FOLDS])

    def fold(self, trial: BaseTrial, fold: int) -> float:
        return float(self._split(self._params(trial))[0][fold])

    def test(self, params: Params) -> float:
        return self._split(params)[1]


@functools.cache
def emulator(name: str) -> FoldEmulator:
    return kept(name, lambda: FoldEmulator(name, LAYOUT, noisy=False))

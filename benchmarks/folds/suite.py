"""The four learners under cross-validation. Each fold keeps its rows and its seed, so every job is exact."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
import optuna
from optuna.trial import BaseTrial

from benchmarks.jobs.learners import LEARNERS, Data
from benchmarks.jobs.suite import NETS, row_losses, shuffled, standardised
from benchmarks.problems import Params

FOLDS = 5
ROWS = 600  # For cross-validation. Up to TEST_ROWS more are for testing.
TEST_ROWS = 3000
TEST_SEEDS = (999, 1000, 1001)  # A net's test loss is its mean over these. The other learners take the first.
FAILURE = 1e3  # The loss of a fit that diverges.
PARTS = np.array_split(np.random.default_rng(0).permutation(ROWS), FOLDS)


@functools.cache
def _load(name: str) -> tuple[np.ndarray, np.ndarray, int]:
    return standardised(name, *shuffled(name, ROWS + TEST_ROWS), ROWS)


@dataclass(frozen=True)
class FoldJob:
    learner: str
    data: str

    @property
    def name(self) -> str:
        return f"{self.learner}:{self.data}"

    def _loss(self, trial: BaseTrial, train: np.ndarray, unseen: np.ndarray, seed: int) -> float:
        x, y, classes = _load(self.data)
        data = Data(x[train], y[train], x[unseen], y[unseen], classes)
        try:
            *_, predictions = LEARNERS[self.learner](trial, data, seed, False)
        except ValueError:  # An SVM whose kernel overflows.
            return FAILURE
        return float(min(np.nan_to_num(row_losses(self.learner, data, predictions).mean(), nan=FAILURE), FAILURE))

    def fold(self, trial: BaseTrial, fold: int) -> float:
        return self._loss(trial, np.concatenate(PARTS[:fold] + PARTS[fold + 1 :]), PARTS[fold], fold)

    def test(self, params: Params, seeds: int = len(TEST_SEEDS)) -> float:
        """After a refit on all the folds."""
        trial, unseen = optuna.trial.FixedTrial(params), np.arange(ROWS, len(_load(self.data)[1]))
        count = seeds if self.learner in NETS else 1
        return float(np.mean([self._loss(trial, np.arange(ROWS), unseen, seed) for seed in TEST_SEEDS[:count]]))


def _on(classifications: str, regressions: str, kind: str = "class") -> dict[str, FoldJob]:
    data = [*(f"{kind}/{name}" for name in classifications.split()), *(f"number/{n}" for n in regressions.split())]
    return {job.name: job for job in (FoldJob(learner, name) for name in data for learner in LEARNERS)}


SUITES = {
    "folds": _on("magic spambase ring banana satimage", "compactiv winequality_white puma32h"),
    # Nothing is fitted or tuned on these. They are the data sets of `jobs-holdout` that have over 1,000 rows.
    "folds-holdout": _on("ada hypothyroid page_blocks0 yeast1 pc1", "plastic maternal_health_risk", "binary"),
    "folds-offline": _on("phoneme twonorm contraceptive", "airfoil ccpp winequality_red"),
}

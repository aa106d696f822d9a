"""The jobs: a space, a data set, a count of training rows and a metric. The two suites share no space and no data."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import catboost
import lightgbm
import numpy as np
import xgboost
from optuna.trial import BaseTrial
from sklearn import ensemble, metrics, neural_network, svm

from benchmarks.jobs.learners import Data
from benchmarks.jobs.suite import shuffled, standardised
from benchmarks.wild import spaces

UNSEEN = 2000  # The most rows for validation and test together.
SIZES = (400, 1000, 2000)  # In training rows.
SLOW = {"svm": 700, "net": 1000, "forest": 1000}  # The most training rows of these learners.
LOSSES = {
    "auc": lambda answers, scores: 1 - metrics.roc_auc_score(answers, scores),
    "accuracy": lambda answers, scores: np.mean((scores > 0.5) != answers),
    "logloss": lambda answers, scores: -np.log(np.maximum(np.where(answers, scores, 1 - scores), 1e-7)).mean(),
    "rmse": lambda answers, scores: np.sqrt(np.mean((scores - answers) ** 2)),
    "mae": lambda answers, scores: np.mean(np.abs(scores - answers)),
}


def estimator(learner: str, arguments: dict[str, Any], *, classes: bool) -> Any:
    kind = "Classifier" if classes else "Regressor"
    if learner == "lightgbm":
        return getattr(lightgbm, f"LGBM{kind}")(n_jobs=1, verbose=-1, max_bin=63, force_col_wise=True, **arguments)
    if learner == "xgboost":
        return getattr(xgboost, f"XGB{kind}")(n_jobs=1, max_bin=64, **arguments)
    if learner == "catboost":
        fixed = {"thread_count": 1, "verbose": 0, "border_count": 32, "allow_writing_files": False}
        return getattr(catboost, f"CatBoost{kind}")(**fixed, **arguments)
    if learner == "histogram":
        return getattr(ensemble, f"HistGradientBoosting{kind}")(max_bins=63, random_state=0, **arguments)
    if learner == "forest":
        return getattr(ensemble, f"RandomForest{kind}")(random_state=0, **arguments)
    rest = {key: value for key, value in arguments.items() if key not in ("epsilon", "width", "layers")}
    if learner == "svm":
        return svm.SVC(max_iter=5000, **rest) if classes else svm.SVR(max_iter=5000, **arguments)
    sizes = [arguments["width"]] * arguments.get("layers", 1)
    return getattr(neural_network, f"MLP{kind}")(hidden_layer_sizes=sizes, random_state=0, **rest)


def suggest(trial: BaseTrial, name: str, values: Any) -> Any:
    if isinstance(values, list):
        return trial.suggest_categorical(name, values)
    if isinstance(values, tuple):
        draw = trial.suggest_int if isinstance(values[0], int) else trial.suggest_float
        return draw(name, values[0], values[1], log=spaces.LOG in values)
    return values


@functools.cache
def load(name: str, rows: int) -> Data:
    """Several classes become two: the first half of them, and the rest."""
    x, y = shuffled(name, rows + UNSEEN)
    cut = min(rows, len(y) // 2)
    x, y, classes = standardised(name, x, y, cut)
    y = 1 * (y >= classes / 2) if classes else y
    return Data(x[:cut], y[:cut], x[cut:], y[cut:], min(classes, 2))


@dataclass(frozen=True, eq=False)
class WildJob:
    name: str
    space: spaces.Space
    data: str
    rows: int
    metric: str
    noisy = False  # Each estimator keeps its seed, as in the programs.

    @property
    def learner(self) -> str:
        return self.space.learner

    def _trained(self, arguments: dict[str, Any], data: Data) -> Any:
        model = estimator(self.learner, arguments, classes=bool(data.classes))
        if "early_stopping_rounds" not in arguments:
            return model.fit(data.x, data.y)
        silence = {"verbose": False} if self.learner == "xgboost" else {}
        validation = np.array_split(data.unseen, 2)[0], np.array_split(data.answers, 2)[0]
        return model.fit(data.x, data.y, eval_set=[validation], **silence)

    def _scores(self, model: Any, data: Data) -> np.ndarray:
        """For classes, a score above 0.5 means the second."""
        if not data.classes:
            return model.predict(data.unseen)
        if self.learner == "svm":
            return model.decision_function(data.unseen) + 0.5
        return model.predict_proba(data.unseen)[:, 1]

    def losses(self, trial: BaseTrial, seed: int, stepwise: bool = False) -> Iterator[tuple[float, float]]:
        """On the validation rows and on the test rows. The trial sees no telling names."""
        data = load(self.data, self.rows)
        named = enumerate(self.space.arguments.items())
        model = self._trained({key: suggest(trial, f"p{axis}", values) for axis, (key, values) in named}, data)
        scores = np.nan_to_num(self._scores(model, data).astype(float), posinf=1e9, neginf=-1e9)
        validation, test = map(LOSSES[self.metric], np.array_split(data.answers, 2), np.array_split(scores, 2))
        yield float(validation), float(test)


def _jobs(of_spaces: list[spaces.Space], data_sets: str) -> dict[str, WildJob]:
    """Each space at three sizes. The data sets and the metrics go round."""
    data = itertools.cycle(data_sets.split())
    of_numbers = itertools.cycle(["rmse", "rmse", "mae"])
    of_classes = itertools.cycle(["auc", "accuracy", "auc", "logloss"])
    jobs = {}
    for rows, (number, space) in itertools.product(SIZES, enumerate(of_spaces)):
        data_set = next(data)
        metric = next(of_numbers if data_set.startswith("number/") else of_classes)
        metric = "accuracy" if (space.learner, metric) == ("svm", "logloss") else metric
        name = f"{space.learner}-{number}:{data_set.partition('/')[2]}"
        jobs[name] = WildJob(name, space, data_set, min(rows, SLOW.get(space.learner, rows)), metric)
    return jobs


SUITES = {
    "wild": _jobs(
        spaces.TUNING,
        "class/magic number/ccpp class/spambase number/medical_cost class/phoneme number/winequality_white class/ring "
        "number/compactiv class/pima number/airfoil class/vehicle number/concrete class/contraceptive",
    ),
    # Nothing is fitted or tuned on these spaces, nor on these data sets in any suite.
    "wild-holdout": _jobs(
        spaces.HELD_OUT,
        "binary/ada number/plastic class/letter number/maternal_health_risk binary/kc1 class/marketing class/vowel "
        "number/real_estate_valuation binary/yeast1 class/penbased number/autoMPG6 binary/page_blocks0 "
        "number/yacht_hydrodynamics",
    ),
}
JOBS = SUITES["wild"] | SUITES["wild-holdout"]

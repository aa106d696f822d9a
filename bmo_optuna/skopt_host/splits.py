"""Racing inside scikit-learn's search, which fits each candidate to every split that its splitter gives."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

Fit = dict[str, Any]  # scikit-learn's record of one candidate on one split.


class OneSplit:
    """A splitter that gives only the `chosen` split of another. That one splits once, even if it shuffles."""

    def __init__(self, cv: Any, y: Any, *, classifier: bool) -> None:
        self._cv = check_cv(cv, y, classifier=classifier)
        self.splits: list[Any] = []
        self.chosen = 0

    def get_n_splits(self, X: Any, y: Any = None, groups: Any = None, **params: Any) -> int:
        """The search asks this first."""
        params |= {} if groups is None else {"groups": groups}
        self.splits = self.splits or list(self._cv.split(X, y, **params))
        return 1

    def split(self, X: Any, y: Any = None, groups: Any = None, **params: Any) -> Iterator[Any]:
        yield self.splits[self.chosen]

    def get_metadata_routing(self) -> Any:
        from sklearn.utils.metadata_routing import get_routing_for_object

        return get_routing_for_object(self._cv)


def scoring(fit: Fit, score: float, *, like: Sequence[Fit] = ()) -> Fit:
    """A fit of the same form in which every score is `score`. It takes the mean time of those `like` it, or none."""
    changed = fit | {key: sum(each[key] for each in like) / max(len(like), 1) for key in ("fit_time", "score_time")}
    for key in fit.keys() & {"test_scores", "train_scores"}:
        changed[key] = dict.fromkeys(fit[key], score) if isinstance(fit[key], dict) else score
    return changed


def on_every_split(fits: dict[int, Fit], count: int) -> list[Fit]:
    """A candidate's fits, with NaN for the scores of those that were spared."""
    ran = list(fits.values())
    return [fits.get(split) or scoring(ran[0], math.nan, like=ran) for split in range(count)]


def average_training_scores(results: dict[str, Any], count: int) -> None:
    """Over the splits that ran, since scikit-optimize cannot rank NaN. No candidate is chosen by these."""
    for name in [key.removeprefix("mean_") for key in results if key.startswith("mean_train_")]:
        scores = np.ma.masked_invalid([results[f"split{split}_{name}"] for split in range(count)])
        results[f"mean_{name}"] = scores.mean(axis=0).filled(math.nan)
        results[f"std_{name}"] = scores.std(axis=0).filled(math.nan)

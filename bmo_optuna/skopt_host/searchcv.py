"""`BMOSearchCV`."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.exceptions import FitFailedWarning
from skopt import BayesSearchCV

from bmo_optuna.inputs.checks import shown
from bmo_optuna.skopt_host.optimizer import Optimizer
from bmo_optuna.skopt_host.result import Result
from bmo_optuna.skopt_host.space import as_dimension


@dataclass
class _Log:
    """What one search has evaluated."""

    candidates: list[tuple[dict[str, Any], bool]] = field(default_factory=list)  # And whether any fit succeeded.
    fits: list[dict[str, Any]] = field(default_factory=list)  # Of those that did, one a split.
    n_splits: int = 0
    results: dict[str, Any] = field(default_factory=dict)
    failure: ValueError | None = None


class BMOSearchCV(BayesSearchCV):  # type: ignore[misc]
    """A cross-validated search for scikit-learn: `skopt.BayesSearchCV` with our `Optimizer` inside.

    It has the attributes and methods of `BayesSearchCV`, such as `fit` and `predict`. `best_params_` has the best mean
    score, as in scikit-learn. `optimizer_results_[i].recommendation` discounts noise in each sub-space, and its value
    is the negated score.

    Args:
        estimator: The scikit-learn estimator to tune.
        search_spaces: A dict from parameter names to dimensions, a list of such dicts, or a list of (dict, n_iter).
        optimizer_kwargs: Arguments for `Optimizer`, such as `algorithm`, `priors` and `source_trials`.
        n_iter: The number of candidates to try in each sub-space.
        scoring: The score to maximise, in any of scikit-learn's forms. None stands for the estimator's own.
        fit_params: It has no effect, as in scikit-optimize. Pass such arguments to `fit`.
        n_jobs: The number of fits to run in parallel.
        n_points: The number of candidates to ask for at a time.
        iid: It is deprecated in scikit-optimize, and has no effect.
        refit: Whether to fit the best candidate to all the data. With several scores, name the one to maximise.
        cv: The folds, in any of scikit-learn's forms.
        verbose: How much progress to print.
        pre_dispatch: How many parallel fits to queue at once.
        random_state: An int or a `RandomState`. With None, each search is different.
        error_score: The score of a fit that fails. With NaN the search goes on, and "raise" lets the error through.
        return_train_score: Whether `cv_results_` includes the training scores.

    Raises:
        TypeError: If `search_spaces` has none of those forms.
        ValueError: If a dimension is not valid. `fit` raises it too, if every fit of every candidate fails.

    Examples:
        >>> from sklearn.datasets import load_iris
        >>> from sklearn.svm import SVC
        >>> from bmo_optuna import BMOSearchCV
        >>> search = BMOSearchCV(SVC(), {"C": (1e-2, 1e3, "log-uniform")}, n_iter=8, cv=3, random_state=0)
        >>> bool(search.fit(*load_iris(return_X_y=True)).best_score_ > 0.9)
        True
    """

    def _check_search_space(self, search_space: Any) -> None:
        def parsed(part: Any) -> Any:
            if isinstance(part, dict):
                return {name: as_dimension(dimension) for name, dimension in part.items()}
            return type(part)(map(parsed, part)) if type(part) in (list, tuple) else part

        super()._check_search_space(parsed(search_space))

    def _make_optimizer(self, params_space: dict[str, Any]) -> Optimizer:
        dimensions = [as_dimension(params_space[name]) for name in sorted(params_space)]
        for name, dimension in zip(sorted(params_space), dimensions, strict=True):
            dimension.name = dimension.name or name
        settings = dict(self.optimizer_kwargs_)
        spaces = [self.search_spaces] if isinstance(self.search_spaces, dict) else self.search_spaces
        others = {name for space in spaces for name in (space if isinstance(space, dict) else space[0])} - {
            *params_space
        }
        if isinstance(settings.get("priors"), dict):  # Each sub-space takes its own.
            settings["priors"] = {name: guess for name, guess in settings["priors"].items() if name not in others}
        return Optimizer(dimensions, **settings)

    def _step(
        self,
        search_space: dict[str, Any],
        optimizer: Optimizer,
        score_name: str | None,
        evaluate_candidates: Callable[[list[dict[str, Any]]], dict[str, Any]],
        n_points: int = 1,
    ) -> tuple[Result, str | None]:
        points = optimizer.ask(n_points)
        candidates = [dict(zip(sorted(search_space), map(_plain, point), strict=True)) for point in points]
        try:
            results = evaluate_candidates(candidates)
        except ValueError as error:
            # scikit-learn gives up on a call whose fits all failed. Here that may be one candidate of many.
            if self.error_score == "raise" or not re.match(r"\s*All the \d+ fits failed", str(error)):
                raise
            warnings.warn(
                f"Every fit of {shown(candidates)} failed; scoring {self.error_score}.{error}",
                FitFailedWarning,
                stacklevel=2,
            )
            self._log.failure = error
            self._log.candidates += [(candidate, False) for candidate in candidates]
            return optimizer.tell(points, [math.nan] * len(points)), score_name
        self._log.results = results
        self._log.candidates += [(candidate, True) for candidate in candidates]
        if score_name is None:  # A callable scorer shows its metrics only now.
            metrics = [key.removeprefix("mean_test_") for key in results if key.startswith("mean_test_")]
            if len(metrics) != 1:
                self._check_refit_for_multimetric(metrics)
            score_name = f"mean_test_{metrics[0] if len(metrics) == 1 else self.refit}"
        return optimizer.tell(points, -np.asarray(results[score_name][-len(points) :])), score_name

    def _format_results(self, candidate_params: Any, n_splits: int, out: list[dict[str, Any]], *args: Any) -> Any:
        self._log.n_splits, self._log.fits = n_splits, out
        return super()._format_results(candidate_params, n_splits, out, *args)

    def _run_search(self, evaluate_candidates: Callable[..., dict[str, Any]]) -> None:
        self._log = log = _Log()
        try:
            super()._run_search(evaluate_candidates)
        finally:
            del self._log
        if log.failure is None:
            return
        if not log.fits:
            raise log.failure
        # Give the failed candidates their rows in cv_results_, which is the dict that the last call returned.
        scored, failed = iter(log.fits), _failed_like(log.fits[0], self.error_score)
        fits = [next(scored) if ran else failed for _, ran in log.candidates for _ in range(log.n_splits)]
        log.results.update(super()._format_results([candidate for candidate, _ in log.candidates], log.n_splits, fits))


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _failed_like(fit: dict[str, Any], score: float) -> dict[str, Any]:
    failed = fit | {"fit_time": 0.0, "score_time": 0.0}
    for key in fit.keys() & {"test_scores", "train_scores"}:
        failed[key] = dict.fromkeys(fit[key], score) if isinstance(fit[key], dict) else score
    return failed

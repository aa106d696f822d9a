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
    """`skopt.BayesSearchCV` with our `Optimizer`; `optimizer_kwargs` go to that.

    `best_params_` is the best cross-validated score, as in scikit-learn. The noise-aware answer for each sub-space is
    `optimizer_results_[i].recommendation`, whose value is the negated score.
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

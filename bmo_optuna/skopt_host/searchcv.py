"""`BMOSearchCV`."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.exceptions import FitFailedWarning
from skopt import BayesSearchCV

from bmo_optuna.core.search.racing import order
from bmo_optuna.inputs.checks import shown
from bmo_optuna.skopt_host.arguments import PER_SECOND
from bmo_optuna.skopt_host.optimizer import Optimizer
from bmo_optuna.skopt_host.result import Result
from bmo_optuna.skopt_host.space import Point, as_dimension
from bmo_optuna.skopt_host.splits import Fit, OneSplit, average_training_scores, on_every_split, scoring

Evaluate = Callable[[list[dict[str, Any]]], dict[str, Any]]


@dataclass
class _Log:
    """What one search has evaluated. A fit is None if all those of its call failed."""

    candidates: list[tuple[dict[str, Any], dict[int, Fit | None]]] = field(default_factory=list)  # With fits by split.
    latest: list[Fit] = field(default_factory=list)  # All that scikit-learn has, in its order.
    n_splits: int = 0
    results: dict[str, Any] = field(default_factory=dict)  # It becomes `cv_results_`.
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
        race: Whether to stop fitting a candidate once its folds so far show that it cannot win. In `cv_results_`, its
            other splits and its mean then score NaN, and `n_fits` counts each candidate's fits.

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

    race = False  # For a search that was pickled without it.
    cv: Any

    def __init__(
        self,
        estimator: Any,
        search_spaces: Any,
        optimizer_kwargs: dict[str, Any] | None = None,
        n_iter: int = 50,
        scoring: Any = None,
        fit_params: dict[str, Any] | None = None,
        n_jobs: int | None = 1,
        n_points: int = 1,
        iid: Any = "deprecated",
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: Any = "2*n_jobs",
        random_state: Any = None,
        error_score: Any = "raise",
        return_train_score: bool = False,
        *,
        race: bool = False,
    ) -> None:
        super().__init__(
            estimator,
            search_spaces,
            optimizer_kwargs=optimizer_kwargs,
            n_iter=n_iter,
            scoring=scoring,
            fit_params=fit_params,
            n_jobs=n_jobs,
            n_points=n_points,
            iid=iid,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            random_state=random_state,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.race = race

    def fit(self, X: Any, y: Any = None, *, groups: Any = None, callback: Any = None, **fit_params: Any) -> Any:
        """Run the search, as `BayesSearchCV.fit` does.

        Args:
            X: The training samples.
            y: Their targets.
            groups: Their groups, if the splitter takes any.
            callback: A function of the optimizer's result so far, or a list of them. One that returns True stops it.
            **fit_params: Arguments for the estimator's `fit`.

        Returns:
            This search.

        Raises:
            ValueError: If `race` is not True or False, or every fit of every candidate fails.

        Examples:
            >>> from sklearn.datasets import load_iris
            >>> from sklearn.svm import SVC
            >>> from bmo_optuna import BMOSearchCV
            >>> search = BMOSearchCV(SVC(), {"C": (1e-4, 1e3, "log-uniform")}, n_iter=12, random_state=0, race=True)
            >>> bool(search.fit(*load_iris(return_X_y=True)).cv_results_["n_fits"].sum() < 12 * 5)
            True
        """
        if not isinstance(self.race, bool | np.bool_):
            raise ValueError(f"race={shown(self.race)} is not valid. Give True or False.")
        if not self.race:
            return super().fit(X, y, groups=groups, callback=callback, **fit_params)
        given, one_split = self.cv, OneSplit(self.cv, y, classifier=is_classifier(self.estimator))
        try:
            self.cv = one_split
            super().fit(X, y, groups=groups, callback=callback, **fit_params)
            self.n_splits_ = len(one_split.splits)
        finally:
            self.cv, one_split.splits = given, []
        return self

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
        if self.race:
            settings["instances"] = len(self.cv.splits)
        return Optimizer(dimensions, **settings)

    def _step(
        self,
        search_space: dict[str, Any],
        optimizer: Optimizer,
        score_name: str | None,
        evaluate_candidates: Evaluate,
        n_points: int = 1,
    ) -> tuple[Result, str | None]:
        if self.race:
            self._race(search_space, optimizer, evaluate_candidates, n_points)
            return optimizer.get_result(), score_name
        points = optimizer.ask(n_points)
        candidates = [_candidate(search_space, point) for point in points]
        fits = self._fits(evaluate_candidates, candidates)
        self._log.candidates += [
            (candidate, dict(enumerate(own))) for candidate, own in zip(candidates, fits, strict=True)
        ]
        return optimizer.tell(points, self._values(optimizer, fits)), score_name

    def _race(self, search_space: dict[str, Any], optimizer: Optimizer, evaluate: Evaluate, n_points: int) -> None:
        """The candidates of a batch take the splits in one order, so that they are fitted in parallel."""
        observations = optimizer._observations
        step = observations.driver.record.size // self.n_points
        optimizer._start_races(n_points)
        logged: dict[int, Any] = {
            race.number: (_candidate(search_space, race.point), {}) for race in observations.races_to_run()
        }
        self._log.candidates += logged.values()
        for split in order(step, len(self.cv.splits)):
            if running := list(observations.races_to_run()):
                self.cv.chosen = split
                fits = self._fits(evaluate, [logged[race.number][0] for race in running])
                for race, own in zip(running, fits, strict=True):
                    logged[race.number][1][split] = own[0]
                optimizer.tell([race.point for race in running], self._values(optimizer, fits), instance=split)

    def _fits(self, evaluate: Evaluate, candidates: list[dict[str, Any]]) -> list[Sequence[Fit | None]]:
        """Each candidate's."""
        log = self._log
        try:
            evaluate(candidates)
        except ValueError as error:
            # scikit-learn gives up on a call whose fits all failed. Here that may be one candidate of many.
            failed = re.match(r"\s*All the (\d+) fits failed", str(error))
            if self.error_score == "raise" or not failed:
                raise
            message = f"Every fit of {shown(candidates)} failed; scoring {self.error_score}.{error}"
            warnings.warn(message, FitFailedWarning, stacklevel=3)
            log.failure = error
            return [[None] * (int(failed[1]) // len(candidates))] * len(candidates)
        fits = log.latest[-len(candidates) * log.n_splits :]
        return [fits[first : first + log.n_splits] for first in range(0, len(fits), log.n_splits)]

    def _values(self, optimizer: Optimizer, fits: list[Sequence[Fit | None]]) -> list[Any]:
        """Each candidate's, in the form that the optimizer takes."""
        if optimizer.acq_func in PER_SECOND:
            return [(self._loss(own), _seconds(own)) for own in fits]
        return list(map(self._loss, fits))

    def _loss(self, fits: Sequence[Fit | None]) -> float:
        """Minus their mean score. A callable scorer shows its metrics only now."""
        scores = [math.nan if fit is None else fit["test_scores"] for fit in fits]
        if isinstance(scores[0], dict):
            self._check_refit_for_multimetric(list(scores[0]))
        return -float(np.mean([each[self.refit] if isinstance(each, dict) else each for each in scores]))

    def _format_results(self, candidate_params: Any, n_splits: int, out: list[Fit], *args: Any) -> Any:
        """The search asks for this after each call, and keeps the last. It is filled in at the end."""
        self._log.n_splits, self._log.latest = n_splits, out
        return self._log.results

    def _run_search(self, evaluate_candidates: Callable[..., dict[str, Any]]) -> None:
        self._log = log = _Log()
        try:
            super()._run_search(evaluate_candidates)
        finally:
            del self._log
        if log.failure is not None and not log.latest:
            raise log.failure
        log.results.update(self._results_of(log))

    def _results_of(self, log: _Log) -> dict[str, Any]:
        count = len(self.cv.splits) if self.race else log.n_splits
        failed = None if log.failure is None else scoring(log.latest[0], self.error_score)
        fits = []
        for _, own in log.candidates:
            fits += on_every_split({split: fit or failed or {} for split, fit in own.items()}, count)
        with warnings.catch_warnings():
            if self.race:  # The splits that were spared score NaN by design.
                warnings.filterwarnings("ignore", "One or more of the .* scores are non-finite")
            results = super()._format_results([candidate for candidate, _ in log.candidates], count, fits)
        if self.race:
            results["n_fits"] = np.array([len(own) for _, own in log.candidates])
            average_training_scores(results, count)
        return results


def _seconds(fits: Sequence[Fit | None]) -> float:
    """Of one fit and its scoring, on average."""
    return float(np.mean([math.nan if fit is None else fit["fit_time"] + fit["score_time"] for fit in fits]))


def _candidate(search_space: dict[str, Any], point: Point) -> dict[str, Any]:
    plain = [value.item() if isinstance(value, np.generic) else value for value in point]
    return dict(zip(sorted(search_space), plain, strict=True))

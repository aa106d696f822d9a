"""`race_cv`."""

from __future__ import annotations

from typing import Any

from optuna.study import StudyDirection
from optuna.trial import BaseTrial, Trial

from bmo_optuna.optuna_host.race import race


def race_cv(
    trial: BaseTrial, estimator: Any, X: Any, y: Any = None, *, cv: Any = 5, scoring: Any = None, groups: Any = None
) -> float:
    """Cross-validate a scikit-learn estimator by `race`, and so stop as soon as the trial cannot win.

    Args:
        trial: The running trial, of a study that maximises one objective.
        estimator: The estimator or pipeline, with this trial's parameters. It is cloned for each fold.
        X: The samples.
        y: Their targets.
        cv: The folds, in any of scikit-learn's forms. A splitter that shuffles needs a whole `random_state`, so that
            every trial gets the same folds.
        scoring: One score, in any of scikit-learn's forms. None stands for the estimator's own.
        groups: The samples' groups, if the splitter takes any.

    Returns:
        The mean score over all the folds.

    Raises:
        optuna.TrialPruned: If the trial is stopped.
        ValueError: If the study does not maximise one objective, or the folds differ from an earlier trial's.

    Examples:
        >>> import optuna
        >>> from sklearn.datasets import load_iris
        >>> from sklearn.svm import SVC
        >>> from bmo_optuna import BMOSampler, race_cv
        >>> def objective(trial):
        ...     model = SVC(C=trial.suggest_float("C", 1e-3, 1e3, log=True))
        ...     return race_cv(trial, model, *load_iris(return_X_y=True))
        >>> study = optuna.create_study(direction="maximize", sampler=BMOSampler(seed=0))
        >>> study.optimize(objective, n_trials=10)
        >>> study.best_value > 0.95
        True
    """
    from sklearn.base import is_classifier
    from sklearn.model_selection import check_cv, cross_val_score

    if isinstance(trial, Trial) and trial.study.directions != [StudyDirection.MAXIMIZE]:
        raise ValueError(
            f"This study's directions are {[each.name.lower() for each in trial.study.directions]}, but a higher score "
            'is better in scikit-learn. Make it with direction="maximize".'
        )

    def score(split: Any) -> float:
        return float(cross_val_score(estimator, X, y, cv=[split], scoring=scoring, error_score="raise")[0])

    splits = check_cv(cv, y, classifier=is_classifier(estimator)).split(X, y, groups)
    return float(race(trial, score, splits))

"""`predict` and `compare`."""

from __future__ import annotations

from typing import Any

from bmo_optuna.core import blas
from bmo_optuna.driver import predictions
from bmo_optuna.driver.settings import Settings
from bmo_optuna.hosts import host_of, report_of
from bmo_optuna.results import Estimate


def predict(study: Any, params: Any, *, objective: int | str | None = None) -> Estimate:
    """Estimate the objective's mean at any settings, tried or not.

    Args:
        study: A study of any sampler, an Ax client, an `Optimizer`, one of its results, or a `Bandit`.
        params: The settings: a dict by name, or a point of an `Optimizer` or a `Bandit`.
        objective: Which of several objectives to predict: its position, or one of a study's `metric_names`.

    Returns:
        The mean in your units, with a 95% interval that widens away from the trials. If the trials cannot tell, the
            value is NaN, the interval is infinite, and a caveat says why.

    Raises:
        TypeError: If `study` is none of those.
        ValueError: If a name is unknown or missing, a value is out of range, or `objective` chooses none.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOSampler, predict
        >>> study = optuna.create_study(sampler=BMOSampler(seed=0))
        >>> study.optimize(lambda trial: (trial.suggest_float("x", -10, 10) - 2) ** 2, n_trials=30)
        >>> round(predict(study, {"x": -1.0}).value)
        9
    """
    with blas.single_thread():
        report = report_of(host_of(study, "predict from"), objective)
        return predictions.predict(report, Settings(report).point_of("params", params))


def compare(study: Any, params: Any, other: Any, *, objective: int | str | None = None) -> Estimate:
    """Estimate the objective's mean at some settings, less its mean at others.

    What the two have in common cancels, such as a hard fold, a lucky seed, or the doubt about a whole region. So the
    interval can be much narrower than those of two predictions.

    Args:
        study: A study of any sampler, an Ax client, an `Optimizer`, one of its results, or a `Bandit`.
        params: The settings: a dict by name, or a point of an `Optimizer` or a `Bandit`.
        other: The settings whose mean is subtracted.
        objective: Which of several objectives to compare on: its position, or one of a study's `metric_names`.

    Returns:
        The difference in your units, with its 95% interval. If the trials cannot tell, the value is NaN, the
            interval is infinite, and a caveat says why.

    Raises:
        TypeError: If `study` is none of those.
        ValueError: If a name is unknown or missing, a value is out of range, or `objective` chooses none.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOSampler, compare
        >>> study = optuna.create_study(sampler=BMOSampler(seed=0))
        >>> study.optimize(lambda trial: (trial.suggest_float("x", -10, 10) - 2) ** 2, n_trials=30)
        >>> low, high = compare(study, {"x": 2.0}, {"x": 5.0}).interval
        >>> high < 0
        True
    """
    with blas.single_thread():
        report = report_of(host_of(study, "compare in"), objective)
        settings = Settings(report)
        return predictions.compare(report, settings.point_of("params", params), settings.point_of("other", other))

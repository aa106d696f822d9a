"""`BMOImportanceEvaluator`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable

import numpy as np
from optuna.importance import BaseImportanceEvaluator
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna.core import blas
from bmo_optuna.driver import predictions
from bmo_optuna.driver.report import Report
from bmo_optuna.inputs.checks import as_result, shown
from bmo_optuna.optuna_host.reader import all_trials
from bmo_optuna.optuna_host.sampler import report_of

Target = Callable[[FrozenTrial], float]


def _of_target(study: Study, report: Report, target: Target | None) -> Report:
    """A target that only picks out an objective is read as that one, with its direction and its pruned trials."""
    count = len(report.signs)
    if target is None:
        if count > 1:
            raise ValueError(f"This study has {count} objectives. Choose one, as in `target=lambda t: t.values[0]`.")
        return report
    complete = {trial.number: trial for trial in all_trials(study) if trial.state == TrialState.COMPLETE}
    values = {number: as_result("target(trial)", target(trial)) for number, trial in complete.items()}
    for position in range(count):
        if all(trial.values[position] == values[number] for number, trial in complete.items()):
            return report.of_objective(position)
    return report.of_values(np.array([values.get(report.number(row), math.nan) for row in range(report.size)]))


def _check_names(study: Study, params: list[str]) -> None:
    if not isinstance(params, list | tuple):
        raise TypeError(f"params={shown(params)} is not valid. Give a list of names, or None for all.")
    known = list(dict.fromkeys(name for trial in all_trials(study) for name in trial.params))
    if unknown := [name for name in params if name not in known]:
        raise ValueError(f"params has the unknown names {shown(unknown)}. Give some of these: {shown(known)}.")


class BMOImportanceEvaluator(BaseImportanceEvaluator):
    """Importances that allow for noise, for `optuna.importance.get_param_importances` and Optuna's plots.

    A parameter's importance is its share of the variation of the objective's mean over the whole space, with its
    interactions. It reads a study of any sampler, and uses its conditional parameters and its pruned trials too.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOImportanceEvaluator, BMOSampler
        >>> def loss(trial):
        ...     return trial.suggest_float("x", -1, 1) ** 2 + 0 * trial.suggest_float("idle", 0, 1)
        >>> study = optuna.create_study(sampler=BMOSampler(seed=0))
        >>> study.optimize(loss, n_trials=30)
        >>> shares = optuna.importance.get_param_importances(study, evaluator=BMOImportanceEvaluator())
        >>> {name: round(share, 2) for name, share in shares.items()}
        {'x': 1.0, 'idle': 0.0}
    """

    def evaluate(
        self, study: Study, params: list[str] | None = None, *, target: Target | None = None
    ) -> dict[str, float]:
        """Work out the importances. It warns if none is shown to matter, and leaves out any that was never varied.

        Args:
            study: The study.
            params: The names to return, or None for all that are searched.
            target: A function that gives the quantity to explain, from a complete trial. None means the objective.

        Returns:
            The shares by name, the greatest first. Those of all the parameters sum to 1.

        Raises:
            TypeError: If `params` is not a list.
            ValueError: If a name is unknown, there are too few trials, or there are several objectives and no `target`.
        """
        if params is not None:
            _check_names(study, params)
        with blas.single_thread():
            report = _of_target(study, report_of(study), target)
            if shortage := predictions.shortage(report):
                raise ValueError(f"There are no importances yet. {shortage} Run more trials.")
            shares = {str(name): share for name, share in predictions.importances(report).items()}
            if not predictions.shows_signal(report):
                message = "No parameter is shown to matter, so these importances may be chance. Run more trials."
                warnings.warn(message, UserWarning, stacklevel=3)
        if fixed := [name for name in report.names if name not in shares and (params is None or name in params)]:
            message = f"The trials did not vary {shown(fixed)} enough, or only in step with others. Vary each widely."
            warnings.warn(message, UserWarning, stacklevel=3)
        if params is None:
            return shares
        return {
            name: shares.get(name, 0.0)
            for name in dict.fromkeys([*shares, *params])
            if name in params and name not in fixed
        }

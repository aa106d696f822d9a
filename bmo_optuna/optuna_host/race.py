"""`race`."""

from __future__ import annotations

import math
import threading
import warnings
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
import optuna
from optuna.samplers import BaseSampler
from optuna.study import Study
from optuna.trial import BaseTrial, Trial

from bmo_optuna.core.search import racing
from bmo_optuna.inputs.checks import as_result, shown
from bmo_optuna.inputs.instances import Instances
from bmo_optuna.optuna_host import races
from bmo_optuna.optuna_host.races import Raced
from bmo_optuna.optuna_host.sampler import BMOSampler

_READERS = weakref.WeakKeyDictionary[BaseSampler, BMOSampler]()  # For each other sampler, ours that reads its studies.
_LOCK = threading.Lock()


def race(trial: BaseTrial, evaluate: Callable[[Any], Any], instances: Any = 5) -> Any:
    """Average an objective over folds, seeds or test cases, and stop as soon as the trial cannot win.

    Call it once inside an Optuna objective, and return what it returns. It works under any sampler and needs no
    pruner. The results are kept in the trial's user attribute "bmo_optuna:race".

    Args:
        trial: The running trial. A `FixedTrial` or a `FrozenTrial` runs on every instance, and stores nothing.
        evaluate: A function of one instance. It returns the objective's value there, or one for each objective. It may
            call `trial.suggest_*`. If it raises or returns NaN, the trial fails.
        instances: A count, which stands for 0, 1, 2 and so on; a list of labels of any kind; or `math.inf` for endless
            seeds. It must be the same for every trial of a study.

    Returns:
        The mean over all the instances, or a tuple of means for several objectives. With endless seeds it is the value
            on one seed, and `BMOSampler.recommend` estimates the mean over all.

    Raises:
        optuna.TrialPruned: If the trial is stopped. Let it through, and Optuna marks the trial as pruned.
        TypeError: If `trial` is no trial, or `evaluate` is not callable.
        ValueError: If `instances` is not valid or differs from the study's, if the trial has raced already, or if
            `evaluate` does not return one number for each objective.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOSampler, race
        >>> def objective(trial):
        ...     x = trial.suggest_float("x", -10, 10)
        ...     return race(trial, lambda fold: (x - 2) ** 2 + fold, instances=5)
        >>> study = optuna.create_study(sampler=BMOSampler(seed=0))
        >>> study.optimize(objective, n_trials=20)
        >>> round(study.best_params["x"]), round(study.best_value)
        (2, 2)
    """
    if not isinstance(trial, BaseTrial):
        raise TypeError(f"trial={shown(trial)} is not an Optuna trial. Call race(trial, evaluate, instances).")
    if not callable(evaluate):
        raise TypeError(f"evaluate={shown(evaluate)} is not callable. Give a function of one instance.")
    checked = Instances(instances)
    raced = _in_study(trial, evaluate, checked) if isinstance(trial, Trial) else _alone(trial, evaluate, checked)
    means = raced.means
    return means[0] if len(means) == 1 else tuple(means)


def _values(evaluate: Callable[[Any], Any], label: Any, objectives: int | None) -> list[float]:
    result = evaluate(label)
    name = f"evaluate({shown(label)})"
    is_listed = isinstance(result, list | tuple) or (isinstance(result, np.ndarray) and result.ndim == 1)
    values = [as_result(name, each) for each in (result if is_listed else [result])]
    if len(values) != (objectives or max(len(values), 1)):
        raise ValueError(f"{name}={shown(result)} does not fit {objectives or 1} objective(s). Return one number each.")
    return values


def _alone(trial: BaseTrial, evaluate: Callable[[Any], Any], instances: Instances) -> Raced:
    order = [max(trial.number, 0)] if instances.labels is None else range(len(instances.labels))
    return Raced(instances.signature, {each: _values(evaluate, instances.label(each), None) for each in order})


def _reader_of(study: Study) -> BMOSampler:
    if isinstance(study.sampler, BMOSampler):
        return study.sampler
    with _LOCK:
        if study.sampler not in _READERS:
            _READERS[study.sampler] = BMOSampler(0)
        return _READERS[study.sampler]


def _check(trial: Trial, instances: Instances) -> None:
    if races.has_raced(trial):
        raise ValueError(f"Trial {trial.number} has raced already. Call race once, with all the instances.")
    with _reader_of(trial.study)._reading(trial.study) as encoded:
        earlier, altered = encoded.instances, encoded.take_altered()
    if earlier not in (None, instances.signature):
        raise ValueError(
            f"instances={instances.signature} differs from this study's, which is {earlier}. Means over different "
            "instances do not compare, so give the same ones in the same order, or start a new study."
        )
    if altered is not None:
        warnings.warn(
            f"Trial {altered} did not return the value of its race, so no trial is stopped by it. "
            "Return what race returns, and change the sign or add a penalty inside `evaluate`.",
            UserWarning,
            stacklevel=4,
        )


def _order(trial: Trial, instances: Instances) -> list[int]:
    """Only our own model can tell a seed's effect from the settings', so under another sampler no seed is shared."""
    if instances.labels is not None:
        return racing.order(trial.number, len(instances.labels))
    if (seed := races.confirming_seed(trial)) is not None:
        return [seed]
    sampler = trial.study.sampler
    return [sampler._seed(trial.study, trial.number) if isinstance(sampler, BMOSampler) else trial.number]


def _has_lost(trial: Trial, raced: Raced) -> bool:
    with _reader_of(trial.study)._reading(trial.study) as encoded:
        return encoded.has_lost(trial.number, raced)


def _in_study(trial: Trial, evaluate: Callable[[Any], Any], instances: Instances) -> Raced:
    _check(trial, instances)
    objectives = len(trial.study.directions)
    order = _order(trial, instances)
    may_stop = objectives == 1 and races.confirming_seed(trial) is None
    raced = Raced(instances.signature, {})
    try:
        for count, instance in enumerate(order, start=1):
            raced.results[instance] = _values(evaluate, instances.label(instance), objectives)
            if any(map(math.isnan, raced.results[instance])):
                break
            if may_stop and count < len(order) and _has_lost(trial, raced):
                _report_stop(trial, raced)
                raise optuna.TrialPruned(f"It cannot win, by its results on {count} of {len(order)} instances.")
    finally:
        races.store(trial, raced)
    return raced


def _report_stop(trial: Trial, raced: Raced) -> None:
    """Other samplers rank a pruned trial by its last report. A trial that has reports of its own keeps to those."""
    with _reader_of(trial.study)._reading(trial.study) as encoded:
        has_reports = bool(encoded.unfinished[trial.number].intermediate_values)
        estimate = encoded.estimate(raced)
    if not has_reports:
        trial.report(estimate, len(raced.results))

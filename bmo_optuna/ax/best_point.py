"""Our recommendation, where `get_best_parameterization` looks for it.

Finding no model of its own, Ax unpacks `best_arm_predictions` of the newest generator run. It reaches the node by the
same property when it saves, so what the node puts there is only worked out once it is unpacked.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from ax.core.arm import Arm
from ax.core.experiment import Experiment
from ax.storage.json_store.registry import CORE_DECODER_REGISTRY, CORE_ENCODER_REGISTRY

from bmo_optuna.ax.encoded_experiment import EncodedExperiment
from bmo_optuna.ax.outcomes import measured, objectives_of
from bmo_optuna.core.answers.held_out import Z_95
from bmo_optuna.driver import answers
from bmo_optuna.results import Recommendation

Prediction = tuple[dict[str, float], dict[str, dict[str, float]]]  # Means and covariances, by metric.
BestPoint = tuple[Arm | None, Prediction | None]


class DeferredBestPoint:
    """However it is stored or copied, it comes back as None."""

    def __init__(self, compute: Callable[[], BestPoint]) -> None:
        self._compute = compute

    def __iter__(self) -> Iterator[Any]:
        return iter(self._compute())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


CORE_ENCODER_REGISTRY[DeferredBestPoint] = lambda _: {"__type": "BMOBestPoint"}
CORE_DECODER_REGISTRY["BMOBestPoint"] = type(None)


def offer(experiment: Experiment, compute: Callable[[], BestPoint]) -> None:
    """Nothing here can fail."""
    newest_first = (experiment.trials[index] for index in sorted(experiment.trials, reverse=True))
    run = next((run for trial in newest_first for run in trial.generator_runs), None)
    if run is not None:
        run._best_arm_predictions = DeferredBestPoint(compute)


class _ArmOfOneTrial(Arm):  # type: ignore[misc]
    """Ax names the first trial with an equal arm, which may be one that failed. This equals one trial's arm alone."""

    def __init__(self, arm: Arm, parameters: dict[str, Any]) -> None:
        super().__init__(parameters, arm.name)
        self._arm = arm

    def __eq__(self, other: object) -> bool:
        return other is self._arm

    __hash__ = Arm.__hash__


def _prediction(experiment: Experiment, pick: Recommendation, arm: Arm) -> Prediction:
    """The trial's own metrics, but for a lone objective's."""
    metrics = measured(experiment.lookup_data())[pick.trial, arm.name]
    estimates = {signature: (each.mean, each.sem) for signature, each in metrics.items()}
    (objective,) = objectives_of(experiment)
    if len(objective.weights) == 1:
        low, high = pick.interval
        estimates[objective.weights[0][0]] = (pick.value, (high - low) / 2 / Z_95 if pick.enough_data else math.nan)
    named = {experiment.signature_to_metric[signature].name: each for signature, each in estimates.items()}
    means = {name: mean for name, (mean, _) in named.items()}
    return means, {name: {name: sem * sem} for name, (_, sem) in named.items()}


def best_point(experiment: Experiment, encoded: EncodedExperiment) -> BestPoint:
    """With nothing to recommend, Ax falls back on the raw results, unless it might take one from outside the space."""
    report = encoded.report()
    if not report.can_recommend() and not encoded.set_aside:
        return None, None
    pick = answers.recommend(report)
    in_trial = (outcome.arm for outcome in encoded.rows if outcome.trial == pick.trial)
    arm = next(arm for arm in in_trial if encoded.codec.values_of(arm) == pick.params)
    return _ArmOfOneTrial(arm, pick.params), _prediction(experiment, pick, arm)

"""What an Ax experiment's trials say: docs/ax.md gives the rule for each kind."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ax.core.arm import Arm
from ax.core.data import Data
from ax.core.experiment import Experiment
from ax.core.trial_status import TrialStatus
from ax.core.types import ComparisonOp

from bmo_optuna.core.history import FINISHED

Weights = Sequence[tuple[str, float]]  # By metric signature.
Metrics = Mapping[str, tuple[float, float, float]]  # Mean, SEM and step.


class Outcome(NamedTuple):
    trial: int
    arm: Arm
    rewards: list[float]
    progress: float
    constraints: list[float]
    errors: list[float]


def objectives_of(experiment: Experiment) -> list[Weights]:
    """Each reward, as a weighted sum of metrics."""
    if experiment.optimization_config is None:
        raise ValueError("The experiment has no objective. Call `configure_optimization` first.")
    objective = experiment.optimization_config.objective
    weights = list(objective.metric_weights)
    return (
        [[(name, math.copysign(1, weight))] for name, weight in weights] if objective.is_multi_objective else [weights]
    )


def _sum(weights: Weights, metrics: Metrics) -> float:
    return float(sum(weight * metrics[name][0] for name, weight in weights))


def _excess(constraint: Any, metrics: Metrics, status_quo: Metrics) -> float:
    bound = constraint.bound
    if constraint.relative:  # In per cent.
        if not all(name in status_quo for name, _ in constraint.metric_weights):
            raise ValueError(f"{constraint} is relative, but the baseline has no result. Attach and complete it first.")
        base = _sum(constraint.metric_weights, status_quo)
        bound = base + abs(base) * bound / 100
    excess = (_sum(constraint.metric_weights, metrics) - bound) * (1 if constraint.op == ComparisonOp.LEQ else -1)
    return math.inf if math.isnan(excess) else excess


def measured(data: Data) -> dict[tuple[int, str], dict[str, tuple[float, float, float]]]:
    """By trial and arm name, at the last step."""
    frame, found = data.df, dict[tuple[int, str], dict[str, tuple[float, float, float]]]()
    steps = frame["step"].tolist() if "step" in frame else [math.nan] * len(frame)
    columns = (frame[key].tolist() for key in ("trial_index", "arm_name", "metric_signature", "mean", "sem"))
    for trial, arm, metric, mean, sem, step in zip(*columns, steps, strict=True):
        found.setdefault((trial, arm), {})[metric] = (mean, sem if 0 <= sem < math.inf else math.nan, step)
    return found


def outcomes(experiment: Experiment, data: Data) -> Iterator[Outcome]:
    """In the order of the trials. Those that are running, abandoned or short of a metric have none."""
    objectives, found = objectives_of(experiment), measured(data)
    constraints = experiment.optimization_config.outcome_constraints
    needed = {name for weights in (*objectives, *(each.metric_weights for each in constraints)) for name, _ in weights}
    baseline = experiment.status_quo and experiment.status_quo.name
    status_quo = next((metrics for (_, arm), metrics in found.items() if arm == baseline), {})
    unknown = [math.nan] * len(objectives)
    for index, trial in sorted(experiment.trials.items()):
        stopped = trial.status == TrialStatus.EARLY_STOPPED
        for arm in trial.arms:
            metrics = found.get((index, arm.name), {})
            if trial.status == TrialStatus.FAILED or (stopped and not needed <= metrics.keys()):
                yield Outcome(index, arm, unknown, FINISHED, [], unknown)
            elif (stopped or trial.status == TrialStatus.COMPLETED) and needed <= metrics.keys():
                step = metrics[objectives[0][0][0]][2]
                yield Outcome(
                    index,
                    arm,
                    [_sum(weights, metrics) for weights in objectives],
                    (step if math.isfinite(step) else 0.0) if stopped else FINISHED,
                    [_excess(constraint, metrics, status_quo) for constraint in constraints],
                    [math.hypot(*(weight * metrics[name][1] for name, weight in weights)) for weights in objectives],
                )

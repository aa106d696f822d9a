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

from bmo_optuna.core.plays.record import FINISHED
from bmo_optuna.inputs.checks import shown


class Measurement(NamedTuple):
    mean: float
    sem: float
    step: float


Weights = Sequence[tuple[str, float]]  # By metric signature.
Metrics = Mapping[str, Measurement]
Measured = Mapping[tuple[int, str], Metrics]  # By trial and arm name.


class Objective(NamedTuple):
    weights: Weights
    sign: float  # 1 to maximise the weighted sum, and -1 to minimise it.


class Outcome(NamedTuple):
    trial: int
    arm: Arm
    values: list[float]
    errors: list[float]
    progress: float = FINISHED
    constraints: Sequence[float] = ()
    constraint_errors: Sequence[float] = ()


def objectives_of(experiment: Experiment) -> list[Objective]:
    """A lone metric keeps its own units, and a weighted sum is as Ax maximises it."""
    if experiment.optimization_config is None:
        raise ValueError("The experiment has no objective. Call `configure_optimization` first.")
    objective = experiment.optimization_config.objective
    signatures = objective.metric_name_to_signature
    sums = objective._parsed[1]  # `metric_weights` runs the objectives' terms together.
    return [_objective([(signatures[name], weight) for name, weight in terms], objective.expression) for terms in sums]


def _objective(weights: Weights, expression: str) -> Objective:
    if not weights:
        raise ValueError(f"An objective in {shown(expression)} depends on no metric. Leave it out, or name a metric.")
    if len(weights) > 1:
        return Objective(weights, 1.0)
    ((name, weight),) = weights
    return Objective([(name, 1.0)], math.copysign(1, weight))


def _sum(weights: Weights, metrics: Metrics) -> float:
    return float(sum(weight * metrics[name].mean for name, weight in weights))


def _error(weights: Weights, metrics: Metrics) -> float:
    return math.hypot(*(weight * metrics[name].sem for name, weight in weights))


def measured(data: Data) -> Measured:
    """At the last step."""
    frame = data.df
    found: dict[tuple[int, str], dict[str, Measurement]] = {}
    steps = frame["step"].tolist() if "step" in frame else [math.nan] * len(frame)
    columns = (frame[key].tolist() for key in ("trial_index", "arm_name", "metric_signature", "mean", "sem"))
    for trial, arm, metric, mean, sem, step in zip(*columns, steps, strict=True):
        found.setdefault((trial, arm), {})[metric] = Measurement(mean, sem if 0 <= sem < math.inf else math.nan, step)
    return found


def _baseline_trials(experiment: Experiment) -> list[Any]:
    baseline = experiment.status_quo
    return [trial for trial in experiment.trials.values() if baseline and baseline.name in trial.arms_by_name]


def _bound(constraint: Any, experiment: Experiment, found: Measured) -> float:
    """NaN for one that is relative to a baseline without a result."""
    if not constraint.relative:
        return float(constraint.bound)
    for trial in _baseline_trials(experiment):
        metrics = found.get((trial.index, experiment.status_quo.name), {})
        if trial.status.is_completed and all(name in metrics for name, _ in constraint.metric_weights):
            base = _sum(constraint.metric_weights, metrics)
            return float(base + abs(base) * constraint.bound / 100)  # It is in per cent.
    return math.nan


def check_baseline(experiment: Experiment, data: Data, *, may_be_running: bool) -> None:
    """The search can go on while a relative constraint awaits its baseline, but an answer cannot be given."""
    relative = [each for each in experiment.optimization_config.outcome_constraints if each.relative]
    if not relative or (may_be_running and any(not each.status.is_terminal for each in _baseline_trials(experiment))):
        return
    found = measured(data)
    for constraint in relative:
        if found and math.isnan(_bound(constraint, experiment, found)):
            raise ValueError(f"{constraint} is relative, but the baseline has no result. Attach and complete it first.")


def _excess(constraint: Any, bound: float, metrics: Metrics) -> float:
    if math.isnan(bound):
        return math.nan
    excess = (_sum(constraint.metric_weights, metrics) - bound) * (1 if constraint.op == ComparisonOp.LEQ else -1)
    return math.inf if math.isnan(excess) else excess


def outcomes(experiment: Experiment, data: Data) -> Iterator[Outcome]:
    """In the order of the trials. Only those that failed, were stopped, or completed with every metric have one."""
    objectives = [objective.weights for objective in objectives_of(experiment)]
    found = measured(data)
    constraints = experiment.optimization_config.outcome_constraints
    bounds = [_bound(constraint, experiment, found) for constraint in constraints]
    needed = {name for weights in (*objectives, *(each.metric_weights for each in constraints)) for name, _ in weights}
    unknown = [math.nan] * len(objectives)
    for index, trial in sorted(experiment.trials.items()):
        stopped = trial.status == TrialStatus.EARLY_STOPPED
        for arm in trial.active_arms:
            metrics = found.get((index, arm.name), {})
            if trial.status == TrialStatus.FAILED or (stopped and not needed <= metrics.keys()):
                yield Outcome(index, arm, unknown, unknown)
            elif (stopped or trial.status == TrialStatus.COMPLETED) and needed <= metrics.keys():
                step = metrics[objectives[0][0][0]].step
                yield Outcome(
                    index,
                    arm,
                    [_sum(weights, metrics) for weights in objectives],
                    [_error(weights, metrics) for weights in objectives],
                    (step if math.isfinite(step) else 0.0) if stopped else FINISHED,
                    [_excess(each, bound, metrics) for each, bound in zip(constraints, bounds, strict=True)],
                    [_error(each.metric_weights, metrics) for each in constraints],
                )

"""The generation node, and its place in Ax's JSON storage."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

from ax.core.data import Data
from ax.core.experiment import Experiment
from ax.core.generator_run import GeneratorRun
from ax.generation_strategy.external_generation_node import ExternalGenerationNode
from ax.generation_strategy.generation_strategy import GenerationStrategy
from ax.storage.json_store.registry import CORE_DECODER_REGISTRY, CORE_ENCODER_REGISTRY

from bmo_optuna import algorithms, stored
from bmo_optuna.algorithms import Algorithm
from bmo_optuna.ax.outcomes import Outcome, measured, objectives_of, outcomes
from bmo_optuna.ax.space import Codec
from bmo_optuna.checks import as_seed
from bmo_optuna.core.history import key_of
from bmo_optuna.core.pending import Pending
from bmo_optuna.core.policies.search import Search
from bmo_optuna.knowledge import Knowledge
from bmo_optuna.report import Report
from bmo_optuna.results import FrontPoint

NAME = "BMO"


class BMONode(ExternalGenerationNode):  # type: ignore[misc]
    """Make it with `bmo_strategy`. `settings` is JSON; the history is the experiment's."""

    def __init__(self, settings: str) -> None:
        super().__init__(name=NAME, should_deduplicate=False)  # Ax would replace our replays with random points.
        self.settings, plain = settings, json.loads(settings)
        stored.check_format(plain)
        self._seed, self._algorithm = plain["seed"], algorithms.from_plain(plain["algorithm"])
        self._knowledge = Knowledge(**plain["knowledge"])
        self._problem: Any = None
        self._told: list[str] = []
        self._fixed: Mapping[str, Any] = {}
        self._numbers: dict[int, int] = {}  # Of the unfinished arms, by key. Ax lists pending arms without them.

    def update_generator_state(self, experiment: Experiment, data: Data) -> None:
        arms = [(trial.index, arm) for trial in experiment.trials.values() for arm in trial.arms]
        self._next_number = len(arms)
        self._read(experiment, data)
        ended = {outcome.trial for outcome in self._rows}
        self._numbers = {}
        for number, (index, arm) in enumerate(arms):
            if index not in ended and (point := self._codec.encode(arm.parameters)) is not None:
                self._numbers[key_of(point)] = number

    def _read(self, experiment: Experiment, data: Data) -> None:
        """Results are taken in the trials' order, so a loaded client goes on exactly as the saved one."""
        objectives, found = objectives_of(experiment), list(outcomes(experiment, data))
        told = [repr((each.trial, each.arm.name, *each[2:])) for each in found]  # As text, NaN equals NaN.
        problem = (repr(experiment.search_space), objectives)
        if problem != self._problem or told[: len(self._told)] != self._told:
            self._start(experiment)
        self._problem, new = None, found[len(self._told) :]  # If this is interrupted, the next call starts afresh.
        for outcome in new:
            if (point := self._codec.encode(outcome.arm.parameters)) is not None:
                self._search.history.append(point, *outcome[2:])
                self._rows.append(outcome)
        self._problem, self._told = problem, told

    def _start(self, experiment: Experiment) -> None:
        self._codec, objectives = Codec(experiment.search_space), objectives_of(experiment)
        domain, parameters = self._codec.domain, self._codec.parameters
        self._knowledge.check_against(parameters)
        # A lone metric keeps its own units, and a weighted sum is reported as Ax maximises it.
        self._signs = tuple(math.copysign(1, weights[0][1]) if len(weights) == 1 else 1.0 for weights in objectives)
        algorithm, measures = (
            algorithms.for_rewards(self._algorithm, self._signs[0]),
            self._knowledge.measures(domain, parameters),
        )
        self._search = Search(domain, algorithm, self._seed, objectives=len(objectives), measures=measures)
        self._told, self._rows = [], list[Outcome]()

    def get_next_candidate(self, pending_parameters: list[dict[str, Any]]) -> dict[str, Any]:
        pending = Pending()
        for point in map(self._codec.encode, pending_parameters):
            if point is not None:
                pending.add(point, self._numbers.get(key_of(point), self._next_number))
        arm = self._search.propose(self._next_number, pending, self._codec.coordinates(self._fixed)).arm
        self._next_number += 1
        return self._codec.decode(arm, self._fixed)

    def _gen(self, *arguments: Any, **settings: Any) -> GeneratorRun:
        """This is the only place that `fixed_parameters` reach."""
        self._fixed = getattr(settings.get("fixed_features"), "parameters", {})
        return super()._gen(*arguments, **settings)

    def _report(self) -> Report:
        experiment = self.generation_strategy.experiment
        self._read(experiment, experiment.lookup_data())
        rows = self._rows
        return Report(
            self._search,
            len(rows),
            self._signs,
            self._codec.parameters,
            lambda row: dict(rows[row].arm.parameters),
            lambda row: rows[row].trial,
        )

    @property
    def _fitted_adapter(self) -> None:
        """Ax reads this, and finding no model, takes its best point from the newest generator run. So write it now."""
        experiment = getattr(self._generation_strategy, "_experiment", None)
        runs = [run for trial in (experiment.trials.values() if experiment else ()) for run in trial.generator_runs[:1]]
        if experiment is not None and runs and len(objectives_of(experiment)) == 1:
            runs[-1]._best_arm_predictions = self._best(experiment)

    def _best(self, experiment: Experiment) -> Any:
        report = self._report()
        if not report.search.history.results()[0].eligible.any():
            return None
        pick, (weights,) = report.recommend(), objectives_of(experiment)
        arm = next(each.arm for each in self._rows if each.trial == pick.trial and each.arm.parameters == pick.params)
        metrics = {
            name: (mean, sem)
            for name, (mean, sem, _) in measured(experiment.lookup_data())[pick.trial, arm.name].items()
        }
        if len(weights) == 1:
            (name, weight), (low, high) = weights[0], pick.interval
            metrics[name] = (
                pick.value / abs(weight),
                (high - low) / 2 / 1.96 / abs(weight) if pick.enough_data else math.nan,
            )
        named = {experiment.signature_to_metric[name].name: each for name, each in metrics.items()}
        means = {name: mean for name, (mean, _) in named.items()}
        return arm, (means, {name: {name: sem * sem} for name, (_, sem) in named.items()})


CORE_ENCODER_REGISTRY[BMONode] = lambda node: {"__type": "BMONode", "settings": node.settings}
CORE_DECODER_REGISTRY["BMONode"] = BMONode


def bmo_strategy(
    seed: Any = None,
    *,
    algorithm: Algorithm | None = None,
    priors: Mapping[str, Any] | None = None,
    source_trials: Any = None,
) -> GenerationStrategy:
    """For `client.set_generation_strategy`. The arguments are `BMOSampler`'s."""
    algorithm, knowledge = algorithms.or_default(algorithm), Knowledge.of(priors, source_trials)
    knowledge.check_for(algorithm)
    plain = {"format": stored.FORMAT, "seed": as_seed("seed", seed), "algorithm": algorithms.to_plain(algorithm)}
    settings = json.dumps(plain | {"knowledge": vars(knowledge)}, default=_as_json)
    return GenerationStrategy(name=NAME, nodes=[BMONode(settings)])


def _as_json(value: Any) -> Any:
    """Ax's parameters are numbers, text and booleans, so no other object can match one."""
    return value.item() if hasattr(value, "item") else repr(value)


def pareto_front(client: Any) -> list[FrontPoint]:
    """The front once noise is discounted, for a client that uses `bmo_strategy`. Ax's own is of the raw results."""
    node = getattr(getattr(client, "_maybe_generation_strategy", None), "current_node", None)
    if not isinstance(node, BMONode):
        raise ValueError(
            "This client does not use our strategy. Call `client.set_generation_strategy(bmo_strategy())`."
        )
    return node._report().pareto_front()

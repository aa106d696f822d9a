"""The generation node, and its place in Ax's JSON storage."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping
from typing import Any

from ax.core.data import Data
from ax.core.experiment import Experiment
from ax.core.generator_run import GeneratorRun
from ax.generation_strategy.external_generation_node import ExternalGenerationNode
from ax.generation_strategy.generation_strategy import GenerationStrategy
from ax.storage.json_store.registry import CORE_DECODER_REGISTRY, CORE_ENCODER_REGISTRY

from bmo_optuna import algorithms
from bmo_optuna.algorithms import Algorithm
from bmo_optuna.ax import best_point
from bmo_optuna.ax.encoded_experiment import EncodedExperiment
from bmo_optuna.ax.outcomes import check_baseline
from bmo_optuna.ax.space import Codec
from bmo_optuna.driver import stored
from bmo_optuna.driver.driver import Driver
from bmo_optuna.driver.knowledge import Knowledge
from bmo_optuna.driver.report import Report
from bmo_optuna.inputs.checks import as_seed, shown
from bmo_optuna.results import FrontPoint

NAME = "BMO"
_OURS = {"_seed", "_algorithm", "_knowledge", "_encoded", "_fixed", "_warned"}  # `settings` gives them all again.


class BMONode(ExternalGenerationNode):  # type: ignore[misc]
    """Make it with `bmo_strategy`. `settings` is JSON; the history is the experiment's."""

    def __init__(self, settings: str) -> None:
        super().__init__(name=NAME, should_deduplicate=False)  # Ax would replace our replays with random points.
        self.settings = settings
        self._set_up()

    def _set_up(self) -> None:
        plain = json.loads(self.settings)
        stored.check_format(plain)
        self._seed = plain["seed"]
        self._algorithm = algorithms.from_plain(plain["algorithm"])
        self._knowledge = Knowledge(**plain["knowledge"])
        self._encoded = EncodedExperiment(self._new_driver)
        self._fixed: Mapping[str, Any] = {}
        self._warned = False

    def _new_driver(self, codec: Codec, signs: list[float]) -> Driver:
        self._knowledge.check_against(codec.parameters)
        return Driver(codec.domain, codec.parameters, signs, self._algorithm, self._seed, self._knowledge)

    def gen(self, **arguments: Any) -> GeneratorRun | None:
        """This is the only public method that `fixed_parameters` reach."""
        self._fixed = getattr(arguments.get("fixed_features"), "parameters", {})
        return super().gen(**arguments)

    def update_generator_state(self, experiment: Experiment, data: Data) -> None:
        self._sync(experiment, data, baseline_may_run=True)

    def _sync(self, experiment: Experiment, data: Data, *, baseline_may_run: bool) -> None:
        self._encoded.sync(experiment, data)
        check_baseline(experiment, data, may_be_running=baseline_may_run)
        self._warn_of_thresholds(experiment)

    def _warn_of_thresholds(self, experiment: Experiment) -> None:
        config = experiment.optimization_config
        if config.is_moo_problem and config.objective_thresholds and not self._warned:
            self._warned = True
            warnings.warn(
                f"The objective thresholds {shown([each.expression for each in config.objective_thresholds])} steer "
                "neither the search nor `pareto_front`. To enforce one, report its metric under a second name too, "
                "and constrain that.",
                UserWarning,
                stacklevel=2,
            )

    def get_next_candidate(self, pending_parameters: list[dict[str, Any]]) -> dict[str, Any]:
        """What is pending was read from the trials themselves."""
        return self._encoded.ask(self._fixed)

    def _ready_to_answer(self, experiment: Experiment) -> EncodedExperiment:
        self._sync(experiment, experiment.lookup_data(), baseline_may_run=False)
        return self._encoded

    def _report(self) -> Report:
        return self._ready_to_answer(self.generation_strategy.experiment).report()

    @property
    def _fitted_adapter(self) -> None:
        """Ax reads this just before it looks for the best point, and whenever it saves."""
        try:
            experiment = self.generation_strategy.experiment
        except ValueError:  # No client has taken the strategy yet.
            return
        best_point.offer(experiment, lambda: best_point.best_point(experiment, self._ready_to_answer(experiment)))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _OURS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._set_up()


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


def report_of(client: Any) -> Report:
    node = getattr(getattr(client, "_maybe_generation_strategy", None), "current_node", None)
    if not isinstance(node, BMONode):
        raise ValueError(
            "This client does not use our strategy. Call `client.set_generation_strategy(bmo_strategy())`."
        )
    return node._report()


def pareto_front(client: Any) -> list[FrontPoint]:
    """The front once noise is discounted, for a client that uses `bmo_strategy`."""
    return report_of(client).pareto_front()

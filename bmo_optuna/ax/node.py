"""The generation node, and its place in Ax's JSON storage."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping
from dataclasses import replace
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
from bmo_optuna.ax.space import AxCodec
from bmo_optuna.driver import answers, stored
from bmo_optuna.driver.driver import Driver
from bmo_optuna.driver.knowledge import Knowledge
from bmo_optuna.driver.report import Report
from bmo_optuna.inputs.checks import as_seed, shown
from bmo_optuna.results import FrontPoint

NAME = "BMO"
_OURS = {"_seed", "_algorithm", "_knowledge", "_encoded", "_fixed", "_warned"}  # `settings` gives them all again.


class BMONode(ExternalGenerationNode):  # type: ignore[misc]
    """The generation node inside `bmo_strategy`. Make it with that function, and leave its methods to Ax.

    It holds no results of its own, and reads them from the experiment.

    Args:
        settings: The strategy's arguments, as the JSON that a saved client holds.

    Raises:
        ValueError: If the settings were saved by a newer release.

    Examples:
        >>> from bmo_optuna.ax import BMONode, bmo_strategy
        >>> isinstance(bmo_strategy().current_node, BMONode)
        True
    """

    def __init__(self, settings: str) -> None:
        super().__init__(name=NAME, should_deduplicate=False)  # Ax would replace our replicates with random points.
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

    def _new_driver(self, codec: AxCodec, signs: list[float]) -> Driver:
        self._knowledge.check_against(codec.declared)
        guesses = {name: (codec.within(name, value), trust) for name, (value, trust) in self._knowledge.guesses.items()}
        knowledge = replace(self._knowledge, guesses=guesses)
        return Driver(codec.domain, codec.parameters, signs, self._algorithm, self._seed, knowledge)

    def gen(self, **arguments: Any) -> GeneratorRun | None:
        """Generate a trial. Ax calls this, and it is the only public method that `fixed_parameters` reach.

        Args:
            **arguments: Those of Ax's `GenerationNode.gen`.

        Returns:
            The generator run that holds the new trial's parameters.
        """
        self._fixed = getattr(arguments.get("fixed_features"), "parameters", {})
        return super().gen(**arguments)

    def update_generator_state(self, experiment: Experiment, data: Data) -> None:
        """Read the experiment's trials. Ax calls this before it asks for a candidate.

        Args:
            experiment: The client's experiment.
            data: Its results.

        Raises:
            ValueError: If the space or the objectives are not supported, or a guess or the source does not fit the
                space.
        """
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
        """Choose the next trial's parameters. Ax calls this for each trial.

        Args:
            pending_parameters: It is not used, since the pending trials are read from the experiment.

        Returns:
            The parameters, by name.

        Raises:
            ValueError: If no point meets the parameter constraints.
        """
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
    """Make a generation strategy that runs our search in Ax's `Client`.

    Args:
        seed: An int or a numpy generator. With None, each run is different.
        algorithm: The search's algorithm and settings. None stands for `GuidedZooming()`.
        priors: Best guesses for any of the parameters, by name. Each is a value or a `Guess`.
        source_trials: Results of a related task: (params, value) pairs, or an Optuna study or its trials.

    Returns:
        The strategy to pass to `client.set_generation_strategy`.

    Raises:
        TypeError: If `algorithm` or `priors` has the wrong type.
        ValueError: If `seed` or `source_trials` is not valid, or if an algorithm other than the default is given
            priors or source trials.

    Examples:
        >>> from ax import Client, RangeParameterConfig
        >>> from bmo_optuna.ax import bmo_strategy
        >>> client = Client()
        >>> client.configure_experiment([RangeParameterConfig("x", (0.0, 1.0), "float")])
        >>> client.configure_optimization("-loss")
        >>> client.set_generation_strategy(bmo_strategy(seed=0))
        >>> for _ in range(15):
        ...     for index, params in client.get_next_trials(1).items():
        ...         _ = client.complete_trial(index, {"loss": (params["x"] - 0.3) ** 2})
        >>> round(client.get_best_parameterization()[0]["x"], 1)
        0.3
    """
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
    """Find the completed, feasible trials that no other dominates once noise is discounted.

    Args:
        client: An Ax client that uses `bmo_strategy`.

    Returns:
        The front's trials, with each objective's expected value and its 95% interval. The list is empty if no trial
            is completed and feasible.

    Raises:
        ValueError: If the client uses another strategy, or a constraint's baseline has no result.

    Examples:
        >>> from ax import Client, RangeParameterConfig
        >>> from bmo_optuna.ax import bmo_strategy, pareto_front
        >>> client = Client()
        >>> client.configure_experiment([RangeParameterConfig("x", (0.0, 1.0), "float")])
        >>> client.configure_optimization("-cost, quality")
        >>> client.set_generation_strategy(bmo_strategy(seed=0))
        >>> for index, params in client.get_next_trials(3).items():
        ...     _ = client.complete_trial(index, {"cost": params["x"], "quality": params["x"] ** 0.5})
        >>> len(pareto_front(client))
        3
    """
    return answers.pareto_front(report_of(client))

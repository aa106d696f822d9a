"""SMAC3 with its default settings, behind Optuna's sampler interface. It needs the package `smac`."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.samplers import RandomSampler
from optuna.study import Study
from optuna.trial import FrozenTrial

SVM_BRANCHES: dict[str, BaseDistribution] = {"degree": IntDistribution(1, 5), "coef0": FloatDistribution(-1, 3)}
FAILURE = 1e3


def _configuration_space(space: dict[str, Any], seed: int) -> Any:
    """A category is the index of its option."""
    import ConfigSpace

    is_svm = "C" in space
    configs = ConfigSpace.ConfigurationSpace(seed=seed)
    space = space | SVM_BRANCHES if is_svm else space
    for name, each in space.items():
        if isinstance(each, CategoricalDistribution):
            configs.add(ConfigSpace.Categorical(name, list(range(len(each.choices)))))
        else:
            kind = ConfigSpace.Integer if isinstance(each, IntDistribution) else ConfigSpace.Float
            configs.add(kind(name, (each.low, each.high), log=each.log))
    if is_svm:
        configs.add(ConfigSpace.EqualsCondition(configs["degree"], configs["kernel"], 1))
        configs.add(ConfigSpace.InCondition(configs["coef0"], configs["kernel"], [1, 2]))
    return configs


class Smac(RandomSampler):
    """The first trial is random, and shows the space."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self._seed = seed
        self._config: dict[str, Any] = {}
        self._folder = tempfile.TemporaryDirectory()

    def _start(self, space: dict[str, BaseDistribution]) -> None:
        import smac

        configs, folder = _configuration_space(space, self._seed), Path(self._folder.name)
        scenario = smac.Scenario(configs, output_directory=folder, deterministic=True, seed=self._seed)
        self._search = smac.HyperparameterOptimizationFacade(scenario, lambda config, seed: 0.0, logging_level=False)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if trial.number == 1:
            self._start(study.trials[0].distributions)
        if trial.number:
            self._asked = self._search.ask()
            self._config = dict(self._asked.config)

    def sample_independent(self, study: Study, trial: FrozenTrial, name: str, distribution: Any) -> Any:
        if name not in self._config:
            return super().sample_independent(study, trial, name, distribution)
        if isinstance(distribution, CategoricalDistribution):
            return distribution.choices[int(self._config[name])]
        return distribution.to_external_repr(min(max(float(self._config[name]), distribution.low), distribution.high))

    def after_trial(self, study: Study, trial: FrozenTrial, state: Any, values: Any) -> None:
        from smac.runhistory import TrialValue

        if trial.number:
            self._search.tell(self._asked, TrialValue(min(values[0], FAILURE) if values else FAILURE), save=False)

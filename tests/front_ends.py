"""The four front ends behind one small interface. Each minimises.

A space is a dict from names to kinds: `float` for [0, 1], a `range` of integers, or a list of options.
"""

import importlib.util
import json
import logging
import math
import pickle

import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from skopt.space import Categorical, Integer, Real

from bmo_optuna import Bandit, BMOSampler, Optimizer
from bmo_optuna.driver import answers
from bmo_optuna.hosts import host_of


class FrontEnd:
    """`source` is the host's own object. `ask` gives a handle for `tell`, and the parameters by name."""

    def run(self, objective, trials):
        asked = []
        for _ in range(trials):
            handle, params = self.ask()
            self.tell(handle, objective(params))
            asked.append(params)
        return asked

    def reloaded(self):
        return pickle.loads(pickle.dumps(self))

    def best(self):
        """The recommended trial's number, and its value."""
        pick = answers.recommend(host_of(self.source, "read").report())
        return pick.trial, pick.value


class OfBandit(FrontEnd):
    def __init__(self, space, seed=0, **settings):
        self.names = list(space)
        self.source = Bandit(len(space), seed=seed, **settings)

    def ask(self):
        arm = self.source.ask()
        return arm, dict(zip(self.names, arm.tolist(), strict=True))

    def tell(self, arm, value):
        self.source.tell(arm, -value)

    def add(self, params, value):
        self.tell([params[name] for name in self.names], value)

    def best(self):
        trial, reward = super().best()
        return trial, -reward


def _of_kind(kind, of_floats, of_integers, of_options):
    if kind is float:
        return of_floats(0.0, 1.0)
    return of_integers(kind[0], kind[-1]) if isinstance(kind, range) else of_options(kind)


class OfOptuna(FrontEnd):
    def __init__(self, space, seed=0, **settings):
        kinds = (FloatDistribution, IntDistribution, CategoricalDistribution)
        self.distributions = {name: _of_kind(kind, *kinds) for name, kind in space.items()}
        self.source = optuna.create_study(sampler=BMOSampler(seed, **settings))

    def ask(self):
        trial = self.source.ask(self.distributions)
        return trial.number, trial.params

    def tell(self, number, value):
        if math.isnan(value):
            self.source.tell(number, state=optuna.trial.TrialState.FAIL)
        else:
            self.source.tell(number, value)

    def add(self, params, value):
        self.source.enqueue_trial(params)
        self.tell(self.ask()[0], value)


class OfSkopt(FrontEnd):
    def __init__(self, space, seed=0, sum_at_most=None, **settings):
        self.names = list(space)
        dimensions = [_of_kind(kind, Real, Integer, Categorical) for kind in space.values()]
        for name, dimension in zip(space, dimensions, strict=True):
            dimension.name = name
        constraint = None if sum_at_most is None else lambda point: sum(point) <= sum_at_most
        self.source = Optimizer(dimensions, random_state=seed, space_constraint=constraint, **settings)

    def ask(self):
        self.source.update_next()
        point = self.source.ask()
        return point, dict(zip(self.names, point, strict=True))

    def tell(self, point, value):
        self.source.tell(point, value)

    def add(self, params, value):
        self.tell([params[name] for name in self.names], value)


class OfAx(FrontEnd):
    def __init__(self, space, seed=0, sum_at_most=None, **settings):
        from ax import ChoiceParameterConfig, Client, RangeParameterConfig

        from bmo_optuna.ax import bmo_strategy

        def config(name, kind):
            return _of_kind(
                kind,
                lambda *bounds: RangeParameterConfig(name, bounds, "float"),
                lambda *bounds: RangeParameterConfig(name, bounds, "int"),
                lambda options: ChoiceParameterConfig(name, options, type(options[0]).__name__, is_ordered=False),
            )

        logging.getLogger("ax.api.client").setLevel(logging.ERROR)
        constraints = None if sum_at_most is None else [f"{' + '.join(space)} <= {sum_at_most}"]
        self.source = Client()
        self.source.configure_experiment([config(*each) for each in space.items()], constraints)
        self.source.configure_optimization("-loss")
        self.source.set_generation_strategy(bmo_strategy(seed, **settings))

    def ask(self):
        return self.source.get_next_trials(1).popitem()

    def tell(self, index, value):
        if math.isnan(value):
            self.source.mark_trial_failed(index)
        else:
            self.source.complete_trial(index, {"loss": value})

    def add(self, params, value):
        self.tell(self.source.attach_trial(params), value)

    def reloaded(self):
        """Through a pickle, and then through Ax's JSON."""
        twin = super().reloaded()
        twin.source = twin.source._from_json_snapshot(json.loads(json.dumps(twin.source._to_json_snapshot())))
        return twin

    def best(self):
        _, metrics, index, _ = self.source.get_best_parameterization()
        return index, metrics["loss"][0]


WITH_AX = [OfAx] if importlib.util.find_spec("ax") else []  # `make test-ax` has it.
CONSTRAINED = [OfSkopt, *WITH_AX]  # These take constraints on their parameters,
HOSTS = [OfOptuna, *CONSTRAINED]  # and these take integers, options and guesses.
FRONT_ENDS = [OfBandit, *HOSTS]

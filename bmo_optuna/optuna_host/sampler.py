"""`BMOSampler`."""

from __future__ import annotations

import contextlib
import threading
import warnings
import weakref
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, PartialFixedSampler, TPESampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna import algorithms
from bmo_optuna.algorithms import Algorithm
from bmo_optuna.driver import answers, stored
from bmo_optuna.driver.knowledge import Knowledge
from bmo_optuna.driver.report import Report
from bmo_optuna.inputs import limits
from bmo_optuna.inputs.checks import as_seed, shown
from bmo_optuna.optuna_host.costs import Cost, check_cost
from bmo_optuna.optuna_host.encoded_study import EncodedStudy, SamplerSettings
from bmo_optuna.optuna_host.first_values import first_value_for
from bmo_optuna.optuna_host.outcome import ConstraintsFunc
from bmo_optuna.optuna_host.parameter import Distribution
from bmo_optuna.optuna_host.progress import ShortTrials
from bmo_optuna.optuna_host.races import RACE
from bmo_optuna.optuna_host.reader import Readers, all_trials
from bmo_optuna.results import Explanation, FrontPoint, Recommendation, Region

_OURS = {"algorithm", "_settings", "_studies", "_lock", "_recorder", "_plans", "_probing", "_warned"}
_FREE = object()  # Our answer when a wrapping sampler is asked which parameters it holds fixed.
NAMES_SHOWN = 12  # Trials after which a name in `priors` that none has asked for is taken for a mistake.
_REPORTS = weakref.WeakKeyDictionary[Study, tuple[Any, Any, Report]]()  # The latest, after its key and its layout.
_REPORTS_LOCK = threading.Lock()
PLANS = 256  # Running trials whose arm is at hand without reading the study again.


class BMOSampler(BaseSampler):
    """An Optuna sampler for noisy, discontinuous or unbounded objectives, one or several.

    It needs no settings, and stores nothing in the study. One sampler can serve several studies and threads.

    Args:
        seed: It makes a sequential study repeatable. Parallel workers may share one seed.
        algorithm: The search's algorithm and settings. None stands for `GuidedZooming()`.
        constraints_func: A function that gives a finished trial's constraint values. A constraint holds where its
            value is at most 0. On Optuna 5, `trial.set_constraint` does the same and needs no argument here.
        priors: Best guesses for any of the parameters, by name. Each is a value or a `Guess`.
        source_trials: A study of a related task, or its trials. They guide the search, and are never results.
        short_trials: How to read a complete trial that is shorter than others. "stopped" takes it for one that a
            scheduler stopped early, and "complete" for an ordinary result. "auto" decides by its parameters and its
            learning curve.
        cost: What a trial costs, if your budget is in that and not in trials. "duration" is the time that it ran, and
            a function is given the finished trial. The search then seeks the most gain for the cost.

    Raises:
        TypeError: If `algorithm`, `constraints_func` or `priors` has the wrong type.
        ValueError: If `seed`, `source_trials`, `short_trials` or `cost` is not valid, or if an algorithm other
            than the default is given priors, source trials or a cost.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOSampler
        >>> sampler = BMOSampler(seed=0)
        >>> study = optuna.create_study(sampler=sampler)
        >>> study.optimize(lambda trial: (trial.suggest_float("x", -10, 10) - 2) ** 2, n_trials=20)
        >>> round(study.best_params["x"])
        2
    """

    def __init__(
        self,
        seed: int | None = None,
        *,
        algorithm: Algorithm | None = None,
        constraints_func: ConstraintsFunc | None = None,
        priors: Mapping[str, Any] | None = None,
        source_trials: Any = None,
        short_trials: ShortTrials = "auto",
        cost: Cost | None = None,
    ) -> None:
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func={shown(constraints_func)} is not callable. Give a function of a trial.")
        if short_trials not in get_args(ShortTrials):
            raise ValueError(f"short_trials={shown(short_trials)} is not valid. Give one of {get_args(ShortTrials)}.")
        algorithm, knowledge = algorithms.or_default(algorithm), Knowledge.of(priors, source_trials)
        knowledge.check_for(algorithm)
        check_cost(cost, algorithm)
        self._set_up(SamplerSettings(algorithm, as_seed("seed", seed), constraints_func, knowledge, short_trials, cost))

    def _set_up(self, settings: SamplerSettings) -> None:
        self._settings, self.algorithm = settings, settings.algorithm
        self._studies = Readers[EncodedStudy]()
        self._plans: dict[tuple[Any, ...], tuple[dict[str, float], Mapping[str, Distribution]]] = {}
        self._lock, self._probing, self._warned = threading.RLock(), False, set[Any]()
        self._recorder: BaseSampler | None = None
        if settings.constraints_func is not None:
            # A built-in sampler's `after_trial` is the one public way to store constraints for `study.best_trial`.
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self._recorder = TPESampler(constraints_func=settings.constraints_func)

    def _encoded(self, study: Study) -> EncodedStudy:
        return self._studies.synced(
            study, lambda new: EncodedStudy(new, replace(self._settings, algorithm=self.algorithm))
        )

    @contextlib.contextmanager
    def _reading(self, study: Study) -> Iterator[EncodedStudy]:
        with self._lock:
            yield self._encoded(study)

    def _seed(self, study: Study, number: int) -> int:
        """Of endless ones, for a running trial. It may not have asked for its parameters yet."""
        with self._reading(study) as encoded:
            self._plan(study, encoded.unfinished[number])
            return encoded.seed_for(number)

    def recommend(self, study: Study) -> Recommendation:
        """Find the complete, feasible trial that is best once noise is discounted.

        Under noise, `study.best_trial` is often only the luckiest trial. This fits a model to all the trials instead.
        It never changes a later suggestion.

        Args:
            study: A study with one objective. Any sampler may have run it.

        Returns:
            The trial's parameters, the objective's expected value there, and a 95% interval for that value.

        Raises:
            ValueError: If no trial is complete and feasible, or the study has several objectives.

        Examples:
            >>> import optuna
            >>> from bmo_optuna import BMOSampler
            >>> sampler = BMOSampler(seed=0)
            >>> study = optuna.create_study(sampler=sampler)
            >>> study.optimize(lambda trial: (trial.suggest_float("x", -10, 10) - 2) ** 2, n_trials=20)
            >>> pick = sampler.recommend(study)
            >>> round(pick.params["x"])
            2
        """
        return answers.recommend(self._report(study))

    def regions(self, study: Study, k: int | None = None) -> list[Region]:
        """Find the separate good regions of the space, each with its own recommendation.

        Under `Hunting`, each region is a `Piece` of the level set instead, and the largest comes first.

        Args:
            study: A study with one objective. Any sampler may have run it.
            k: The most regions to return. None stands for 3, or for all the pieces of a hunt.

        Returns:
            Up to `k` regions that do not overlap, best first. There are fewer if the results show fewer peaks.

        Raises:
            ValueError: If `k` is not a whole number of at least 1, or the study has several objectives.

        Examples:
            >>> import optuna
            >>> from bmo_optuna import BMOSampler
            >>> sampler = BMOSampler(seed=0)
            >>> study = optuna.create_study(sampler=sampler)
            >>> study.optimize(lambda trial: (trial.suggest_float("x", -10, 10) - 2) ** 2, n_trials=20)
            >>> [round(region.params["x"]) for region in sampler.regions(study)]
            [2]
        """
        return answers.regions(self._report(study), k)

    def pareto_front(self, study: Study) -> list[FrontPoint]:
        """Find the complete, feasible trials that no other dominates once noise is discounted.

        Args:
            study: A study, usually with several objectives. Any sampler may have run it.

        Returns:
            The front's trials, with each objective's expected value and its 95% interval. The list is empty if no
                trial is complete and feasible.

        Examples:
            >>> import optuna
            >>> from bmo_optuna import BMOSampler
            >>> def cost_and_error(trial):
            ...     size = trial.suggest_int("size", 1, 4)
            ...     return size, abs(size - 3)
            >>> sampler = BMOSampler(seed=0)
            >>> study = optuna.create_study(directions=["minimize", "minimize"], sampler=sampler)
            >>> study.optimize(cost_and_error, n_trials=4)
            >>> sorted(point.params["size"] for point in sampler.pareto_front(study))
            [1, 2, 3]
        """
        return answers.pareto_front(self._report(study))

    def explain(self, study: Study) -> Explanation:
        """Say why this sampler chose its latest trial.

        Args:
            study: A study that this sampler object has run a trial of.

        Returns:
            The reason, and for a trial of an episode the cube that it was drawn from and that cube's index.

        Raises:
            ValueError: If this object has not chosen a trial of the study yet.

        Examples:
            >>> import optuna
            >>> from bmo_optuna import BMOSampler
            >>> sampler = BMOSampler(seed=0)
            >>> study = optuna.create_study(sampler=sampler)
            >>> study.optimize(lambda trial: (trial.suggest_float("x", -10, 10) - 2) ** 2, n_trials=20)
            >>> sampler.explain(study).reason
            'episode'
        """
        with self._lock:
            return self._encoded(study).explain(all_trials(study))

    def _for_reading(self, study: Study) -> EncodedStudy:
        """An encoding of its own, so that reading can never change a later suggestion."""
        return EncodedStudy(study, self._reading_settings())

    def _reading_settings(self) -> SamplerSettings:
        return replace(self._settings, algorithm=self.algorithm, knowledge=Knowledge(), cost=None)

    def _report(self, study: Study) -> Report:
        """It is kept with its predictors, until a trial finishes or the study is read under other settings."""
        trials = all_trials(study)
        key = self._reading_settings(), len(trials), sum(trial.state.is_finished() for trial in trials)
        with _REPORTS_LOCK:
            if study not in _REPORTS or _REPORTS[study][0] != key:
                encoded = self._for_reading(study)
                encoded.sync(trials)
                _REPORTS[study] = key, encoded.space.layout, encoded.report()
            _, layout, report = _REPORTS[study]
        with self._lock:
            live = self._studies.cached(study, trials)
            episodes = list(live.driver.episodes) if live is not None and live.space.layout == layout else []
        return replace(report, episodes=episodes)

    def _warn_once(self, key: Any, message: str | None) -> None:
        if message is not None and key not in self._warned:
            self._warned.add(key)
            warnings.warn(f"{message} It is ignored.", UserWarning, stacklevel=2)

    def _fixed(self, study: Study, trial: FrozenTrial, known: Mapping[str, Distribution]) -> dict[str, Any]:
        """The values that are not ours to choose: a wrapping sampler's, enqueued ones, and those already given."""
        held = {}
        if isinstance(study.sampler, PartialFixedSampler):
            self._probing = True
            try:
                held = {n: study.sampler.sample_independent(study, trial, n, p.distribution) for n, p in known.items()}
            except ValueError:  # A fixed value is no option. Optuna says so when the objective asks for it.
                pass
            finally:
                self._probing = False
        held = {name: value for name, value in held.items() if value is not _FREE}
        return held | trial.system_attrs.get("fixed_params", {}) | trial.params

    def _plan(self, study: Study, trial: FrozenTrial) -> tuple[dict[str, float], Mapping[str, Distribution]]:
        key = _key(study, trial)
        if key not in self._plans:
            encoded = self._encoded(study)
            known = encoded.space.parameters
            self._plans[key] = encoded.plan(trial, lambda: self._fixed(study, trial, known)), known
            if len(self._plans) > PLANS:
                del self._plans[next(iter(self._plans))]
        return self._plans[key]

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """Name the parameters that are chosen together. Optuna calls this for each trial.

        Args:
            study: The running study.
            trial: The trial that is about to be sampled.

        Returns:
            The distributions that the objective is known to ask for, by name.

        Raises:
            ValueError: If the study has more objectives than the algorithm takes.
        """
        with self._lock:
            return self._encoded(study).offer()

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Choose the trial's parameters together. Optuna calls this for each trial.

        Args:
            study: The running study.
            trial: The trial to sample.
            search_space: What `infer_relative_search_space` returned.

        Returns:
            The chosen values, by name.
        """
        with self._lock:
            plan, known = self._plan(study, trial)
            wanted = {name: each for name, each in search_space.items() if name in plan or name not in known}
            return {name: self._value(study, trial, name, distribution) for name, distribution in wanted.items()}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """Choose a parameter that `sample_relative` did not. Optuna calls this when the objective asks for one.

        Args:
            study: The running study.
            trial: The trial to sample.
            param_name: The parameter's name.
            param_distribution: The range that the objective asks for.

        Returns:
            The value at the planned position in that range. A new parameter gets its guess, or else a random value.

        Raises:
            ValueError: If the range is not finite, or the trial asks for more than 2,000 parameters.
        """
        with self._lock:
            if self._probing:
                return _FREE
            limits.check_dimensions(len(trial.params) + 1)
            return self._value(study, trial, param_name, param_distribution)

    def _value(self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution) -> Any:
        (plan, known), knowledge = self._plan(study, trial), self._settings.knowledge
        same = name in known and known[name].distribution == distribution
        parameter = known[name] if same else Distribution(name, distribution)
        if name in knowledge.guesses:
            self._warn_once(name, knowledge.faults({name: parameter}).get(name))
        if name not in known and (knowledge.guesses or knowledge.source):
            for value in first_value_for(trial, name, parameter, knowledge, all_trials(study)):
                return value
        if name in plan:
            return parameter.decode(plan[name])
        return parameter.decode(np.random.default_rng([self._settings.seed, trial.number, _hash(name)]).random())

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        """Store the trial's constraint values, if there is a `constraints_func`. Optuna calls this as a trial ends.

        Args:
            study: The running study.
            trial: The trial that ends.
            state: The state in which it ends.
            values: Its objective values, or None if it has none.

        Raises:
            ValueError: If `constraints_func` gives NaN.
        """
        with self._lock:
            self._plans.pop(_key(study, trial), None)
        if self._recorder is not None:
            # A race that stops leaves the objective before it could store what `constraints_func` reads.
            was_stopped = state == TrialState.PRUNED and RACE in trial.user_attrs
            with contextlib.suppress(Exception) if was_stopped else contextlib.nullcontext():
                self._recorder.after_trial(study, trial, state, values)
        if trial.number >= NAMES_SHOWN:
            self._check_names(study)

    def _check_names(self, study: Study) -> None:
        """Once, whether the study is new or resumed."""
        knowledge = self._settings.knowledge
        if (knowledge.guesses or knowledge.source) and _FREE not in self._warned:
            asked = (name for trial in all_trials(study) for name in trial.params)
            self._warn_once(_FREE, knowledge.strays(asked))
            self._warned.add(_FREE)

    def __getstate__(self) -> dict[str, Any]:
        plain = {"algorithm": algorithms.to_plain(self.algorithm), "knowledge": vars(self._settings.knowledge)}
        return stored.header(self, _OURS) | vars(self._settings) | plain

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored.check_format(state)
        algorithm, knowledge = algorithms.from_plain(state["algorithm"]), Knowledge(**state.get("knowledge", {}))
        rule = state.get("short_trials", "auto")
        self._set_up(
            SamplerSettings(algorithm, state["seed"], state["constraints_func"], knowledge, rule, state.get("cost"))
        )
        stored.restore_attributes(self, state)


def _sampler_of(study: Study) -> BMOSampler:
    """A study is read under the settings of its sampler, if that is ours."""
    return study.sampler if isinstance(study.sampler, BMOSampler) else BMOSampler(0)


def settings_of(study: Study) -> SamplerSettings:
    return _sampler_of(study)._settings


def report_of(study: Study) -> Report:
    return _sampler_of(study)._report(study)


def encoding_of(study: Study) -> EncodedStudy:
    return _sampler_of(study)._for_reading(study)


def _key(study: Study, trial: FrozenTrial) -> tuple[Any, ...]:
    """Hyperband wraps the study anew for each call, so its pruner stands for it."""
    return id(study.pruner), study.study_name, trial.number, trial.datetime_start


def _hash(name: Any) -> int:
    return zlib.crc32(str(name).encode(errors="replace"))

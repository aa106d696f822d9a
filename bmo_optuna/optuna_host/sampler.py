"""`BMOSampler`."""

from __future__ import annotations

import threading
import warnings
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, TPESampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from bmo_optuna import algorithms
from bmo_optuna.algorithms import Algorithm
from bmo_optuna.checks import FORMAT, as_seed, check_format
from bmo_optuna.core.domain import check_dimensions
from bmo_optuna.optuna_host.encoded_study import EncodedStudy, all_trials
from bmo_optuna.optuna_host.outcome import ConstraintsFunc
from bmo_optuna.optuna_host.parameter import Parameter
from bmo_optuna.report import Report
from bmo_optuna.results import Recommendation, Region

STUDIES = 4  # The most studies that stay cached at once; another is read again when its turn comes.


class BMOSampler(BaseSampler):
    """An Optuna sampler for noisy, discontinuous or unbounded objectives.

    Args:
        seed: Makes sequential runs repeatable. Workers may share one.
        algorithm: `GuidedZooming()` if None.
        constraints_func: Gives a finished trial's constraint values, which hold where they are at most 0.
            On Optuna 5, `trial.set_constraint` needs no argument here.
    """

    def __init__(
        self,
        seed: int | None = None,
        *,
        algorithm: Algorithm | None = None,
        constraints_func: ConstraintsFunc | None = None,
    ) -> None:
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func={constraints_func!r} is not callable. Give a function of a trial.")
        self.algorithm = algorithms.or_default(algorithm)
        self._seed = as_seed("seed", seed)
        self._constraints_func = constraints_func
        self._studies: list[EncodedStudy] = []  # Most recently used last.
        self._lock = threading.RLock()
        self._recorder: BaseSampler | None = None
        if constraints_func is not None:
            # A built-in sampler's `after_trial` is the one public way to store constraints for `study.best_trial`.
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self._recorder = TPESampler(constraints_func=constraints_func)

    def _encoded(self, study: Study) -> EncodedStudy:
        trials = all_trials(study)
        encoded = next((known for known in reversed(self._studies) if known.reflects(study, trials)), None)
        encoded = encoded or EncodedStudy(study, self.algorithm, self._seed, self._constraints_func)
        others = [known for known in self._studies if known is not encoded]
        self._studies = others  # If the update is interrupted, the half-updated copy is not used again.
        encoded.sync(trials)
        encoded.search()
        self._studies = [*others, encoded][-STUDIES:]
        return encoded

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        with self._lock:
            return self._encoded(study).offer(trial)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            encoded = self._encoded(study)
            encoded.pin(trial, search_space)
            plan, known = encoded.plan(trial), encoded.space.parameters
            values = {}
            for name, distribution in search_space.items():
                if name not in known or known[name].distribution != distribution:
                    values[name] = self._value(trial, name, distribution, plan)
                elif name in plan:
                    values[name] = known[name].decode(plan[name])
            return values

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """For a range that is only known now, the planned coordinate within it; for a new parameter, a random one."""
        check_dimensions(len(trial.params) + 1)
        with self._lock:
            return self._value(trial, param_name, param_distribution, self._encoded(study).plan(trial))

    def _value(self, trial: FrozenTrial, name: str, distribution: BaseDistribution, plan: dict[str, float]) -> Any:
        u = plan.get(name)
        if u is None:
            u = np.random.default_rng([self._seed, trial.number, zlib.crc32(name.encode())]).random()
        return Parameter(name, distribution).decode(u)

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        if self._recorder is not None:
            self._recorder.after_trial(study, trial, state, values)

    def _report(self, study: Study) -> Report:
        """From an encoding of its own, so that reading can never change a later suggestion."""
        trials = all_trials(study)
        encoded = EncodedStudy(study, self.algorithm, self._seed, self._constraints_func)
        encoded.sync(trials)
        return encoded.report()

    def recommend(self, study: Study) -> Recommendation:
        """The complete, feasible trial that is best once noise is discounted. Any sampler may have run the study."""
        return self._report(study).recommend()

    def regions(self, study: Study, k: int = 3) -> list[Region]:
        """Up to `k` separate good regions, best first."""
        return self._report(study).regions(k)

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "seed": self._seed,
            "algorithm": algorithms.to_plain(self.algorithm),
            "constraints_func": self._constraints_func,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state)
        algorithm = algorithms.from_plain(state["algorithm"])
        BMOSampler.__init__(self, state["seed"], algorithm=algorithm, constraints_func=state["constraints_func"])

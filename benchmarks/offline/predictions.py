"""How well the model of a recorded search predicts which other results of its pool are good.

The score is the log loss of its chances that a result beats the search's best, or its top tenth or third. So it does
not depend on the losses' scale or warp, and it weighs what an acquisition weighs. No emulator is involved.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from benchmarks.offline import pools, table
from bmo_optuna.core.gp.kernel import prior_mean
from bmo_optuna.core.gp.region import TrustRegion
from bmo_optuna.core.models.objective import Hyperparameters, surrogate_of
from bmo_optuna.core.models.training import TrainingData
from bmo_optuna.core.plays.record import Play, Record
from bmo_optuna.core.plays.results import Results, results_of
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.optuna_host.parameter import Distribution

SIZES = (12, 25, 50)  # A model sees so many first results of a search.
NEXT = 10  # It predicts so many more of that search,
OTHERS = 40  # and so many uniform draws. The pool's other rows were chosen for being good, which it cannot know.
QUANTILES = (1.0, 0.9, 0.67)
SUREST = 1e-3  # No chance counts as nearer to 0 or 1.


class Case(NamedTuple):
    domain: Domain
    seen: Results
    points: np.ndarray
    rewards: np.ndarray


def _coordinates(parameter: Distribution, column: np.ndarray) -> list[float]:
    """A pool's column as the sampler would encode it. An unused parameter lies at the centre."""
    return [0.5 if np.isnan(each) else parameter.encode(pools.decode(parameter.distribution, each)) for each in column]


@functools.cache
def _cases(name: str) -> list[Case]:
    pool = pools.load(name)
    parameters = [Distribution(*each) for each in pool.space.items()]
    domain = Domain([parameter.axis for parameter in parameters])
    points = domain.legalise(np.column_stack(list(map(_coordinates, parameters, pool.points.T))))
    rewards = -np.nan_to_num(pool.losses, nan=np.inf)
    rng = np.random.default_rng(list(name.encode()))
    cases = []
    for first in pools.LAYOUT.search_starts:
        for size in SIZES:
            record = Record(domain.dim)
            for row in range(first, first + size):
                record.append(Play(row, points[row], rewards[row]))
            others = rng.choice(pools.LAYOUT.uniform, OTHERS, replace=False)
            rows = np.r_[first + size : first + size + NEXT, others]
            cases.append(Case(domain, results_of(record)[0], points[rows], rewards[rows]))
    return cases


def _log_loss(case: Case) -> float:
    dim = case.domain.dim
    root = TrustRegion(np.zeros(dim), np.ones(dim), case.seen.points[0], np.arange(len(case.seen)))
    prior = prior_mean(case.domain)
    model = surrogate_of(TrainingData(case.domain, case.seen, root), Hyperparameters(prior, prior))
    assert model is not None, "Every recorded search has results that did not fail."
    thresholds = np.quantile(model.training.kept.rewards, QUANTILES, method="lower").astype(np.float64)
    mean, variance = model.posterior.predict(case.points)
    margins = (mean - model.to_targets(thresholds)[:, None]) / np.sqrt(variance + model.noise)
    chances = ndtr(np.where(case.rewards > thresholds[:, None], margins, -margins))
    return float(-np.log(SUREST + chances).mean())


def log_loss(name: str, numbers: Mapping[str, float]) -> float:
    """On one pool, with these numbers in place of the table's."""
    with table.in_force(numbers):
        return float(np.mean([_log_loss(case) for case in _cases(name)]))

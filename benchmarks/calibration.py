"""How often `recommend`'s 95% interval holds the true mean of its pick, under each kind of noise and each pruner."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import optuna
from optuna import pruners

from benchmarks.problems import Curve, himmelblau, well
from benchmarks.runner import cached, quiet
from benchmarks.tables import print_table
from bmo_optuna import BMOPruner, BMOSampler, race

BUDGETS = (50, 200)
STEPS = 10
SHAPES: dict[str, tuple[int, Curve]] = {  # From 0 to 0.8. A point's *level* is 0.1 more.
    "well-3": (3, well(3, 1, 0.3)),
    "himmelblau-2": (2, lambda u: 0.8 * float(np.tanh(himmelblau(u)))),
    "cone-6": (6, lambda u: min(0.8, 0.6 * float(np.linalg.norm(u - 0.35)))),
    "flat-2": (2, lambda u: 0.3),
    "bowl-1": (1, lambda u: 2 * float(np.mean((u - 0.4) ** 2))),
    "bowl-3": (3, lambda u: 2 * float(np.mean((u - 0.4) ** 2))),
}


class Case(NamedTuple):
    """What a family's loss may depend on."""

    level: float
    x: float  # The point's first coordinate.
    rng: np.random.Generator
    trial: optuna.Trial


class Family(NamedTuple):
    loss: Callable[[Case], float]
    mean: Callable[[float, float], float] = lambda level, x: level
    pruner: Callable[[], pruners.BasePruner] = pruners.NopPruner


def _gaussian(case: Case, sd: float = 0.1) -> float:
    return case.level + sd * case.rng.normal()


def _trained(case: Case) -> float:
    """Most of the noise is the run's own, and shows from its first report on."""
    run = _gaussian(case)
    for step in range(1, STEPS + 1):
        loss = run + 1 / step - 1 / STEPS + 0.03 * case.rng.normal()
        case.trial.report(loss, step)
        if step < STEPS and case.trial.should_prune():
            raise optuna.TrialPruned
    return loss


def _tested(case: Case) -> float:
    """A mean over test instances, which returns what it has when it is stopped, as Optuna advises."""
    losses = []
    for instance in case.rng.permutation(STEPS).tolist():
        losses.append(_gaussian(case, 0.3) + (instance - (STEPS - 1) / 2) / STEPS)
        case.trial.report(losses[-1], instance)
        if case.trial.should_prune():
            break
    return float(np.mean(losses))


def _raced(case: Case) -> float:
    """Each fold's fit is noisy too."""
    return float(race(case.trial, lambda fold: _gaussian(case, 0.2) + (fold - 2) / 5, instances=5))


def _on_seeds(replicate: Callable[[Case, np.random.Generator], float]) -> Family:
    """`replicate` gets the seed's own random numbers."""

    def loss(case: Case) -> float:
        run = zlib.crc32(repr(case.rng.bit_generator.seed_seq).encode())
        return float(race(case.trial, lambda seed: replicate(case, np.random.default_rng([run, seed])), math.inf))

    return Family(loss)


def _bent(case: Case, rng: np.random.Generator) -> float:
    return case.level + 0.14 * math.sin(6 * case.x + rng.uniform(0, math.tau))


def _chance_to_fall(level: float, x: float) -> float:
    return 0.05 + 0.7 * x


def _agent(case: Case) -> float:
    """It scores about 200, or else falls for exactly -150."""
    return 150.0 if case.rng.random() < _chance_to_fall(case.level, case.x) else 50 * _gaussian(case) - 220


FAMILIES = {
    "Gaussian": Family(_gaussian),
    "Skewed, and added": Family(lambda case: case.level + 0.1 * (case.rng.exponential() - 1)),
    "Lognormal, and multiplied": Family(lambda case: case.level * case.rng.lognormal(-0.32, 0.8)),
    "A lognormal tail that grows along an axis": Family(
        lambda case: _gaussian(case, 0.02) + 0.1 * case.x * case.rng.lognormal(0, 2),
        lambda level, x: level + 0.1 * x * math.exp(2),
    ),
    "Rare disasters, anywhere": Family(
        lambda case: _gaussian(case, 0.05) + 10 * (case.rng.random() < 0.08), lambda level, x: level + 0.8
    ),
    "Rare disasters, most near the best": Family(
        lambda case: _gaussian(case, 0.02) + 20 * (case.rng.random() < 0.25 * max(0.9 - case.level, 0)),
        lambda level, x: level + 5 * max(0.9 - level, 0),
    ),
    "Wins and losses": Family(lambda case: float(case.rng.random() < case.level)),
    "A score, or else a fall": Family(
        _agent, lambda level, x: 150 + (1 - _chance_to_fall(level, x)) * (50 * level - 370)
    ),
    "Noise that grows along an axis": Family(lambda case: _gaussian(case, 0.01 + 0.3 * case.x)),
    "Noise that is largest at the best": Family(lambda case: _gaussian(case, 0.02 + 0.3 * math.exp(-5 * case.level))),
    "Crashes": Family(lambda case: math.nan if case.rng.random() < 0.1 + 0.6 * case.x else _gaussian(case)),
    "BMOPruner": Family(_trained, pruner=BMOPruner),
    "MedianPruner": Family(_trained, pruner=pruners.MedianPruner),
    "SuccessiveHalvingPruner": Family(_trained, pruner=pruners.SuccessiveHalvingPruner),
    "HyperbandPruner": Family(_trained, pruner=lambda: pruners.HyperbandPruner(max_resource=STEPS)),
    "WilcoxonPruner": Family(_tested, pruner=pruners.WilcoxonPruner),
    "A race over noisy folds": Family(_raced),
    "Seeds that shift the loss": _on_seeds(lambda case, rng: _gaussian(case, 0.02) + 0.1 * rng.normal()),
    "Seeds that bend it": _on_seeds(_bent),
    "Seeds that multiply it": _on_seeds(lambda case, rng: _gaussian(case, 0.02) * rng.lognormal(-0.125, 0.5)),
}


def objective_of(family: str, shape: str, seed: int) -> Callable[[optuna.Trial], float]:
    dim, curve = SHAPES[shape]
    rng = np.random.default_rng([seed, list(SHAPES).index(shape)])

    def objective(trial: optuna.Trial) -> float:
        point = np.array([trial.suggest_float(f"x{axis}", 0, 1) for axis in range(dim)])
        return FAMILIES[family].loss(Case(0.1 + curve(point), point[0], rng, trial))

    return objective


def studies(family: str, shape: str, seed: int) -> Iterator[optuna.Study]:
    """One study, at each of the budgets."""
    quiet()
    objective = objective_of(family, shape, seed)
    study = optuna.create_study(study_name=str(seed), sampler=BMOSampler(seed), pruner=FAMILIES[family].pruner())
    for budget in BUDGETS:
        study.optimize(objective, budget - len(study.trials))
        yield study


def true_mean(family: str, shape: str, params: dict[str, float]) -> float:
    point = np.array(list(params.values()))
    return FAMILIES[family].mean(0.1 + SHAPES[shape][1](point), point[0])


def run(contender: str, family: str, shape: str, seed: int) -> list[tuple[bool, float, float]]:
    """At each budget: whether the interval held, its width, and the error of its value."""
    rows = []
    for study in studies(family, shape, seed):
        pick = BMOSampler().recommend(study)
        truth, (low, high) = true_mean(family, shape, pick.params), pick.interval
        rows.append((bool(low <= truth <= high), high - low, abs(pick.value - truth)))
    return rows


def report(seeds: range, workers: int) -> None:
    jobs = list(product(["bmo"], FAMILIES, SHAPES, seeds))
    by_family = np.reshape(cached(run, jobs, workers), (len(FAMILIES), -1, len(BUDGETS), 3))
    rows = []
    for family, runs in zip(FAMILIES, by_family, strict=True):
        medians = [" / ".join(f"{value:.3g}" for value in column) for column in np.median(runs, axis=0).T[1:]]
        rows.append([family, " / ".join(f"{share:.0%}" for share in runs[:, :, 0].mean(axis=0)), *medians])
    corner = f"{by_family.shape[1]} runs each, after {' / '.join(map(str, BUDGETS))} trials"
    print_table([corner, "Coverage", "Median width", "Median error of `value`"], rows)

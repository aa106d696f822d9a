"""A pool is a thousand real results of one job, with their learning curves. None uses the main benchmark's data."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
    distribution_to_json,
    json_to_distribution,
)

from benchmarks.jobs.learners import LEARNERS
from benchmarks.jobs.other_learners import OTHER_LEARNERS
from benchmarks.jobs.suite import Job
from benchmarks.problems import Params
from benchmarks.runner import RECORDS

FOLDER = RECORDS / "pools"
REGRESSIONS = "airfoil concrete wankara ccpp winequality_red qsar_fish_toxicity wizmir qsar_aquatic_toxicity"
CLASSIFICATIONS = "phoneme vehicle twonorm contraceptive segment mammographic wisconsin titanic"
DATA = [
    name
    for number, label in zip(REGRESSIONS.split(), CLASSIFICATIONS.split(), strict=True)
    for name in (f"number/{number}", f"class/{label}")
]

NEAR_STEP = 0.01


class Layout(NamedTuple):
    """A pool's rows, in this order."""

    uniform: int  # Uniform draws,
    searches: int  # so many searches
    search: int  # of so many trials,
    mutants: int  # steps of all sizes from the best so far,
    near: int  # and steps of NEAR_STEP from good results, which show how rough the floor is.

    @property
    def size(self) -> int:
        return self.uniform + self.searches * self.search + self.mutants + self.near

    @property
    def search_starts(self) -> range:
        return range(self.uniform, self.uniform + self.searches * self.search, self.search)


LAYOUT = Layout(300, 4, 100, 240, 60)


def _jobs() -> list[Job]:
    """The main learners get eight data sets each, and the others five, in rotation."""
    counts = dict.fromkeys(LEARNERS, 8) | dict.fromkeys(OTHER_LEARNERS, 5)
    learners = [learner for learner, count in counts.items() for _ in range(count)]
    return [Job(learner, DATA[position % len(DATA)]) for position, learner in enumerate(learners)]


JOBS = {job.name: job for job in _jobs()}
HELD_OUT_LEARNERS = ("linear", "tree")  # `fit.py` leaves these out.
HELD_OUT = [name for name, job in JOBS.items() if job.learner in HELD_OUT_LEARNERS]
FITTED = [name for name in JOBS if name not in HELD_OUT]


def _scaled(distribution: FloatDistribution | IntDistribution, values: Any) -> Any:
    return np.log(values) if distribution.log else np.asarray(values)


def encode(distribution: Any, value: Any) -> float:
    """An option's position, or how far along its range a number lies."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.to_internal_repr(value)
    low, high, scaled = _scaled(distribution, [distribution.low, distribution.high, value])
    return float((scaled - low) / (high - low))


def decode(distribution: Any, coordinate: float) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.to_external_repr(coordinate)
    low, high = _scaled(distribution, [distribution.low, distribution.high])
    scaled = low + coordinate * (high - low)
    value = float(np.clip(np.exp(scaled) if distribution.log else scaled, distribution.low, distribution.high))
    if isinstance(distribution, IntDistribution):
        return distribution.low + distribution.step * round((value - distribution.low) / distribution.step)
    return value


def point_of(space: dict[str, BaseDistribution], params: Params) -> np.ndarray:
    """NaN for the parameters that were not used."""
    return np.array([encode(each, params[name]) if name in params else np.nan for name, each in space.items()])


def params_of(space: dict[str, BaseDistribution], point: np.ndarray) -> Params:
    return {name: decode(space[name], each) for name, each in zip(space, point, strict=True) if not np.isnan(each)}


def file_name(name: str) -> str:
    return name.replace(":", "-").replace("/", "-")


def _path(name: str) -> Path:
    return FOLDER / f"{file_name(name)}.npz"


@dataclass(frozen=True)
class Pool:
    space: dict[str, BaseDistribution]  # A switch comes before what it switches on.
    points: np.ndarray  # (rows, parameters)
    losses: np.ndarray  # (rows,): on the validation rows; NaN if the training failed.
    curves: np.ndarray  # (rows, steps): the log of each step's loss over that one. A step may be a fold.
    origins: Sequence[int]  # For each of the `near` last rows, the row that it is a step from.

    def save(self, name: str) -> None:
        FOLDER.mkdir(exist_ok=True)
        np.savez_compressed(
            _path(name),
            space=json.dumps({key: distribution_to_json(each) for key, each in self.space.items()}),
            points=self.points.T.astype(np.float16),
            losses=self.losses.astype(np.float32),
            curves=self.curves.T.astype(np.float16),
            origins=np.array(self.origins, dtype=np.int16),
        )


def is_recorded(name: str) -> bool:
    return _path(name).exists()


def load(name: str) -> Pool:
    with np.load(_path(name)) as stored:
        space = {key: json_to_distribution(each) for key, each in json.loads(str(stored["space"])).items()}
        points, losses, curves = (stored[key].T.astype(float) for key in ("points", "losses", "curves"))
        return Pool(space, points, losses, curves, stored["origins"].tolist())

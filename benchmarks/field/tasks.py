"""Tuning jobs as users have them. Every objective is minimised, and its noise-free value is known."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution

from benchmarks.field import yahpo
from benchmarks.problems import Params

EPOCHS = 52
Truth = Callable[[list[Params]], np.ndarray]  # (configurations, objectives)


@dataclass(frozen=True)
class Task:
    name: str
    family: str
    space: dict[str, BaseDistribution]
    truth: Truth
    noise: tuple[float, ...] = (0.0,)  # The sd of each objective's Gaussian noise.
    conditions: dict[str, tuple[str, list[str]]] = field(default_factory=dict)
    curve: Callable[[Params, np.random.Generator], Iterable[float]] | None = None  # The error after each epoch.
    pruner: str = "none"
    epochs: int = EPOCHS

    def observe(self, params: Params, rng: np.random.Generator) -> list[float]:
        return list(self.truth([params])[0] + self.noise * rng.normal(size=len(self.noise)))


def net_error(data: int) -> Truth:
    return lambda rows: 100 - yahpo.scenario("lcbench").predict(data, rows, "val_accuracy")[:, None]


def net_seconds(data: int, rows: list[Params]) -> np.ndarray:
    return np.maximum(yahpo.scenario("lcbench").predict(data, rows, "time"), 1e-3)


def net(data: int, noise: float = 0.0) -> Task:
    """A multilayer perceptron's 7 settings; validation error in per cent."""
    family = "noisy-net" if noise else "net"
    return Task(f"{family}-{data}", family, yahpo.scenario("lcbench").space, net_error(data), (noise,))


def pruned_net(data: int, pruner: str) -> Task:
    def curve(params: Params, rng: np.random.Generator) -> np.ndarray:
        errors = net_error(data)([params | {"epoch": epoch} for epoch in range(1, EPOCHS + 1)])[:, 0]
        return errors + 0.3 * rng.normal(size=EPOCHS)

    space = yahpo.scenario("lcbench").space
    return Task(f"{pruner}-net-{data}", "pruned", space, net_error(data), (0.3,), curve=curve, pruner=pruner)


def learner(kind: str, data: int, noise: float = 0.0) -> Task:
    """`xgboost` has 14 settings, 8 of them conditional on the booster; `rpart`, a decision tree, has 5."""
    source = yahpo.scenario(f"rbv2_{kind}")

    def truth(rows: list[Params]) -> np.ndarray:
        return 100 - 100 * source.predict(data, rows, "acc")[:, None]

    return Task(f"{kind}-{data}", kind, source.space, truth, (noise,), source.conditions)


def error_and_time(data: int, noise: float = 0.0) -> Task:
    source = yahpo.scenario("lcbench")

    def truth(rows: list[Params]) -> np.ndarray:
        return np.column_stack([net_error(data)(rows), np.log(net_seconds(data, rows))])

    return Task(f"error-time-{data}", "multi", source.space, truth, (noise, noise / 20))


def trade_off(name: str, dim: int, curve: Callable[[np.ndarray], np.ndarray], noise: tuple[float, ...]) -> Task:
    space: dict[str, BaseDistribution] = {f"x{i}": FloatDistribution(0, 1) for i in range(dim)}
    return Task(name, "multi", space, lambda rows: curve(np.array([[row[k] for k in space] for row in rows])), noise)


def dtlz2(x: np.ndarray) -> np.ndarray:
    """Three objectives; the best trade-offs have every other parameter at 0.35."""
    a, b = x[:, :2].T * np.pi / 2
    radius = 1 + np.sum((x[:, 2:] - 0.35) ** 2, axis=1)
    return radius[:, None] * np.column_stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])


def zdt3(x: np.ndarray) -> np.ndarray:
    """A front in five pieces, moved off the faces of the space."""
    f, g = x[:, 0], 1 + 9 * np.mean(np.abs(x[:, 1:] - 0.3), axis=1)
    return np.column_stack([f, g * (1 - np.sqrt(f / g) - f / g * np.sin(10 * np.pi * f))])


def surrogates() -> list[Task]:
    return [
        *(net(data) for data in (167168, 189873, 167152)),
        *(net(data, noise=1.0) for data in (189906, 168330, 167185)),
        *(learner("xgboost", data, noise) for data, noise in ((12, 0.0), (54, 0.0), (1479, 0.5))),
        *(learner("rpart", data, noise) for data, noise in ((14, 0.0), (40499, 0.5))),
        pruned_net(189873, "median"),
        pruned_net(167104, "median"),
        pruned_net(168910, "hyperband"),
        pruned_net(167168, "hyperband"),
        error_and_time(167168),
        error_and_time(189906, noise=1.0),
        trade_off("dtlz2-6", 6, dtlz2, (0.05,) * 3),
        trade_off("zdt3-5", 5, zdt3, (0.0, 0.0)),
    ]

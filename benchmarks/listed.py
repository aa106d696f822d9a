"""Numbers that are given as choices: against their indices where they have an order, and names where they have none."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from benchmarks import suites
from benchmarks.contenders import with_sampler
from benchmarks.problems import Params, Problem, bbob, exact, gaussian, lognormal, mixed, on_cube, options
from benchmarks.ratios import Figure, geometric_mean_of, pooled, shown
from benchmarks.runner import cached, quiet
from benchmarks.tables import print_table
from bmo_optuna import BMOSampler

FLOOR = 0.1  # Of the mean regret of the runs that are compared.
Form = Callable[[int], list[Any]]  # From a count of values to the choices that stand for them, in their true order.
FORMS: dict[str, Form] = {
    "numbers": lambda count: [2**power for power in range(count)],
    "names": lambda count: [f"option {position}" for position in range(count)],
    "and None": lambda count: [None, *(2**power for power in range(count - 1))],
}


def _on_grid(problem: Problem, axes: int, size: int) -> Problem:
    """Its first axes take so many values."""
    gridded = list(problem.space)[:axes]
    space = problem.space | dict.fromkeys(gridded, IntDistribution(0, size - 1))

    def placed(params: Params) -> Params:
        return params | {name: (params[name] + 0.5) / size for name in gridded}

    return dataclasses.replace(
        problem,
        space=space,
        regret=lambda params: problem.regret(placed(params)),
        observe=lambda params, rng: problem.observe(placed(params), rng),
    )


@functools.cache
def problems() -> dict[str, dict[str, Problem]]:
    """The integers of the first kind are given as choices, and the categories of the second."""
    tables = [each for each in suites.arena() if each.name.startswith(("HPOLib", "HPOBench"))]
    ordered = [
        _on_grid(on_cube("sphere-6", "", 6, bbob(1, 6, 4), exact, 40), 6, 9),
        _on_grid(on_cube("powers-5", "", 5, bbob(14, 5, 4), gaussian(0.3), 60), 3, 12),
        _on_grid(on_cube("rosenbrock-4", "", 4, bbob(8, 4, 4), lognormal(0.2), 60), 2, 16),
        *(dataclasses.replace(each, budget=60) for each in tables),
    ]
    labels = [
        dataclasses.replace(options(3, 6, 5, 0.02), budget=100),
        dataclasses.replace(options(2, 12, 6, 0.0), budget=80),
        mixed("mixed-sphere", 1, 4, lognormal(0.2), 60),
        mixed("mixed-powers", 14, 5, exact, 60),
    ]
    return {"ordered": {each.name: each for each in ordered}, "labels": {each.name: each for each in labels}}


def _size(distribution: Any) -> int:
    return distribution.high + 1 if isinstance(distribution, IntDistribution) else len(distribution.choices)


def run(form: str, kind: str, name: str, seed: int) -> float:
    """The pick's regret. The choices are listed in a random order."""
    quiet()
    problem, rng = problems()[kind][name], np.random.default_rng([seed, 1])
    space: dict[str, BaseDistribution] = {}
    choices: dict[str, list[Any]] = {}
    for key, each in problem.space.items():
        is_listed = isinstance(each, IntDistribution if kind == "ordered" else CategoricalDistribution)
        if not is_listed and isinstance(each, CategoricalDistribution):
            choices[key] = FORMS["names"](_size(each))
        elif is_listed and form in FORMS:
            choices[key] = FORMS[form](_size(each))
        shuffled = np.random.default_rng([seed, len(space)]).permutation(np.array(choices.get(key, []), dtype=object))
        space[key] = CategoricalDistribution(shuffled.tolist()) if key in choices else each

    def positions(params: Params) -> Params:
        return params | {key: each.index(params[key]) for key, each in choices.items()}

    listed = dataclasses.replace(problem, space=space)
    pick = with_sampler(BMOSampler(seed), lambda params: problem.observe(positions(params), rng), listed)
    return problem.regret(positions(pick))


def report(seeds: range, workers: int) -> None:
    def ratio(kind: str, name: str, form: str, other: str) -> Figure:
        regrets = np.reshape(cached(run, [(f, kind, name, s) for f in (form, other) for s in seeds], workers), (2, -1))
        ours, theirs = regrets + FLOOR * regrets.mean() + 1e-12
        return geometric_mean_of(ours / theirs)

    pairs = {
        "ordered": [("numbers", "indices"), ("numbers", "names"), ("and None", "indices"), ("and None", "names")],
        "labels": [("numbers", "names")],
    }
    for kind, names in problems().items():
        rows = {name: [ratio(kind, name, *pair) for pair in pairs[kind]] for name in names}
        rows["All"] = [pooled(column) for column in zip(*rows.values(), strict=True)]
        header = [kind.capitalize(), *(f"{form} over {other}" for form, other in pairs[kind])]
        print_table(header, [[name, *map(shown, row)] for name, row in rows.items()])

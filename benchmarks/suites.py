"""Named lists of problems."""

from __future__ import annotations

import dataclasses
import functools

from benchmarks.calibrations import calibrations, calibrations_holdout
from benchmarks.games import games, games_holdout
from benchmarks.problems import (
    Problem,
    ackley,
    bbob,
    branin,
    cliff,
    coin,
    embedded,
    exact,
    gaussian,
    hartmann,
    himmelblau,
    lognormal,
    mixed,
    on_cube,
    options,
    poles,
    shekel,
    shelf,
    student,
    styblinski_tang,
    table,
    well,
    wells,
)
from benchmarks.simulators import simulators


def arena() -> list[Problem]:
    """The headline problems. Used in tuning."""
    return [
        on_cube("himmelblau-2", "noisy", 2, himmelblau, gaussian(0.3)),
        on_cube("styblinski-4", "noisy", 4, styblinski_tang, gaussian(0.3)),
        on_cube("ackley-6", "noisy", 6, ackley(6, 1), gaussian(1.0)),
        on_cube("sphere-10", "noisy", 10, bbob(1, 10, 1), gaussian(8.0)),
        on_cube("rosenbrock-5", "noisy", 5, bbob(8, 5, 1), lognormal(0.7)),
        on_cube("poles-2", "rough", 2, poles(2, 1, (1.0, 0.6, 0.6, 0.4), 1e-4), gaussian(0.5)),
        on_cube("poles-5", "rough", 5, poles(5, 2, (1.0, 0.7, 0.5), 1e-2), gaussian(0.2)),
        on_cube("cliff-4", "rough", 4, cliff(4, 1), gaussian(0.1)),
        on_cube("steps-5", "rough", 5, bbob(7, 5, 1), lognormal(0.3)),
        on_cube("outliers-3", "rough", 3, bbob(1, 3, 2), student(2.0, 1.5)),
        on_cube("rastrigin-3", "clean", 3, bbob(3, 3, 1), exact),
        on_cube("ellipsoid-5", "clean", 5, bbob(10, 5, 1), exact),
        on_cube("gallagher-5", "clean", 5, bbob(21, 5, 1), exact),
        on_cube("powers-20", "clean", 20, bbob(14, 20, 1), exact),
        on_cube("3-of-30", "clean", 30, embedded(bbob(17, 3, 1), [4, 11, 23]), exact),
        table("HPOLib", "protein_structure"),
        table("HPOLib", "naval_propulsion"),
        table("HPOBench", "vehicle"),
        table("HPOBench", "phoneme"),
        table("NASBench201", "cifar100"),
    ]


def basins() -> list[Problem]:
    """The best region is not the one that looks best at first. Used in tuning."""
    return [
        on_cube("wells-2", "basins", 2, wells(2, 12, 1), gaussian(0.05), 300),
        on_cube("wells-4", "basins", 4, wells(4, 6, 2), gaussian(0.02), 300),
        on_cube("wells-8", "basins", 8, wells(8, 4, 3), exact, 300),
        on_cube("gallagher21-4", "basins", 4, bbob(22, 4, 1), exact, 300),
        on_cube("schwefel-3", "basins", 3, bbob(20, 3, 1), exact, 300),
        on_cube("8-poles-3", "basins", 3, poles(3, 4, (1.0,) + (0.7,) * 7, 1e-3), gaussian(0.2), 300),
        options(3, 6, 1, 0.02),
        options(6, 3, 2, 0.0),
    ]


def jumps() -> list[Problem]:
    """More of the paper's subject. Used in tuning."""
    return [
        on_cube("cliff-3", "jumps", 3, cliff(3, 4), gaussian(0.2), 100),
        on_cube("ledge-3", "jumps", 3, cliff(3, 5, height=2.0), gaussian(0.1), 100),
        on_cube("shelf-3", "jumps", 3, shelf(3, 1), gaussian(0.05), 100),
        on_cube("pole-1", "poles", 1, poles(1, 5, (1.0,), 1e-6), gaussian(0.3), 100),
        on_cube("3-poles-1", "poles", 1, poles(1, 1, (1.0, 0.7, 0.5), 1e-5), gaussian(0.5), 100),
    ]


def jumps_holdout() -> list[Problem]:
    """The same kinds, never run while choosing a design or a constant."""
    return [
        on_cube("cliff-2", "jumps", 2, cliff(2, 11, height=6.0), gaussian(0.1), 100),
        on_cube("shelf-4", "jumps", 4, shelf(4, 11), gaussian(0.1), 150),
        on_cube("2-poles-1", "poles", 1, poles(1, 11, (1.0, 0.8), 1e-4), gaussian(0.4), 80),
    ]


def long() -> list[Problem]:
    """The arena's noisy and rough families at five times the budget. Used in tuning."""
    return [dataclasses.replace(p, budget=5 * p.budget) for p in arena() if p.family in ("noisy", "rough")]


def wide() -> list[Problem]:
    """More functions, noises and budgets. Used in tuning."""
    return [
        on_cube("branin-2", "noisy", 2, branin, gaussian(5.0), 60),
        on_cube("hartmann-6", "noisy", 6, hartmann, gaussian(0.1), 150),
        on_cube("sector-4", "noisy", 4, bbob(6, 4, 2), lognormal(0.5), 120),
        on_cube("ridge-8", "noisy", 8, bbob(13, 8, 2), gaussian(50.0), 250),
        on_cube("schaffer-5", "noisy", 5, bbob(17, 5, 2), gaussian(1.0), 150),
        on_cube("sphere-3-short", "noisy", 3, bbob(1, 3, 3), gaussian(2.0), 30),
        on_cube("coin-3", "rough", 3, well(3, 1, 0.25), coin, 250),
        on_cube("well-4", "rough", 4, well(4, 2, 0.13), gaussian(0.05), 150),
        on_cube("poles-3", "rough", 3, poles(3, 3, (1.0, 0.8, 0.6, 0.5), 1e-3), gaussian(0.3), 300),
        on_cube("cliff-2", "rough", 2, cliff(2, 2), gaussian(0.2), 80),
        on_cube("cliff-7", "rough", 7, cliff(7, 3), exact, 150),
        on_cube("outliers-6", "rough", 6, bbob(14, 6, 2), student(0.5, 1.2), 150),
        on_cube("shekel-4", "rough", 4, shekel(1), gaussian(0.03), 250),
        on_cube("hartmann-6-exact", "clean", 6, hartmann, exact, 100),
        on_cube("ellipsoid-10", "clean", 10, bbob(2, 10, 2), exact, 150),
        on_cube("slope-8", "clean", 8, bbob(5, 8, 2), exact, 40),
        on_cube("rosenbrock-3", "clean", 3, bbob(9, 3, 2), exact, 80),
        on_cube("cigar-6", "clean", 6, bbob(12, 6, 2), exact, 100),
        on_cube("rastrigin-6", "clean", 6, bbob(15, 6, 2), exact, 150),
        on_cube("weierstrass-3", "clean", 3, bbob(16, 3, 2), exact, 150),
        on_cube("schwefel-4", "clean", 4, bbob(20, 4, 2), exact, 200),
        on_cube("gallagher-3", "clean", 3, bbob(22, 3, 2), exact, 200),
        on_cube("sphere-50", "clean", 50, bbob(1, 50, 2), exact, 150),
        on_cube("powers-5-short", "clean", 5, bbob(14, 5, 3), exact, 30),
        mixed("mixed-sphere", 1, 2, lognormal(0.2), 100),
        mixed("mixed-rosenbrock", 8, 3, exact, 120),
        table("HPOLib", "slice_localization"),
        table("HPOBench", "car", 50),
        table("HPOBench", "segment"),
        table("NASBench201", "cifar10"),
    ]


def holdout() -> list[Problem]:
    """Never run while choosing a design or a constant."""
    return [
        on_cube("ellipsoid-4", "noisy", 4, bbob(2, 4, 7), lognormal(0.5), 100),
        on_cube("rosenbrock-8", "noisy", 8, bbob(9, 8, 7), lognormal(0.3), 250),
        on_cube("powers-6", "noisy", 6, bbob(14, 6, 7), gaussian(1.0), 150),
        on_cube("gallagher-4", "noisy", 4, bbob(21, 4, 7), gaussian(2.0), 300),
        on_cube("ackley-3", "noisy", 3, ackley(3, 7), gaussian(2.0), 50),
        on_cube("5-of-20", "noisy", 20, embedded(bbob(1, 5, 7), [1, 5, 8, 13, 19]), gaussian(3.0), 120),
        on_cube("poles-4", "rough", 4, poles(4, 7, (1.0, 0.7, 0.7), 3e-3), gaussian(0.4), 250),
        on_cube("cliff-5", "rough", 5, cliff(5, 7), gaussian(0.3), 120),
        on_cube("steps-8", "rough", 8, bbob(7, 8, 7), exact, 150),
        on_cube("coin-2", "rough", 2, well(2, 7, 0.15), coin, 200),
        on_cube("outliers-4", "rough", 4, bbob(13, 4, 7), student(20.0, 1.0), 150),
        on_cube("katsuura-3", "rough", 3, bbob(23, 3, 7), exact, 100),
        on_cube("bueche-5", "clean", 5, bbob(4, 5, 7), exact, 200),
        on_cube("discus-6", "clean", 6, bbob(11, 6, 7), exact, 120),
        on_cube("schaffer-10", "clean", 10, bbob(18, 10, 7), exact, 200),
        on_cube("griewank-4", "clean", 4, bbob(19, 4, 7), exact, 100),
        on_cube("lunacek-5", "clean", 5, bbob(24, 5, 7), exact, 200),
        on_cube("sector-2-short", "clean", 2, bbob(6, 2, 7), exact, 30),
        on_cube("rosenbrock-40", "clean", 40, bbob(8, 40, 7), exact, 200),
        mixed("mixed-powers", 14, 7, lognormal(0.3), 60),
        mixed("mixed-ridge", 13, 8, exact, 150),
        table("HPOLib", "parkinsons_telemonitoring"),
        table("HPOBench", "australian", 30),
        table("HPOBench", "credit_g"),
        table("HPOBench", "kc1", 200),
        table("NASBench201", "imagenet"),
    ]


SUITES = {
    make.__name__.replace("_", "-"): make
    for make in (
        *(arena, basins, jumps, jumps_holdout, long, wide, holdout, simulators),
        *(calibrations, calibrations_holdout, games, games_holdout),
    )
}


@functools.cache
def load(suite: str) -> dict[str, Problem]:
    return {problem.name: problem for problem in SUITES[suite]()}

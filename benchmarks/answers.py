"""How far `recommend`'s intervals and `regions` can be trusted."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from tqdm import tqdm

from benchmarks.problems import Curve, himmelblau, well
from benchmarks.tables import print_table
from bmo_optuna import Bandit, GuidedZooming

Draw = Callable[[float, np.random.Generator], float]  # Its mean is the first argument, which lies in [0.1, 0.9].

NOISES: dict[str, Draw] = {
    "Gaussian": lambda mean, rng: mean + 0.1 * rng.normal(),
    "skewed, added": lambda mean, rng: mean + 0.1 * (rng.exponential() - 1),
    "skewed, multiplied": lambda mean, rng: mean * rng.lognormal(-0.32, 0.8),
    "0/1": lambda mean, rng: float(rng.random() < mean),
}
SHAPES: dict[str, tuple[int, Curve]] = {  # From 0 to 0.8.
    "well-3": (3, well(3, 1, 0.3)),
    "himmelblau-2": (2, lambda u: 0.8 * float(np.tanh(himmelblau(u)))),
    "cone-6": (6, lambda u: min(0.8, 0.6 * float(np.linalg.norm(u - 0.35)))),
    "flat-2": (2, lambda u: 0.3),
    "bowl-1": (1, lambda u: 2 * float(np.mean((u - 0.4) ** 2))),
    "bowl-3": (3, lambda u: 2 * float(np.mean((u - 0.4) ** 2))),
}
BUDGETS = (30, 100, 300)


def interval_errors(job: tuple[str, str, int]) -> list[tuple[bool, float, float, float]]:
    """At each budget: whether the interval held, its width, and the errors of its value and of the best observation."""
    noise, shape, seed = job
    (dim, curve), rng = SHAPES[shape], np.random.default_rng([seed, 1])
    bandit, rows, luckiest = Bandit(dim, seed=seed), [], (np.inf, 0.0)
    for count in range(1, BUDGETS[-1] + 1):
        arm = bandit.ask()
        mean = 0.1 + curve(arm)
        loss = NOISES[noise](mean, rng)
        bandit.tell(arm, -loss)
        luckiest = min(luckiest, (loss, mean))
        if count in BUDGETS:
            pick = bandit.recommend()
            truth, (low, high) = -0.1 - curve(pick.params), pick.interval
            rows.append((low <= truth <= high, high - low, abs(pick.value - truth), abs(luckiest[0] - luckiest[1])))
    return rows


def at_a_singularity(job: tuple[int, int]) -> list[tuple[bool, bool]]:
    """At each budget: whether the interval held, and whether the answer had a caveat. The noise has an sd of 0.3."""
    dim, seed = job
    rng, bandit, rows = np.random.default_rng([seed, 1]), Bandit(dim, seed=seed), []
    pole = rng.uniform(0.1, 0.9, dim)
    for count in range(1, BUDGETS[-1] + 1):
        arm = bandit.ask()
        bandit.tell(arm, -np.log(np.linalg.norm(arm - pole)) + 0.3 * rng.normal())
        if count in BUDGETS:
            pick = bandit.recommend()
            truth = -np.log(np.linalg.norm(pick.params - pole))
            rows.append((pick.interval[0] <= truth <= pick.interval[1], bool(pick.caveats)))
    return rows


def poles_found(seed: int) -> int:
    """How many of three equal log singularities lie in a region of their own."""
    rng = np.random.default_rng([seed, 1])
    poles = rng.uniform(0.1, 0.9, (3, 2))
    while min(np.linalg.norm(poles - np.roll(poles, 1, axis=0), axis=1)) < 0.2:
        poles = rng.uniform(0.1, 0.9, (3, 2))
    bandit = Bandit(2, GuidedZooming(eta=1e-4), seed)
    for _ in range(600):
        arm = bandit.ask()
        bandit.tell(arm, -np.log(np.linalg.norm(poles - arm, axis=1).min()) + 0.3 * rng.normal())
    boxes = [np.array(region.bounds) for region in bandit.regions(3)]
    held = np.array([((box[:, 0] <= poles) & (poles <= box[:, 1])).all(axis=1) for box in boxes])
    return int(held[held.sum(axis=1) == 1].any(axis=0).sum())


def report(seeds: range, workers: int) -> None:
    jobs = list(product(NOISES, SHAPES, seeds))
    with ProcessPoolExecutor(workers) as pool:
        errors = np.array(list(tqdm(pool.map(interval_errors, jobs), total=len(jobs), unit="run")))
        found = list(tqdm(pool.map(poles_found, seeds), total=len(seeds), unit="run"))
        tips = np.array(list(pool.map(at_a_singularity, product((1, 2, 3, 5), seeds))))
    rows = []
    for noise, runs in zip(NOISES, errors.reshape(len(NOISES), -1, len(BUDGETS), 4), strict=True):
        medians = [" / ".join(f"{value:.3f}" for value in column) for column in np.median(runs, axis=0).T[1:]]
        rows.append([noise, " / ".join(f"{share:.0%}" for share in runs[:, :, 0].mean(axis=0)), *medians])
    corner = f"Noise, at {' / '.join(map(str, BUDGETS))} trials"
    print_table([corner, "Coverage", "Width", "Error of `value`", "Error of the best observation"], rows)
    held, marked = (" / ".join(f"{x:.0%}" for x in each.mean(axis=0)) for each in (tips[..., 0], tips.any(axis=2)))
    print(f"At a log singularity the interval held in {held} of runs; it held or had a caveat in {marked}.\n")
    print(f"`regions(3)` held one singularity each in {found.count(3)} of {len(found)} seeds.\n")

"""How far `recommend`'s intervals and `regions` can be trusted."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from tqdm import tqdm

from benchmarks import calibration
from bmo_optuna import Bandit, GuidedZooming

BUDGETS = (30, 100, 300)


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
    calibration.report(seeds, workers)
    with ProcessPoolExecutor(workers) as pool:
        found = list(tqdm(pool.map(poles_found, seeds), total=len(seeds), unit="run"))
        tips = np.array(list(pool.map(at_a_singularity, product((1, 2, 3, 5), seeds))))
    held, marked = (" / ".join(f"{x:.0%}" for x in each.mean(axis=0)) for each in (tips[..., 0], tips.any(axis=2)))
    print(f"At a log singularity, after {' / '.join(map(str, BUDGETS))} trials, the interval held in {held} of runs.")
    print(f"It held or had a caveat in {marked}.\n")
    print(f"`regions(3)` held one singularity each in {found.count(3)} of {len(found)} seeds.\n")

"""Our hosts' own yardsticks: `gp_minimize` for scikit-optimize, and a sequential run for parallel Optuna studies."""

from __future__ import annotations

import json
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import optuna
import skopt
from skopt.benchmarks import branin, hart6
from tqdm import tqdm

from benchmarks import quality, suites
from benchmarks.ratios import mean_of, shown
from benchmarks.runner import CACHE, quiet
from benchmarks.tables import print_table
from bmo_optuna import BMOSampler, bmo_minimize

FUNCTIONS = {  # With their dimensions and minima.
    "Branin": (branin, [(-5.0, 10.0), (0.0, 15.0)], 0.39788735772973816),
    "Hartmann-6": (hart6, [(0.0, 1.0)] * 6, -3.32236801141551),
}
CASES = (("Branin", 0.0), ("Branin", 2.0), ("Hartmann-6", 0.0), ("Hartmann-6", 0.1))  # With the noise's sd.
GP_SEEDS = 5  # A run of `gp_minimize` takes about a minute.


def minimized(job: tuple[str, tuple[str, float], int]) -> tuple[float, float, float]:
    """The regrets of `result.x` and of the recommendation, and the CPU seconds."""
    quiet()
    minimizer, (name, sd), seed = job
    path = CACHE / "gp_minimize" / f"{name}-{sd}-{seed}.json"
    if minimizer == "gp" and path.exists():
        return tuple(json.loads(path.read_text()))
    (function, dimensions, least), rng = FUNCTIONS[name], np.random.default_rng([seed, 1])
    start = time.process_time()
    minimize = skopt.gp_minimize if minimizer == "gp" else bmo_minimize
    result = minimize(lambda x: function(x) + sd * rng.normal(), dimensions, n_calls=100, random_state=seed)
    pick = result.x if minimizer == "gp" else result.recommendation.params
    run = function(result.x) - least, function(pick) - least, time.process_time() - start
    if minimizer == "gp":
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(run))
    return run


def report_skopt(seeds: range, workers: int) -> None:
    rows = []
    with ProcessPoolExecutor(workers) as pool:
        for case in tqdm(CASES, unit="case"):
            theirs = np.array(list(pool.map(minimized, product(["gp"], [case], seeds[:GP_SEEDS]))))
            ours = np.array(list(pool.map(minimized, product(["bmo"], [case], seeds))))
            regrets = [f"{np.median(each):.2g} ({each.mean():.2g})" for each in (theirs[:, 0], ours[:, 0], ours[:, 1])]
            rows.append(
                [
                    f"{case[0]}, noise sd {case[1]:g}",
                    *regrets,
                    shown(mean_of(theirs[:, 2]) / mean_of(ours[:, 2]), 0),
                ]
            )
    print_table(
        ["Median (mean) regret", "`gp_minimize`", "`result.x`", "`recommendation`", "Its CPU time over ours"], rows
    )


def batched(job: tuple[str, int]) -> float:
    """The pick's regret, when trials are asked for 8 at a time and told in reverse."""
    quiet()
    problem, rng = suites.load("arena")[job[0]], np.random.default_rng([job[1], 1])
    sampler = BMOSampler(job[1])
    study = optuna.create_study(sampler=sampler)
    for done in range(0, problem.budget, 8):
        for trial in reversed([study.ask(problem.space) for _ in range(min(8, problem.budget - done))]):
            study.tell(trial, problem.observe(trial.params, rng))
    return problem.regret(sampler.recommend(study).params)


def report_parallel(seeds: range, workers: int) -> None:
    runs = quality.runs_of(["bmo", "random"], "arena", seeds, workers)
    jobs, runs["batched"] = list(product(suites.load("arena"), seeds)), {}
    with ProcessPoolExecutor(workers) as pool:
        for (problem, _), regret in zip(jobs, tqdm(pool.map(batched, jobs), total=len(jobs), unit="run"), strict=True):
            runs["batched"].setdefault(problem, []).append({"pick": regret})
    ratios = quality.by_family(quality.ratios(runs, "batched", "bmo", "pick"), "arena")
    print_table(["", *ratios], [["8 pending over sequential", *map(shown, ratios.values())]])

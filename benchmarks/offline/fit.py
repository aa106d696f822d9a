"""Fit numbers of `bmo_optuna/core/tuned.py` to the pools: python -m benchmarks.offline.fit

It starts from the table, and fits on all but the held-out learners. By default it fits the model's priors to the
pools' real results. With --regret it fits the numbers named to the regret of whole studies on the emulators.
"""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Sequence
from concurrent.futures import Executor, ProcessPoolExecutor

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits
from tqdm import trange

from benchmarks.offline import pools, predictions, regrets, table
from benchmarks.offline.table import Numbers
from benchmarks.ratios import mean_of, shown
from benchmarks.runner import quiet

# The lengths' priors are left to --regret. The log loss prefers lengths that are about half as long and twice as
# certain, which gain nothing on the emulators and lose on the surrogates.
PRIORS = (
    "MATERN_MEDIAN",
    "ADDITIVE_MEDIAN",
    "WAVE_DECAY",
    "NOISE_MEDIAN",
    "VARIANCE_SD",
    "OPTION_DISTANCE",
    "CENTRE_MEAN",
    "CENTRE_SD",
    "FACE_MEAN",
    "FACE_SD",
    "GAP_OFFSET",
    "GAP_CAP",
)
DIFFERENCE = 0.2  # In moves. A choice of warp makes the log loss jump, so slopes are taken over a wide step.
RIDGE = 1e-4  # In log loss, for a squared move: a number that the pools say nothing of stays where it is.
LEARNING_RATE = 10.0  # In moves, for a unit slope of the log regret.
FIRST_SEED = 10_000  # Far from those that the benchmarks report.
CHECK_SEEDS = 4


def _log_losses(numbers: Numbers, names: Sequence[str], workers: Executor) -> np.ndarray:
    return np.array(list(workers.map(predictions.log_loss, names, itertools.repeat(numbers))))


def fit_priors(names: Sequence[str], rounds: int, workers: Executor) -> Numbers:
    def loss(moves: np.ndarray) -> float:
        return 100 * float(_log_losses(table.moved(names, moves), pools.FITTED, workers).mean() + RIDGE * moves @ moves)

    options = {"eps": DIFFERENCE, "maxiter": rounds, "maxfun": rounds * (len(names) + 1), "maxls": 2}
    found = minimize(loss, np.zeros(len(names)), method="L-BFGS-B", options=options)
    return table.rounded(table.moved(names, found.x))


def check_priors(numbers: Numbers, workers: Executor) -> None:
    for label, names in (("fitted", pools.FITTED), ("held-out", pools.HELD_OUT)):
        before = _log_losses({}, names, workers)
        change = mean_of(_log_losses(numbers, names, workers) - before)
        print(f"On the {label} learners the log loss was {before.mean():.4f}, and changes by {shown(change, 4)}.")


def _differences(contender: str, pairs: Sequence[tuple[str, int, Numbers, Numbers]], workers: Executor) -> np.ndarray:
    """For each job, seed and two settings: the first one's log regret less the second's, early and late averaged."""
    runs = [(contender, name, seed, numbers) for name, seed, *settings in pairs for numbers in settings]
    logs = np.array(list(workers.map(regrets.log_regrets, *zip(*runs, strict=True)))).mean(axis=1)
    return logs[::2] - logs[1::2]


def fit_regret(names: Sequence[str], contender: str, rounds: int, workers: Executor) -> Numbers:
    """By simultaneous perturbation: each job is run with all numbers moved at random, and with the opposite moves."""
    jobs = regrets.able(contender, pools.FITTED)
    rng = np.random.default_rng(0)
    moves = np.zeros(len(names))
    for turn in trange(rounds, unit="round"):
        signs = rng.choice([-1.0, 1.0], (len(jobs), len(names)))
        pairs = [
            (job, FIRST_SEED + turn, table.moved(names, moves + each), table.moved(names, moves - each))
            for job, each in zip(jobs, signs, strict=True)
        ]
        slopes = _differences(contender, pairs, workers) @ signs / (2 * len(jobs))
        moves -= LEARNING_RATE / np.sqrt(rounds) * slopes
    return table.rounded(table.moved(names, moves))


def check_regret(numbers: Numbers, contender: str, workers: Executor) -> None:
    """On seeds that the fit did not see."""
    for label, names in (("fitted", pools.FITTED), ("held-out", pools.HELD_OUT)):
        seeds = range(FIRST_SEED - CHECK_SEEDS, FIRST_SEED)
        pairs = [(job, seed, numbers, Numbers()) for job in regrets.able(contender, names) for seed in seeds]
        if pairs:
            ratio = np.exp(mean_of(_differences(contender, pairs, workers)))
            print(f"On the {label} learners the regret is {shown(ratio)} of the table's.")


def _start_worker() -> None:
    quiet()
    threadpool_limits(1)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.offline.fit", description=__doc__)
    parser.add_argument("names", nargs="*", default=PRIORS, help="the numbers to fit; by default the model's priors")
    parser.add_argument("--regret", metavar="CONTENDER", help="such as bmo, bmo+own or bmo@8")
    parser.add_argument("--rounds", type=int, default=6)
    parser.add_argument("--write", action="store_true", help="put the result into the table")
    arguments = parser.parse_args()
    try:
        table.check_names(arguments.names)
    except ValueError as error:
        parser.error(str(error))
    if arguments.rounds < 1:
        parser.error(f"--rounds {arguments.rounds}: give at least 1.")

    with ProcessPoolExecutor(initializer=_start_worker) as workers:
        if arguments.regret:
            numbers = fit_regret(arguments.names, arguments.regret, arguments.rounds, workers)
            check_regret(numbers, arguments.regret, workers)
        else:
            numbers = fit_priors(arguments.names, arguments.rounds, workers)
            check_priors(numbers, workers)
    for name, value in numbers.items():
        print(f"{name} = {value}")
    if arguments.write:
        table.write(numbers)


if __name__ == "__main__":
    main()

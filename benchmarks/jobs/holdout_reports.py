"""The README's figures: `best_params` against `best_params`, on the held-out jobs. Errors are over the jobs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from benchmarks.field.runs import Runs
from benchmarks.jobs import holdout
from benchmarks.jobs.learners import LEARNERS
from benchmarks.jobs.reports import log_regrets
from benchmarks.jobs.runs import DIVERGED
from benchmarks.jobs.suite import HOLDOUT_JOBS
from benchmarks.ratios import REPEATS, mean_of, shown
from benchmarks.runner import Run
from benchmarks.tables import print_table

PEERS = ("tpe", "gp")
VALIDATION, TEST = 0, 1  # The columns of a pair of losses.

Limits = Mapping[str, Mapping[str, float]]


def curve(run: Run, trials: int) -> np.ndarray:
    """The validation and the test loss of `best_params` after each trial."""
    losses = np.full((trials, 2), DIVERGED)
    for count, *pair in run["bests"]:
        losses[count - 1 :] = pair
    return losses


def curves(runs: Runs, trials: int) -> np.ndarray:
    """Of shape (jobs, seeds, trials, 2)."""
    return np.array([[curve(run, trials) for run in runs[name]] for name in HOLDOUT_JOBS])


def mean_log_regrets(losses: np.ndarray, limits: Limits) -> np.ndarray:
    """From pairs of losses by job and then by seed, to one mean over the seeds for each job."""
    by_job = zip(HOLDOUT_JOBS, losses[..., VALIDATION], strict=True)
    return np.array([log_regrets(of_job, limits[name]).mean(axis=0) for name, of_job in by_job])


def won_on_test_rows(ours: np.ndarray, theirs: np.ndarray) -> str:
    """How often one run of ours beats one of theirs on the same job. A tie counts as half."""
    differences = ours[:, :, None, TEST] - theirs[:, None, :, TEST]
    shares = (1 - np.sign(differences)).mean(axis=(1, 2)) / 2
    return f"{shown(100 * mean_of(shares), 0)}%"


def comparison(ours: np.ndarray, theirs: np.ndarray, limits: Limits) -> list[str]:
    """The ratio of regrets on all jobs and for each learner, then the wins. Each side has a pair of losses a run."""
    logs = mean_log_regrets(ours, limits) - mean_log_regrets(theirs, limits)
    learners = np.array([job.learner for job in HOLDOUT_JOBS.values()])
    groups = [logs, *(logs[learners == learner] for learner in LEARNERS)]
    return [*(shown(np.exp(mean_of(group))) for group in groups), won_on_test_rows(ours, theirs)]


def trials_to_reach(ours: np.ndarray, theirs: np.ndarray) -> str:
    """When their mean log regret first gets down to ours. `ours` goes by job, and `theirs` by job and trial."""
    jobs, last = theirs.shape

    def first(rows: np.ndarray) -> float:
        reached = theirs[rows].mean(axis=0) <= ours[rows].mean()
        return float(reached.argmax() + 1) if reached.any() else np.inf

    def text(trials: float) -> str:
        return f"{trials:.0f}" if np.isfinite(trials) else f"over {last}"

    resampled = [first(rows) for rows in np.random.default_rng(0).integers(jobs, size=(REPEATS, jobs))]
    low, high = np.quantile(resampled, [0.16, 0.84], method="inverted_cdf")  # One standard error either way.
    return f"{text(first(np.arange(jobs)))} ({text(low)} to {text(high)})"


def print_comparisons(ours: Runs, losses: Mapping[str, np.ndarray], limits: Limits) -> None:
    rows = []
    for peer in PEERS:
        for trials in holdout.MOMENTS:
            picks = {
                "best_params": losses["bmo"][:, :, trials - 1],
                "recommend": np.array([[run[str(trials)] for run in ours[name]] for name in HOLDOUT_JOBS]),
            }
            theirs = losses[peer][:, :, trials - 1]
            rows += [[peer, str(trials), name, *comparison(pick, theirs, limits)] for name, pick in picks.items()]
    print_table(["Over", "Trials", "Our pick", "all", *LEARNERS, "Won on test rows"], rows)


def print_trials_needed(logs: Mapping[str, np.ndarray]) -> None:
    """Also without the noisy jobs, on which `best_params` need not improve with more trials."""
    exact = np.array([not job.noisy for job in HOLDOUT_JOBS.values()])
    rows = []
    for peer in PEERS:
        for label, jobs in ((peer, slice(None)), (f"{peer}, without the nets", exact)):
            ours, theirs = logs["bmo"][jobs], logs[peer][jobs]
            needed = [trials_to_reach(ours[:, trials - 1], theirs) for trials in holdout.MOMENTS]
            rows.append([label, *needed, shown(np.exp(mean_of(ours[:, -1] - theirs[:, -1])))])
    heads = [f"Trials to reach our regret at {trials}" for trials in holdout.MOMENTS]
    print_table(["", *heads, "Ours over theirs, each at its last trial"], rows)


def pictured_losses(seeds: range, workers: int) -> dict[str, np.ndarray]:
    """By contender, the pictured job's validation loss for each seed and trial."""

    def stacked(runs: Sequence[Run]) -> np.ndarray:
        return np.array([curve(run, holdout.PICTURED_TRIALS)[:, VALIDATION] for run in runs])

    runs = {"bmo": holdout.ours([holdout.PICTURED], range(seeds[0], seeds[0] + holdout.PICTURED_SEEDS), workers)}
    runs |= {peer: holdout.recorded(f"{peer}-pictured") for peer in PEERS}
    return {contender: stacked(each[holdout.PICTURED]) for contender, each in runs.items()}


def report(seeds: range, workers: int) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Print the tables, and return what `figures.best_loss` draws."""
    runs = {"bmo": holdout.ours(list(HOLDOUT_JOBS), seeds, workers)}
    runs |= {peer: holdout.recorded(peer) for peer in PEERS}
    limits = holdout.limits(list(runs.values()))
    losses = {contender: curves(each, holdout.TRIALS[contender]) for contender, each in runs.items()}
    logs = {contender: mean_log_regrets(each, limits) for contender, each in losses.items()}
    print_comparisons(runs["bmo"], losses, limits)
    print_trials_needed(logs)
    return pictured_losses(seeds, workers), logs

"""Objectives and short cuts that several test files share."""

import numpy as np
import optuna

from bmo_optuna import BMOSampler, GuidedZooming, Partitioning, Zooming

# Small horizons and a high rate make the paper's trees grow within a short test.
PAPER = [Zooming(horizon=2, epsilon=0.5, eta=0.01, alpha=2), Partitioning(horizon=1, epsilon=0.9, eta=0.01)]
ALGORITHMS = [GuidedZooming(), *PAPER]


def run(objective, trials, seed=0, *, sampler=None, **study_arguments):
    study = optuna.create_study(sampler=sampler or BMOSampler(seed=seed), **study_arguments)
    study.optimize(objective, n_trials=trials, catch=(ArithmeticError,))
    return study


def xy(trial):
    return {name: trial.suggest_float(name, 0, 1) for name in "xy"}


def gap(params):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.7) ** 2


def bowl(trial):
    return gap(xy(trial))


def noisy(objective, sd, seed=0):
    """The noise depends on the trial's number, so that a resumed run sees the same."""
    return lambda trial: objective(trial) + sd * np.random.default_rng([seed, trial.number]).normal()


def pick(study):
    return BMOSampler().recommend(study)


def configurations(study):
    return [tuple(sorted(trial.params.items())) for trial in study.trials]


def play(bandit, reward, arms):
    played = []
    for _ in range(arms):
        played.append(bandit.ask())
        bandit.tell(played[-1], reward(played[-1]))
    return np.array(played)


def explained(bandit, reward, count):
    """Each arm, with why it was played."""
    pairs = []
    for _ in range(count):
        pairs.append((arm := bandit.ask(), bandit.explain()))
        bandit.tell(arm, reward(arm))
    return pairs


def two_peaks(arm):
    """The broad one is the lower."""
    return max(0.7 / (1 + np.sum((arm - 0.25) ** 2) / 0.1), 1 / (1 + np.sum((arm - 0.8) ** 2) / 0.004))


def dome(arm):
    return -float(np.mean((arm - 0.3) ** 2))


def holds(estimate, truth):
    return estimate.interval[0] <= truth <= estimate.interval[1]


def trained(trial, final, epochs=10):
    """Report a curve that ends at `final`, and stop when the pruner says so."""
    for epoch in range(1, epochs + 1):
        trial.report(final + 1 / epoch - 1 / epochs, epoch)
        if epoch < epochs and trial.should_prune():
            raise optuna.TrialPruned
    return final

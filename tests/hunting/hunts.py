"""Small level sets whose shares are known."""

import math

import numpy as np
import optuna

from bmo_optuna import Bandit, BMOSampler, Hunting

CENTRES = np.array([[0.2, 0.3], [0.75, 0.2], [0.6, 0.8]])
RADIUS = 0.05
DISC = math.pi * RADIUS**2


def distance(point, centres=CENTRES):
    """To the nearest centre, in radii."""
    return float(np.linalg.norm(centres - point, axis=1).min()) / RADIUS


def poles(point, centres=CENTRES):
    """It is above 0 in a disc around each centre."""
    return -math.log(distance(point, centres) + 1e-12)


def hunted(reward, trials, algorithm=None, *, dim=2, noise=0.0, seed=0):
    bandit, rng = Bandit(dim, algorithm or Hunting(0.0), seed), np.random.default_rng([seed, 1])
    for _ in range(trials):
        arm = bandit.ask()
        bandit.tell(arm, reward(arm) + noise * rng.normal())
    return bandit


def studied(objective, trials, algorithm, direction="maximize", seed=0, **arguments):
    study = optuna.create_study(direction=direction, sampler=BMOSampler(seed, algorithm=algorithm))
    study.optimize(objective, n_trials=trials, **arguments)
    return study


def plane(trial):
    return np.array([trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)])


def nearest_centres(pieces, centres=CENTRES):
    points = [list(each.params.values()) if isinstance(each.params, dict) else each.params for each in pieces]
    return sorted(int(np.linalg.norm(centres - list(point), axis=1).argmin()) for point in points)


def holds(estimate, truth):
    return estimate.interval[0] <= truth <= estimate.interval[1]

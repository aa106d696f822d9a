"""A noisy objective that blows up."""

import numpy as np
import pytest

from bmo_optuna import Bandit


def searched(mean, sd, dim, seed, count):
    """The recommendation, its true mean, and the best true mean that was played."""
    rng, bandit, best = np.random.default_rng([seed, dim]), Bandit(dim, seed=seed), -np.inf
    centres = rng.uniform(0.2, 0.8, (3, dim))

    def mean_at(point):
        return mean(np.linalg.norm(centres - point, axis=1))

    for _ in range(count):
        arm = bandit.ask()
        best = max(best, mean_at(arm))
        bandit.tell(arm, mean_at(arm) + sd * rng.normal())
    pick = bandit.recommend()
    return pick, mean_at(pick.params), best


def pole(distances):
    return -np.log(distances[0])


@pytest.mark.slow
def test_the_pick_is_at_the_pole_and_its_interval_holds():
    runs = [searched(pole, 0.3, dim, seed, 240) for dim in (1, 2, 3, 5) for seed in range(5)]
    assert sum(pick.interval[0] <= truth <= pick.interval[1] for pick, truth, _ in runs) >= 17
    assert np.median([abs(pick.value - truth) for pick, truth, _ in runs]) < 0.5
    assert np.mean([best - truth for _, truth, best in runs]) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mean", "sd"),
    [(pole, 0.3), (lambda distances: -np.log(distances.min()), 0.3), (lambda distances: -(distances[0] ** 0.25), 0.01)],
    ids=["pole", "three poles", "cusp"],
)
def test_zooming_in_is_no_drift(mean, sd):
    assert [searched(mean, sd, 2, seed, 200)[0].n_trials for seed in range(4)] == [200] * 4

"""Outliers that come again when they are replayed belong to their points."""

import numpy as np
import pytest

from bmo_optuna import Bandit


def with_a_replayed_outlier(seed, second_loss, other_loss=None):
    """A bowl with a solver's jitter, in which one point far from the best has a huge loss."""
    rng, bandit = np.random.default_rng(seed), Bandit(4, seed=seed)
    points = rng.random((40, 4))
    losses = 0.2 + np.square(points - 0.5).sum(axis=1)
    worst, best = losses.argmax(), losses.argmin()
    losses[worst] = 5e4
    if other_loss is not None:
        losses[np.argsort(losses)[20]] = other_loss
    for point, loss in [*zip(points, losses, strict=True), (points[best], losses[best] + 1e-4)]:
        bandit.tell(point, -loss)
    bandit.tell(points[worst], -second_loss)
    return bandit.recommend(), losses[best]


@pytest.mark.parametrize("seed", range(4))
def test_an_outlier_that_repeats_to_many_digits_is_charged_to_no_other_point(seed):
    pick, least = with_a_replayed_outlier(seed, 5e4 + 1e-3)
    assert -pick.value == pytest.approx(least, abs=0.05)
    assert pick.interval[1] - pick.interval[0] < 1
    assert "by chance" not in str(pick)


@pytest.mark.parametrize(("second_loss", "other_loss"), [(0.9, None), (5e4 + 1e-3, 5e4 + 2e-3)])
def test_an_outlier_may_be_chance_if_it_does_not_repeat_or_is_the_same_penalty_elsewhere(second_loss, other_loss):
    pick, _ = with_a_replayed_outlier(0, second_loss, other_loss)
    assert pick.interval[0] < -100

"""Narrow valleys."""

import numpy as np
import pytest
from helpers import play, run
from scipy.stats import ortho_group

from bmo_optuna import Bandit
from bmo_optuna.core.models import valley
from bmo_optuna.core.plays.results import results_of


def ellipsoid(dim, seed):
    """Its Hessian, and its value at a point. The condition is 10,000."""
    rotation = ortho_group.rvs(dim, random_state=seed)
    hessian = rotation.T * np.geomspace(1, 1e4, dim) @ rotation
    return hessian, lambda x: float((x - 0.4) @ hessian @ (x - 0.4))


def axes_from(reward, points):
    bandit = Bandit(points.shape[1])
    for point in points:
        bandit.tell(point, reward(point))
    (results,) = results_of(bandit._driver.record)
    return valley.axes_of(bandit._driver.domain, results, points[results.order.argmax()])


def along(hessian, count):
    steps = np.random.default_rng(0).normal(size=(count, len(hessian)))
    return 0.4 + 0.05 * steps @ np.linalg.inv(np.linalg.cholesky(hessian))


@pytest.mark.parametrize("power", [1, 0.5])
def test_the_axes_make_an_ellipsoid_round(power):
    hessian, loss = ellipsoid(5, 0)
    steps = np.linalg.inv(axes_from(lambda x: -(loss(x) ** power), along(hessian, 150)))
    assert np.linalg.cond(steps @ hessian @ steps.T) < 2


@pytest.mark.parametrize("kind", ["noise", "constant", "few"])
def test_there_is_no_valley_without_evidence(kind):
    (hessian, loss), rng = ellipsoid(5, 0), np.random.default_rng(1)
    reward = {"noise": lambda x: rng.normal(), "constant": lambda x: 1.0, "few": lambda x: -loss(x)}[kind]
    assert axes_from(reward, along(hessian, 100 if kind == "few" else 150)) is None


@pytest.mark.slow
def test_a_rotated_ellipsoid_is_solved_to_many_digits():
    def least(seed):
        _, loss = ellipsoid(8, seed)
        return min(map(loss, play(Bandit(8, seed=seed), lambda x: -loss(x), 450)))

    assert np.median([least(seed) for seed in range(3)]) < 1e-4


@pytest.mark.slow
def test_a_valley_is_followed_beside_categories_integers_and_failures():
    _, loss = ellipsoid(5, 1)

    def objective(trial):
        x = np.array([trial.suggest_float(f"x{axis}", 0, 1) for axis in range(5)])
        extra = (trial.suggest_categorical("kind", ["a", "b"]) == "b") + abs(trial.suggest_int("n", 0, 6) - 2)
        return loss(x) + 10 * extra if x[0] < 0.7 else np.nan

    assert np.median([run(objective, 400, seed).best_value for seed in range(3)]) < 1e-3

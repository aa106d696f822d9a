"""Results that are nearly all noise."""

import numpy as np
import pytest
from helpers import play, run
from scipy.special import expit

from bmo_optuna import Bandit
from bmo_optuna.core.data.dataset import diagnose
from bmo_optuna.core.search.fit import Fit

BEST = np.array([0.3, 0.65, 0.4, 0.7, 0.55])


def elo_lost(x):
    return 400 * float(np.sum((x - BEST) ** 2))


def chance(x):
    return expit(-elo_lost(x) * np.log(10) / 400)


@pytest.mark.parametrize(("sd", "count", "has_low_snr"), [(500, 300, True), (500, 100, False), (10, 300, False)])
def test_only_many_results_that_are_mostly_noise_get_the_strong_prior(sd, count, has_low_snr):
    rng, bandit = np.random.default_rng(0), Bandit(5)
    points = rng.random((count - 1, 5))
    for x in [points[0], *points]:
        bandit.tell(x, sd * rng.normal() - elo_lost(x))
    fit = Fit(*diagnose(bandit._driver.record, bandit._driver.domain)).with_strong_prior_if_needed()
    assert fit.has_low_snr == has_low_snr


@pytest.mark.slow
def test_a_thousand_games_find_settings_that_lose_little():
    def pick(seed):
        rng, bandit = np.random.default_rng([seed, 1]), Bandit(5, seed=seed)
        play(bandit, lambda x: float(rng.random() < chance(x)), 1000)
        return bandit.recommend()

    picks = [pick(seed) for seed in range(6)]
    assert np.mean([elo_lost(each.params) for each in picks]) < 20
    assert sum(each.interval[0] < chance(each.params) < each.interval[1] for each in picks) >= 5


@pytest.mark.slow
def test_games_with_draws_are_searched_over_choices_and_crashes():
    def pick(seed):
        rng = np.random.default_rng([seed, 1])

        def objective(trial):
            lost = (trial.suggest_float("x", 0, 1) - 0.3) ** 2 + (trial.suggest_categorical("kind", "abc") != "b") / 4
            trial.suggest_int("idle", 0, 5)
            return np.mean(rng.random(2) < 0.4 + lost / 2) if rng.random() > 0.05 else np.nan

        study = run(objective, 500, seed)
        return study.sampler.recommend(study).params

    picks = [pick(seed) for seed in range(4)]
    assert sum(each["kind"] == "b" for each in picks) >= 3
    assert np.median([abs(each["x"] - 0.3) for each in picks]) < 0.2

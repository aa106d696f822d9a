"""The warps of a model that predicts anywhere."""

import numpy as np
import pytest

from bmo_optuna.core.gp import warp

SCORES = -np.random.default_rng(0).lognormal(0, 1.5, 50)
WARPS = warp.johnson_family(SCORES, SCORES[:20])


@pytest.mark.parametrize("each", WARPS)
def test_the_inverse_and_the_slopes_are_the_warps_own(each):
    targets = each.targets(SCORES)
    assert (targets.mean(), targets.std()) == pytest.approx((0, 1), abs=1e-9)
    assert each.mean_scores(targets, 0.0) == pytest.approx(SCORES)
    assert each.slopes(SCORES) == pytest.approx(
        (each.targets(SCORES + 1e-6) - each.targets(SCORES - 1e-6)) / 2e-6, rel=1e-4
    )
    assert (np.diff(each.mean_scores(np.linspace(-1e3, 1e3, 999), 0.0)) > 0).all()


@pytest.mark.parametrize("each", WARPS[::3])
def test_the_mean_under_noise_is_that_of_many_draws(each):
    draws = each.mean_scores(0.3 * np.random.default_rng(1).standard_normal(200_000), 0.0)
    assert each.mean_scores(np.zeros(1), 0.3)[0] == pytest.approx(draws.mean(), rel=0.02)

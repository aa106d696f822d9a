"""The geometry behind several objectives."""

import numpy as np
import pytest

from bmo_optuna.core.search import tradeoff


@pytest.mark.parametrize("objectives", [2, 3, 8])
@pytest.mark.parametrize("size", [0, 5, 2000])
def test_discarding_dominated_results_leaves_every_reach_as_it_was(objectives, size):
    rng = np.random.default_rng(0)
    values, rays = rng.normal(size=(size, objectives)).round(1), tradeoff.directions(rng, 50, objectives)
    expected = (values / rays[:, None]).min(axis=2).max(axis=1, initial=0.0)
    np.testing.assert_array_equal(tradeoff._furthest(values, rays), expected)

import os

import numpy as np
import optuna
import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
optuna.logging.set_verbosity(optuna.logging.CRITICAL)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--seed-shift", type=int, default=0, help="run every seeded test on other random numbers")


@pytest.fixture(autouse=True)
def shifted_seeds(request, monkeypatch):
    """Both our arms and the tests' noise come from `default_rng`, so salting it gives each test fresh seeds."""
    shift, unshifted = request.config.getoption("--seed-shift"), np.random.default_rng

    def shifted(seed=None):
        if isinstance(seed, int | np.integer | list):
            return unshifted([shift, *seed] if isinstance(seed, list) else [shift, seed])
        return unshifted(seed)

    if shift and not request.node.get_closest_marker("unshifted"):
        monkeypatch.setattr(np.random, "default_rng", shifted)

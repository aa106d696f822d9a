import os

import optuna
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
optuna.logging.set_verbosity(optuna.logging.CRITICAL)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

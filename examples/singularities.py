"""Find every setting at which a simulated system's variance blows up. Usage: singularities.py [trials]

It saves singularities.png, which needs matplotlib.
"""

import sys

import numpy as np
import optuna
from matplotlib import pyplot
from scipy.signal import lfilter

from bmo_optuna import BMOSampler, GuidedZooming, plot_tree

RESONANCES = np.array([[0.2, 0.3], [0.75, 0.2], [0.6, 0.8]])  # Unknown to the sampler.
rng = np.random.default_rng(0)


def log_variance(trial: optuna.Trial) -> float:
    """A damped state driven by random shocks. The damping vanishes at each resonance."""
    setting = [trial.suggest_float("speed", 0, 1), trial.suggest_float("load", 0, 1)]
    damping = np.linalg.norm(RESONANCES - setting, axis=1).min()
    states = lfilter([1], [1, damping - 1], rng.normal(size=20_000))
    return float(np.log(states.var()))


optuna.logging.set_verbosity(optuna.logging.WARNING)
# With eta, a peak that is pinned down to this share of the space gives way to the others.
sampler = BMOSampler(seed=0, algorithm=GuidedZooming(eta=1e-4))
study = optuna.create_study(direction="maximize", sampler=sampler)
study.optimize(log_variance, n_trials=int(sys.argv[1]) if sys.argv[1:] else 600)

for number, region in enumerate(sampler.regions(study, k=3), 1):
    print(f"Region {number}: {region}")
plot_tree(study, "speed", "load")
pyplot.savefig("singularities.png")

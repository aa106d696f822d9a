"""Hunt for every setting at which a simulated system's variance blows up. Usage: singularities.py [trials]

It saves singularities.png, which needs matplotlib.
"""

import sys

import numpy as np
import optuna
from matplotlib import pyplot
from scipy.signal import lfilter

from bmo_optuna import BMOSampler, Hunting, plot_pieces, share

RESONANCES = np.array([[0.2, 0.3], [0.75, 0.2], [0.6, 0.8]])  # Unknown to the sampler.
UNSAFE = 15.0  # The variance exceeds this within about 0.034 of a resonance, which is 1.1% of the space.
rng = np.random.default_rng(0)


def variance(trial: optuna.Trial) -> float:
    """A damped state driven by random shocks. The damping vanishes at each resonance."""
    setting = [trial.suggest_float("speed", 0, 1), trial.suggest_float("load", 0, 1)]
    damping = np.linalg.norm(RESONANCES - setting, axis=1).min()
    states = lfilter([1], [1, damping - 1], rng.normal(size=20_000))
    return float(states.var())


optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler = BMOSampler(seed=0, algorithm=Hunting(threshold=UNSAFE))
study = optuna.create_study(direction="maximize", sampler=sampler)  # The direction says that high values are sought.
study.optimize(variance, n_trials=int(sys.argv[1]) if sys.argv[1:] else 300)

for number, piece in enumerate(sampler.regions(study), 1):
    print(f"Piece {number}: {piece}")
print(f"Unsafe share: {share(study, UNSAFE)}")
plot_pieces(study, "speed", "load")
pyplot.savefig("singularities.png")

"""scikit-optimize's ask and tell, four points at a time, on a noisy Branin. Usage: skopt_ask_tell.py [trials]"""

import sys

import numpy as np
from skopt.benchmarks import branin
from skopt.space import Real

from bmo_optuna import Optimizer  # In place of skopt.Optimizer.

rng = np.random.default_rng(0)
optimizer = Optimizer([Real(-5, 10, name="x"), Real(0, 15, name="y")], random_state=0)
for _ in range(0, int(sys.argv[1]) if sys.argv[1:] else 100, 4):
    points = optimizer.ask(4)
    result = optimizer.tell(points, [branin(point) + rng.normal() for point in points])

print(f"Best observation: {result.fun:.3f}, truly {branin(result.x):.3f}")
print(f"Recommendation: {result.recommendation}")
print(f"It is truly {branin(result.recommendation.params):.3f}; the minimum is 0.398.")

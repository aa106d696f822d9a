"""What the pools' settings take to train. Record the times that are missing: python -m benchmarks.offline.costs"""

from __future__ import annotations

import contextlib
import functools
import json
import time

import numpy as np
import optuna
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.offline import pools
from benchmarks.offline.emulator import emulator
from benchmarks.problems import Params
from benchmarks.runner import RECORDS, quiet

PATH = RECORDS / "costs.json"
ROWS = [*range(60), *range(pools.LAYOUT.uniform + 10, pools.LAYOUT.size, 18)]  # Uniform draws, and then good ones.


def _milliseconds(name: str, params: Params) -> float:
    start = time.process_time()
    with contextlib.suppress(ValueError):  # The weights or the kernel overflowed, which took its time too.
        list(pools.JOBS[name].losses(optuna.trial.FixedTrial(params), 0))
    return round(1000 * (time.process_time() - start), 2)


def _timed(name: str) -> list[float]:
    pool = pools.load(name)
    settings = [pools.params_of(pool.space, pool.points[row]) for row in ROWS]
    _milliseconds(name, settings[0])  # It loads the data.
    return [_milliseconds(name, params) for params in settings]


class Clock:
    """A job's training time at any settings, to some power, in units of the mean of that over random ones."""

    def __init__(self, name: str, power: int) -> None:
        self._features_of, pool = emulator(name).features_of, pools.load(name)
        self._space = pool.space
        features = self._features_of(pool.points)
        kernel = kernels.DotProduct() * 0.05 + 0.5 * kernels.Matern(4.0, nu=2.5) + kernels.WhiteKernel(0.05)
        logs = power * np.log(json.loads(PATH.read_text())[name])
        self._model = GaussianProcessRegressor(kernel, normalize_y=True).fit(features[ROWS], logs)
        self._unit = np.exp(self._model.predict(features[: pools.LAYOUT.uniform])).mean()

    def __call__(self, params: Params) -> float:
        features = self._features_of(pools.point_of(self._space, params)[None])
        return float(np.exp(self._model.predict(features)[0]) / self._unit)


clock = functools.cache(Clock)


def main() -> None:
    quiet()
    times = json.loads(PATH.read_text()) if PATH.exists() else {}
    with threadpool_limits(1):
        for name in tqdm([name for name in pools.JOBS if name not in times], unit="job"):
            times[name] = _timed(name)
            PATH.write_text(json.dumps(times, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()

"""Four processes share one study through a journal file, and one seed. Usage: workers.py [trials]

For several machines, pass a database URL as the storage.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import optuna
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage

from bmo_optuna import BMOSampler

WORKERS = 4


def objective(trial: optuna.Trial) -> float:
    x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
    return (x - 1) ** 2 + (y + 2) ** 2 + np.random.default_rng(trial.number).normal()


def open_study(path: str) -> optuna.Study:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    lock = JournalFileOpenLock(path)  # The default lock is a symbolic link, which most Windows users may not make.
    storage = JournalStorage(JournalFileBackend(path, lock_obj=lock))
    return optuna.create_study(study_name="bowl", storage=storage, sampler=BMOSampler(seed=0), load_if_exists=True)


def work(path: str, trials: int) -> None:
    open_study(path).optimize(objective, n_trials=trials)


if __name__ == "__main__":
    each = (int(sys.argv[1]) if sys.argv[1:] else 200) // WORKERS
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(WORKERS) as pool:
        journal = str(Path(folder, "study.log"))
        study = open_study(journal)
        list(pool.map(work, [journal] * WORKERS, [each] * WORKERS))
        print(f"Recommendation: {BMOSampler().recommend(study)}")

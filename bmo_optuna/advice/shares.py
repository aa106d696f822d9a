"""`share`."""

from __future__ import annotations

from typing import Any

from bmo_optuna.core import blas
from bmo_optuna.hosts import hunt_of
from bmo_optuna.results import Share


def share(
    study: Any,
    threshold: float | None = None,
    *,
    delta: float | None = None,
    failures: bool = False,
    objective: int | str | None = None,
) -> Share:
    """Estimate how much of the space passes a threshold, and list the pieces of that part.

    The share is the chance that uniformly random settings pass, on a log scale where a parameter has one. Give at most
    one of `threshold`, `delta` and `failures`. With none, those of the study's `Hunting` are used.

    Args:
        study: A study of any sampler, an Ax client, an `Optimizer`, one of its results, or a `Bandit`.
        threshold: Values pass if they lie strictly beyond it: above if the study maximises, and else below.
        delta: Take the threshold that this share of the space passes.
        failures: Measure where trials fail, or have a value that is not finite.
        objective: Which of several objectives to read: its position, or one of a study's `metric_names`.

    Returns:
        The share, from 0 to 1, with a 95% interval that allows for pieces which were missed. If nothing was found, a
            caveat says so, and the interval's high end is an upper bound.

    Raises:
        TypeError: If `study` is none of those.
        ValueError: If nothing or several things are to be looked for, one is not valid, or `objective` chooses none.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOSampler, Hunting, share
        >>> study = optuna.create_study(direction="maximize", sampler=BMOSampler(0, algorithm=Hunting(threshold=81)))
        >>> study.optimize(lambda trial: trial.suggest_float("x", -10, 10) ** 2, n_trials=40)
        >>> estimate = share(study, 81)
        >>> round(estimate.value, 2), len(estimate.pieces)
        (0.1, 2)
    """
    with blas.single_thread():
        return hunt_of(study, "measure", threshold, delta, failures, objective).share()

"""Each task's best known value, or hypervolume, and a random configuration's. They turn values into regrets."""

from __future__ import annotations

from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution, IntDistribution

from benchmarks.field.tasks import Task


def values(task: Task, points: np.ndarray) -> np.ndarray:
    columns: dict[str, Any] = {}
    kind: Any
    for u, (name, kind) in zip(points.T, task.space.items(), strict=True):
        if isinstance(kind, CategoricalDistribution):
            columns[name] = [kind.choices[i] for i in (u * len(kind.choices) * (1 - 1e-9)).astype(int)]
        else:
            x = kind.low * (kind.high / kind.low) ** u if kind.log else kind.low + (kind.high - kind.low) * u
            columns[name] = np.round(x).astype(int) if isinstance(kind, IntDistribution) else x
    return task.truth([dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)])


def limits(task: Task) -> dict[str, Any]:
    """By a long evolutionary search."""
    import moocore

    rng = np.random.default_rng(0)
    points = rng.random((6000, len(task.space)))
    first = found = values(task, points)
    for _ in range(40):
        keep = found[:, 0].argsort()[:30] if found.shape[1] == 1 else np.flatnonzero(moocore.is_nondominated(found))
        steps = 10 ** rng.uniform(-2.5, -0.3, (400, 1)) * rng.normal(size=(400, points.shape[1]))
        children = np.clip(points[rng.choice(keep, 400)] + steps * (rng.random(steps.shape) < 0.4), 0, 1)
        points, found = np.vstack([points[keep], children]), np.vstack([found[keep], values(task, children)])
    if found.shape[1] == 1:
        return {"best": found.min(), "median": np.median(first)}
    reference = np.quantile(first, 0.75, axis=0)
    return {"best": moocore.hypervolume(found, ref=reference), "reference": reference.tolist()}

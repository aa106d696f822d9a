"""The candidates for one arm, ranked by their acquisition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.cube import Cube
from bmo_optuna.core.policies.acquisition import Acquisition
from bmo_optuna.core.request import Request
from bmo_optuna.inputs.arrays import Bools, Floats


@dataclass
class Population:
    acquisition: Acquisition
    request: Request
    repeats: bool  # Whether a point that has a result may be played again.
    points: Floats  # The best first.
    values: Floats

    @classmethod
    def empty(cls, acquisition: Acquisition, request: Request, *, repeats: bool) -> Population:
        return cls(acquisition, request, repeats, np.empty((0, request.domain.dim)), np.empty(0))

    @property
    def elite(self) -> Floats:
        return self.points[: tuned.ELITE]

    def best_playable(self) -> Floats | None:
        return self.request.first_playable(self.points, repeats=self.repeats)

    def within(self, cube: Cube) -> Population:
        return self._where(cube.holds(self.points))

    def joined(self, new: Floats) -> Population:
        if len(new) == 0:
            return self
        points = np.concatenate([self.points, new])
        values = np.concatenate([self.values, self.acquisition(new)])
        falling = np.argsort(-values, kind="stable")
        joined = self._of(points[falling], values[falling])
        return joined if self.request.domain.allows is None else joined._with_playable_elite()

    def _of(self, points: Floats, values: Floats) -> Population:
        return Population(self.acquisition, self.request, self.repeats, points, values)

    def _where(self, kept: Bools) -> Population:
        return self._of(self.points[kept], self.values[kept])

    def _with_playable_elite(self) -> Population:
        """Without the tried or forbidden points that would be among the elite. Asking about every point is slow."""
        kept = np.ones(len(self.points), dtype=bool)
        playable = 0
        for position, point in enumerate(self.points):
            kept[position] = self.request.is_playable(point, repeats=self.repeats)
            playable += int(kept[position])
            if playable == tuned.ELITE:
                break
        return self._where(kept)

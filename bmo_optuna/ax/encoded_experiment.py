"""One experiment's trials, in the core's terms."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ax.core.arm import Arm
from ax.core.data import Data
from ax.core.experiment import Experiment

from bmo_optuna.ax.outcomes import Outcome, objectives_of, outcomes
from bmo_optuna.ax.space import AxCodec, description_of
from bmo_optuna.core.plays.record import PendingArm, key_of
from bmo_optuna.driver.driver import Driver
from bmo_optuna.driver.report import Report
from bmo_optuna.inputs.arrays import Floats

NewDriver = Callable[[AxCodec, list[float]], Driver]  # From the space and the objectives' signs.


class EncodedExperiment:
    """A cache. Results are taken in the trials' order, so a loaded client goes on exactly as the saved one.

    Attributes:
        rows: The outcomes that the driver was told.
        set_aside: How many others lie outside today's space.
    """

    def __init__(self, new_driver: NewDriver) -> None:
        self._new_driver = new_driver
        self._problem: Any = None
        self._read: list[str] = []

    def sync(self, experiment: Experiment, data: Data) -> None:
        found = list(outcomes(experiment, data))
        read = [repr(each._replace(arm=each.arm.name)) for each in found]  # As text, NaN equals NaN.
        problem = (description_of(experiment.search_space), objectives_of(experiment))
        is_current = problem == self._problem and read[: len(self._read)] == self._read
        self._problem = None  # If this is interrupted, the next call starts afresh.
        if not is_current:
            self._start(experiment)
        arms = [(index, arm) for index, trial in sorted(experiment.trials.items()) for arm in trial.arms]
        numbers = {(index, arm.name): number for number, (index, arm) in enumerate(arms)}
        for outcome in found[len(self._read) :]:
            self._tell(outcome, numbers[outcome.trial, outcome.arm.name])
        self._set_pending(experiment, arms, found)
        self._problem = problem
        self._read = read

    def _start(self, experiment: Experiment) -> None:
        self.codec = AxCodec(experiment.search_space)
        self.driver = self._new_driver(self.codec, [objective.sign for objective in objectives_of(experiment)])
        self._read = []
        self.rows: list[Outcome] = []
        self.set_aside = 0

    def _tell(self, outcome: Outcome, number: int) -> None:
        point = self.codec.encode(outcome.arm)
        if point is None:
            self.set_aside += 1
            return
        self.driver.tell(
            point,
            outcome.values,
            number=number,
            errors=outcome.errors,
            progress=outcome.progress,
            constraints=outcome.constraints,
            constraint_errors=outcome.constraint_errors,
        )
        self.rows.append(outcome)

    def _set_pending(self, experiment: Experiment, arms: list[tuple[int, Arm]], found: list[Outcome]) -> None:
        """The arms with no outcome, but for stale ones, which never ran and never will.

        Ax's own list goes by the data of each metric, needed or not, final or not.
        """
        ended = {(outcome.trial, outcome.arm.name) for outcome in found}
        pending = []
        for number, (index, arm) in enumerate(arms):
            is_awaited = (index, arm.name) not in ended and not experiment.trials[index].status.is_stale
            if is_awaited and (point := self.codec.encode(arm)) is not None:
                pending.append(PendingArm.at(point, number))
        self.driver.set_pending(pending, len(arms))

    def ask(self, fixed: Mapping[str, Any]) -> dict[str, Any]:
        held = self.codec.held(fixed)
        coordinates = self.codec.coordinates(held)
        with self.codec.asking(held):
            self.codec.check_feasible(held, self.driver.by_axis(coordinates))
            proposal = self.driver.propose(coordinates)
        if self._repeats_by_rounding(proposal.arm, held):
            with self.codec.asking(held, avoided=self._taken_keys()):
                if self.codec.allows_any(self.driver.by_axis(coordinates)):
                    proposal = self.driver.propose(coordinates)
        self.driver.hold(proposal)
        return self.codec.decode(proposal.arm, held)

    def _repeats_by_rounding(self, arm: Floats, held: Mapping[str, Any]) -> bool:
        """Where constraints of very different scales meet, points that the search tells apart have the same values."""
        if self.codec.domain.polytope is None:
            return False
        key = self.codec.key_of(self.codec.decode(arm, held))
        return key != key_of(arm) and key in self._taken_keys()

    def _taken_keys(self) -> set[int]:
        record = self.driver.record
        return {*map(key_of, record.points[: record.size]), *(arm.key for arm in self.driver.pending)}

    def report(self) -> Report:
        rows, codec = self.rows, self.codec
        return self.driver.report(lambda row: codec.values_of(rows[row].arm), number=lambda row: rows[row].trial)

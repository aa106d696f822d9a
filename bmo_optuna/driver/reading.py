"""One objective of a run, with the model that predicts it. Predictions, importances and the summary all read this."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from bmo_optuna.core.answers import importance, risks
from bmo_optuna.core.answers.prediction import Prediction
from bmo_optuna.core.answers.slices import Slices
from bmo_optuna.core.data.dataset import Fit, Valid
from bmo_optuna.core.data.noise import NoiseTest
from bmo_optuna.driver.caveats import OFTEN, UNSEARCHED, of_left_out
from bmo_optuna.driver.report import Report
from bmo_optuna.driver.settings import Settings
from bmo_optuna.inputs import limits
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.results import Effect, Estimate, Recommendation

FEWEST = 10  # Results, and at least two more than a typical one has parameters.
FEWEST_COMPLETE = 5


class Reading:
    """The report has one objective. All but `shortage`, `predict` and `compare` need there to be no shortage."""

    def __init__(self, report: Report) -> None:
        if len(report.parameters) > limits.PREDICTED:
            raise ValueError(
                f"Cannot predict from {len(report.parameters)} parameters. Use a study of at most {limits.PREDICTED}."
            )
        self.report = report
        self.settings = Settings(report)

    @cached_property
    def _fitted(self) -> tuple[Valid, list[Fit]]:
        return self.report.fits(self.report.size)

    @property
    def valid(self) -> Valid:
        return self._fitted[0]

    @property
    def fit(self) -> Fit:
        return self._fitted[1][0]

    @cached_property
    def shortage(self) -> str | None:
        """Why there is nothing to predict from, if that is so."""
        if not self.report.can_recommend():
            return "There are too few trials to tell: none is complete and feasible yet."
        if not self.settings.names:
            return "The trials have no parameter that varies."
        told = self.fit.told
        needed = max(FEWEST, int(np.median(self.settings.present.sum(axis=1))) + 2)
        count, complete = int((~told.failed).sum()), int(told.measured.sum())
        if count < needed or complete < FEWEST_COMPLETE:
            return (
                f"There are too few trials to tell. It takes {needed} with a value, of which {FEWEST_COMPLETE} are "
                f"complete, and there are {count}, of which {complete} are complete."
            )
        if len(np.unique(told.rewards[~told.stopped & ~told.failed])) == 1:
            return "Every complete trial has the same value, so nothing shows what other settings would give."
        return None

    @cached_property
    def prediction(self) -> Prediction:
        return Prediction(self.fit)

    @cached_property
    def _picked(self) -> tuple[int, Recommendation]:
        return self.report.pick_from(*self._fitted)

    @property
    def pick(self) -> int:
        """The recommendation's position among the valid rows."""
        return self._picked[0]

    @property
    def recommendation(self) -> Recommendation:
        return self._picked[1]

    @cached_property
    def slices(self) -> Slices:
        return Slices(self.prediction, self.pick)

    @cached_property
    def _risks(self) -> dict[str, Callable[[Floats], Floats]]:
        told = self.fit.told
        events = {"fail": told.failed, "are infeasible": told.violation > 0}
        return {verb: risks.chances_anywhere(self.fit, each) for verb, each in events.items()}

    def caveats_at(self, point: Floats, whose: str) -> Iterator[str]:
        for verb, chances in self._risks.items():
            if (chance := chances(point[None])[0]) >= OFTEN:
                yield f"About {chance:.0%} of the runs of {whose} {verb}, by the trials near them."
        if self.prediction.rests_on_forecasts(point):
            yield f"The trials near {whose} were stopped early, and the forecasts of their ends may be too kind."
        if not self.fit.domain.permits(point):
            yield f"The constraints on the parameters rule out {whose}."

    def _caveats(self) -> Iterator[str]:
        if self.fit.noise_test is NoiseTest.UNKNOWN:
            yield "Nothing shows whether the objective is noisy, so the interval is as wide as one trial's would be."
        if np.isposinf(self.fit.told.rewards).any():
            yield "Some results are infinitely good. They count as a little better than the best finite one."
        if self.report.lacks_axes:
            yield UNSEARCHED
        yield from of_left_out(self.valid, self.report.number)

    def _unknown(self) -> Estimate:
        return Estimate(math.nan, (-math.inf, math.inf), caveats=(str(self.shortage),))

    def predict(self, point: Floats) -> Estimate:
        if self.shortage:
            return self._unknown()
        rewards = self.prediction.estimates(point[None])[:, 0]
        return estimate_of(self.report.sign * rewards, *self.caveats_at(point, "these settings"), *self._caveats())

    def compare(self, point: Floats, other: Floats) -> Estimate:
        if self.shortage:
            return self._unknown()
        caveats = [*self.caveats_at(point, "the first settings"), *self.caveats_at(other, "the other settings")]
        return estimate_of(self.report.sign * self.prediction.difference(point, other), *caveats, *self._caveats())

    @property
    def shows_signal(self) -> bool:
        """Whether any parameter is likely to matter."""
        return bool(self.prediction.model.relevance[: len(self.settings.names)].max() > importance.LIKELY)

    @cached_property
    def importances(self) -> dict[object, float]:
        """By name, the greatest first."""
        shares = importance.total_effects(self.prediction)[: len(self.settings.names)]
        shares /= shares.sum() or 1.0
        return {self.settings.names[axis]: float(shares[axis]) for axis in np.argsort(-shares, kind="stable")}

    def effect(self, name: object) -> Effect:
        axis = self.settings.names.index(name)
        found = self.slices.along(axis)
        values = [self.settings.value_at(axis, place) for place in found.places.tolist()]
        is_listed = bool(self.report.parameters[name].options)
        if found.is_of_pick:  # Its own digits, which a coordinate may round.
            values[found.start] = self.report.by_name(self.recommendation.params).get(name, values[found.start])
        good = [value for value, is_good in zip(values, found.is_good, strict=True) if is_good]
        changes, *ends = self.report.sign * found.gains + 0.0
        return Effect(
            values=tuple(values),
            places=tuple(found.places.tolist()),
            changes=tuple(changes.tolist()),
            intervals=tuple(map(tuple, np.sort(ends, axis=0).T.tolist())),
            start=found.start,
            good=tuple(good) if is_listed or not good else (good[0], good[-1]),
            is_listed=is_listed,
        )


def estimate_of(ends: Floats, *caveats: str) -> Estimate:
    """From the value and its interval's two ends, in either order."""
    value, *interval = (ends + 0.0).tolist()  # Never -0.0.
    return Estimate(value, (min(interval), max(interval)), caveats=caveats)

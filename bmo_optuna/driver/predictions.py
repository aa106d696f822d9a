"""Predictions, importances and effects in the user's terms. Each report has one objective."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bmo_optuna.core.answers.sensitivity import LIKELY, Slices, total_effects
from bmo_optuna.core.data.noise import NoiseTest
from bmo_optuna.driver.caveats import OFTEN, UNSEARCHED, of_left_out
from bmo_optuna.driver.report import Report, estimate_of, in_units
from bmo_optuna.driver.settings import value_at
from bmo_optuna.inputs import limits
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import shown
from bmo_optuna.results import Effect, Estimate

FEWEST = 10  # Results, and at least two more than a typical one has parameters.


def shortage(report: Report) -> str | None:
    """Why there is nothing to predict from, if that is so."""
    if len(report.parameters) > limits.PREDICTED:
        raise ValueError(
            f"Cannot predict from {len(report.parameters)} parameters. Use a study of at most {limits.PREDICTED}."
        )
    if not report.can_recommend():
        return "There are too few trials to tell: none is complete and feasible yet."
    if not report.names:
        return "The trials have no parameter that varies."
    predictor = report.predictor
    used = ~predictor.domain.unused(predictor.told.points[predictor.usable])
    needed = max(FEWEST, int(np.median(used.sum(axis=1))) + 2)
    if len(used) < needed:
        return f"There are too few trials to tell. It takes {needed} with a value, and there are {len(used)}."
    if not predictor.can_fit:
        return "Every complete trial has the same value, so nothing shows what other settings would give."
    return None


def _cannot_tell(report: Report, *points: Floats) -> Estimate | None:
    """The answer, if the trials cannot tell."""
    reason = shortage(report)
    for point in points if reason is None else ():
        for axis in report.predictor.coverage.unknown_axes(point):
            if axis < len(report.names):
                name, value = shown(report.names[axis]), shown(value_at(report, axis, float(point[axis])))
                reason = (
                    f"No trial with a value shows what {name} = {value} does in such settings. Run some trials with it."
                )
    return None if reason is None else Estimate(math.nan, (-math.inf, math.inf), caveats=(reason,))


def _caveats_at(report: Report, point: Floats, whose: str) -> Iterator[str]:
    predictor, told = report.predictor, report.predictor.told
    for verb, events in {"fail": told.failed, "are infeasible": told.violation > 0}.items():
        if (chance := predictor.chance_of(events, point[None])[0]) >= OFTEN:
            yield f"About {chance:.0%} of the runs of {whose} {verb}, by the trials near them."
    if predictor.rests_on_forecasts(point):
        yield f"The trials near {whose} were stopped early, so the value rests on forecasts of their ends."
    if not predictor.domain.permits(point):
        yield f"The constraints on the parameters rule out {whose}."


def _caveats(report: Report) -> Iterator[str]:
    if report.predictor.noise_test is NoiseTest.UNKNOWN:
        yield "Nothing shows whether the objective is noisy, so the interval is as wide as one trial's would be."
    if np.isposinf(report.predictor.told.rewards).any():
        yield "Some results are infinitely good. They count as a little better than the best finite one."
    if report.lacks_axes:
        yield UNSEARCHED
    yield from of_left_out(report)


def predict(report: Report, point: Floats) -> Estimate:
    if refusal := _cannot_tell(report, point):
        return refusal
    rewards = report.predictor.mean(point[None])[:, 0]
    return estimate_of(report.sign * rewards, *_caveats_at(report, point, "these settings"), *_caveats(report))


def compare(report: Report, point: Floats, other: Floats) -> Estimate:
    if refusal := _cannot_tell(report, point, other):
        return refusal
    caveats = [*_caveats_at(report, point, "the first settings"), *_caveats_at(report, other, "the other settings")]
    return estimate_of(report.sign * report.predictor.difference(point, other), *caveats, *_caveats(report))


def gain(report: Report, point: Floats, baseline: Floats) -> Estimate:
    """It is positive if the point is the better."""
    if refusal := _cannot_tell(report, baseline):
        return refusal
    return estimate_of(report.predictor.difference(point, baseline), *_caveats_at(report, baseline, "the baseline"))


def varied(report: Report) -> dict[Any, int]:
    """The axes by name, but for those that were fixed, or only moved in step with others."""
    return {name: axis for axis, name in enumerate(report.names) if report.predictor.coverage.is_varied(axis)}


def shows_signal(report: Report) -> bool:
    """Whether any parameter is likely to matter."""
    return any(report.predictor.relevance(axis) > LIKELY for axis in varied(report).values())


def importances(report: Report) -> dict[Any, float]:
    """Of the parameters that were varied, the greatest first."""
    effects = total_effects(report.predictor)
    by_name = {name: float(effects[axis]) for name, axis in varied(report).items()}
    total = sum(by_name.values()) or 1.0
    return {name: by_name[name] / total for name in sorted(by_name, key=lambda name: -by_name[name])}


def effect(report: Report, slices: Slices, name: Any) -> Effect:
    axis = report.names.index(name)
    found = slices.along(axis)
    values = [value_at(report, axis, place) for place in found.places.tolist()]
    is_listed = bool(report.parameters[name].options)
    if found.is_recommended:  # Its own digits, which a coordinate may round.
        values[found.start] = report.params(report.row_of(slices.row)).get(name, values[found.start])
    good = [value for value, is_good in zip(values, found.is_good, strict=True) if is_good]
    changes, *ends = in_units(report.sign * found.gains)
    return Effect(
        values=tuple(values),
        places=tuple(found.places.tolist()),
        changes=tuple(changes.tolist()),
        intervals=tuple(map(tuple, np.sort(ends, axis=0).T.tolist())),
        start=found.start,
        good=tuple(good) if is_listed or not good else (good[0], good[-1]),
        is_listed=is_listed,
    )

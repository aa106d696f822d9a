"""The sentences that tell a user what else can go wrong with a recommendation. docs/answers.md lists them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from bmo_optuna.core.answers.sensitivity import Slices
from bmo_optuna.core.data.noise import NoiseTest
from bmo_optuna.core.models.constraint import LIKELY
from bmo_optuna.driver.report import Report, in_units
from bmo_optuna.inputs import limits
from bmo_optuna.inputs.checks import shown

OFTEN = 0.1  # A chance of failure that is worth a caveat.
NAMED = 5  # The most ranges that a caveat names.
AT_EDGE = 0.01  # A float this near to an end of its range, as a share of it, lies at that end.
UNSEARCHED = "Some parameters are not searched, so the answer takes no account of their values."
BY_NOISE_TEST = {
    NoiseTest.UNKNOWN: (
        "Nothing shows whether the objective is noisy, so this is the best observation. "
        "If it is noisy, repeat a trial or report standard errors."
    ),
    NoiseTest.INFERRED: (
        "No point was played twice, so noise is inferred from near results that disagree. "
        "If the objective is only rugged, take the best observation."
    ),
}


def _of_edges(report: Report, position: int) -> Iterator[str]:
    """Of the ranges that are too narrow, those at whose end the result lies."""
    predictor = report.predictor
    if not predictor.can_fit or len(report.parameters) > limits.PREDICTED:
        return
    domain, point = predictor.domain, predictor.told.points[position]
    lowest, highest = domain.extremes
    is_high = point >= highest - AT_EDGE * (domain.steps == 0)
    is_low = point <= lowest + AT_EDGE * (domain.steps == 0)
    axes = np.flatnonzero(((is_low | is_high) & ~domain.choices)[: len(report.names)]).tolist()
    slices = Slices(predictor, position)
    narrow = islice((axis for axis in axes if slices.edge(axis) == is_high[axis]), NAMED + 1)
    if ends := [f"the {'high' if is_high[axis] else 'low'} end of {shown(report.names[axis])}" for axis in narrow]:
        listed = " and ".join(ends[:NAMED]) + " and more" * (len(ends) > NAMED)
        yield f"This lies on an edge of the space, at {listed}. A wider range may hold better settings."


def _of_model(report: Report) -> Iterator[str]:
    predictor = report.predictor
    if not predictor.noise_test.exact and predictor.told.stopped.any():
        yield "Some trials were stopped early. They count by forecasts, whose errors the interval allows for."
    if (disasters := predictor.dataset.disasters) is not None:
        yield (
            f"{len(disasters.rows)} result(s) were far worse than their neighbours, seemingly by chance. "
            "The value and the interval count such results, so a typical run may do better."
        )
    if predictor.noise_test in BY_NOISE_TEST and predictor.can_fit and predictor.dataset.outcomes is None:
        yield BY_NOISE_TEST[predictor.noise_test]


def _of_held_out(report: Report, position: int) -> Iterator[str]:
    if not report.predictor.held_out_at(position).measured.any():
        yield "No fresh run of these settings gave a value, so this one is from the earlier trials."
    elif report.dataset.disasters is not None:
        yield (
            "Some results of this study were far worse than their neighbours, seemingly by chance. "
            "The fresh runs may have met too few of those, which the interval allows for and the value does not."
        )


def of_result(report: Report, position: int, failure: float, feasible: float) -> Iterator[str]:
    """Of one that is recommended, with its chances to fail and to be feasible."""
    is_confirmed = report.predictor.is_confirmed(position)
    yield from _of_edges(report, position)
    yield from _of_held_out(report, position) if is_confirmed else _of_model(report)
    for penalty in in_units(report.sign * np.array(report.dataset.penalties)):
        yield f"The value {penalty:.6g} is taken for a penalty code: such results count as failures."
    if OFTEN <= failure < 1:
        yield f"About {failure:.0%} of the runs of these settings fail. The value is the mean of the others."
    if feasible < LIKELY and is_confirmed:
        yield f"By the fresh runs, these settings meet the constraints on average with a chance of only {feasible:.0%}."
    elif feasible < LIKELY:
        yield (
            "The constraints are noisy, and no result is likely to meet them yet. "
            f"This is among the likeliest, with a chance of {feasible:.0%}."
        )


def of_left_out(report: Report) -> Iterator[str]:
    if len(outage := report.dataset.outage):
        yield (
            f"{len(outage)} results from trial {report.number(int(outage[0]))} to trial "
            f"{report.number(int(outage[-1]))} are left out: they failed in a row, whatever their settings, as in an "
            "outage."
        )
    if since := int(report.dataset.since):
        yield (
            f"The objective has changed over time, so only the results from trial {report.number(since)} on count, "
            "and it may change further."
        )

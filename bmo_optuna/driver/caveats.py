"""The sentences that tell a user what else can go wrong with a pick. docs/answers.md lists them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from bmo_optuna.core.answers import risks
from bmo_optuna.core.answers.interval import Estimate
from bmo_optuna.core.data.dataset import Fit, Valid
from bmo_optuna.core.data.noise import NoiseTest
from bmo_optuna.core.models.constraint import LIKELY
from bmo_optuna.inputs.checks import shown

OFTEN = 0.1  # A chance of failure that is worth a caveat.
NAMED = 5  # The most ranges that a caveat names.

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


def _of_value(fit: Fit, found: Estimate, sign: float) -> Iterator[str]:
    if found.is_singular:
        yield (
            "The results keep improving right up to this point, as at a singularity, "
            "so the value may understate the peak."
        )
    if not fit.noise_test.exact and fit.told.stopped.any():
        yield (
            "Some trials were stopped early, so those that finished were the luckier. The value and the interval "
            "allow for that. Trials without a pruner would narrow the interval."
        )
    if (tail := fit.random_tail) is not None:
        yield (
            f"{len(tail.rows)} result(s) were far worse than their neighbours, seemingly by chance. "
            "The value and the interval count such results, so a typical run may do better."
        )
    if fit.told.sentinel is not None:
        yield f"The value {sign * fit.told.sentinel:.6g} is taken for a sentinel: such results count as failures."
    if fit.noise_test in BY_NOISE_TEST and found.high - found.low < float("inf"):
        yield BY_NOISE_TEST[fit.noise_test]


def _of_edges(fit: Fit, row: int, names: Sequence[Any]) -> Iterator[str]:
    ends = [
        f"the {'high' if high else 'low'} end of {shown(names[axis])}" for axis, high in risks.edges(fit, row).items()
    ]
    if ends:
        listed = " and ".join(ends[:NAMED]) + (f" and {len(ends) - NAMED} more" if len(ends) > NAMED else "")
        yield f"This lies on an edge of the space, at {listed}. A wider range may hold better settings."


def _of_failures(chance: float) -> Iterator[str]:
    if chance >= OFTEN:
        yield f"About {chance:.0%} of the runs of these settings fail. The value is the mean of the others."


def of_left_out(valid: Valid, number: Callable[[int], int]) -> Iterator[str]:
    """`number` gives what the user calls a row."""
    if len(valid.outage):
        yield (
            f"{len(valid.outage)} results from trial {number(int(valid.outage[0]))} to trial "
            f"{number(int(valid.outage[-1]))} are left out: they failed in a row, whatever their settings, as in an "
            "outage."
        )
    if valid.since:
        yield (
            f"The objective has changed over time, so only the results from trial {number(valid.since)} on count, "
            "and it may change further."
        )


def of_confirmed(count: int, failure: float, feasible: float, *, has_tail: bool) -> Iterator[str]:
    """`count` fresh runs gave the pick a value."""
    if count == 0:
        yield "No fresh run of these settings gave a value, so this is the one that was observed before."
    else:
        yield from _of_failures(failure)
    if count and has_tail:
        yield (
            "Some results of this study were far worse than their neighbours, seemingly by chance. "
            "The fresh runs may have met too few of those, which the interval allows for and the value does not."
        )
    if feasible < LIKELY:
        yield f"By the fresh runs, these settings meet the constraints on average with a chance of only {feasible:.0%}."


def of_pick(fit: Fit, found: Estimate, sign: float, names: Sequence[Any]) -> dict[str, Any]:
    """The fields of a `Recommendation` that say what can go wrong. `names` are the axes'."""
    failure = risks.failure_chance(fit, found.row)
    feasible = float(risks.feasible_chances(fit, fit.told.points[[found.row]])[0])
    caveats = [*_of_edges(fit, found.row, names), *_of_value(fit, found, sign), *_of_failures(failure)]
    if feasible < LIKELY:
        caveats.append(
            "The constraints are noisy, and no result is likely to meet them yet. "
            f"This is among the likeliest, with a chance of {feasible:.0%}."
        )
    return {"failure_chance": failure, "feasible_chance": feasible, "caveats": tuple(caveats)}

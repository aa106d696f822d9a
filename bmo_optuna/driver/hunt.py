"""A run's level set in the user's terms. `share`, a hunt's `regions`, its picture and its summary all read this."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bmo_optuna.algorithms import Hunting, for_rewards
from bmo_optuna.core.level_set.model import LevelSet, level_of
from bmo_optuna.core.level_set.pieces import Found, pieces
from bmo_optuna.core.level_set.share import Census
from bmo_optuna.driver.caveats import UNSEARCHED, of_left_out
from bmo_optuna.driver.report import Report, in_units
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.results import Piece, Share, percent

VAGUE = 20.0  # The ratio of an interval's ends from which its value gets a caveat.
IN_DOUBT = "This piece may be chance: too few trials lie clearly inside it."


class Hunt:
    """The report has one objective. Without `settings` it takes those of the run, which must then be a hunt."""

    def __init__(self, report: Report, settings: Hunting | None = None) -> None:
        own = report.search.algorithm  # Its threshold is a reward already.
        in_rewards = own if settings is None else for_rewards(settings, report.sign)
        if not isinstance(in_rewards, Hunting):
            raise ValueError(
                "This run is not a hunt, or has lost its sampler, so nothing says what to look for. "
                "Give one of `threshold`, `delta` and `failures=True`."
            )
        self.report = report = report.relative or report  # Random settings are uniform in each trial's own ranges.
        domain, results = report.search.domain, report.dataset.told
        self.found = LevelSet(domain, results, level_of(in_rewards, domain, results))

    @cached_property
    def _census(self) -> Census | None:
        return Census(self.found) if self.found.level.has_side(self.found.results).any() else None

    @cached_property
    def found_pieces(self) -> list[Found]:
        return [] if self._census is None else pieces(self._census)

    def _extremes(self, points: Floats) -> Iterator[dict[Any, Any]]:
        """Single values that span the points. A range that varies has no value for a coordinate."""
        domain = self.found.domain
        is_used = ~domain.unused(points)
        for axis, name in enumerate(self.report.names):
            parameter = self.report.parameters[name]
            places = np.unique(points[is_used[:, axis], axis]).tolist()
            if parameter.axis == domain.axes[axis]:
                ends = places if parameter.options else places[:1] + places[-1:]
                yield from ({name: parameter.decode(place)} for place in ends)

    def _piece(self, found: Found) -> Piece:
        report = self.report
        params = report.params(report.row_of(found.best))
        members = [*map(report.params, report.dataset.rows[found.rows].tolist()), *self._extremes(found.points)]
        return Piece(
            params=report.shape(params),
            value=float(in_units(report.sign * self.found.results.rewards[found.best])),
            interval=(-math.inf, math.inf),
            trial=report.number(report.row_of(found.best)),
            n_trials=len(found.rows),
            bounds=report.bounds(params, members),
            share=found.share.value,
            share_interval=(found.share.low, found.share.high),
            caveats=() if found.is_clear else (IN_DOUBT,),
        )

    def pieces(self, k: int | None = None) -> list[Piece]:
        """The `k` largest, or all."""
        listed = list(map(self._piece, self.found_pieces[:k]))
        if left_out := len(self.found_pieces) - len(listed):
            caveat = f"{left_out:,} smaller piece(s) are not listed. Leave `k` out to get them all."
            listed[-1] = replace(listed[-1], caveats=(*listed[-1].caveats, caveat))
        return listed

    def _of_findings(self, low: float, high: float, missed: float) -> Iterator[str]:
        passed = int(self.found.passes.sum())
        if not self.found_pieces:
            by_chance = f" The {passed:,} trial(s) that passed are taken for noise." * (passed > 0)
            yield f"No piece was found.{by_chance} The share is probably under {percent(high + missed)}."
        elif missed > 0:
            yield (
                "The high end allows for pieces that no trial hit, and that the values give no sign of. "
                f"Without those it is {percent(high)}."
            )
        if self.found_pieces and high > VAGUE * low:
            yield "The borders are poorly known, so the value may be far off. Hunt for longer to narrow the interval."
        if doubtful := sum(not piece.is_clear for piece in self.found_pieces):
            yield f"{doubtful:,} of the {len(self.found_pieces):,} piece(s) may be chance, as their own caveats say."

    def _of_results(self) -> Iterator[str]:
        results, level = self.found.results, self.found.level
        if level.reward is not None and (failed := int(results.failed.sum())):
            treatment = "are left out, as they seem to fail by chance" if level.crashes_at_random else "do not pass"
            yield f"The {failed:,} trial(s) that failed {treatment}. To find where trials fail, use `failures=True`."
        if stopped := int(results.stopped.sum()):
            yield f"The {stopped:,} trial(s) that were stopped early are left out."
        if (results.violation > 0).any():
            yield "Infeasible trials count like the others."
        if self.report.lacks_axes:
            yield UNSEARCHED
        yield from of_left_out(self.report)

    def share(self) -> Share:
        reward = self.found.level.reward
        threshold = None if reward is None else float(in_units(self.report.sign * reward))
        if self._census is None:
            caveats = ("No trial has a final result yet, so nothing was found.",)
            return Share(math.nan, (0.0, 1.0), caveats=caveats, threshold=threshold, missed=1.0)
        (value, low, high), missed = self._census.share(), self._census.missed()
        low = max(low - self._census.holes(), 0.0)
        return Share(
            value,
            (low, high + missed),
            caveats=(*self._of_findings(low, high, missed), *self._of_results()),
            threshold=threshold,
            missed=missed,
            pieces=tuple(self.pieces()),
        )

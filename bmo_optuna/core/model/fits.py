"""Which results still hold, and the fit of each objective to those."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bmo_optuna.core.domain import Domain
from bmo_optuna.core.model import drift, labels, noise
from bmo_optuna.core.model.fit import Fit
from bmo_optuna.core.model.outages import in_outage
from bmo_optuna.core.view import Results
from bmo_optuna.inputs.arrays import Ints


def _first_valid_row(fit: Fit) -> int:
    """An objective that changes gives different results at one point, so only a noisy one can have drifted."""
    if fit.verdict is not noise.Verdict.NOISY:
        return 0
    results, root = fit.before_tail
    return 0 if root is None else drift.first_valid_row(results, root)


def _with_labels(fits: list[Fit]) -> list[Fit]:
    """The objectives share a domain, so numbers are labels if any one of them shows it."""
    domain = fits[0].domain
    roots = [fit.before_tail[1] for fit in fits] if domain.lists else []
    found = frozenset(axis for root in roots if root is not None for axis in labels.labels_in(root))
    return [replace(fit, domain=domain.with_labels(found)) for fit in fits] if found else fits


class Valid(NamedTuple):
    """The rows of the record that still hold."""

    rows: Ints
    since: int  # The objective has drifted since the rows before this one.
    outage: Ints  # The rows that failed because of when they were played.


def fits_of(domain: Domain, objectives: list[Results], *, for_answer: bool) -> tuple[Valid, list[Fit]]:
    """Each objective's fit to the results that still hold."""
    is_outage = in_outage(objectives)
    rows = np.flatnonzero(~is_outage)
    objectives = [told.take(rows) for told in objectives] if is_outage.any() else objectives
    fits = [Fit(domain, told, noise.judge(told), for_answer) for told in objectives]
    if not for_answer:  # An interval allows for seeds even if their effects are too small to show.
        fits = [fit.without_idle_seeds() for fit in fits]
    fits = _with_labels(fits)
    first = max(map(_first_valid_row, fits))
    valid = Valid(rows[first:], int(rows[first]) if first else 0, np.flatnonzero(is_outage))
    fits = [fit.among(slice(first, None)) for fit in fits] if first else fits
    return valid, fits if for_answer else [fit.pooled_if_faint() for fit in fits]

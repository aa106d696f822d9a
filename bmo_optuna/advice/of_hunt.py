"""A hunt's section of a summary, in words. The text and the page show the same ones."""

from __future__ import annotations

from typing import Any

from bmo_optuna.advice.findings import Findings
from bmo_optuna.advice.words import by_name, counted, listed, name_text, number_text, value_text
from bmo_optuna.results import Piece, Share, digits_within, percent

MOST_PIECES = 20
HEADINGS = ("Piece", "Extent", "Share (95% interval)", "Trial inside")


def _interval(ends: tuple[float, float]) -> str:
    return " to ".join(map(percent, ends))


def question(share: Share, direction: str) -> str:
    if share.threshold is None:
        return "How much of the space fails?"
    side = "above" if direction == "maximize" else "below"
    return f"How much of the space is {side} {number_text(share.threshold, 6)}?"


def answer(share: Share) -> str:
    """With no piece, the first caveat is the answer."""
    count = len(share.pieces)
    found = f"About {percent(share.value)} (95% interval {_interval(share.interval)}), in {counted(count, 'piece')}."
    shortened = f"The table has the largest {MOST_PIECES}."
    return " ".join([*[found] * (count > 0), *share.caveats, *[shortened] * (count > MOST_PIECES)])


def _span(values: tuple[Any, ...], is_listed: bool) -> str:
    if len(values) == 1 or (not is_listed and values[0] == values[1]):
        return f"at {value_text(values[0])}"
    if is_listed:
        return f"at {listed(list(map(value_text, values)))}"
    low, high = (value_text(end, digits_within(*values)) for end in values)
    return f"from {low} to {high}"


def _row(number: int, piece: Piece, categories: tuple[Any, ...]) -> tuple[str, ...]:
    spans = (f"{name_text(name)} {_span(each, name in categories)}" for name, each in by_name(piece.bounds).items())
    share = f"{percent(piece.share)} ({_interval(piece.share_interval)})"
    return f"{number}{' (may be chance)' * bool(piece.caveats)}", "; ".join(spans), share, str(piece.trial)


def table(findings: Findings) -> list[tuple[str, ...]]:
    """The headings and a row for each piece, or nothing if there is no piece."""
    pieces = findings.share.pieces[:MOST_PIECES] if findings.share else ()
    rows = [_row(number, piece, findings.categories) for number, piece in enumerate(pieces, 1)]
    return [HEADINGS, *rows] if rows else []

"""A summary as plain text."""

from __future__ import annotations

import textwrap

from bmo_optuna.advice import of_hunt, sentences
from bmo_optuna.advice.findings import Findings

WIDTH = 100


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


def _aligned(rows: list[tuple[str, ...]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _pieces(findings: Findings) -> str:
    """An extent is too long for a column."""
    return "\n".join(
        f"Piece {piece}: {share}, with trial {trial} inside\n{_wrapped(extent, '  ')}"
        for piece, extent, share, trial in of_hunt.table(findings)[1:]
    )


def of(findings: Findings) -> str:
    head = [f"{sentences.heading(findings)}."]
    if (pick := findings.recommendation) is not None:
        head.append(f"Best: {' '.join(sentences.value_of(pick))}.")
        head += [_wrapped(f"Note: {caveat}") for caveat in pick.caveats]
    answers = [f"{question}\n{_wrapped(answer, '  ')}" for question, answer in sentences.answers(findings)]
    parts = [
        "\n".join(head),
        _pieces(findings),
        _aligned(sentences.table(findings)),
        _wrapped(sentences.legend(findings)),
        "\n".join(answers),
    ]
    return "\n\n".join(filter(None, parts))

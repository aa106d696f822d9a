"""A summary as HTML, with its styles and charts inside it."""

from __future__ import annotations

from collections.abc import Iterator
from importlib.resources import files
from xml.etree.ElementTree import Element

import numpy as np

from bmo_optuna.advice import charts, of_hunt, sentences
from bmo_optuna.advice.findings import Findings
from bmo_optuna.advice.markup import element, written
from bmo_optuna.advice.words import name_text

MOST_CHARTS = 12  # Of effects.


def _title(findings: Findings) -> str:
    """Optuna makes up a name that says nothing."""
    has_name = findings.name and not findings.name.startswith("no-name-")
    return name_text(findings.name) if has_name else "Study summary"


def _head(findings: Findings) -> Iterator[Element]:
    yield element("h1", _title(findings))
    yield element("p.quiet", sentences.heading(findings))
    if (pick := findings.recommendation) is not None:
        value, meaning = sentences.value_of(pick)
        notes = (element("p.note", caveat) for caveat in pick.caveats)
        yield element("section.best", element("p", element("strong", value), f" {meaning}"), *notes)


def _answers(findings: Findings) -> Element:
    pairs = sentences.answers(findings)
    return element(
        "dl", *(element("div", element("dt", question), element("dd", answer)) for question, answer in pairs)
    )


def _cell(heading: str, text: str) -> Element:
    if heading == "Importance" and text.endswith("%"):
        return element("td", element("span.share", element("i", style=f"width:{text}")), text, data_label=heading)
    return element("td", text, data_label=heading)


def _table(table: list[tuple[str, ...]]) -> Element:
    headings, *rows = table
    head = element("thead", element("tr", *(element("th", heading, scope="col") for heading in headings)))
    body = element("tbody", *(element("tr", *map(_cell, headings, row)) for row in rows))
    return element("table", head, body)


def _pieces(findings: Findings) -> Iterator[Element]:
    if table := of_hunt.table(findings):
        yield element("h2", "Pieces")
        yield _table(table)


def _parameters(findings: Findings) -> Iterator[Element]:
    if table := sentences.table(findings):
        yield element("h2", "Parameters")
        yield _table(table)
        yield element("p.quiet", sentences.legend(findings))


def _effects(findings: Findings) -> Iterator[Element]:
    shown = dict(list(findings.effects.items())[:MOST_CHARTS])
    if not shown:
        return
    span, figures = charts.span_of(list(shown.values())), []
    for name, effect in shown.items():
        title = name_text(name) if effect.good else f"{name_text(name)}, from the best trial that uses it"
        figures.append(element("figure", element("figcaption", title), charts.of_effect(title, effect, span)))
    better = "Higher" if findings.direction == "maximize" else "Lower"
    yield element("h2", "Effects")
    yield element(
        "p.quiet",
        f"Each chart shows the change in {name_text(findings.objective)} when one parameter leaves the recommendation, "
        f"which is the red dot. {better} is better. Blue is the 95% interval, and green marks the values that are "
        "as good.",
    )
    yield element("div.figures", *figures)


def _progress(findings: Findings) -> Iterator[Element]:
    history = np.array(findings.history)
    if np.isfinite(history).sum() > 1 and findings.share is None:
        yield element("h2", "Progress")
        yield element(
            "p.quiet", "The dots are complete trials, and the line is the best so far. The worst lie outside."
        )
        yield charts.of_progress(history, 1 if findings.direction == "maximize" else -1)


def _article(findings: Findings) -> Element:
    style = element("style", files(__package__).joinpath("page.css").read_text(encoding="utf-8"))
    sections = (part for section in (_pieces, _parameters, _effects, _progress) for part in section(findings))
    parts = [*_head(findings), _answers(findings), *sections]
    return element("article.bmo-summary", style, *parts)


def fragment(findings: Findings) -> str:
    """For a notebook. The classes keep its typesetter from taking a user's dollar signs for mathematics."""
    return written(element("div.tex2jax_ignore.mathjax_ignore", _article(findings)))


def document(findings: Findings) -> str:
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("title", _title(findings)),
    )
    body = element("body", _article(findings), style="margin:0")
    return f"<!doctype html>\n{written(element('html', head, body, lang='en'))}\n"

"""The page's charts. The marks are SVG that stretches to any width, and the labels are HTML, which keeps its size."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from bmo_optuna.advice.markup import element
from bmo_optuna.advice.words import number_text, value_text
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.results import Effect, digits_within

SIDE = 1000  # Of the drawing, in its own units.
HUGE = 1e300  # Larger values are drawn as this, so that no difference overflows.
MARGIN = 0.06  # Above and below the values, as a share of their span.
INSET = 0.02  # To the left and the right, so that a dot at an end of a range is whole.
MOST_LABELS = 6  # Of options.
MOST_DOTS = 2000
SHOWN = 0.8  # The share of the trials that the progress chart has room for. The worst would flatten the rest.


class Extent(NamedTuple):
    """The values at the bottom and at the top of a chart, but for its margins."""

    low: float
    high: float

    @classmethod
    def of(cls, values: Floats) -> Extent:
        values = values.clip(-HUGE, HUGE)
        return cls(float(values.min()), float(values.max()))

    def heights(self, values: Floats) -> Floats:
        """From 0 at the bottom to 1 at the top. Those that lie far outside are drawn nearer."""
        with np.errstate(over="ignore"):
            shares = (np.clip(values, -HUGE, HUGE) - self.low) / (self.high - self.low or 1.0)
        return (shares.clip(-10, 10) + MARGIN) / (1 + 2 * MARGIN)


def _path(kind: str, lines: Iterable[tuple[Iterable[float], Iterable[float]]]) -> Element:
    """Each line has its shares of the width and of the height. One of a single point is a dot."""
    moves = []
    for xs, ys in lines:
        points = " ".join(f"{SIDE * x:.0f},{SIDE * (1 - y):.0f}" for x, y in zip(xs, ys, strict=True))
        moves.append(f"M{points}h0")
    return element(f"path.{kind}", d="".join(moves))


def _dots(kind: str, xs: Floats, ys: Floats) -> Element:
    return _path(kind, zip(xs[:, None], ys[:, None], strict=True))


def _chart(title: str, marks: list[Element], span: Extent, labels: Element) -> Element:
    box = {"viewBox": f"0 0 {SIDE} {SIDE}", "preserveAspectRatio": "none"}
    drawing = element("svg", *marks, role="img", aria_label=title, **box)
    digits = digits_within(*span) if span.low < span.high else 3
    ticks = element("div.ticks", *(element("span", number_text(end, digits)) for end in (span.high, span.low)))
    return element("div.chart", ticks, drawing, labels)


def _labels(*texts: str) -> Element:
    """From the left end to the right one."""
    return element("div.labels", *(element("span", text) for text in texts))


def span_of(effects: Sequence[Effect]) -> Extent:
    """One for all, so that a parameter which matters little looks flat."""
    low, high = Extent.of(np.concatenate([effect.changes for effect in effects]))
    slight = MARGIN * (high - low) / 2  # An end that fits in the margin is labelled 0.
    return Extent(low if low < -slight else 0.0, high if high > slight else 0.0)


def _of_numbers(effect: Effect, changes: Floats, lows: Floats, highs: Floats) -> tuple[list[Element], Element]:
    xs = np.array(effect.places)
    middle = effect.values[np.abs(xs - (xs[0] + xs[-1]) / 2).argmin()]
    xs = INSET + (1 - 2 * INSET) * (xs - xs[0]) / (xs[-1] - xs[0] or 1.0)
    marks = [_path("band", [(np.append(xs, xs[::-1]), np.append(lows, highs[::-1]))]), _path("line", [(xs, changes)])]
    if effect.good:
        left, right = (xs[effect.values.index(end)] for end in effect.good)
        marks.insert(0, _path("good", [([left, right, right, left], [0, 0, 1, 1])]))
    marks.append(_dots("pick", xs[[effect.start]], changes[[effect.start]]))
    shown = effect.values[0], *[middle] * (len(xs) > MOST_LABELS), effect.values[-1]
    return marks, _labels(*map(value_text, shown))


def _of_options(effect: Effect, changes: Floats, lows: Floats, highs: Floats) -> tuple[list[Element], Element]:
    count, half = len(changes), 0.5 / len(changes)
    xs = np.arange(count) / count + half
    good = [x for x, value in zip(xs, effect.values, strict=True) if any(value is each for each in effect.good)]
    marks = [
        _path("good", [([x - half, x + half, x + half, x - half], [0, 0, 1, 1]) for x in good]),
        _path("bar", [([x, x], ends) for x, *ends in zip(xs, lows, highs, strict=True)]),
        _dots("option", xs, changes),
        _dots("pick", xs[[effect.start]], changes[[effect.start]]),
    ]
    texts = list(map(value_text, effect.values))
    if count > MOST_LABELS:
        return marks, _labels(texts[0], texts[-1])
    return marks, element("div.labels.options", *(element("span", text, title=text) for text in texts))


def of_effect(title: str, effect: Effect, span: Extent) -> Element:
    heights = span.heights(np.array([effect.changes, *zip(*effect.intervals, strict=True)]))
    marks, labels = (_of_options if effect.is_listed else _of_numbers)(effect, *heights)
    zero = span.heights(np.zeros(2))
    return _chart(title, [*marks[:1], _path("zero", [([0, 1], zero)]), *marks[1:]], span, labels)


def of_progress(history: Floats, sign: int) -> Element:
    """Some value must be finite."""
    rows = np.flatnonzero(~np.isnan(history))
    rewards = sign * history[rows].clip(-HUGE, HUGE)
    finite = rewards[np.abs(rewards) < HUGE] if (np.abs(rewards) < HUGE).any() else rewards
    span = Extent.of(sign * finite[finite >= np.quantile(finite, 1 - SHOWN, method="lower")])
    xs, ys = (rows + 0.5) / len(history), span.heights(sign * rewards)
    best = np.maximum.accumulate(rewards)
    records = np.flatnonzero(np.append(True, best[1:] > best[:-1]))
    steps = np.repeat(np.append(xs[records], 1), 2)[1:-1], np.repeat(ys[records], 2)
    shown = slice(None, None, len(rows) // MOST_DOTS + 1)
    marks = [_dots("trial", xs[shown], ys[shown]), _path("line", [steps])]
    return _chart("Each trial's value, and the best so far", marks, span, _labels("first trial", "last trial"))

"""A summary's answers in words. The text and the page show the same ones."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from bmo_optuna.advice import of_hunt
from bmo_optuna.advice.findings import Findings
from bmo_optuna.advice.words import WHOLE, by_name, counted, digits_between, listed, name_text, number_text, value_text
from bmo_optuna.inputs.encoding import rising_numbers
from bmo_optuna.results import Effect, Estimate, Recommendation, digits_within

SLIGHT = 0.05  # An importance that is not worth naming.
HEADINGS = ("Parameter", "Recommended", "As good", "Importance", "Effect")


class Answer(NamedTuple):
    question: str
    sentences: str


def heading(findings: Findings) -> str:
    verb = "Maximising" if findings.direction == "maximize" else "Minimising"
    aim = f"{verb} {name_text(findings.objective)}" if findings.share is None else "A hunt"
    return f"{aim}, after {counted(len(findings.history), 'trial')}"


def value_of(pick: Recommendation) -> tuple[str, str]:
    """The recommendation's value, and what that is."""
    low, high = pick.interval
    if not pick.enough_data:
        return number_text(pick.value, 6), f"as observed in trial {pick.trial}, with no interval yet"
    if low == high:
        return number_text(pick.value, 6), f"in trial {pick.trial}, with no noise seen"
    value, low_text, high_text = (number_text(each, digits_within(low, high)) for each in (pick.value, low, high))
    return value, f"expected of trial {pick.trial}'s settings (95% interval {low_text} to {high_text})"


def _amount(estimate: Estimate, sign: int = 1) -> str:
    low, high = sorted(sign * end + 0.0 for end in estimate.interval)
    digits = digits_within(low, high) if low < high else 6
    value, low_text, high_text = (number_text(each, digits) for each in (sign * estimate.value + 0.0, low, high))
    return value if low == high else f"{value} (95% interval {low_text} to {high_text})"


def _setting(findings: Findings, name: Any, value: Any) -> str:
    """With the digits that its range calls for."""
    effect = findings.effects.get(name)
    if effect is None or effect.is_listed:
        return value_text(value, WHOLE if effect else 6)
    return value_text(value, max(6, digits_between(effect.values[0], effect.values[-1])))


def _of_gain(gain: Estimate) -> str:
    low, high = gain.interval
    if not gain.enough_data:
        return "The trials cannot tell."
    if low > 0:
        return f"Yes. The recommendation is better than the baseline by {_amount(gain)}."
    if high < 0:
        return f"No. The baseline is better than the recommendation by {_amount(gain, -1)}."
    if low == high:
        return "No. The recommendation is just as good as the baseline."
    return f"The trials cannot tell. The gain is {_amount(gain)}. More trials of both settings would show it better."


def _of_edges(findings: Findings) -> str:
    if not findings.edges:
        return "The results show no range to be too narrow."
    moves = []
    for name, end in findings.edges.items():
        values = findings.effects[name].values
        rising = [values[each] for each in rising_numbers(values)] or list(values)
        side, value = ("above", rising[-1]) if end == "high" else ("below", rising[0])
        moves.append(f"{name_text(name)} {side} {_setting(findings, name, value)}")
    return f"Yes. The results still improve at the end of a range. If you can, try {listed(moves, len(moves))}."


def _of_importances(findings: Findings) -> str:
    shares = findings.importances
    major = [f"{name_text(name)} ({share:.0%})" for name, share in shares.items() if share >= SLIGHT]
    slight = [name_text(name) for name, share in shares.items() if share < SLIGHT]
    if major:
        parts = [f"Most of the variation comes from {listed(major)}."]
        parts += [f"The trials show little effect of {listed(slight)}."] * bool(slight)
    else:
        parts = ["No one parameter stands out." if shares else "No parameter is shown to matter yet."]
    if findings.unknown:
        names = listed(list(map(name_text, findings.unknown)))
        parts.append(f"The effect of {names} is unknown: the trials hardly varied that, or only in step with others.")
    return " ".join(parts)


def _of_cheapest(findings: Findings) -> str:
    assert findings.cheapest is not None
    params, trial, ratio = findings.cheapest.params, findings.cheapest.trial, findings.cheapest.cost_ratio
    if ratio == 1:
        return "No trial that is as good is clearly cheaper."
    settings = ", ".join(
        f"{name_text(name)} = {_setting(findings, name, value)}" for name, value in by_name(params).items()
    )
    score = "" if findings.cheapest.score is None else f" It scores {_amount(findings.cheapest.score)}."
    return f"Yes. Trial {trial} is as good, at about {number_text(100 * ratio, 2)}% of the cost: {settings}.{score}"


def _of_outlook(outlook: Estimate, count: int) -> str:
    if outlook.interval == (0, 0):
        return "No. Every configuration has been tried."
    usual, most = number_text(outlook.value, 2), number_text(outlook.interval[1], 2)
    return f"Another {counted(count, 'trial')} would probably gain about {usual}, and seldom more than {most}."


def answers(findings: Findings) -> Iterator[Answer]:
    if findings.share is not None:
        yield Answer(of_hunt.question(findings.share, findings.direction), of_hunt.answer(findings.share))
    if findings.shortage:
        yield Answer(f"What {'else ' * (findings.share is not None)}do the trials show?", findings.shortage)
    if findings.gain is not None:
        yield Answer("Did tuning beat the baseline?", " ".join([_of_gain(findings.gain), *findings.gain.caveats]))
    if not findings.shortage and findings.share is None:
        yield Answer("Is a range too narrow?", _of_edges(findings))
    if not findings.shortage:
        yield Answer("Which parameters matter?", _of_importances(findings))
    if findings.cheapest is not None:
        yield Answer("Is a cheaper setting as good?", _of_cheapest(findings))
    if findings.outlook is not None:
        yield Answer("Would more trials help?", _of_outlook(findings.outlook, len(findings.history)))
    if findings.set_aside:
        yield Answer("Were any trials set aside?", findings.set_aside)
    if findings.failures:
        yield Answer("Where do trials fail?", findings.failures)
    if findings.infeasible:
        yield Answer("Where are trials infeasible?", findings.infeasible)


def _good_text(effect: Effect) -> str:
    good = effect.good
    if not good:
        return ""
    if effect.is_listed:
        return listed([value_text(each, WHOLE) for each in good], 6)
    if good == (effect.values[0], effect.values[-1]):
        return "any"
    if good[0] == good[1]:
        return value_text(good[0], digits_between(effect.values[0], effect.values[-1]))
    return " to ".join(value_text(end, max(4, digits_within(*good))) for end in good)


def _largest_loss(effect: Effect, direction: str) -> float:
    return -min(effect.changes) + 0.0 if direction == "maximize" else max(effect.changes)


def table(findings: Findings) -> list[tuple[str, ...]]:
    """The headings, and a row for each parameter. Without effects it has only the first two columns."""
    if findings.recommendation is None:
        return []
    params = by_name(findings.recommendation.params)
    rows: list[tuple[str, ...]] = [HEADINGS]
    for name in findings.effects | params:
        cells = [name_text(name), _setting(findings, name, params[name]) if name in params else "not used", "", "", ""]
        if (effect := findings.effects.get(name)) is not None:
            share = f"{findings.importances[name]:.0%}" if findings.importances else ""
            cells[2:] = _good_text(effect), share, number_text(_largest_loss(effect, findings.direction), 2)
        if name in findings.unknown:
            cells[3] = "unknown"
        rows.append(tuple(cells))
    return rows if findings.effects else [row[:2] for row in rows]


def legend(findings: Findings) -> str:
    """Of the table."""
    if findings.tolerance is None or not findings.effects:
        return ""
    return (
        "When one parameter alone moves, the values that are as good probably lose under "
        f"{number_text(findings.tolerance, 2)}. Others lose more, or are in doubt. Its effect is the most that any "
        "value is expected to lose."
    )

"""Every limit on input. docs/api.md lists them for users."""

from __future__ import annotations

from bmo_optuna.inputs.checks import shown

DIMENSIONS = 2000  # An arm takes a good part of a second here, and no budget could learn more.
OBJECTIVES = 8  # Beyond this, nearly every result is on the front.
BATCH = 10_000  # Points from one call, or from one of scikit-optimize's generators: about a minute's work.
INITIAL_POINTS = 1_000_000
INSTANCES = 10_000  # Of a finite set. A trial stores its result on each.
PREDICTED = 256  # Parameters of a prediction or a summary, whose cost grows with the square of their number.


def check_dimensions(count: int) -> None:
    if not 1 <= count <= DIMENSIONS:
        raise ValueError(f"Cannot search {shown(count)} dimensions. Give from 1 to {DIMENSIONS} parameters.")


def check_objectives(count: int) -> None:
    if count > OBJECTIVES:
        raise ValueError(f"Cannot trade off {count} objectives. Give at most {OBJECTIVES}, or combine some of them.")

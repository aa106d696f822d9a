"""The picture of a hunt."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from bmo_optuna.core import blas
from bmo_optuna.driver.hunt import Hunt
from bmo_optuna.hosts import hunt_of
from bmo_optuna.inputs.arrays import Bools, Floats
from bmo_optuna.plots.figures import ACCENT, BADGE, FAINT, axes_or_new, legend_above
from bmo_optuna.plots.scales import Ruler

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TINTS = ("#f9cf9c", "#b5d3ec", "#b9e0b0", "#d9c6ea", "#f3e79b", "#aee3e0")
MOST_SHADED = 4000  # Points of one piece.
MOST_NUMBERED = 30


def _places(hunt: Hunt, rulers: tuple[Ruler, Ruler], points: Floats) -> Floats:
    """(2, points), for those that use both parameters."""
    axes = [ruler.index for ruler in rulers]
    if max(axes) >= hunt.found.domain.dim:
        return np.empty((2, 0))
    points = points[~hunt.found.domain.unused(points)[:, axes].any(axis=1)]
    return np.array([list(map(ruler.at, points[:, ruler.index].tolist())) for ruler in rulers])


def _draw_arms(ax: Axes, hunt: Hunt, places: Floats) -> None:
    passes, results = hunt.found.passes, hunt.found.results
    has_no_value = (results.failed | results.stopped) & ~passes
    kinds: tuple[tuple[Bools, dict[str, Any]], ...] = (
        (~passes & ~has_no_value, {"s": 6, "c": FAINT, "linewidths": 0, "label": "other trials"}),
        (has_no_value, {"s": 14, "c": FAINT, "linewidths": 0.8, "marker": "x", "label": "failed or pruned"}),
        (passes, {"s": 7, "c": ACCENT, "linewidths": 0, "label": "passing trials"}),
    )
    for chosen, style in kinds:
        if chosen.any():
            ax.scatter(places[chosen, 0], places[chosen, 1], **style)


def plot_pieces(
    source: Any,
    x: Any = 0,
    y: Any = 1,
    *,
    threshold: float | None = None,
    delta: float | None = None,
    failures: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the pieces of a level set and all the trials, projected on two parameters.

    The pieces are numbered as `regions` lists them. With more parameters, separate pieces may overlap in the picture.

    Args:
        source: A study, an Ax client, an `Optimizer`, one of its results, or a `Bandit`.
        x: The name or position of the parameter on the horizontal axis.
        y: The name or position of the parameter on the vertical axis.
        threshold: As for `share`. Without it and the next two, those of the study's `Hunting` are used.
        delta: As for `share`.
        failures: As for `share`.
        ax: The axes to draw on. With None, a new figure is made.

    Returns:
        The matplotlib axes.

    Raises:
        ImportError: If matplotlib is not installed.
        TypeError: If `source` is none of those.
        ValueError: If `x` or `y` is no parameter, or nothing or several things are to be looked for.

    Examples:
        >>> from bmo_optuna import Hunting, bmo_minimize, plot_pieces
        >>> hunt = Hunting(threshold=0.5)
        >>> result = bmo_minimize(lambda x: x[0] ** 2 + x[1] ** 2, [(-1.0, 2.0)] * 2, n_calls=40, algorithm=hunt)
        >>> plot_pieces(result, 0, 1).figure.savefig("pieces.png")
    """
    with blas.single_thread():
        hunt = hunt_of(source, "plot", threshold, delta, failures)
        report = hunt.report
        rulers = Ruler(report, x), Ruler(report, y)
        pieces = hunt.found_pieces
    ax = axes_or_new(ax)
    rulers[0].label(ax, "x")
    rulers[1].label(ax, "y")
    rows = report.dataset.rows.tolist()
    places = np.reshape([[ruler.of(report.params(row)) for ruler in rulers] for row in rows], (-1, 2))
    for number, piece in enumerate(pieces, 1):
        xs, ys = _places(hunt, rulers, piece.points[:MOST_SHADED])
        label = "pieces" if number == 1 else None
        ax.scatter(xs, ys, s=16, c=TINTS[(number - 1) % len(TINTS)], linewidths=0, zorder=0, label=label)
        if number <= MOST_NUMBERED:
            ax.annotate(
                str(number), places[piece.best], (12, 12), textcoords="offset points", weight="bold", bbox=BADGE
            )
    if not pieces:
        ax.text(0.5, 0.5, "No piece was found.", transform=ax.transAxes, ha="center", backgroundcolor="white")
    _draw_arms(ax, hunt, places)
    legend_above(ax)
    return ax

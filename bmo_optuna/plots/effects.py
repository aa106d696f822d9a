"""`plot_effects`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bmo_optuna.core import blas
from bmo_optuna.core.answers.sensitivity import Slices
from bmo_optuna.driver import answers, predictions
from bmo_optuna.driver.report import Report
from bmo_optuna.hosts import host_of, name_of, report_of
from bmo_optuna.inputs.checks import shown
from bmo_optuna.plots.figures import ACCENT, PARENT, pyplot
from bmo_optuna.plots.scales import PLAIN, AxisScale, Ruler
from bmo_optuna.results import Effect

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

GOOD = "#2da44e"
USUAL_PANELS = 12
MOST_PANELS = 48
COLUMNS = 3
PANEL = (3.0, 2.4)  # Inches.
MARGIN = 0.15  # Beyond the curves, as a share of their span. A wide band would otherwise flatten them.


def _chosen(report: Report, ranked: list[Any], params: Sequence[Any] | None) -> list[Any]:
    if params is None:
        return ranked[:USUAL_PANELS]
    if not isinstance(params, list | tuple) or not 1 <= len(params) <= MOST_PANELS:
        raise ValueError(f"params={shown(params)} is not valid. Give a list of 1 to {MOST_PANELS} names.")
    chosen = [Ruler(report, each).name for each in params]
    if unknown := [name for name in chosen if name not in ranked]:
        raise ValueError(
            f"Cannot plot {shown(unknown)}. Give some of the parameters that were varied: {shown(ranked)}."
        )
    return chosen


def _draw(ax: Axes, ruler: Ruler, effect: Effect, scale: AxisScale) -> None:
    ruler.label(ax, "x")
    xs = np.array([ruler.of({ruler.name: value}) for value in effect.values])
    changes, (lows, highs) = scale.places(np.array(effect.changes)), scale.places(np.array(effect.intervals)).T
    ax.axhline(0, color="#bbbbbb", linewidth=0.8, zorder=0)
    if effect.is_listed:
        ax.vlines(xs, lows, highs, color=PARENT, alpha=0.3, linewidth=4, label="95% interval")
        ax.plot(xs, changes, "o", color=PARENT, markersize=4)
    else:
        ax.fill_between(xs, lows, highs, color=PARENT, alpha=0.2, linewidth=0, label="95% interval")
        ax.plot(xs, changes, color=PARENT)
    stretches = [(value,) for value in effect.good] if effect.is_listed or not effect.good else [effect.good]
    for stretch in stretches:
        ax.axvspan(*ruler.span(stretch), color=GOOD, alpha=0.15, linewidth=0, zorder=0, label="as good")
    color, label = (ACCENT, "recommendation") if effect.good else ("black", "best trial that uses it")
    ax.plot(xs[effect.start], 0, "o", color=color, label=label, clip_on=False)


def plot_effects(study: Any, params: Sequence[Any] | None = None, *, objective: int | str | None = None) -> Figure:
    """Draw how the objective changes when one parameter leaves the recommendation, with a 95% band.

    Args:
        study: A study of any sampler, an Ax client, an `Optimizer`, one of its results, or a `Bandit`.
        params: The names or positions of the parameters to draw. With None, they are the 12 most important.
        objective: Which of several objectives to draw: its position, or one of a study's `metric_names`.

    Returns:
        A new matplotlib figure, with a panel for each parameter. The panels share their vertical scale.

    Raises:
        ImportError: If matplotlib is not installed.
        TypeError: If `study` is none of those.
        ValueError: If there are too few trials, a parameter is unknown, or `objective` chooses none.

    Examples:
        >>> from bmo_optuna import bmo_minimize, plot_effects
        >>> result = bmo_minimize(lambda x: x[0] ** 2 + x[1] ** 2, [(-1.0, 2.0)] * 2, n_calls=20, random_state=0)
        >>> plot_effects(result).savefig("effects.png")
    """
    with blas.single_thread():
        host = host_of(study, "plot")
        report = report_of(host, objective)
        if shortage := predictions.shortage(report):
            raise ValueError(f"There are no effects to draw yet. {shortage} Run more trials.")
        if not predictions.varied(report):
            raise ValueError(
                "There are no effects to draw: no parameter was varied enough by itself. Vary each widely."
            )
        shares, slices = predictions.importances(report), Slices(report.predictor, answers.best_position(report))
        effects = {name: predictions.effect(report, slices, name) for name in _chosen(report, list(shares), params)}
        shares = shares if predictions.shows_signal(report) else {}
    columns, rows = min(len(effects), COLUMNS), math.ceil(len(effects) / COLUMNS)
    figure = pyplot().figure(figsize=(max(columns, 1.6) * PANEL[0], rows * PANEL[1] + 0.4), layout="constrained")
    changes = np.concatenate([effect.changes for effect in effects.values()])
    scale = AxisScale.of(changes)
    places = scale.places(changes[np.isfinite(changes)])
    margin = MARGIN * np.ptp(places) or 1.0
    legend: dict[str, Any] = {}
    for position, (name, effect) in enumerate(effects.items()):
        ax = figure.add_subplot(rows, columns, position + 1, ylim=(places.min() - margin, places.max() + margin))
        _draw(ax, Ruler(report, name), effect, scale)
        ax.set_title(f"importance {shares[name]:.0%}" if name in shares else "", fontsize="small")
        ax.tick_params(labelleft=position % columns == 0)
        handles, labels = ax.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    figure.supylabel(scale.label(f"change in {name_of(host, objective)}"), fontsize="medium", **PLAIN)
    figure.get_layout_engine().set(rect=(0, 0, 1, 1 - 0.35 / figure.get_figheight()))
    figure.legend(legend.values(), legend, loc="upper center", ncols=len(legend), frameon=False, fontsize="small")
    return figure

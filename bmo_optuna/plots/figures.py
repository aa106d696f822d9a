"""The plots of the search: its cubes, its progress and its front."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bmo_optuna.core.space.cubes import Cube
from bmo_optuna.driver import answers
from bmo_optuna.hosts import host_of
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import whole_number
from bmo_optuna.plots.scales import PLAIN, AxisScale, Ruler

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ACCENT, REGION, PARENT, FAINT = "#d62728", "#e8830c", "#1f77b4", "#9a9a9a"
BADGE = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": REGION}


def pyplot() -> Any:
    try:
        from matplotlib import pyplot as module
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Run `pip install matplotlib`, or install our `plot` extra."
        ) from error
    return module


def axes_or_new(ax: Axes | None) -> Axes:
    module = pyplot()
    return module.subplots(layout="constrained")[1] if ax is None else ax


def legend_above(ax: Axes) -> None:
    spacing = {"columnspacing": 1, "handletextpad": 0.3}
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize="small", **spacing)


def _told_apart(values: Floats) -> list[str]:
    """Distinct values as text, with as many digits as that takes."""
    texts = ([f"{value:.{digits}g}" for value in values] for digits in range(3, 18))
    return next(each for each in texts if len(set(each)) == len(values))


def _draw_infinite(ax: Axes, xs: Floats, ys: Floats, color: str) -> None:
    """matplotlib leaves out a point with an infinite coordinate. It is drawn on that edge of the axes."""
    infinite = (np.isinf(xs) | np.isinf(ys)) & ~np.isnan(xs) & ~np.isnan(ys)
    if not infinite.any():
        return
    xs, ys = xs[infinite], ys[infinite]
    ax.update_datalim([(x, 0) for x in xs[np.isfinite(xs)]], updatey=False)
    ax.update_datalim([(0, y) for y in ys[np.isfinite(ys)]], updatex=False)
    ax.autoscale_view()
    across, up = ax.get_xlim(), ax.get_ylim()
    xs, ys = np.clip(xs, min(across), max(across)), np.clip(ys, min(up), max(up))
    ax.scatter(xs, ys, marker="D", s=16, c=color, clip_on=False, zorder=3, label="infinite, at the edge")
    ax.set(xlim=across, ylim=up)


def plot_tree(source: Any, x: Any = 0, y: Any = 1, *, k: int = 3, ax: Axes | None = None) -> Axes:
    """Draw the cubes that the search chose, projected on two parameters, with the trials, regions and recommendation.

    Args:
        source: A study, an Ax client, an `Optimizer`, one of its results, or a `Bandit`.
        x: The name or position of the parameter on the horizontal axis.
        y: The name or position of the parameter on the vertical axis.
        k: The most regions to outline, or 0 for none.
        ax: The axes to draw on. With None, a new figure is made.

    Returns:
        The matplotlib axes.

    Raises:
        ImportError: If matplotlib is not installed.
        TypeError: If `source` is none of those.
        ValueError: If `x` or `y` is no parameter, `k` is not valid, or there is no recommendation to draw.

    Examples:
        >>> from bmo_optuna import bmo_minimize, plot_tree
        >>> result = bmo_minimize(lambda x: x[0] ** 2 + x[1] ** 2, [(-1.0, 2.0)] * 2, n_calls=20, random_state=0)
        >>> plot_tree(result, 0, 1).figure.savefig("tree.png")
    """
    report = host_of(source, "plot").report()
    pick = answers.recommend(report)
    across, up = Ruler(report, x), Ruler(report, y)
    regions = answers.regions(report, k) if whole_number("k", k, 0) else []
    ax = axes_or_new(ax)
    across.label(ax, "x")
    up.label(ax, "y")
    from matplotlib.collections import PolyCollection

    def corners(xs: tuple[float, float], ys: tuple[float, float]) -> list[tuple[float, float]]:
        return [(xs[0], ys[0]), (xs[1], ys[0]), (xs[1], ys[1]), (xs[0], ys[1])]

    def sides_of(cube: Cube) -> tuple[tuple[float, float], ...]:
        return tuple((ruler.at(cube.low[ruler.index]), ruler.at(cube.high[ruler.index])) for ruler in (across, up))

    parents = report.parents()
    sides = set(map(sides_of, parents))
    ax.add_collection(
        PolyCollection(
            [corners(*side) for side in sorted(sides)],
            facecolors="none",
            edgecolors="#aaaaaa",
            linewidths=0.5,
            zorder=0,
            label="parents",
        ),
        autolim=False,
    )

    if parents:
        outline = zip(*corners(*sides_of(parents[-1])), strict=True)
        ax.fill(*outline, facecolor=(0.12, 0.47, 0.71, 0.1), edgecolor=PARENT, zorder=0.5, label="chosen parent")

    places = np.array([[across.of(params), up.of(params)] for params in map(report.params, range(report.size))])
    values = report.finished_values()
    usable = np.flatnonzero(~np.isnan(values))
    usable = usable[np.argsort(report.sign * values[usable])]  # The best on top.
    if len(usable) < report.size:
        xs, ys = places[np.isnan(values)].T
        ax.scatter(xs, ys, marker="x", s=14, c=FAINT, linewidths=0.8, label="failed, pruned or infeasible")
    rewards, ranks = np.unique(report.sign * values[usable], return_inverse=True)
    shades = np.linspace(0, 1, len(rewards))
    dots = ax.scatter(
        places[usable, 0], places[usable, 1], c=shades[ranks], s=14, cmap="viridis_r", vmin=0, vmax=1, label="trials"
    )
    bar = ax.figure.colorbar(dots, ax=ax, label="objective, spaced by rank")
    marks = np.unique(np.linspace(0, len(rewards) - 1, 5).astype(int))
    bar.set_ticks(shades[marks].tolist(), labels=_told_apart(report.sign * rewards[marks]))

    for number, region in enumerate(regions, 1):
        bounds = report.by_name(region.bounds)
        if across.name in bounds and up.name in bounds:
            box = corners(across.span(bounds[across.name]), up.span(bounds[up.name]))
            ax.fill(
                *zip(*box, strict=True),
                fill=False,
                edgecolor=REGION,
                linewidth=1.5,
                label="regions" if number == 1 else None,
            )
            ax.annotate(str(number), box[2], xytext=(6, -10), textcoords="offset points", weight="bold", bbox=BADGE)
    best = report.by_name(pick.params)
    ax.plot(
        across.of(best),
        up.of(best),
        "*",
        color=ACCENT,
        markersize=14,
        markeredgecolor="white",
        label="recommendation",
        clip_on=False,
    )
    legend_above(ax)
    return ax


def plot_progress(source: Any, *, points: int = 30, ax: Axes | None = None) -> Axes:
    """Draw the recommendation's value and interval as the run went on, beside the best value observed.

    Args:
        source: A study, an Ax client, an `Optimizer`, one of its results, or a `Bandit`.
        points: The number of moments at which the recommendation is worked out.
        ax: The axes to draw on. With None, a new figure is made.

    Returns:
        The matplotlib axes.

    Raises:
        ImportError: If matplotlib is not installed.
        TypeError: If `source` is none of those.
        ValueError: If `points` is not a whole number of at least 1, or there is no recommendation to draw.

    Examples:
        >>> from bmo_optuna import bmo_minimize, plot_progress
        >>> result = bmo_minimize(lambda x: x[0] ** 2, [(-1.0, 2.0)], n_calls=20, random_state=0)
        >>> plot_progress(result, points=5).figure.savefig("progress.png")
    """
    report = host_of(source, "plot").report()
    answers.recommend(report)  # Raises if there is nothing to show.
    values, counts = report.finished_values(), np.arange(1, report.size + 1)
    first = int(np.argmax(~np.isnan(values))) + 1
    sizes = np.unique(np.linspace(report.size, first, whole_number("points", points, 1)).astype(int)).tolist()
    picks = [answers.recommend(replace(report, size=size)) for size in sizes]
    best = report.sign * np.fmax.accumulate(report.sign * values)
    has_curve = np.isfinite(best).any()
    scale = AxisScale.of(best if has_curve else values)
    expected = np.array([pick.value for pick in picks])
    intervals = np.array([pick.interval if pick.enough_data else (math.nan, math.nan) for pick in picks])
    lows, highs = scale.places(intervals).T
    ax, values = axes_or_new(ax), scale.places(values)
    ax.step(counts, scale.places(best), where="post", color="black", linewidth=1, label="best observed")
    ax.plot(sizes, scale.places(expected), color=ACCENT, label="recommendation, expected")
    ax.fill_between(sizes, lows, highs, color=ACCENT, alpha=0.15, linewidth=0, label="95% interval")
    limits = ax.get_ylim() if has_curve else None  # Bad trials would otherwise flatten the curves.
    ax.scatter(counts, values, s=6, c=FAINT, alpha=0.6, linewidths=0, label="trials", zorder=0)
    ax.set(xlabel="results", ylabel=scale.label("objective"), ylim=limits)
    _draw_infinite(ax, counts.astype(float), values, "black")
    ax.legend(fontsize="small")
    return ax


def plot_front(source: Any, x: int = 0, y: int = 1, *, ax: Axes | None = None) -> Axes:
    """Draw the raw results on two objectives, and the front's expected values with their 95% intervals.

    Args:
        source: A study or an Ax client with several objectives. A study's `metric_names` label the axes.
        x: The position of the objective on the horizontal axis.
        y: The position of the objective on the vertical axis.
        ax: The axes to draw on. With None, a new figure is made.

    Returns:
        The matplotlib axes.

    Raises:
        ImportError: If matplotlib is not installed.
        TypeError: If `source` is not a search that we can read.
        ValueError: If there is only one objective, `x` or `y` is no objective's position, or no result is complete
            and feasible.

    Examples:
        >>> import optuna
        >>> from bmo_optuna import BMOSampler, plot_front
        >>> def cost_and_error(trial):
        ...     size = trial.suggest_float("size", 1, 10)
        ...     return size, 1 / size
        >>> study = optuna.create_study(directions=["minimize", "minimize"], sampler=BMOSampler(seed=0))
        >>> study.optimize(cost_and_error, n_trials=10)
        >>> plot_front(study).figure.savefig("front.png")
    """
    report = host_of(source, "plot").report()
    if (count := len(report.signs)) < 2:
        raise ValueError("There is one objective, so there is no front to draw. Use `plot_progress`.")
    pair = [whole_number(name, position, 0, count - 1) for name, position in (("x", x), ("y", y))]
    if not (front := answers.pareto_front(report)):
        raise ValueError(f"There is no front: none of the {report.size} results is complete and feasible. Run more.")
    raw = np.array([report.finished_values(objective) for objective in pair])
    expected = np.array([point.values for point in front]).T[pair]
    intervals = np.array([point.intervals for point in front]).transpose(1, 2, 0)[pair]
    scales = list(map(AxisScale.of, raw, expected))
    raw, values, ends = (np.array(list(map(AxisScale.places, scales, each))) for each in (raw, expected, intervals))
    with np.errstate(invalid="ignore"):
        bars = np.nan_to_num(np.abs(ends - values[:, None]), posinf=0.0)
    ax = axes_or_new(ax)
    ax.errorbar(
        values[0], values[1], xerr=bars[0], yerr=bars[1], fmt="none", ecolor=ACCENT, alpha=0.35, label="95% intervals"
    )
    ax.plot(*values, "o", color=ACCENT, markersize=5, label="front, expected")
    ax.scatter(raw[0], raw[1], s=10, c=FAINT, linewidths=0, label="trials", zorder=0)
    _draw_infinite(ax, values[0], values[1], ACCENT)
    names = getattr(source, "metric_names", None) or [f"objective {position}" for position in range(count)]
    ax.set_xlabel(scales[0].label(names[x]), **PLAIN)
    ax.set_ylabel(scales[1].label(names[y]), **PLAIN)
    ax.legend(fontsize="small")
    return ax

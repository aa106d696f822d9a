"""Pictures of a run. They need matplotlib, which the `plot` extra brings."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from bmo_optuna.core.cube import Cube
from bmo_optuna.core.view import results_of
from bmo_optuna.driver.report import Report
from bmo_optuna.driver.sources import report_of
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import shown, whole_number
from bmo_optuna.inputs.encoding import Choice, Grid, Interval, index_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ACCENT, REGION, PARENT, FAINT = "#d62728", "#e8830c", "#1f77b4", "#9a9a9a"
LONGEST = (40, 16)  # Characters in an axis's label, and in a tick's.
TICKS = 20  # The most options that are named on an axis.
BADGE = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": REGION}


def _axes(ax: Axes | None) -> Axes:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Run `pip install matplotlib`, or install our `plot` extra."
        ) from error
    return pyplot.subplots(layout="constrained")[1] if ax is None else ax


def _text(value: Any, longest: int) -> str:
    """On one line, and shortened. Draw it with PLAIN."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value)[: longest + 1])
    return text if len(text) <= longest else f"{text[: longest - 1]}\u2026"


PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def _unit(values: Any) -> float:
    """What to divide by, so that matplotlib's own sums cannot overflow."""
    sizes = np.abs(np.asarray(values, dtype=float))
    return 1e300 if (sizes[np.isfinite(sizes)] > 1e300).any() else 1.0


def _label(name: Any, unit: float = 1.0) -> str:
    return _text(name, LONGEST[0]) + (f" / {unit:g}" if unit != 1 else "")


class _Ruler:
    """One parameter on one side of a plot. Options stand at 0, 1, 2 and so on."""

    def __init__(self, report: Report, name: Any) -> None:
        names = list(report.parameters)
        if name not in names and not (isinstance(name, int) and 0 <= name < len(names)):
            raise ValueError(f"Cannot plot {shown(name)}. Give one of the searched parameters: {shown(names)}.")
        self.index = names.index(name) if name in names else name
        self.name = names[self.index]
        self._axis, self._options = report.parameters[self.name].axis, report.parameters[self.name].options
        self._log = getattr(self._axis, "log", False)
        self._unit = 1.0 if isinstance(self._axis, Choice) else _unit([self._axis.low, self._axis.high])
        self._pad = 0.0 if isinstance(self._axis, Interval) else 0.5 * getattr(self._axis, "step", 1)

    def at(self, u: float) -> float:
        """Where a coordinate of the unit cube lies."""
        axis = self._axis
        if isinstance(axis, Choice):
            low, high = axis.cell(u)
            return axis.decode(u) - 0.5 + (u - low) / (high - low)
        return Interval(axis.low - self._pad, axis.high + self._pad, axis.log).decode(u) / self._unit

    def of(self, params: Any) -> float:
        """Where a result lies; NaN, which is not drawn, if it did not use this parameter."""
        if self.name not in params:
            return math.nan
        value = params[self.name]
        if self._options:
            return math.nan if (index := index_of(value, self._options)) is None else float(index)
        return value / self._unit if isinstance(value, int | float | np.number) else math.nan

    def span(self, bounds: tuple[Any, ...]) -> tuple[float, float]:
        places = [self.of({self.name: value}) for value in bounds]
        return min(places) - 0.9 * self._pad / self._unit, max(places) + 0.9 * self._pad / self._unit

    def label(self, ax: Axes, side: str) -> None:
        getattr(ax, f"set_{side}scale")("log" if self._log else "linear")
        getattr(ax, f"set_{side}lim")(self.at(0), self.at(1))
        getattr(ax, f"set_{side}label")(_label(self.name, self._unit), **PLAIN)
        set_ticks = getattr(ax, f"set_{side}ticks")
        if self._options:
            places = range(0, len(self._options), math.ceil(len(self._options) / TICKS))
            labels = [_text(self._options[place], LONGEST[1]) for place in places]
            crowded = side == "x" and len(labels) * max(map(len, labels)) > LONGEST[0]
            set_ticks(places, labels, **PLAIN, **({"rotation": 45, "ha": "right"} if crowded else {}))
        elif isinstance(self._axis, Grid) and self._axis.size <= 12 and not self._log:
            set_ticks([self._axis.decode(u) / self._unit for u in self._axis.centres()])


def _finished_values(report: Report, objective: int = 0) -> Floats:
    """The objective by row; NaN for results that could not be recommended."""
    results = results_of(report.search.record, report.size)[objective]
    return np.where(results.eligible, report.signs[objective] * results.rewards, np.nan)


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
    report = report_of(source, "plot")
    pick = report.recommend()
    across, up = _Ruler(report, x), _Ruler(report, y)
    regions = report.regions(k) if whole_number("k", k, 0) else []
    ax = _axes(ax)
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
        )
    )

    if parents:
        outline = zip(*corners(*sides_of(parents[-1])), strict=True)
        ax.fill(*outline, facecolor=(0.12, 0.47, 0.71, 0.1), edgecolor=PARENT, zorder=0.5, label="chosen parent")

    places = np.array([[across.of(params), up.of(params)] for params in map(report.params, range(report.size))])
    values = _finished_values(report)
    usable = np.flatnonzero(~np.isnan(values))
    usable = usable[np.argsort(report.sign * values[usable])]  # The best on top.
    if len(usable) < report.size:
        xs, ys = places[np.isnan(values)].T
        ax.scatter(xs, ys, marker="x", s=14, c=FAINT, linewidths=0.8, label="failed, pruned or infeasible")
    ranks = np.linspace(0, 1, len(usable))
    dots = ax.scatter(
        places[usable, 0], places[usable, 1], c=ranks, s=14, cmap="viridis_r", vmin=0, vmax=1, label="trials"
    )
    bar = ax.figure.colorbar(dots, ax=ax, label="objective, spaced by rank")
    marks = np.unique(np.linspace(0, len(usable) - 1, 5).astype(int))
    bar.set_ticks(ranks[marks].tolist(), labels=[f"{value:.3g}" for value in values[usable[marks]]])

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
    across.label(ax, "x")
    up.label(ax, "y")
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=3,
        frameon=False,
        fontsize="small",
        columnspacing=1,
        handletextpad=0.3,
    )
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
    report = report_of(source, "plot")
    report.recommend()  # Raises if there is nothing to show.
    values, counts = _finished_values(report), np.arange(1, report.size + 1)
    first = int(np.argmax(~np.isnan(values))) + 1
    sizes = np.unique(np.linspace(report.size, first, whole_number("points", points, 1)).astype(int)).tolist()
    picks = [report.recommend(size) for size in sizes]
    unit = _unit(values)
    lows, highs = np.array([pick.interval if pick.enough_data else (math.nan, math.nan) for pick in picks]).T / unit
    ax, values = _axes(ax), values / unit
    best = report.sign * np.fmax.accumulate(report.sign * values)
    ax.step(counts, best, where="post", color="black", linewidth=1, label="best observed")
    ax.plot(sizes, [pick.value / unit for pick in picks], color=ACCENT, label="recommendation, expected")
    ax.fill_between(sizes, lows, highs, color=ACCENT, alpha=0.15, linewidth=0, label="95% interval")
    limits = ax.get_ylim()  # Bad trials would otherwise flatten the curves.
    ax.scatter(counts, values, s=6, c=FAINT, alpha=0.6, linewidths=0, label="trials", zorder=0)
    ax.set(xlabel="results", ylabel=_label("objective", unit), ylim=limits)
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
    report = report_of(source, "plot")
    if (count := len(report.signs)) < 2:
        raise ValueError("There is one objective, so there is no front to draw. Use `plot_progress`.")
    pair = [whole_number(name, position, 0, count - 1) for name, position in (("x", x), ("y", y))]
    if not (front := report.pareto_front()):
        raise ValueError(f"There is no front: none of the {report.size} results is complete and feasible. Run more.")
    raw = np.array([_finished_values(report, objective) for objective in pair])
    units = np.array([[_unit(values)] for values in raw])
    values = np.array([point.values for point in front]).T[pair] / units
    ends = np.array([point.intervals for point in front]).transpose(1, 2, 0)[pair] / units[:, None]
    with np.errstate(invalid="ignore"):
        bars = np.nan_to_num(np.abs(ends - values[:, None]), posinf=0.0)
    ax = _axes(ax)
    ax.errorbar(
        values[0], values[1], xerr=bars[0], yerr=bars[1], fmt="none", ecolor=ACCENT, alpha=0.35, label="95% intervals"
    )
    ax.plot(*values, "o", color=ACCENT, markersize=5, label="front, expected")
    ax.scatter(raw[0] / units[0], raw[1] / units[1], s=10, c=FAINT, linewidths=0, label="trials", zorder=0)
    names = getattr(source, "metric_names", None) or [f"objective {position}" for position in range(count)]
    ax.set_xlabel(_label(names[x], units[0, 0]), **PLAIN)
    ax.set_ylabel(_label(names[y], units[1, 0]), **PLAIN)
    ax.legend(fontsize="small")
    return ax

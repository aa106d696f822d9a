"""Pictures of a run. They need matplotlib, which the `plot` extra brings."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import optuna

from bmo_optuna.checks import whole_number
from bmo_optuna.core.policies.search import Search
from bmo_optuna.core.tree import Cube
from bmo_optuna.encoding import Choice, Floats, Grid, Interval, index_of
from bmo_optuna.optuna_host.sampler import BMOSampler
from bmo_optuna.report import Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ACCENT, REGION, FAINT = "#d62728", "#e8830c", "#9a9a9a"
BADGE = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": REGION}


def _axes(ax: Axes | None) -> Axes:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Run `pip install matplotlib`, or install our `plot` extra."
        ) from error
    return pyplot.subplots(layout="constrained")[1] if ax is None else ax


def _report(source: Any) -> Report:
    if isinstance(source, optuna.Study):
        sampler = source.sampler if isinstance(source.sampler, BMOSampler) else BMOSampler(0)
        return sampler._report(source)
    if not hasattr(source, "_report"):
        raise TypeError(f"Cannot plot a {type(source).__name__}. Give a study, or our Optimizer, result or Bandit.")
    return source._report()


class _Ruler:
    """One parameter on one side of a plot. Options stand at 0, 1, 2 and so on."""

    def __init__(self, report: Report, name: Any) -> None:
        names = list(report.names)
        if name not in names and not (isinstance(name, int) and 0 <= name < len(names)):
            raise ValueError(f"Cannot plot {name!r}. Give one of the searched parameters: {names}.")
        self.index = names.index(name) if name in names else name
        self.name, self._axis = names[self.index], report.axes[self.index]
        self._options = report.options.get(self.name, ())
        self._pad = 0.0 if isinstance(self._axis, Interval) else 0.5 * getattr(self._axis, "step", 1)

    def at(self, u: float) -> float:
        """Where a coordinate of the unit cube lies."""
        axis = self._axis
        if isinstance(axis, Choice):
            low, high = axis.cell(u)
            return axis.decode(u) - 0.5 + (u - low) / (high - low)
        return Interval(axis.low - self._pad, axis.high + self._pad, axis.log).decode(u)

    def of(self, params: Any) -> float:
        """Where a result lies; NaN, which is not drawn, if it did not use this parameter."""
        if self.name not in params:
            return math.nan
        return float(index_of(params[self.name], self._options) or 0) if self._options else float(params[self.name])

    def span(self, bounds: tuple[Any, ...]) -> tuple[float, float]:
        places = [self.of({self.name: value}) for value in bounds]
        return min(places) - 0.9 * self._pad, max(places) + 0.9 * self._pad

    def label(self, ax: Axes, side: str) -> None:
        settings: dict[str, Any] = {"scale": "log" if getattr(self._axis, "log", False) else "linear"}
        if self._options:
            settings |= {"ticks": range(len(self._options)), "ticklabels": [str(option) for option in self._options]}
        elif isinstance(self._axis, Grid) and self._axis.size <= 12 and not self._axis.log:
            settings["ticks"] = [self._axis.decode(u) for u in self._axis.centres()]
        for key, value in (settings | {"label": str(self.name), "lim": (self.at(0), self.at(1))}).items():
            getattr(ax, f"set_{side}{key}")(value)


def _cubes(report: Report) -> list[Cube]:
    """From a search of its own, since the live one takes results in at its own pace."""
    search = Search(report.search.domain, report.search.algorithm, report.search.seed)
    history = report.search.history
    for row in range(report.size):
        search.history.append(
            history.points[row], history.rewards[row], history.progress[row], history.constraints[row]
        )
    return list(search.policy.grown_tree().cubes())


def _finished_values(report: Report) -> Floats:
    """The objective by row; NaN for results that could not be recommended."""
    history = report.search.history
    return np.where(history.eligible(np.arange(report.size)), report.sign * history.rewards[: report.size], np.nan)


def plot_tree(source: Any, x: Any = 0, y: Any = 1, *, k: int = 3, ax: Axes | None = None) -> Axes:
    """The cube tree projected on two parameters, with the trials, up to `k` regions and the recommendation.

    Args:
        source: A study, an `Optimizer`, one of its results, or a `Bandit`.
        x: A parameter's name or position.
        y: Another.
        k: The most regions to outline; 0 for none.
        ax: Where to draw; a new figure if None.
    """
    report = _report(source)
    pick = report.recommend()
    across, up = _Ruler(report, x), _Ruler(report, y)
    regions = report.regions(k) if whole_number("k", k, 0) else []
    ax = _axes(ax)
    from matplotlib.collections import PolyCollection

    def corners(xs: tuple[float, float], ys: tuple[float, float]) -> list[tuple[float, float]]:
        return [(xs[0], ys[0]), (xs[1], ys[0]), (xs[1], ys[1]), (xs[0], ys[1])]

    sides = {
        tuple((ruler.at(c.low[ruler.index]), ruler.at(c.high[ruler.index])) for ruler in (across, up))
        for c in _cubes(report)
    }
    ax.add_collection(
        PolyCollection(
            [corners(*side) for side in sorted(sides)],
            facecolors="none",
            edgecolors="#cccccc",
            linewidths=0.5,
            zorder=0,
        )
    )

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
        ncols=4,
        frameon=False,
        fontsize="small",
        columnspacing=1,
        handletextpad=0.3,
    )
    return ax


def plot_progress(source: Any, *, points: int = 30, ax: Axes | None = None) -> Axes:
    """The recommendation's value and interval as the run went on, beside the best value observed.

    Args:
        source: A study, an `Optimizer`, one of its results, or a `Bandit`.
        points: The number of moments at which the recommendation is worked out.
        ax: Where to draw; a new figure if None.
    """
    report = _report(source)
    report.recommend()  # Raises if there is nothing to show.
    values, counts = _finished_values(report), np.arange(1, report.size + 1)
    first = int(np.argmax(~np.isnan(values))) + 1
    sizes = np.unique(np.linspace(report.size, first, whole_number("points", points, 1)).astype(int)).tolist()
    picks = [report.recommend(size) for size in sizes]
    lows, highs = np.array([pick.interval if pick.enough_data else (math.nan, math.nan) for pick in picks]).T
    ax = _axes(ax)
    best = report.sign * np.fmax.accumulate(report.sign * values)
    ax.step(counts, best, where="post", color="black", linewidth=1, label="best observed")
    ax.plot(sizes, [pick.value for pick in picks], color=ACCENT, label="recommendation, expected")
    ax.fill_between(sizes, lows, highs, color=ACCENT, alpha=0.15, linewidth=0, label="95% interval")
    limits = ax.get_ylim()  # Bad trials would otherwise flatten the curves.
    ax.scatter(counts, values, s=6, c=FAINT, alpha=0.6, linewidths=0, label="trials", zorder=0)
    ax.set(xlabel="results", ylabel="objective", ylim=limits)
    ax.legend(fontsize="small")
    return ax

"""Pictures of a run. They need matplotlib, which the `plot` extra brings."""

from __future__ import annotations

import math
import sys
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bmo_optuna.core.cube import Cube
from bmo_optuna.core.view import results_of
from bmo_optuna.driver.report import Report
from bmo_optuna.driver.sources import report_of
from bmo_optuna.inputs.arrays import Floats
from bmo_optuna.inputs.checks import shown, whole_number
from bmo_optuna.inputs.encoding import Axis, Choice, Grid, Interval, index_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ACCENT, REGION, PARENT, FAINT = "#d62728", "#e8830c", "#1f77b4", "#9a9a9a"
LONGEST = (40, 16)  # Characters in an axis's label, and in a tick's.
TICKS = 20  # The most options that are named on an axis.
HUGE, TINY = 1e300, 1e-280  # Beyond these sizes matplotlib's sums overflow, or it takes a range as empty.
NARROW = 1e-12  # It also takes a range as empty that is less than this share of its size.
DECADES = 30  # On a wider log scale, its own ticks may lie beyond the floats.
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


class _Scale(NamedTuple):
    """A value is drawn at `(value - origin) / unit`. That is the value itself, wherever matplotlib can draw it."""

    origin: float = 0
    unit: float = 1.0

    @classmethod
    def between(cls, low: float, high: float) -> _Scale:
        size, width = max(abs(low), abs(high)), high - low
        origin, size = (low, width) if 0 < width < NARROW * size else (0, size)
        return cls(origin, HUGE if size > HUGE else 1 / HUGE if 0 < size < TINY else 1.0)

    @classmethod
    def of(cls, *groups: Floats) -> _Scale:
        values = np.concatenate(groups)
        finite = values[np.isfinite(values)].tolist()
        return cls.between(min(finite, default=0.0), max(finite, default=0.0))

    def places(self, values: Floats) -> Floats:
        """Those that lie far beyond the others are drawn nearer."""
        with np.errstate(over="ignore"):
            places = np.clip((values - self.origin) / self.unit, -HUGE, HUGE)
        return np.where(np.isfinite(values), places, values)

    def place(self, value: float | Fraction) -> float:
        """Exactly, since neighbouring integers may be one float."""
        if isinstance(value, float) and not math.isfinite(value):
            return value
        place = (Fraction(value) - Fraction(self.origin)) / Fraction(self.unit)
        largest = Fraction(sys.float_info.max)
        return float(min(max(place, -largest), largest))

    def label(self, name: Any) -> str:
        text = _text(name, LONGEST[0])
        if self.origin:
            text = f"{text} {'-' if self.origin > 0 else '+'} {abs(self.origin)}"
        if self.unit == 1:
            return text
        return f"({text}) / {self.unit:g}" if self.origin else f"{text} / {self.unit:g}"


def _scale_of(axis: Axis) -> _Scale:
    if isinstance(axis, Choice):
        return _Scale()
    if axis.log:
        return _Scale(unit=HUGE if axis.low > HUGE / 10**DECADES else 1.0)
    return _Scale.between(axis.low, axis.high)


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
        self._scale = _scale_of(self._axis)
        self._pad = Fraction(0 if isinstance(self._axis, Interval) else getattr(self._axis, "step", 1)) / 2

    def at(self, u: float) -> float:
        """Where a coordinate of the unit cube lies."""
        axis = self._axis
        if isinstance(axis, Choice):
            low, high = axis.cell(u)
            return axis.decode(u) - 0.5 + (u - low) / (high - low)
        low, high = (
            self._scale.place(end) for end in (Fraction(axis.low) - self._pad, Fraction(axis.high) + self._pad)
        )
        return Interval(low, high, axis.log).decode(u)

    def of(self, params: Any) -> float:
        """Where a result lies; NaN, which is not drawn, if it did not use this parameter."""
        if self.name not in params:
            return math.nan
        value = params[self.name]
        if self._options:
            return math.nan if (index := index_of(value, self._options)) is None else float(index)
        value = value.item() if isinstance(value, np.number) else value
        return self._scale.place(value) if isinstance(value, int | float) else math.nan

    def span(self, bounds: tuple[Any, ...]) -> tuple[float, float]:
        places = [self.of({self.name: value}) for value in bounds]
        pad = 0.9 * self._pad / self._scale.unit
        return min(places) - pad, max(places) + pad

    def label(self, ax: Axes, side: str) -> None:
        """Call it before drawing, or matplotlib adds margins to the data, which may overflow."""
        low, high = self.at(0), self.at(1)
        getattr(ax, f"set_{side}scale")("log" if self._log else "linear")
        getattr(ax, f"set_{side}lim")(low, high)
        getattr(ax, f"set_{side}label")(self._scale.label(self.name), **PLAIN)
        set_ticks = getattr(ax, f"set_{side}ticks")
        if self._options:
            places = range(0, len(self._options), math.ceil(len(self._options) / TICKS))
            labels = [_text(self._options[place], LONGEST[1]) for place in places]
            crowded = side == "x" and len(labels) * max(map(len, labels)) > LONGEST[0]
            set_ticks(places, labels, **PLAIN, **({"rotation": 45, "ha": "right"} if crowded else {}))
        elif isinstance(self._axis, Grid) and self._axis.size <= 12 and not self._log:
            set_ticks([self._scale.place(self._axis.decode(u)) for u in self._axis.centres()])
        elif self._log and math.log10(high) - math.log10(low) > DECADES:
            set_ticks(_powers_of_ten(low, high))
            set_ticks([], minor=True)


def _powers_of_ten(low: float, high: float) -> list[float]:
    """A few round ones in the range."""
    first, last = math.ceil(math.log10(low)), math.floor(math.log10(high))
    stride = next(stride for stride in (5, 10, 20, 50, 100) if last - first < 7 * stride)
    return [10.0**power for power in range(first, last + 1) if power % stride == 0]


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
    values = _finished_values(report)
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
    best = report.sign * np.fmax.accumulate(report.sign * values)
    has_curve = np.isfinite(best).any()
    scale = _Scale.of(best if has_curve else values)
    expected = np.array([pick.value for pick in picks])
    intervals = np.array([pick.interval if pick.enough_data else (math.nan, math.nan) for pick in picks])
    lows, highs = scale.places(intervals).T
    ax, values = _axes(ax), scale.places(values)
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
    report = report_of(source, "plot")
    if (count := len(report.signs)) < 2:
        raise ValueError("There is one objective, so there is no front to draw. Use `plot_progress`.")
    pair = [whole_number(name, position, 0, count - 1) for name, position in (("x", x), ("y", y))]
    if not (front := report.pareto_front()):
        raise ValueError(f"There is no front: none of the {report.size} results is complete and feasible. Run more.")
    raw = np.array([_finished_values(report, objective) for objective in pair])
    expected = np.array([point.values for point in front]).T[pair]
    intervals = np.array([point.intervals for point in front]).transpose(1, 2, 0)[pair]
    scales = list(map(_Scale.of, raw, expected))
    raw, values, ends = (np.array(list(map(_Scale.places, scales, each))) for each in (raw, expected, intervals))
    with np.errstate(invalid="ignore"):
        bars = np.nan_to_num(np.abs(ends - values[:, None]), posinf=0.0)
    ax = _axes(ax)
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

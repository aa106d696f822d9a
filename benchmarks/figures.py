"""The pictures in the README and docs/benchmarks.md."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from benchmarks.field.reports import levels
from benchmarks.field.runs import MOMENTS, Runs, tasks
from benchmarks.runner import HERE

FOLDER = HERE.parent / "docs" / "figures"
STYLES = {
    "bmo": ("BMOSampler", "#d62728"),
    "gp": ("GPSampler", "#9467bd"),
    "ax": ("Ax", "#2ca02c"),
    "hebo": ("HEBO", "#e8830c"),
    "tpe": ("TPE", "#1f77b4"),
    "random": ("random", "#8a8a8a"),
}


def _save(figure: Figure, name: str) -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    figure.savefig(FOLDER / name, dpi=110)


def regret_against_cost(runs: dict[str, Runs]) -> None:
    """On the tasks that every contender has runs on."""
    if not runs:
        return
    names = [name for name in tasks() if all(each.get(name) for each in runs.values())]
    figure = Figure(figsize=(8.5, 3), layout="constrained")
    for ax, moment, trials in zip(figure.subplots(1, 2, sharex=True), MOMENTS, (30, 100), strict=True):
        for contender, each in runs.items():
            (label, colour), cost = STYLES[contender], np.median([run["ms"] for name in names for run in each[name]])
            regret = 100 * np.exp(np.mean([np.log(levels(runs, name)[contender][moment]) for name in names]))
            ax.plot(cost, regret, "o", color=colour, markersize=9)
            ax.annotate(label, (cost, regret), xytext=(0, 8), textcoords="offset points", ha="center", color=colour)
        ax.set(title=f"After {trials} trials, on {len(names)} tuning tasks", xlabel="CPU ms a trial", xscale="log")
        ax.set(xlim=(1.5, 8000), ylim=(0, 1.2 * ax.get_ylim()[1]))
    figure.axes[0].set_ylabel("regret, % of a random pick's")
    _save(figure, "regret.png")


def cost_curves(costs: dict[int, dict[str, float]]) -> None:
    figure = Figure(figsize=(5.5, 3.4), layout="constrained")
    ax = figure.subplots()
    for contender in next(iter(costs.values())):
        label, colour = STYLES[contender]
        ax.loglog(list(costs), [cost[contender] for cost in costs.values()], "o-", color=colour, label=label)
    ax.set(xlabel="trials so far", ylabel="CPU ms a trial")
    ax.legend(frameon=False)
    _save(figure, "cost.png")

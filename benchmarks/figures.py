"""The pictures in the README and the manual."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from benchmarks.field.reports import levels
from benchmarks.field.runs import MOMENTS, Runs, tasks
from benchmarks.runner import HERE
from bmo_optuna import Bandit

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


def episode() -> None:
    """The first episode of a seeded run whose parent is a rival."""
    bandit, figure = Bandit(2, seed=0), Figure(figsize=(6.4, 4.0), layout="constrained")
    arms, rng = list[np.ndarray](), np.random.default_rng(0)

    def curve(u: np.ndarray) -> float:
        return -float(np.max([1.0, 0.85] / (1 + np.sum((u - [[0.3, 0.3], [0.8, 0.75]]) ** 2, axis=1) / [0.06, 0.02])))

    policy: Any = bandit._search.policy
    while len(arms) < 30 or len(arms) % 2 or bandit._latest.choice.parent.kind != "rival":  # type: ignore[union-attr]
        arms.append(bandit.ask())
        bandit.tell(arms[-1], -curve(arms[-1]) + 0.05 * rng.normal())
    ax, grid, chosen = figure.subplots(), np.linspace(0, 1, 80), policy._parents[-1].box
    ax.contourf(grid, grid, [[curve(np.array([x, y])) for x in grid] for y in grid], 12, cmap="Greys_r", alpha=0.4)
    for parent in policy._parents:
        colour = {"root": "#8a8a8a", "wide": "#2ca02c", "narrow": "#9467bd", "rival": "#1f77b4"}[parent.kind]
        label = "the chosen rival" if parent.kind == "rival" else parent.kind
        ax.add_patch(Rectangle(parent.low, *(parent.high - parent.low), fill=False, color=colour, lw=2, label=label))
    ax.vlines(chosen.middle[0], chosen.low[1], chosen.high[1], color="#1f77b4", linestyles=":", label="its sub-cubes")
    ax.hlines(chosen.middle[1], chosen.low[0], chosen.high[0], color="#1f77b4", linestyles=":")
    ax.plot(*np.transpose(arms[:-2]), ".", color="black", markersize=3, label="results")
    ax.plot(*np.transpose(arms[-2:]), "*", color="#d62728", markersize=11, label="the episode's arms", clip_on=False)
    ax.set(aspect=1, xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    figure.legend(loc="outside right center", frameon=False)
    _save(figure, "episode.png")

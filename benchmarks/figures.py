"""The pictures in the README and the manual."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from benchmarks.field.reports import mean_regret
from benchmarks.field.runs import MOMENTS, Runs, tasks
from benchmarks.jobs.holdout import PICTURED
from benchmarks.runner import HERE
from bmo_optuna import Bandit, Explanation
from bmo_optuna.results import Bounds

FOLDER = HERE.parent / "docs" / "figures"
FIRST_SHOWN = 10  # The losses of earlier trials are so large that they would flatten the curves.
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


def best_loss(losses: dict[str, np.ndarray], log_regrets: dict[str, np.ndarray]) -> None:
    """By contender: the pictured job's losses for each seed and trial, and the log regrets for each job and trial."""
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    one, every = figure.subplots(1, 2)
    for contender, by_seed in losses.items():
        label, colour = STYLES[contender]
        low, median, high = np.quantile(by_seed, [0.25, 0.5, 0.75], axis=0)[:, FIRST_SHOWN - 1 :]
        trials = FIRST_SHOWN + np.arange(len(median))
        one.plot(trials, median, color=colour, label=label)
        one.fill_between(trials, low, high, color=colour, alpha=0.15, linewidth=0)
        regrets = np.exp(log_regrets[contender].mean(axis=0))[FIRST_SHOWN - 1 :]
        every.plot(FIRST_SHOWN + np.arange(len(regrets)), regrets, color=colour)
    one.set_title(f"LightGBM on one data set ({PICTURED.partition(':')[2]}), {len(losses['bmo'])} runs")
    one.set(xlabel="trials", ylabel="best validation log loss")
    one.legend(frameon=False)
    every.set_title(f"All {len(log_regrets['bmo'])} held-out jobs")
    every.set(xlabel="trials", ylabel="regret of best_params", ylim=(0, None))
    _save(figure, "best-loss.png")


def regret_against_cost(runs: dict[str, Runs]) -> None:
    """On the tasks that every contender has runs on."""
    runs = {contender: each for contender, each in runs.items() if contender in STYLES}
    if not runs:
        return
    names = [name for name in tasks() if all(each.get(name) for each in runs.values())]
    figure = Figure(figsize=(8.5, 3), layout="constrained")
    for ax, moment, trials in zip(figure.subplots(1, 2, sharex=True), MOMENTS, (30, 100), strict=True):
        for contender, each in runs.items():
            (label, colour), cost = STYLES[contender], np.median([run["ms"] for name in names for run in each[name]])
            regret = 100 * np.exp(np.mean([np.log(mean_regret(each[name], moment)[0]) for name in names]))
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


def _two_peaks(arm: np.ndarray) -> float:
    squares = np.sum((arm - [[0.3, 0.3], [0.8, 0.75]]) ** 2, axis=1)
    return float(np.max([1.0, 0.85] / (1 + squares / [0.06, 0.02])))


def _rectangle(bounds: Bounds, **style: Any) -> Rectangle:
    return Rectangle(bounds.low, *(bounds.high - bounds.low), **style)


def episode() -> None:
    """A seeded run's parents, up to the first episode after 40 arms that plays two distant points at upper right."""
    bandit, rng = Bandit(2, seed=0), np.random.default_rng(0)
    arms, whys = list[np.ndarray](), list[Explanation]()

    def is_shown(why: Explanation) -> bool:
        if why.parent is None or why.episode != whys[-2].episode:
            return False
        return bool(why.parent.low.min() > 0.4 and np.abs(arms[-1] - arms[-2]).max() > 0.1)

    while len(arms) < 40 or not is_shown(whys[-1]):
        arms.append(bandit.ask())
        whys.append(bandit.explain())
        bandit.tell(arms[-1], _two_peaks(arms[-1]) + 0.05 * rng.normal())

    figure = Figure(figsize=(6.4, 4.0), layout="constrained")
    ax, grid = figure.subplots(), np.linspace(0, 1, 80)
    ax.contourf(grid, grid, [[_two_peaks(np.array([x, y])) for x in grid] for y in grid], 12, cmap="Greys", alpha=0.4)
    *earlier, chosen = [why.parent for why in whys if why.parent is not None]
    for position, parent in enumerate(earlier):
        ax.add_patch(_rectangle(parent, fill=False, color="#8a8a8a", label=None if position else "earlier parents"))
    ax.add_patch(_rectangle(chosen, fill=False, color="#1f77b4", lw=2, label="this episode's parent"))
    for position, sub_cube in enumerate(why.sub_cube for why in whys[-2:] if why.sub_cube is not None):
        ax.add_patch(_rectangle(sub_cube, color="#1f77b4", alpha=0.3, label=None if position else "its two sub-cubes"))
    ax.plot(*np.transpose(arms[:-2]), ".", color="black", markersize=3, label="results")
    ax.plot(*np.transpose(arms[-2:]), "*", color="#d62728", markersize=11, label="its two arms", clip_on=False)
    ax.set(aspect=1, xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    figure.legend(loc="outside right center", frameon=False)
    _save(figure, "episode.png")

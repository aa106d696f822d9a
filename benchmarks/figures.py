"""The pictures in docs/benchmarks.md."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from benchmarks import suites
from benchmarks.quality import Runs, floor_of, random_regret
from benchmarks.runner import HERE

FOLDER = HERE.parent / "docs" / "figures"
STYLES = {
    "bmo": ("BMOSampler", "#d62728"),
    "tpe": ("TPE", "#1f77b4"),
    "cmaes": ("CMA-ES", "#2ca02c"),
    "gp": ("GPSampler", "#9467bd"),
    "random": ("random", "#8a8a8a"),
}


def _save(figure: Figure, name: str) -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    figure.savefig(FOLDER / name, dpi=110)


def _log_curves(runs: Runs, contender: str, problems: list[str], shares: np.ndarray) -> np.ndarray:
    """By seed: the mean over problems of log(the best observation's regret / a random point's mean regret)."""
    curves = []
    for problem in problems:
        regrets = np.array([run["curve"] for run in runs[contender][problem]])
        trials = np.ceil(shares * regrets.shape[1]).astype(int) - 1
        curves.append(np.log((regrets[:, trials] + floor_of(runs, problem)) / random_regret(runs, problem)))
    return np.mean(curves, axis=0)


def regret_curves(runs: Runs) -> None:
    families: dict[str, list[str]] = {}
    for problem in suites.load("arena").values():
        families.setdefault(problem.family, []).append(problem.name)
    figure, shares = Figure(figsize=(11, 3.2), layout="constrained"), np.arange(1, 101) / 100
    for ax, (family, problems) in zip(figure.subplots(1, len(families)), families.items(), strict=True):
        for contender in (name for name in STYLES if name in runs):
            label, colour = STYLES[contender]
            curves = _log_curves(runs, contender, problems, shares)
            trials = shares * suites.load("arena")[problems[0]].budget
            ax.plot(trials, np.exp(curves.mean(axis=0)), color=colour, label=label)
            ax.fill_between(trials, *np.exp(np.quantile(curves, [0.25, 0.75], axis=0)), color=colour, alpha=0.15, lw=0)
        ax.set(title=f"{family} ({len(problems)} problems)", xlabel="trials", yscale="log")
    figure.axes[0].set_ylabel("regret of study.best_params,\nrelative to a random point")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=len(STYLES), frameon=False)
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

"""Ordinary studies, drawn at random, whose true answers are known. It counts the answers that are wrong.

A study crosses a shape, a kind of noise, a kind of trouble, a protocol, a sampler and a length.
"""

from __future__ import annotations

import collections
import math
from typing import Any

import numpy as np
import optuna

import bmo_optuna as bmo
from benchmarks.runner import cached, quiet
from benchmarks.tables import print_table

FACTORS: dict[str, list[Any]] = {
    "shape": ["bowl", "ridge", "cone", "plateau", "edge"],
    "noise": ["exact", "exact", "gaussian", "skewed", "accuracy"],
    "trouble": ["none", "none", "none", "invalid: penalty", "invalid: nan", "crash: nan", "crash: penalty", "one 1e9"],
    "protocol": ["plain", "plain", "median pruner", "own pruner", "early stopping", "race: added", "race: multiplied"],
    "sampler": ["ours", "ours", "ours", "tpe"],
    "trials": [30, 60, 120],
}
CHECKS = {
    "pick": "its true loss exceeds that of best_params by a tenth of a random setting's gap, and by two noise sds",
    "missed": "the pick's interval does not hold its true mean",
    "vague": "that interval is wider than six noise sds, and than a tenth of a random setting's gap",
    "predict": "the interval of tried settings does not hold their true mean",
    "importance": "a parameter with a quarter of the variation gets under 5%, or an idle one gets over 20%",
    "as good": "an end of a range that is called as good loses three tolerances, and a tenth of a random setting's gap",
    "edge": "a range is called too narrow, though its parameter is idle or its best value is well inside",
    "disagree": "the summary has another pick, or predict a value that differs by a twentieth of the interval",
}
EPOCHS, PENALTY = 15, 100.0


class Scenario:
    """Minimises 0.1 + gap(u) over the unit cube, or maximises one less that. The last `idle` axes do nothing."""

    def __init__(self, seed: int) -> None:
        self.rng = rng = np.random.default_rng(seed)
        self.factors = {name: options[rng.integers(len(options))] for name, options in FACTORS.items()}
        self.active, self.idle = int(rng.integers(2, 5)), int(rng.integers(0, 3))
        self.names = [f"p{axis}" for axis in range(self.active + self.idle)]
        self.kinds = rng.choice(["float", "log", "int"], len(self.names), p=[0.5, 0.3, 0.2])
        self.centre, self.weights = rng.uniform(0.2, 0.7, self.active), np.exp(rng.normal(0, 0.6, self.active))
        if self.factors["shape"] == "edge":
            self.centre[0] = -0.2
        self.sample = rng.random((2, 4000, len(self.names)))
        self.least, self.span = 0.0, 1.0
        self.least = float(self.gap(np.clip(np.r_[self.centre, np.zeros(self.idle)], 0, 1)))
        self.span = float(np.quantile(self.gap(self.sample[0]), 0.99)) / 0.6
        self.typical = float(np.median(self.gap(self.sample[0])))
        self.sd = self.typical * float(rng.choice([0.03, 0.1, 0.25])) * (self.factors["noise"] != "exact")
        self.sign = -1 if self.factors["noise"] == "accuracy" or rng.random() < 0.2 else 1
        self.unlucky = int(rng.integers(10, 28))

    def gap(self, u: np.ndarray) -> np.ndarray:
        d = u[..., : self.active] - self.centre
        squares, shape = d**2 @ self.weights, self.factors["shape"]
        if shape == "ridge":
            squares = 0.1 * squares + (d[..., 0] + d[..., 1]) ** 2
        value = np.sqrt(squares) if shape == "cone" else 1 - np.exp(-5 * squares) if shape == "plateau" else squares
        return np.minimum((value - self.least) / self.span, 0.7)

    def point(self, params: dict[str, Any]) -> np.ndarray:
        to_unit = {"float": lambda x: x, "log": lambda x: math.log10(x) / 4 + 1, "int": lambda x: x / 12}
        return np.array([to_unit[kind](params[name]) for name, kind in zip(self.names, self.kinds, strict=True)])

    def mean(self, params: dict[str, Any]) -> float:
        """Of the runs that work, in the user's units."""
        return self.shown(0.1 + float(self.gap(self.point(params))))

    def shown(self, loss: float) -> float:
        return loss if self.sign > 0 else 1 - loss

    def invalid(self, params: dict[str, Any]) -> bool:
        return self.factors["trouble"].startswith("invalid") and self.point(params)[1] > 0.82

    def noisy(self, loss: float) -> float:
        kind, rng = self.factors["noise"], self.rng
        if kind == "accuracy":
            rows = math.ceil(0.09 / self.sd**2)
            return rng.binomial(rows, min(max(loss, 0), 1)) / rows
        return loss + self.sd * (rng.exponential() - 1 if kind == "skewed" else rng.normal())

    def objective(self, trial: optuna.Trial) -> float:
        for name, kind in zip(self.names, self.kinds, strict=True):
            if kind == "int":
                trial.suggest_int(name, 0, 12)
            else:
                trial.suggest_float(name, 1e-4 if kind == "log" else 0, 1, log=kind == "log")
        trouble, protocol = self.factors["trouble"], self.factors["protocol"]
        if self.invalid(trial.params) or (trouble.startswith("crash") and self.rng.random() < 0.08):
            return self.sign * PENALTY if trouble.endswith("penalty") else math.nan
        if trouble == "one 1e9" and trial.number == self.unlucky:
            return self.sign * 1e9

        u = self.point(trial.params)
        loss = 0.1 + float(self.gap(u))
        if protocol.startswith("race"):
            on_fold = (
                (lambda k: loss + 0.02 * (k - 2)) if protocol.endswith("added") else (lambda k: loss * (0.8 + 0.1 * k))
            )
            return bmo.race(trial, lambda fold: self.shown(self.noisy(on_fold(fold))), instances=5)
        final = self.noisy(loss)
        if protocol != "plain":  # With early stopping, a slower learner takes more epochs, and chance adds a few.
            length = EPOCHS if "pruner" in protocol else int(4 + 14 * u[0] + self.rng.integers(0, 4))
            for epoch in range(1, length + 1):
                trial.report(self.shown(final + 0.3 * (math.exp(-3 * epoch / length) - math.exp(-3))), epoch)
                if "pruner" in protocol and epoch < length and trial.should_prune():
                    raise optuna.TrialPruned
        return self.shown(final)

    def importances(self) -> np.ndarray:
        """Sobol's total indices, as shares of their sum."""
        a, b = self.sample
        totals = [
            np.mean((self.gap(a) - self.gap(np.where(np.arange(a.shape[1]) == axis, b, a))) ** 2)
            for axis in range(a.shape[1])
        ]
        return np.array(totals) / sum(totals)


def holds(estimate: bmo.Estimate | bmo.Recommendation, truth: float) -> bool:
    return estimate.interval[0] - 1e-6 <= truth <= estimate.interval[1] + 1e-6


def wrong_answers(case: Scenario, seed: int) -> dict[str, float]:
    """For each check that applies, the share of its answers that are wrong."""
    ours = case.factors["sampler"] == "ours"
    study = optuna.create_study(
        direction="minimize" if case.sign > 0 else "maximize",
        sampler=bmo.BMOSampler(seed=seed) if ours else optuna.samplers.TPESampler(seed=seed),
        pruner=bmo.BMOPruner() if case.factors["protocol"] == "own pruner" else None,
    )
    study.optimize(case.objective, case.factors["trials"])
    pick, summary = bmo.BMOSampler().recommend(study), bmo.summarize(study)
    assert summary.recommendation is not None
    truth, width, at_pick = case.mean(pick.params), pick.interval[1] - pick.interval[0], bmo.predict(study, pick.params)

    def lost(params: dict[str, Any]) -> float:
        return case.sign * (case.mean(params) - truth)

    wrong = {
        "pick": -lost(study.best_params) > max(0.1 * case.typical, 2 * case.sd),
        "missed": not holds(pick, truth),
        "vague": width > max(6 * case.sd, 0.1 * case.typical),
        "disagree": summary.recommendation.params != pick.params or abs(at_pick.value - pick.value) > width / 20 + 1e-6,
    }
    if not ours and not case.sd:  # Without a repeated trial, nothing shows that the objective is exact.
        del wrong["vague"]
    if sum(trial.value == case.sign * PENALTY for trial in study.trials) == 1:  # Once, it may be a real result.
        return {check: wrong[check] for check in ("pick", "disagree")}
    tried = [trial.params for trial in study.trials if not case.invalid(trial.params)]
    wrong["predict"] = np.mean(
        [not holds(bmo.predict(study, tried[i]), case.mean(tried[i])) for i in case.rng.choice(len(tried), 4)]
    )
    if summary.importances:
        stated, true = np.array([summary.importances[name] for name in case.names]), case.importances()
        wrong["importance"] = bool(((true > 0.25) & (stated < 0.05)).any() or ((true == 0) & (stated > 0.2)).any())
    if summary.tolerance is not None:
        at = summary.recommendation.params
        ends = [at | {name: end} for name, effect in summary.effects.items() for end in effect.good or ()]
        wrong["as good"] = any(lost(end) - lost(at) > max(3 * summary.tolerance, 0.1 * case.typical) for end in ends)
        wrong["edge"] = bool(summary.edges.items() - ({("p0", "low")} if case.factors["shape"] == "edge" else set()))
    return wrong


def run(contender: str, seed: int) -> dict[str, float]:
    quiet()
    return {check: float(share) for check, share in wrong_answers(Scenario(seed), seed).items()}


def report(seeds: range, workers: int) -> None:
    tally: dict[str, dict[str, list[float]]] = collections.defaultdict(lambda: collections.defaultdict(list))
    for seed, wrong in zip(seeds, cached(run, [("bmo", seed) for seed in seeds], workers), strict=True):
        for row in ("All", *(f"{name}: {option}" for name, option in Scenario(seed).factors.items())):
            for check, share in wrong.items():
                tally[row][check].append(share)
    rows = [
        [row, str(len(shares["pick"])), *(f"{np.mean(shares[check] or [0]):.1%}" for check in CHECKS)]
        for row, shares in sorted(tally.items())
    ]
    print_table(["Wrong answers", "Studies", *CHECKS], rows)
    print(*(f"- {check}: {meaning}." for check, meaning in CHECKS.items()), sep="\n", end="\n\n")

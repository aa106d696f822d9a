"""One study each, set against the truth."""

from __future__ import annotations

import time

import numpy as np
import optuna
from optuna.trial import create_trial

from benchmarks.advice import tasks
from benchmarks.advice.functions import FUNCTIONS, Function, bowl, total_effects, with_edge
from benchmarks.advice.tasks import Task
from benchmarks.offline import pools
from benchmarks.problems import Params, gaussian
from benchmarks.runner import Run, quiet
from bmo_optuna import BMOImportanceEvaluator, BMOSampler, Estimate, Summary, compare, predict, summarize
from bmo_optuna.optuna_host.sampler import report_of

SIZES = (30, 100)
EDGE_SIZES = (40, 100)
PROBES = 10  # Of each kind.
ROUNDING = 1e-6  # Of a pool's losses.
CLEARLY = 1.5  # Two parameters must be ranked rightly if their true importances differ by this factor.
IDLE = 0.05

Probe = tuple[Params, float]  # Settings, and their true mean.


def _holds(estimate: Estimate, truth: float, size: float) -> bool:
    low, high = estimate.interval
    return low - ROUNDING * size <= truth <= high + ROUNDING * size


def _coverage(study: optuna.Study, pick: Probe, probes: dict[str, list[Probe]]) -> Run:
    """Each probe is compared with the pick. One of which the trials cannot tell is left out."""
    run = {}
    for kind, group in probes.items():
        known = [(params, truth) for params, truth in group if predict(study, params).enough_data]
        if known:
            run[f"predict {kind}"] = np.mean([_holds(predict(study, x), y, abs(y)) for x, y in known])
            run[f"compare {kind}"] = np.mean(
                [_holds(compare(study, x, pick[0]), y - pick[1], abs(y)) for x, y in known]
            )
    return run


def _probes(study: optuna.Study, task: Task, pick: Params, rng: np.random.Generator) -> dict[str, list[Probe]]:
    """Only the parameters that the study has met can be asked about."""
    known = report_of(study).parameters
    near = [tasks.near(task.space, pick, rng) for _ in range(PROBES)]
    far = [tasks.anywhere(task.space, rng) for _ in range(PROBES)]
    return {
        kind: [({name: each[name] for name in each if name in known}, task.mean(each)) for each in group]
        for kind, group in (("near", near), ("far", far))
    }


def _ranking(shares: dict[str, float], function: Function, seed: int) -> list[float]:
    """The idle parameters' mean importance, the share of them that are under IDLE, and that of pairs in order."""
    found = np.array([shares[name] for name in sorted(shares)])
    truth = np.append(total_effects(function, seed), np.zeros(function.idle))
    in_order = (found[:, None] > found)[truth[:, None] > CLEARLY * truth]
    return [found[-function.idle :].mean(), (found[-function.idle :] < IDLE).mean(), in_order.mean()]


def _importances(study: optuna.Study, function: Function, seed: int) -> Run:
    evaluators = {
        "ours": BMOImportanceEvaluator(),
        "default": None,
        "fanova": optuna.importance.FanovaImportanceEvaluator(seed=0),
    }
    shares = {key: optuna.importance.get_param_importances(study, evaluator=each) for key, each in evaluators.items()}
    return {key: _ranking(each, function, seed) for key, each in shares.items()}


def _good_ranges(summary: Summary, task: Task) -> Run:
    """How often the ends of the good ranges, and the good options, lose under once and twice the tolerance."""
    assert summary.recommendation is not None and summary.tolerance is not None
    pick = summary.recommendation.params
    ends = [{name: value} for name, effect in summary.effects.items() for value in effect.good if value != pick[name]]
    losses = np.array([task.mean(pick | end) - task.mean(pick) for end in ends if _keeps_names(task, pick, end)])
    return {"good": [np.mean(losses <= factor * summary.tolerance) for factor in (1, 2)]} if len(losses) else {}


def _keeps_names(task: Task, pick: Params, change: Params) -> bool:
    """Whether the change switches no other parameter on."""
    try:
        task.mean(pick | change)
    except ValueError:
        return False
    return True


def of_study(contender: str, name: str, seed: int) -> list[Run]:
    """At each of the SIZES. The outlook is set against the same study after twice as many trials."""
    task, study = tasks.task_of(contender, name, seed), tasks.new_study(contender, name, seed)
    study.optimize(task.objective, 2 * SIZES[-1])

    def after(size: int) -> optuna.Study:
        part = optuna.create_study()
        part.add_trials(study.trials[:size])
        return part

    runs: list[Run] = []
    for size in SIZES:
        part = after(size)
        summary = summarize(part)
        if summary.recommendation is None or summary.outlook is None:
            runs.append({})
            continue
        pick = summary.recommendation.params
        probes = _probes(part, task, pick, np.random.default_rng([seed, size]))
        run = _coverage(part, (pick, task.mean(pick)), probes) | _good_ranges(summary, task)
        gain = task.mean(pick) - task.mean(BMOSampler().recommend(after(2 * size)).params)
        run["outlook"] = [
            gain > summary.outlook.value,
            _holds(summary.outlook, gain, 0),
            gain > summary.outlook.interval[1],
        ]
        runs.append(run | (_importances(part, FUNCTIONS[name], seed) if name in FUNCTIONS else {}))
    return [{key: np.asarray(value, dtype=float).tolist() for key, value in run.items()} for run in runs]


def _distinct(pool: pools.Pool, rows: range) -> list[int]:
    """Those with a loss, but only the first at each point."""
    firsts: dict[bytes, int] = {}
    for row in rows:
        if np.isfinite(pool.losses[row]):
            firsts.setdefault(pool.points[row].tobytes(), row)
    return list(firsts.values())


def of_pool(contender: str, name: str, search: int) -> list[Run]:
    """Real results: one of the pool's searches is the study, and its other rows are the probes.

    A pool's coordinates are rounded, so settings that differed may look the same. Only the first of those is kept,
    since the others would pass for noise.
    """
    quiet()
    pool, start = pools.load(name), pools.LAYOUT.search_starts[search]

    def probe(row: int) -> Probe:
        return pools.params_of(pool.space, pool.points[row]), float(pool.losses[row])

    runs = []
    for size in SIZES:
        rows = _distinct(pool, range(start, start + size))
        study = optuna.create_study()
        for params, loss in map(probe, rows):
            study.add_trial(
                create_trial(params=params, distributions={key: pool.space[key] for key in params}, value=loss)
            )
        best = min(rows, key=pool.losses.__getitem__)
        known = {key for trial in study.trials for key in trial.params}
        others = [
            row
            for row in np.flatnonzero(np.isfinite(pool.losses)).tolist()
            if not start <= row < start + pools.LAYOUT.search and probe(row)[0].keys() <= known
        ]
        apart = np.nansum(np.square(pool.points[others] - pool.points[best]), axis=1)
        near = [others[each] for each in np.argsort(apart, kind="stable") if apart[each] > 0][:PROBES]
        probes = {"near": list(map(probe, near)), "far": list(map(probe, others[search * PROBES :][:PROBES]))}
        runs.append({key: float(value) for key, value in _coverage(study, probe(best), probes).items()})
    return runs


def of_edges(contender: str, shape: str, seed: int, is_narrow: bool) -> list[bool]:
    """At each of the EDGE_SIZES: whether the narrow range is named, or else whether none is."""
    function, edges = with_edge(shape, seed, is_narrow)
    task, study = tasks.of_function(function, seed), tasks.new_study(contender, f"{shape} {is_narrow}", seed)
    truth = {list(task.space)[axis]: end for axis, end in edges.items()}
    are_right = []
    for size in EDGE_SIZES:
        study.optimize(task.objective, size - len(study.trials))
        named = summarize(study).edges
        are_right.append(truth.items() <= named.items() if is_narrow else not named)
    return are_right


def seconds(contender: str, seed: int) -> float:
    """Of CPU time, to summarise 1,000 trials of 20 parameters and make the page."""
    task = tasks.of_function(Function(20, 12, lambda seed: bowl(tuple(range(1, 9)), seed), gaussian(0.3)), seed)
    study = tasks.new_study(contender, "speed", seed)
    study.optimize(task.objective, 1000)
    start = time.process_time()
    summarize(study, study.trials[0].params)._repr_html_()
    return time.process_time() - start

"""How far predictions and summaries can be trusted. The standard errors are over the studies."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from benchmarks.advice import runs
from benchmarks.advice.functions import HELD_OUT, SHAPES, TUNED
from benchmarks.advice.tasks import SAMPLERS
from benchmarks.jobs.suite import STEPWISE
from benchmarks.offline import pools
from benchmarks.ratios import mean_of, shown
from benchmarks.runner import Run, cached
from benchmarks.tables import print_table

TUNED_JOBS = pools.FITTED[::2]  # The constants were chosen on these emulators.
OTHER_JOBS = [name for name in pools.JOBS if name not in TUNED_JOBS]
COVERAGES = ("predict near", "predict far", "compare near", "compare far")
EDGE_SEEDS = 4  # For each of the other seeds: these runs are short.

Study = list[Run]  # One for each size.


def _percent(samples: Sequence[float]) -> str:
    return f"{shown(100 * mean_of(samples), 0)}%"


def _studies(seeds: range, workers: int) -> dict[str, list[Study]]:
    """By group, with each study's runs at both sizes. The emulators get one seed."""
    stepwise = [name for name in pools.JOBS if pools.JOBS[name].learner in STEPWISE]
    jobs = {
        "Functions, tuned on": product(SAMPLERS, TUNED, seeds),
        "Functions, held out": product(SAMPLERS, HELD_OUT, seeds),
        "Emulators, 26 jobs": product(("bmo", "tpe"), TUNED_JOBS, seeds[:1]),
        "Emulators, the other 36": product(("bmo", "tpe"), OTHER_JOBS, seeds[:1]),
        "Emulators, pruned": product(("bmo+own", "tpe+median"), stepwise, seeds[:1]),
    }
    groups = {label: cached(runs.of_study, list(each), workers) for label, each in jobs.items()}
    exact = [name for name, job in pools.JOBS.items() if not job.noisy]
    groups["Real pools"] = cached(runs.of_pool, list(product(["any"], exact, range(pools.LAYOUT.searches))), workers)
    return groups


def _cells(studies: list[Study], key: str) -> list[str]:
    """One for each figure under that key, averaged within a study."""
    by_study = [[run[key] for run in study if key in run] for study in studies]
    means = [np.atleast_1d(np.mean(each, axis=0)) for each in by_study if each]
    return [_percent(column) for column in zip(*means, strict=True)]


def _report_importances(groups: dict[str, list[Study]]) -> None:
    rows = [
        [label, str(size), evaluator, *_cells([[study[position]] for study in groups[label]], evaluator)]
        for label in groups
        if label.startswith("Functions")
        for position, size in enumerate(runs.SIZES)
        for evaluator in ("ours", "default", "fanova")
    ]
    print_table(["", "Trials", "Evaluator", "An idle one's importance", "Under 5%", "Pairs in order"], rows)


def _report_edges(seeds: range, workers: int) -> None:
    many = range(EDGE_SEEDS * seeds[0], EDGE_SEEDS * (seeds[-1] + 1))
    rows = []
    for contender in SAMPLERS:
        right = [
            cached(runs.of_edges, list(product([contender], SHAPES, many, [each])), workers) for each in (True, False)
        ]
        rows.append([contender, *(_percent(column) for each in right for column in zip(*each, strict=True))])
    headings = [f"{kind}, {size} trials" for kind in ("Narrow is named", "Sound has none") for size in runs.EDGE_SIZES]
    print_table(["", *headings], rows)


def report(seeds: range, workers: int) -> None:
    groups = _studies(seeds, workers)
    rows = [
        [
            label,
            *(cell for key in COVERAGES for cell in _cells(studies, key)),
            str(sum(not run for each in studies for run in each)),
        ]
        for label, studies in groups.items()
    ]
    print_table(["The interval holds", *COVERAGES, "Not answered"], rows)
    rows = [
        [label, *_cells(each, "outlook"), *_cells(each, "good")]
        for label, each in groups.items()
        if "pools" not in label
    ]
    headings = [
        "Gain over the outlook",
        "In its interval",
        "Over its interval",
        "Good within the tolerance",
        "Within twice",
    ]
    print_table(["", *headings], rows)
    _report_importances(groups)
    _report_edges(seeds, workers)
    times = {contender: [runs.seconds(contender, seed) for seed in seeds[:3]] for contender in ("bmo", "random")}
    print_table(["CPU seconds for a summary", *times], [["", *(shown(mean_of(each)) for each in times.values())]])

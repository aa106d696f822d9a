"""Each parent's index comes from its own results and size, so the share that each gets follows the objective."""

import math

import numpy as np
import pytest
from helpers import dome, explained

from bmo_optuna import Bandit
from bmo_optuna.core.data.dataset import diagnose
from bmo_optuna.core.plays.record import Play, Record
from bmo_optuna.core.search import index, zoom
from bmo_optuna.core.search.fit import Fit
from bmo_optuna.core.search.zoom import TerminalCubes, find_peaks
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.encoding import Interval

SUMMITS = np.array([[0.2, 0.2], [0.8, 0.3], [0.45, 0.8]])


def parents_of(reward, dim, count, sd=0.0, seeds=4):
    """(seeds, arms, 2, dim) corners, and NaN outside an episode."""
    runs = []
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        pairs = explained(Bandit(dim, seed=seed), lambda arm, rng=rng: reward(arm) + sd * rng.normal(), count)
        runs.append([why.parent or np.full((2, dim), np.nan) for _, why in pairs])
    return np.array(runs)


def longest_sides(parents):
    sides = (parents[..., 1, :] - parents[..., 0, :]).max(axis=-1).ravel()
    return sides[~np.isnan(sides)]


def root_share(parents):
    return np.mean((parents[..., 1, :] - parents[..., 0, :]).min(axis=-1) == 1)


def plateau(arm):
    return min(dome(arm), -1e-4)


def three_basins(arm):
    return -float(np.min(np.sum((arm - SUMMITS) ** 2, axis=1) + np.array([0, 0.002, 0.004])))


@pytest.mark.slow
def test_on_a_bowl_the_parents_shrink():
    parents = parents_of(dome, 4, 160, seeds=6)
    first, middle, last = (np.log2(longest_sides(parents[:, start : start + 40])).mean() for start in (0, 40, 120))
    assert first > middle > last
    assert last < -3


@pytest.mark.slow
def test_on_a_noisy_bowl_they_shrink_too():
    parents = parents_of(dome, 2, 200, sd=0.005, seeds=6)
    assert root_share(parents[:, 6:30]) > 0.75
    assert root_share(parents[:, 120:]) < 0.45
    assert np.median(longest_sides(parents[:, 120:])) <= 1 / 2


def check_that_large_cubes_return():
    assert root_share(parents_of(plateau, 3, 200, seeds=24)[:, 100:]) > 0.5


@pytest.mark.slow
def test_where_small_cubes_have_stopped_paying_large_ones_win_again():
    check_that_large_cubes_return()


@pytest.mark.slow
def test_with_the_draw_alone_they_would_not(monkeypatch):
    monkeypatch.setattr(index, "terms", lambda summary: np.zeros((len(summary.size), 3)))
    with pytest.raises(AssertionError):
        check_that_large_cubes_return()


@pytest.mark.slow
def test_with_several_basins_the_parents_spread():
    def summits_with_a_cube_of_their_own(run):
        holds = ((run[:, :1] <= SUMMITS) & (run[:, 1:] > SUMMITS)).all(axis=2)
        return holds[holds.sum(axis=1) == 1].any(axis=0).sum()

    assert np.mean([summits_with_a_cube_of_their_own(run) for run in parents_of(three_basins, 2, 200)]) >= 2.5


def test_nested_parents_have_terms_of_their_own():
    parents, _, _, summary = zoomed_on_three_basins()
    root, wide, narrow = (terms for _, terms in index.contenders(parents, index.terms(summary))[:3])
    assert root.H < wide.H < narrow.H
    assert narrow.J < root.J
    assert root.m == wide.m == narrow.m == 0


def naive_summary(parent, peaks, metric):
    sample, peak = peaks.sample, peaks.points[parent.peak]
    distances = np.sqrt(metric.squared_from(peak, sample.points))
    own = [reward for reward, distance in zip(sample.rewards, distances, strict=True) if distance <= parent.radius]
    better = [d for d, is_better in zip(distances, peaks.better[parent.peak], strict=True) if is_better]
    after_best = len(own) - 1 - own.index(max(own))
    return (
        len(own) / math.sqrt(len(peak)),
        after_best / len(own),
        min(1, min(better, default=math.inf) / math.sqrt(len(peak) / 6)),
    )


def zoomed_on_three_basins():
    domain, record = Domain([Interval()] * 2), Record(2)
    for point in np.random.default_rng(0).random((100, 2)):
        record.append(Play(record.size, point, three_basins(point)))
    fit = Fit(*diagnose(record, domain))
    peaks = find_peaks(fit, fit.results, TerminalCubes(record).numbers(100))
    parents = zoom.parents(fit, fit.results, peaks)
    return parents, peaks, fit, index.statistics_of(parents, peaks, domain, eta=None)


def test_the_summary_matches_a_naive_one_for_each_parent():
    parents, peaks, fit, summary = zoomed_on_three_basins()
    assert {parent.kind for parent in parents} == {"root", "wide", "narrow", "rival"}
    expected = [naive_summary(parent, peaks, fit.metric) for parent in parents]
    assert np.column_stack([summary.density, summary.stalled, summary.isolation]) == pytest.approx(np.array(expected))


def test_a_cube_is_not_taken_for_stalled_because_its_older_results_have_left_the_sample():
    rng, record, domain = np.random.default_rng(0), Record(3), Domain([Interval(0, 1)] * 3)
    near, far = 0.3 + 1e-6 * rng.random((60, 3)), 0.5 + rng.random((300, 3)) / 2
    for point in [*near, *far, np.full(3, 0.3 + 5e-7), *(0.3 + 5e-7 + 1e-8 * rng.random((4, 3)))]:
        record.append(Play(record.size, point, -float(np.sum((point - 0.3 - 5e-7) ** 2))))
    fit = Fit(*diagnose(record, domain))
    peaks = find_peaks(fit, fit.results, TerminalCubes(record).numbers(record.size))
    parents = zoom.parents(fit, fit.results, peaks)
    assert [parent.kind for parent in parents[1:3]] == ["wide", "narrow"]
    assert index.statistics_of(parents, peaks, domain, eta=None).stalled[1:3] == pytest.approx([4 / 56, 4 / 33])


@pytest.mark.parametrize(
    ("field", "worse", "term"),
    [
        ("shortfall", 2.0, 0),
        ("density", 40, 1),
        ("oscillation", 0.01, 2),
        ("size", 0.01, 2),
        ("stalled", 0.9, 2),
        ("isolation", 0.01, 2),
        ("pinned", True, 2),
    ],
)
def test_each_quantity_moves_its_own_term(field, worse, term):
    usual = index.Statistics(*np.array([[0.0], [0.5], [20], [0.5], [0.25], [0.5]]), np.array([False]))
    change = index.terms(usual._replace(**{field: np.array([worse])})) - index.terms(usual)
    assert np.sign(change[0]).tolist() == [-float(each == term) for each in range(3)]

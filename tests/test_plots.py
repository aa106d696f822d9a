import math
import pickle
import sys

import numpy as np
import optuna
import pytest
from helpers import ALGORITHMS, bowl, configurations, noisy, pick, play, run
from matplotlib import pyplot
from skopt.space import Categorical, Integer

from bmo_optuna import Bandit, BMOSampler, Optimizer, plot_front, plot_progress, plot_tree


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def mixed(trial):
    rate, kind = trial.suggest_float("rate", 1e-5, 1, log=True), trial.suggest_categorical("kind", ["a", None, 3])
    if rate > 0.1:
        raise ArithmeticError
    return (math.log10(rate) + 3) ** 2 + (0 if kind is None else trial.suggest_int("depth", 1, 5))


def drawn(ax, label):
    return next(artist for artist in ax.get_children() if artist.get_label() == label)


def test_the_tree_is_drawn_in_the_users_units():
    study, given = run(noisy(mixed, 0.1), 60), pyplot.subplots()[1]
    ax = plot_tree(study, "rate", "kind", ax=given)
    assert ax is given
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "rate")
    assert ax.get_xlim() == pytest.approx((1e-5, 1))
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "None", "3"]
    assert drawn(ax, "recommendation").get_xydata().tolist() == [[pick(study).params["rate"], 1]]
    failed = sum(trial.value is None for trial in study.trials)
    assert len(drawn(ax, "trials").get_offsets()) == 60 - failed
    assert len(drawn(ax, "parents").get_paths()) > 1
    regions = [patch for patch in ax.patches if patch.get_edgecolor() == drawn(ax, "regions").get_edgecolor()]
    assert any(region.get_path().contains_point((pick(study).params["rate"], 1)) for region in regions)
    assert plot_tree(study, "depth", "rate").get_yscale() == "log"
    ax.figure.canvas.draw()


@pytest.mark.parametrize("sign", [1, -1])
def test_progress_ends_at_the_recommendation_and_the_best_value(sign):
    study = run(lambda trial: sign * noisy(bowl, 0.1)(trial), 40, direction="minimize" if sign > 0 else "maximize")
    ax = plot_progress(study, points=5)
    assert drawn(ax, "recommendation, expected").get_xydata()[-1].tolist() == [40, pick(study).value]
    assert drawn(ax, "best observed").get_ydata()[-1] == study.best_value


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_source_and_algorithm_is_drawn(algorithm):
    optimizer = Optimizer([Integer(1, 99, "log-uniform"), Categorical(["u", "v"])], algorithm=algorithm, random_state=0)
    result, bandit = optimizer.run(lambda x: abs(x[0] - 9) + (x[1] == "u"), 25), Bandit(3, algorithm, seed=0)
    play(bandit, np.sum, 25)
    for source in (optimizer, result, bandit, run(bowl, 25, sampler=BMOSampler(0, algorithm=algorithm))):
        assert len(drawn(plot_tree(source), "trials").get_offsets()) == 25
        assert len(drawn(plot_progress(source, points=2), "trials").get_offsets()) == 25


def test_plotting_changes_no_suggestion():
    study = run(noisy(bowl, 0.1), 30)
    plot_tree(study)
    plot_progress(study, points=3)
    study.optimize(noisy(bowl, 0.1), n_trials=10)
    assert configurations(study) == configurations(run(noisy(bowl, 0.1), 40))


def test_bad_input_is_named_and_opens_no_figure():
    with pytest.raises(ValueError, match=r"'z'.*\['x', 'y'\]"):
        plot_tree(run(bowl, 10), "x", "z")
    with pytest.raises(TypeError, match="Cannot plot a list"):
        plot_progress([1, 2])
    with pytest.raises(ValueError, match="nothing to recommend"):
        plot_progress(optuna.create_study())
    assert pyplot.get_fignums() == []


def test_a_missing_matplotlib_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot_tree(run(bowl, 10))


def test_the_chosen_parent_is_the_latest_episodes():
    study = run(bowl, 46)
    corners, parent = drawn(plot_tree(study), "chosen parent").get_xy(), study.sampler.explain(study).parent
    assert [*corners.min(axis=0), *corners.max(axis=0)] == pytest.approx([*parent.low.values(), *parent.high.values()])


def parents_drawn(source):
    corners = [path.vertices for path in drawn(plot_tree(source, k=0), "parents").get_paths()]
    return {tuple(np.round([*each.min(axis=0), *each.max(axis=0)], 9)) for each in corners}


def played_with_parents(study, batches, width):
    parents = set()
    for _ in range(batches):
        batch = []
        for _ in range(width):
            batch.append((trial := study.ask(), noisy(bowl, 0.01)(trial)))
            if parent := study.sampler.explain(study).parent:
                parents.add(tuple(np.round([*parent.low.values(), *parent.high.values()], 9)))
        for trial, value in reversed(batch):
            study.tell(trial, value)
    return parents


@pytest.mark.parametrize("width", [1, 5])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_cubes_drawn_are_those_that_were_parents(algorithm, width):
    study = optuna.create_study(sampler=BMOSampler(0, algorithm=algorithm))
    parents = played_with_parents(study, 70 // width, width)
    assert parents_drawn(study) == parents != set()


def test_the_parents_of_a_stored_study_are_worked_out_again():
    study = optuna.create_study(sampler=BMOSampler(0))
    parents = played_with_parents(study, 61, 1)
    resumed = pickle.loads(pickle.dumps(study))
    assert parents_drawn(resumed) == parents
    parents |= played_with_parents(resumed, 20, 1)
    assert parents_drawn(resumed) == parents


def test_another_samplers_study_had_no_parents():
    assert parents_drawn(run(bowl, 40, sampler=optuna.samplers.TPESampler(seed=0))) == set()


def test_users_text_stays_text_and_on_the_figure():
    labels = ["$5-$10", "x" * 200, "a\nb"]
    study = run(lambda t: t.suggest_float("cost_$_per_$", 0, 1) + len(t.suggest_categorical("n" * 200, labels)), 12)
    for pair in ((0, 1), (1, 0)):
        ax = plot_tree(study, *pair)
        ax.figure.canvas.draw()
        texts = [ax.xaxis.label, ax.yaxis.label, *(ax.get_xticklabels() if pair[0] else ax.get_yticklabels())]
        assert {"cost_$_per_$", "$5-$10", "a b"} <= {text.get_text() for text in texts}
        assert not any(text.get_parse_math() for text in texts)
        assert all(
            ax.figure.bbox.padded(1).contains(*p) for text in texts for p in text.get_window_extent().get_points()
        )


def test_the_widest_ranges_are_drawn():
    study = run(lambda t: t.suggest_float("x", -1e308, 1e308) + 0 * t.suggest_float("y", -1e308, 1e308), 14)
    for ax in (plot_progress(study, points=2), plot_tree(study)):
        ax.figure.canvas.draw()
    assert (ax.get_xlabel(), ax.get_xlim()) == ("x / 1e+300", pytest.approx((-1e8, 1e8)))


def test_the_front_is_drawn_over_the_trials():
    study = run(lambda t: (noisy(bowl, 0.02)(t), t.params["x"]), 25, directions=["minimize", "maximize"])
    study.set_metric_names(["loss_$_", "size"])
    ax, front = plot_front(study, 1, 0), study.sampler.pareto_front(study)
    ax.figure.canvas.draw()
    assert drawn(ax, "front, expected").get_xydata().tolist() == [list(point.values[::-1]) for point in front]
    assert (len(drawn(ax, "trials").get_offsets()), ax.get_ylabel()) == (25, "loss_$_")
    with pytest.raises(ValueError, match="plot_front"):
        plot_progress(study)
    with pytest.raises(ValueError, match="one objective"):
        plot_front(run(bowl, 2))


def tried_at_random(objective, count=10, **settings):
    return run(objective, count, sampler=optuna.samplers.RandomSampler(0), **settings)


def shows(ax, label):
    """Whether all of these points lie on the axes, and fill a good part of their width."""
    points = ax.transAxes.inverted().transform(ax.transData.transform(drawn(ax, label).get_offsets()))
    return (np.abs(points - 0.5) <= 0.5 + 1e-9).all() and np.ptp(points[:, 0]) > 0.2


LARGEST = sys.float_info.max


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    ("suggest", "label"),
    [
        (lambda t: t.suggest_float("x", 1, 1e300, log=True), "x"),
        (lambda t: t.suggest_float("x", 1e-300, 1e300, log=True), "x"),
        (lambda t: t.suggest_float("x", 5e-324, LARGEST, log=True), "x"),
        (lambda t: t.suggest_float("x", 1e269, LARGEST, log=True), "x"),
        (lambda t: t.suggest_float("x", 1e307, LARGEST, log=True), "x / 1e+300"),
        (lambda t: t.suggest_int("x", 1, 2**996, log=True), "x"),
        (lambda t: t.suggest_float("x", 0, 1.7e308, step=8.5e307), "x / 1e+300"),
        (lambda t: t.suggest_float("x", 0, 1e-300), "x / 1e-300"),
        (lambda t: t.suggest_int("x", 10**15, 10**15 + 5), "x - 1000000000000000"),
    ],
)
def test_the_trials_of_an_extreme_range_are_spread_over_the_tree(suggest, label):
    def objective(trial):
        suggest(trial)
        return trial.suggest_float("y", 0, 1)

    study = run(objective, 12)
    study.enqueue_trial({"x": study.trials[0].distributions["x"].high, "y": 0.0})
    study.optimize(objective, n_trials=1)
    ax = plot_tree(study, "x", "y")
    ax.figure.canvas.draw()
    assert ax.get_xlabel() == label
    assert shows(ax, "trials")


@pytest.mark.parametrize("tie", [-math.inf, 0.0])
def test_equal_results_have_one_colour(tie):
    study = tried_at_random(lambda t: tie if t.suggest_int("x", 0, 1) else 1 + t.suggest_float("y", 0, 1), 16)
    dots = drawn(plot_tree(study, "x", "x"), "trials")
    is_tied = dots.get_offsets()[:, 0] == 1
    assert dots.get_array()[is_tied].tolist() == [1.0] * is_tied.sum() != [1.0]
    assert len(set(dots.get_array().tolist())) == 1 + (~is_tied).sum()


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    ("value", "label"),
    [
        (lambda x: 1e-300 * x, " / 1e-300"),
        (lambda x: -LARGEST * x, " / 1e+300"),
        (lambda x: 1e15 + round(8 * x) / 8, " - 1000000000000000.0"),
    ],
)
def test_extreme_results_fill_the_progress_and_the_front(value, label):
    places = [0.9, 0.1, 0.5, 0.0, 1.0]
    study = tried_at_random(lambda t: value(places[t.number]) + 0 * t.suggest_float("x", 0, 1), 5)
    ax = plot_progress(study, points=2)
    ax.figure.canvas.draw()
    assert ax.get_ylabel() == f"objective{label}"
    assert np.ptp(drawn(ax, "best observed").get_ydata()) > 0.02 * np.ptp(ax.get_ylim())
    both = tried_at_random(
        lambda t: (value(places[t.number]), t.suggest_float("x", 0, 1)), 5, directions=["minimize"] * 2
    )
    ax = plot_front(both)
    ax.figure.canvas.draw()
    assert ax.get_xlabel() == f"objective 0{label}"
    assert shows(ax, "trials")


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_the_largest_float_is_drawn_on_the_front():
    def penalised(trial):
        x = trial.suggest_float("x", 0, 1)
        return LARGEST / (1 + (x < 0.5) * (1 - x)) if trial.number % 3 == 0 else x, -x - (trial.number % 3 == 0)

    ax = plot_front(tried_at_random(penalised, directions=["minimize"] * 2))
    ax.figure.canvas.draw()
    assert drawn(ax, "front, expected").get_xdata().max() == LARGEST / 1e300 < ax.get_xlim()[1]


def test_infinite_results_are_drawn_at_the_edge():
    def value(trial):
        x = trial.suggest_float("x", 0, 1)
        return -math.inf if trial.number in (0, 9) else 5 + x

    ax = plot_progress(tried_at_random(value), points=3)
    bottom = ax.get_ylim()[0]
    assert drawn(ax, "infinite, at the edge").get_offsets().tolist() == [[1, bottom], [10, bottom]]
    assert bottom > 4
    ax = plot_front(tried_at_random(lambda t: (value(t), 100 - t.number), 9, directions=["minimize"] * 2))
    assert drawn(ax, "infinite, at the edge").get_offsets().tolist() == [[ax.get_xlim()[0], 100]]

"""A hunt's pieces, share, picture and summary."""

import math

import numpy as np
import optuna
import pytest
from hunts import CENTRES, DISC, RADIUS, distance, holds, hunted, nearest_centres, plane, poles, studied

from bmo_optuna import Bandit, BMOSampler, GuidedZooming, Hunting, Optimizer, plot_pieces, plot_tree, share, summarize
from bmo_optuna.core.gp.region import Metric
from bmo_optuna.core.level_set.sampling import samples_around
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.encoding import Interval


@pytest.fixture(scope="module")
def study():
    """Its loss is below 5 in the three discs, with x from 100 to 200."""

    def loss(trial):
        return 5 - poles([trial.suggest_float("x", 100, 200) / 100 - 1, trial.suggest_float("<b>y</b>", 0, 1)])

    return studied(loss, 200, Hunting(5), "minimize")


def test_each_piece_has_a_trial_inside_and_its_extent_and_share_in_the_users_units(study):
    pieces = sorted(study.sampler.regions(study), key=lambda piece: piece.params["<b>y</b>"])
    assert len(pieces) == 3
    for piece, (x, y) in zip(pieces, CENTRES[[1, 0, 2]], strict=True):
        assert (piece.params, piece.value) == (study.trials[piece.trial].params, study.trials[piece.trial].value)
        assert piece.value < 5
        assert piece.bounds["x"] == pytest.approx((100 * (1 + x - RADIUS), 100 * (1 + x + RADIUS)), abs=1)
        assert piece.bounds["<b>y</b>"] == pytest.approx((y - RADIUS, y + RADIUS), abs=0.01)
        assert piece.share == pytest.approx(DISC, rel=0.15)
        assert piece.share_interval[0] < DISC < piece.share_interval[1]


def test_a_shortened_list_of_pieces_says_so(study):
    first, second = study.sampler.regions(study, k=2)
    assert first.share >= second.share
    assert (first.caveats, second.caveats) == (
        (),
        ("1 smaller piece(s) are not listed. Leave `k` out to get them all.",),
    )


def test_the_share_is_of_the_space_and_not_of_the_trials(study):
    estimate = share(study, 5)
    assert estimate == share(study)
    assert estimate.value == pytest.approx(3 * DISC, rel=0.1)
    assert holds(estimate, 3 * DISC)
    assert estimate.interval[1] - estimate.missed < 2 * 3 * DISC
    assert np.mean([trial.value < 5 for trial in study.trials]) > 3 * estimate.value


def test_another_threshold_can_be_read(study):
    assert share(study, 5 + math.log(2)).value == pytest.approx(12 * DISC, rel=0.15)
    assert share(study, delta=12 * DISC).threshold == pytest.approx(5 + math.log(2), abs=0.1)


def test_a_study_of_another_sampler_needs_to_be_told_what_to_look_for():
    other = optuna.create_study(directions=["minimize", "maximize"], sampler=optuna.samplers.RandomSampler(0))
    other.optimize(lambda trial: tuple(plane(trial)), n_trials=60)
    assert [share(other, 0.3, objective=each).value for each in (0, 1)] == pytest.approx([0.3, 0.7], abs=0.02)
    with pytest.raises(ValueError, match=r"not a hunt.*Give one of `threshold`"):
        share(other, objective=0)
    with pytest.raises(ValueError, match="Give exactly one"):
        share(other, 0.3, failures=True, objective=0)


def test_the_share_of_an_optimizers_study_is_marked_as_rough(study):
    estimate = share(hunted(poles, 60, GuidedZooming()), 0)
    assert holds(estimate, 3 * DISC)
    assert ("may be far off" in str(estimate), "may be far off" in str(share(study))) == (True, False)


def test_close_pieces_stay_apart():
    twins = np.array([[0.4, 0.5], [0.4 + 2.3 * RADIUS, 0.5]])
    assert nearest_centres(hunted(lambda point: poles(point, twins), 160, noise=0.02).regions(), twins) == [0, 1]


@pytest.mark.parametrize("seed", range(3))
def test_lucky_trials_on_a_noisy_border_make_no_pieces(seed):
    pieces = hunted(lambda point: (20 * point[0] - 12) ** 2 - 50, 100, dim=1, noise=1.0, seed=seed).regions()
    assert [piece.share for piece in pieces] == pytest.approx([0.2464, 0.0464], abs=0.005)


def test_a_thin_ring_is_one_piece():
    (piece,) = hunted(lambda point: 0.015 - abs(np.linalg.norm(point - 0.5) - 0.35), 300, noise=0.002).regions()
    assert piece.share == pytest.approx(2 * math.pi * 0.35 * 0.03, rel=0.2)


def test_a_delta_is_hunted_at_the_threshold_that_it_exceeds():
    estimate = share(hunted(poles, 200, Hunting(delta=3 * DISC), noise=0.05))
    assert estimate.threshold == pytest.approx(0, abs=0.1)
    assert nearest_centres(estimate.pieces) == [0, 1, 2]


@pytest.mark.parametrize("inside", [math.inf, 1e9])
def test_a_jump_over_the_threshold_has_its_border_where_it_jumps(inside):
    estimate = share(hunted(lambda point: inside if distance(point) < 1 else poles(point) - 50, 240))
    assert nearest_centres(estimate.pieces) == [0, 1, 2]
    assert estimate.value == pytest.approx(3 * DISC, rel=0.2)


def test_values_that_equal_the_threshold_do_not_pass():
    assert share(hunted(lambda point: max(point[0] - 0.8, 0), 80)).value == pytest.approx(0.2, abs=0.03)


def test_failures_beyond_an_edge_do_not_pass_and_random_ones_are_left_out():
    rng = np.random.default_rng(0)
    at_edge = share(hunted(lambda point: math.nan if point[1] > 0.5 else point[0] - 0.6, 160))
    at_random = share(hunted(lambda point: math.nan if rng.random() < 0.2 else point[0] - 0.6, 160))
    assert (at_edge.value, at_random.value) == pytest.approx((0.2, 0.4), abs=0.03)
    assert ("do not pass" in str(at_edge), "fail by chance" in str(at_random)) == (True, True)


@pytest.mark.parametrize("algorithm", [Hunting(3.0), Hunting(failures=True)])
def test_with_nothing_found_it_says_so_and_gives_a_bound_that_falls_with_the_trials(algorithm):
    short, long = (hunted(lambda point: -np.square(point - 0.4).sum(), count, algorithm) for count in (30, 200))
    estimate = share(long)
    assert (long.regions(), estimate.value, estimate.interval[0]) == ([], 0, 0)
    assert 2 / 200 < estimate.interval[1] < share(short).interval[1] / 2
    assert "No piece was found. The share is probably under" in str(estimate)


def test_before_any_result_the_share_is_unknown():
    for empty in (Bandit(2, Hunting(0)), optuna.create_study(sampler=BMOSampler(algorithm=Hunting(delta=0.1)))):
        estimate = share(empty)
        assert (estimate.enough_data, estimate.interval, estimate.pieces) == (False, (0, 1), ())
        assert "nothing was found" in repr(summarize(empty))


def test_the_interval_allows_for_a_pocket_that_no_trial_hit():
    rng, held, missed = np.random.default_rng(0), 0, 0
    for seed in range(20):
        pocket = rng.uniform(0.1, 0.9, (1, 2))
        estimate = share(hunted(lambda point, at=pocket: 1 if distance(point, at) < 1.3 else -1, 40, seed=seed))
        held += holds(estimate, 1.3**2 * DISC)
        missed += not estimate.pieces
    assert (held >= 19, missed >= 5) == (True, True)


@pytest.mark.parametrize("seed", range(2))
def test_detail_that_looks_like_noise_stays_in_the_interval(seed):
    estimate = share(hunted(lambda point: math.sin(1e5 * point.sum()) - 0.9, 150, seed=seed))
    assert holds(estimate, math.acos(0.9) / math.pi)


def test_a_small_grid_is_measured_exactly():
    study = studied(lambda trial: trial.suggest_int("a", 1, 5) * trial.suggest_int("b", 1, 4), 30, Hunting(13))
    estimate = share(study)
    assert (estimate.value, *estimate.interval) == pytest.approx([3 / 20] * 3, abs=0.01)
    assert [piece.bounds for piece in estimate.pieces] == [{"a": (4, 5), "b": (3, 4)}]


def test_a_conditional_space_has_a_piece_in_each_branch_that_passes():
    def objective(trial):
        trial.suggest_categorical("idle", ["p", "q"])
        kind = trial.suggest_categorical("kind", ["safe", "rate", "depth"])
        if kind == "rate":
            return (
                math.log10(trial.suggest_float("rate", 1e-5, 1, log=True)) + 1 - 9 * trial.suggest_float("x", 0, 1) ** 2
            )
        if kind == "depth":
            return trial.suggest_int("depth", 1, 10) - 6.5 - 50 * (1 - trial.suggest_float("x", 0, 1))
        return -1 - trial.suggest_float("x", 0, 1)

    estimate = share(studied(objective, 240, Hunting(0)))
    rate, depth = estimate.pieces
    assert (rate.bounds["kind"], rate.bounds["idle"], depth.bounds["kind"]) == (("rate",), ("p", "q"), ("depth",))
    assert ("depth" in rate.bounds, depth.bounds["depth"][1]) == (False, 10)
    assert rate.bounds["rate"] == pytest.approx((0.1, 1), rel=0.3)
    assert (rate.share, depth.share) == pytest.approx((2 / 135, 0.016 / 3), rel=0.25)


def test_the_share_is_of_the_space_that_a_constraint_allows():
    hunt, allowed = Hunting(0.5), lambda point: sum(point) <= 1
    optimizer = Optimizer([(0.0, 1.0)] * 2, random_state=0, algorithm=hunt, space_constraint=allowed)
    optimizer.run(lambda point: point[0], 50)
    assert all(map(allowed, optimizer.Xi))
    assert share(optimizer).value == pytest.approx(0.75, abs=0.02)


def test_pruned_trials_are_no_failures():
    def objective(trial):
        trial.report(plane(trial)[0], 0)
        raise optuna.TrialPruned

    study = studied(objective, 30, Hunting(failures=True))
    assert (share(study).enough_data, study.sampler.regions(study)) == (False, [])


@pytest.mark.parametrize("side", [0.3, 1e-3])
def test_the_probes_measure_a_box_of_any_size(side):
    rng = np.random.default_rng(0)
    drawn = samples_around(
        Metric(Domain([Interval()] * 3), np.ones(3)), side * rng.random((30, 3)), np.arange(30), 40_000, rng
    )
    assert drawn.weights @ (drawn.points < side).all(axis=1) == pytest.approx(side**3, rel=0.05)


def test_a_summary_has_the_share_and_the_pieces_and_no_advice_on_tuning(study):
    summary = summarize(study)
    text, page = repr(summary), summary._repr_html_()
    assert (summary.share, summary.recommendation, summary.outlook) == (share(study), None, None)
    assert all("How much of the space is below 5?" in each and "too narrow" not in each for each in (text, page))
    assert (text.count("<b>y</b> from "), page.count("&lt;b&gt;y&lt;/b&gt; from "), "<b>" in page) == (3, 3, False)


def test_the_picture_has_each_piece_and_every_trial(study):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    ax = plot_pieces(study, "x", "<b>y</b>")
    *shades, others, passing = (each.get_offsets() for each in ax.collections)
    assert [text.get_text() for text in ax.texts] == ["1", "2", "3"]
    assert (len(others) + len(passing), len(passing)) == (200, sum(trial.value < 5 for trial in study.trials))
    assert all(max(distance([x / 100 - 1, y]) for x, y in shade) < 1.3 for shade in shades)
    assert [text.get_text() for text in plot_pieces(study, threshold=-99).texts] == ["No piece was found."]
    assert [text.get_text() for text in plot_tree(study).texts] == ["1", "2", "3"]
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("dim", [3, 5])
def test_four_noisy_poles_are_found_and_measured(dim):
    radius = (2.5e-4 * math.gamma(dim / 2 + 1) / math.pi ** (dim / 2)) ** (1 / dim)
    corners = np.array([[0, 0, 0, 1, 1], [1, 1, 0, 0, 1], [1, 0, 1, 1, 0], [0, 1, 1, 0, 0]])[:, :dim]
    for seed in range(2):
        centres = 0.2 + 0.5 * corners + 0.1 * np.random.default_rng(seed).random(corners.shape)

        def reward(point, centres=centres):
            return poles(point, centres) + math.log(radius / RADIUS)

        estimate = share(hunted(reward, 600, dim=dim, noise=0.2, seed=seed))
        assert nearest_centres(estimate.pieces, centres) == [0, 1, 2, 3]
        assert 5e-4 < estimate.value < 2e-3
        assert holds(estimate, 1e-3)

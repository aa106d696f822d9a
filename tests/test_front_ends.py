"""One suite for `Bandit`, Optuna, scikit-optimize and Ax, which share a driver."""

import math

import numpy as np
import pytest
from front_ends import CONSTRAINED, FRONT_ENDS, HOSTS, OfBandit, OfOptuna, OfSkopt
from helpers import gap

from bmo_optuna import BMOStopper, Guess, compare, plot_effects, predict, summarize
from bmo_optuna.core.models.objective import Surrogate
from bmo_optuna.driver.report import Report

XY = {"x": float, "y": float}
GUESS = {"x": 0.123, "y": 0.876}

every_front_end = pytest.mark.parametrize("front_end", FRONT_ENDS)
every_host = pytest.mark.parametrize("front_end", HOSTS)


def rounded_gap(params):
    """Ax's JSON keeps ten digits of a result."""
    return round(gap(params), 6)


def tries_of(guess, asked):
    return sum({name: params[name] for name in guess} == pytest.approx(guess) for params in asked)


@every_front_end
def test_saving_fits_and_answers_nothing(front_end, monkeypatch):
    def refuse(*arguments, **settings):
        raise AssertionError("This ran during a save.")

    search = front_end(XY)
    search.reloaded()
    search.run(lambda params: math.nan, 2)
    search.reloaded()
    search.run(rounded_gap, 12)
    search.ask()
    best = search.best()
    with monkeypatch.context() as patch:
        patch.setattr(Surrogate, "__init__", refuse)
        patch.setattr(Report, "__init__", refuse)
        loaded = search.reloaded()
    assert loaded.best() == pytest.approx(best)


@every_front_end
def test_a_saved_search_goes_on_exactly_with_its_pending_arms(front_end):
    search = front_end(XY)
    search.run(rounded_gap, 9)
    handle, _ = search.ask()
    search.ask()
    loaded = search.reloaded()
    runs = []
    for each in (search, loaded):
        each.tell(handle, 0.25)
        runs.append(each.run(gap, 4))
    assert runs[0] == runs[1]


@every_front_end
def test_pending_arms_are_kept_away_from(front_end):
    search = front_end(XY)
    search.run(gap, 8)
    points = [list(search.ask()[1].values()) for _ in range(6)]
    assert min(math.dist(a, b) for i, a in enumerate(points) for b in points[:i]) > 1e-3


@every_host
def test_pending_integers_do_not_repeat(front_end):
    search = front_end({"n": range(8)})
    assert len({search.ask()[1]["n"] for _ in range(8)}) == 8


@every_host
def test_only_one_of_the_first_parallel_trials_gets_the_guess(front_end):
    search = front_end(XY, priors=GUESS)
    assert tries_of(GUESS, [search.ask()[1] for _ in range(6)]) == 1


@every_host
@pytest.mark.parametrize("guess", [GUESS, {"x": 0.123}])
def test_a_guess_is_tried_once_however_many_results_came_before(front_end, guess):
    search = front_end(XY, priors=guess)
    for x, y in np.random.default_rng(0).random((30, 2)).tolist():
        search.add({"x": x, "y": y}, gap({"x": x, "y": y}))
    assert tries_of(guess, search.run(gap, 1)) == 1
    assert tries_of(guess, search.reloaded().run(gap, 6)) == 0


@every_host
@pytest.mark.parametrize(("options", "guess"), [(np.arange(0, 1, 0.1), 0.3), (np.arange(-0.3, 0.35, 0.1), 0)])
def test_a_guess_finds_its_option_despite_rounding_and_needs_no_confidence(front_end, options, guess):
    search = front_end({"x": options.tolist(), "y": float}, priors={"x": Guess(guess, confidence=0)})
    assert options[3] != guess
    assert search.run(gap, 12)[0]["x"] == options[3]


@every_host
@pytest.mark.filterwarnings("error:priors")
def test_a_guess_between_options_is_not_taken_for_one(front_end):
    with pytest.raises((ValueError, UserWarning), match="outside its range"):
        front_end({"x": [0.1, 0.2, 0.3]}, priors={"x": 0.3001}).ask()


@pytest.mark.slow
@pytest.mark.parametrize("front_end", CONSTRAINED)
@pytest.mark.parametrize("dim", [8, 50])
def test_a_tiny_feasible_set_is_searched(front_end, dim):
    def loss(params):
        return sum((value - 1 / dim) ** 2 for value in params.values())

    search = front_end({f"x{i}": float for i in range(dim)}, sum_at_most=1)
    asked = search.run(loss, 30)
    assert all(sum(params.values()) <= 1 for params in asked)
    assert len({tuple(params.values()) for params in asked}) == 30
    assert search.best()[1] < 0.5 / dim  # Half the loss at the origin.


@every_front_end
def test_the_best_is_never_the_failed_trial_of_the_same_point(front_end):
    search = front_end(XY)
    search.add({"x": 0.3, "y": 0.7}, math.nan)
    search.add({"x": 0.3, "y": 0.7}, 0.5)
    search.add({"x": 0.9, "y": 0.7}, 2.0)
    assert search.best() == search.reloaded().best() == (1, 0.5)


@every_front_end
def test_results_that_show_no_noise_are_taken_as_observed(front_end):
    points = np.random.default_rng(0).random((40, 4))
    values = (np.square(points - 0.3) + 0.1 * np.sin(50 * points)).sum(axis=1).tolist()
    search = front_end(dict.fromkeys("abcd", float))
    for point, value in zip(points.tolist(), values, strict=True):
        search.add(dict(zip("abcd", point, strict=True)), value)
    assert search.best() == (np.argmin(values), min(values))


@every_front_end
def test_a_nudge_on_a_steep_slope_is_not_noise(front_end):
    def rugged(params):
        return gap(params) + 0.01 * math.sin(1e5 * params["x"])

    search = front_end(XY)
    values = [rugged(params) for params in search.run(rugged, 40)]
    assert search.best() == (np.argmin(values), min(values))


@every_host
def test_a_random_crash_does_not_write_off_the_best_option(front_end):
    for seed in range(3):
        crashes = iter([True, True])
        rng = np.random.default_rng(seed)

        def loss(params, crashes=crashes, rng=rng):
            crashed = next(crashes, False) if params["kind"] == "c" else rng.random() < 0.15
            return math.nan if crashed else (params["kind"] != "c") + (params["x"] - 0.3) ** 2

        search = front_end({"kind": list("abcdef"), "x": float}, seed)
        search.run(loss, 30)
        assert search.best()[1] < 0.5


@every_front_end
def test_the_stopper_serves_an_ask_and_tell_loop_and_forgets_its_reason_in_another_search(front_end):
    search, stopper = front_end(XY), BMOStopper(0.01)
    trials = 0
    while trials < 60 and not stopper(search.source):
        trials += len(search.run(gap, 5))
    assert trials < 60
    assert f"after {trials} trials" in stopper.reason
    other = front_end(XY, seed=1)
    other.run(lambda params: math.nan, trials)
    assert not stopper(other.source)
    assert stopper.reason is None


@pytest.mark.parametrize(
    ("front_end", "pending"),
    [(OfBandit, lambda bandit: len(bandit.pending)), (OfSkopt, lambda each: len(each._observations.driver.pending))],
)
def test_a_point_that_is_told_rounded_answers_its_arm(front_end, pending):
    search = front_end(XY)
    for _ in range(60):
        point = [round(float(u), 5) for u in search.ask()[0]]
        search.tell(point, gap(dict(zip(XY, point, strict=True))))
    assert pending(search.source) == 0
    assert search.best()[1] < 1e-6
    assert search.reloaded().run(gap, 3) == search.run(gap, 3)


@every_host
@pytest.mark.parametrize("told", [1, 4, 9])
def test_a_saved_search_with_a_guess_goes_on_exactly(front_end, told):
    search = front_end(XY, priors=GUESS)
    search.run(rounded_gap, told)
    assert search.reloaded().run(gap, 6) == search.run(gap, 6)


@pytest.mark.parametrize("front_end", [OfBandit, OfOptuna, OfSkopt])
def test_a_huge_offset_does_not_spoil_the_search(front_end):
    """Floats near 1e9 are 1.2e-7 apart."""
    runs = [front_end(XY, seed).run(lambda params: 1e9 + gap(params), 50) for seed in range(5)]
    assert np.median([min(map(gap, asked)) for asked in runs]) < 1e-6


@every_front_end
def test_every_front_end_is_predicted_and_summarised(front_end):
    search = front_end(XY)
    search.run(lambda params: (params["x"] - 1.3) ** 2 + (params["y"] - 0.5) ** 2, 25)
    sign, (x, y) = (-1, (0, 1)) if front_end is OfBandit else (1, "xy")
    middle, better = {x: 0.5, y: 0.5}, {x: 0.9, y: 0.5}
    assert sign * predict(search.source, middle).value == pytest.approx(0.64, abs=0.05)
    assert sign * compare(search.source, middle, better).value == pytest.approx(0.48, abs=0.05)
    summary = summarize(search.source, middle)
    assert (summary.edges, list(summary.importances)) == ({x: "high"}, [x, y])
    assert summary.gain.value == pytest.approx(0.55, abs=0.05)
    assert predict(search.source, summary.recommendation.params).value == summary.recommendation.value
    assert "<svg" in summary._repr_html_()
    assert len(plot_effects(search.source).axes) == 2

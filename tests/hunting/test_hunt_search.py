"""Where a hunt plays."""

import math
import pickle

import numpy as np
import optuna
import pytest
from front_ends import FRONT_ENDS, OfBandit
from hunts import CENTRES, DISC, distance, hunted, nearest_centres, plane, poles, studied
from hypothesis import given
from hypothesis import strategies as st

from bmo_optuna import Bandit, BMOSampler, BMOStopper, Hunting, race, share
from bmo_optuna.core import tuned
from bmo_optuna.core.level_set import hunting, margin
from bmo_optuna.core.level_set.partition import Partition
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.encoding import BELOW_ONE, Interval

KINDS = [Hunting(0.0), Hunting(delta=0.05), Hunting(failures=True)]


def arms_of(bandit):
    return bandit._report().dataset.played.points


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "has none. Give exactly one"),
        ({"threshold": 0, "delta": 0.1}, "has threshold=0 and delta=0.1. Give exactly one"),
        ({"delta": 0.1, "failures": True}, "has delta=0.1 and failures=True"),
        *(({"delta": each}, rf"delta={each!r} is not valid.*\(0, 1\)") for each in (0, 1, -0.5, math.nan, "0.1")),
        *(({"threshold": each}, f"threshold={each!r} is not valid") for each in (math.inf, math.nan, "3", True)),
        ({"failures": "yes"}, "failures='yes' is not valid. Give True or False"),
    ],
)
def test_a_hunt_takes_exactly_one_valid_thing_to_look_for(arguments, message):
    with pytest.raises(ValueError, match=message):
        Hunting(**arguments)


def test_what_only_an_optimizer_can_use_is_refused():
    with pytest.raises(ValueError, match="Hunting takes no priors"):
        BMOSampler(algorithm=Hunting(0), priors={"x": 1})
    study = optuna.create_study(directions=["minimize"] * 2, sampler=BMOSampler(algorithm=Hunting(0)))
    with pytest.raises(ValueError, match="Hunting takes one objective"):
        study.optimize(lambda trial: tuple(plane(trial)), n_trials=1)


@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_every_front_end_hunts_on_the_side_that_it_optimises_and_keeps_its_hunt_when_saved(front_end):
    threshold = np.float32(-0.1 if front_end is OfBandit else 0.1)
    host = front_end({"x": float}, algorithm=Hunting(threshold))
    host.run(lambda params: abs(abs(params["x"] - 0.5) - 0.3), 36)
    estimate = share(host.reloaded().source)
    assert (estimate.threshold, len(estimate.pieces)) == (threshold, 2)
    assert estimate.value == pytest.approx(0.4, abs=0.02)


def test_it_finds_every_noisy_pole_and_then_keeps_to_the_borders():
    bandit = hunted(poles, 240, noise=0.1)
    assert nearest_centres(bandit.regions()) == [0, 1, 2]
    late = np.array([distance(arm) for arm in arms_of(bandit)[120:]])
    assert np.mean((late > 0.7) & (late < 1.4)) > 0.25  # That is 3.5% of the space.
    assert np.mean(late < 0.5) < 0.05


def test_little_is_spent_inside_a_large_piece():
    arms = arms_of(hunted(lambda point: 0.6 - point[0], 120))
    assert np.mean(arms[40:, 0] < 0.5) < 0.2


def test_it_zooms_in_on_a_piece_of_a_ten_millionth():
    bandit = hunted(lambda point: 1 / distance(point, CENTRES[:1]), 200, Hunting(300.0))
    assert share(bandit).value == pytest.approx(DISC / 300**2, rel=0.5)


@pytest.mark.parametrize("slope", [1, -1])
def test_it_finds_crashes_whether_the_values_rise_or_fall_towards_them(slope):
    def objective(trial):
        if distance(point := plane(trial)) < 0.5:
            raise OverflowError
        return slope * poles(point)

    study = studied(objective, 160, Hunting(failures=True), catch=OverflowError)
    pieces = study.sampler.regions(study)
    assert nearest_centres(pieces) == [0, 1, 2]
    assert all(study.trials[piece.trial].state.name == "FAIL" for piece in pieces)


def test_it_fills_the_space_and_finds_a_pocket_that_nothing_leads_to():
    bandit = hunted(lambda point: math.inf if distance(point, CENTRES[:1]) < 2 else -1.0, 120)
    assert share(bandit).value == pytest.approx(4 * DISC, rel=0.25)


@pytest.mark.parametrize("algorithm", KINDS)
@pytest.mark.parametrize("trials", [47, 64, 75])
def test_a_resumed_hunt_plays_the_arm_that_the_running_one_does(algorithm, trials):
    bandit = hunted(lambda point: math.nan if distance(point) < 2 else poles(point) + 1, trials, algorithm)
    resumed = pickle.loads(pickle.dumps(bandit))
    assert [resumed.ask().tolist() for _ in range(6)] == [bandit.ask().tolist() for _ in range(6)]


def test_a_batch_spreads_out_and_each_arm_is_explained():
    bandit, arms, reasons = hunted(poles, 60), [], set()
    for _ in range(24):
        arms.append(bandit.ask())
        why = bandit.explain()
        reasons.add(why.reason)
        if why.reason == "episode":
            assert why.index >= why.runner_up
            assert ((why.sub_cube.low <= arms[-1]) & (arms[-1] < why.sub_cube.high)).all()
    gaps = np.linalg.norm(np.array(arms)[:, None] - arms, axis=2)[np.triu_indices(24, 1)]
    assert gaps.min() > 0.005
    assert reasons == {"episode", "warm-up"}


def test_a_fixed_parameter_is_kept():
    study = studied(lambda trial: poles(plane(trial)), 60, Hunting(0.0))
    for _ in range(8):
        study.enqueue_trial({"x": 0.2})
    study.optimize(lambda trial: poles(plane(trial)), n_trials=8)
    assert [trial.params["x"] for trial in study.trials[60:]] == [0.2] * 8
    assert len({trial.params["y"] for trial in study.trials[60:]}) == 8


@pytest.mark.parametrize("algorithm", KINDS)
@pytest.mark.parametrize(
    "values",
    [
        [0.0],
        [1.0],
        [math.nan],
        [math.inf],
        [-math.inf, math.inf],
        [1.7e308, -1.7e308, 5e-324],
        [math.nan, 1, -1, 1e-300],
    ],
)
def test_any_results_give_new_arms_and_an_ordered_interval(algorithm, values):
    rng = np.random.default_rng(0)
    bandit = hunted(lambda point: rng.choice(values), 50, algorithm)
    estimate = share(bandit)
    assert len(np.unique(arms_of(bandit), axis=0)) == 50
    assert 0 <= estimate.interval[0] <= estimate.value <= estimate.interval[1] <= 1


def test_neither_a_race_nor_the_stopper_cuts_a_hunt_short():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        return race(trial, lambda fold: x + fold / 100, instances=3)

    study = studied(objective, 50, Hunting(0.51), callbacks=[BMOStopper(tolerance=1e6)])
    assert [trial.state.name for trial in study.trials] == ["COMPLETE"] * 50
    assert share(study).value == pytest.approx(0.5, abs=0.01)


def test_the_models_grow_neither_in_size_nor_in_number_with_the_history(monkeypatch):
    models = []
    monkeypatch.setattr(hunting, "model_of", lambda *given: models.append(margin.model_of(*given)) or models[-1])

    def fitted_in_40_arms_after(count):
        bandit = Bandit(2, Hunting(0.0), 0)
        for point in np.random.default_rng(0).random((count, 2)):
            bandit.tell(point, poles(point))
        for played in range(48):  # The first round indexes every cube.
            if played == 8:
                models.clear()
            bandit.tell(arm := bandit.ask(), poles(arm))
        assert max(len(model.sample.points) for model in models) <= tuned.HUNT_COUNT
        return len(models)

    assert fitted_in_40_arms_after(4096) < 2 * fitted_in_40_arms_after(256)


COORDINATES = st.sampled_from([0.0, 0.5, 0.5 + 1e-12, BELOW_ONE]) | st.floats(0, BELOW_ONE)


@given(st.lists(st.tuples(COORDINATES, COORDINATES), max_size=80), st.integers(0, 80))
def test_the_terminal_cubes_tile_the_space_however_the_points_arrive(listed, pause):
    points, domain = np.reshape(listed, (-1, 2)), Domain([Interval()] * 2)
    at_once, in_parts = Partition(domain), Partition(domain)
    at_once.grow(points)
    in_parts.grow(points[:pause])
    in_parts.grow(points)
    assert sum(cube.sides.prod() for cube in at_once.cubes) == pytest.approx(1)
    assert [cube.low.tolist() for cube in at_once.cubes] == [cube.low.tolist() for cube in in_parts.cubes]
    for cube, rows in at_once.locate(points):
        assert rows.tolist() == cube.rows == np.flatnonzero(cube.holds(points)).tolist()

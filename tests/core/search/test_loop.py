"""The default is a Bandit-BMO-Z: the index chooses a dyadic parent, and the arm lies in one of its sub-cubes."""

import math

import numpy as np
import optuna
import pytest
from helpers import ALGORITHMS, bowl, explained, noisy, play, run, two_peaks
from skopt.space import Categorical, Integer, Real

from bmo_optuna import Bandit, BMOSampler, GuidedZooming, Optimizer
from bmo_optuna.core.gp.region import TrustRegion
from bmo_optuna.core.plays.record import Play, Record
from bmo_optuna.core.plays.results import results_of
from bmo_optuna.core.search import index, parent_model


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_arm_lies_in_a_sub_cube_of_the_parent_of_highest_index(algorithm):
    pairs = explained(Bandit(2, algorithm, seed=0), two_peaks, 120)
    episodes = [(arm, why) for arm, why in pairs if why.reason == "episode"]
    assert len(episodes) > 80
    for arm, why in episodes:
        assert (np.diff([why.parent.low, why.sub_cube.low, arm, why.sub_cube.high, why.parent.high], axis=0) >= 0).all()
        assert why.index == pytest.approx(sum(why.terms) + why.draw)
        assert why.index >= why.runner_up
        assert (why.draw != 0) == (algorithm == GuidedZooming())
    numbers = [why.episode for _, why in episodes]
    assert numbers == sorted(numbers)
    assert {(why.episode, why.draw) for _, why in pairs if why.reason != "episode"} <= {(None, 0.0)}


def test_the_parent_that_is_played_has_the_highest_of_all_the_indices(monkeypatch):
    bandit = Bandit(2, seed=0)
    play(bandit, two_peaks, 70)
    sums, contenders = [], index.contenders

    def noted(parents, terms):
        found = contenders(parents, terms)
        sums[:] = sorted(sum(each) for _, each in found)
        return found

    monkeypatch.setattr(index, "contenders", noted)
    monkeypatch.setattr(index, "draws", lambda rng, count: np.zeros(count))
    for _ in range(20):
        ((_, why),) = explained(bandit, two_peaks, 1)
        assert len(set(sums)) >= 3
        assert (why.index, why.runner_up) == pytest.approx((sums[-1], sums[-2]))


def test_the_default_warms_up_replays_and_zooms_on_dyadic_boxes():
    whys = [why for _, why in explained(Bandit(2, seed=0), two_peaks, 130)]
    assert [number for number, why in enumerate(whys) if why.reason != "episode"] == [*range(6), 16, 32, 64, 128]
    assert (str(whys[0]), str(whys[16])) == ("warm-up", "replay")
    assert str(whys[6]).startswith("episode: index ")
    assert all(np.array_equal(whys[n].parent, whys[n + 1].parent) for n in range(34, 64, 2))
    boxes = np.array([why.parent for why in whys if why.parent is not None])
    sides = boxes[:, 1] - boxes[:, 0]
    assert np.log2(sides) == pytest.approx(np.rint(np.log2(sides)), abs=1e-4)
    assert sides.min() < 1 / 16
    assert sides.max() == 1


@pytest.mark.slow
def test_a_resolved_peak_gives_way_and_a_hidden_one_is_found():
    found = 0
    for seed in range(80):
        bandit = Bandit(2, seed=seed)
        play(bandit, two_peaks, 150)
        found += bandit.recommend().value > 0.99
    assert found >= 60


@pytest.mark.slow
def test_an_option_that_is_bad_until_tuned_gets_its_own_search():
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        if trial.suggest_categorical("kind", ["easy", "fair", "fussy"]) == "fussy":
            return 12 * ((x - 0.85) ** 2 + (y - 0.15) ** 2)
        return 0.2 + 0.1 * (trial.params["kind"] == "fair") + (x - 0.3) ** 2 + (y - 0.7) ** 2

    assert np.quantile([run(objective, 120, seed).best_value for seed in range(20)], 0.75) < 0.02


@pytest.mark.parametrize("seed", range(4))
def test_the_warm_up_tries_every_option_while_the_space_is_being_discovered(seed):
    def objective(trial):
        kind = trial.suggest_categorical("kind", list("abcde"))
        return sum(trial.suggest_float(f"{kind}{i}", 0, 1) for i in range(3))

    assert {trial.params["kind"] for trial in run(objective, 5, seed).trials} == set("abcde")


def test_a_small_cube_makes_room_for_arms_in_its_box_that_its_model_is_not_shown():
    record = Record(1)
    for u in (0.1, 0.2, 0.45, 0.9):
        record.append(Play(record.size, np.array([u]), u))
    region = TrustRegion(np.zeros(1), np.full(1, 0.5), np.full(1, 0.2), rows=np.array([1, 0]))
    assert parent_model.unseen_arms(region, results_of(record)[0]).tolist() == [[0.45]]


def test_a_study_is_explained_in_the_users_units():
    def objective(trial):
        rate, kind = trial.suggest_float("rate", 1e-5, 1, log=True), trial.suggest_categorical("kind", list("abc"))
        return (math.log10(rate) + 3) ** 2 + (trial.suggest_int("depth", 1, 30) - 9) ** 2 / 50 + (kind != "b")

    whys = []
    study = optuna.create_study(sampler=BMOSampler(0))
    with pytest.raises(ValueError, match="nothing to explain"):
        study.sampler.explain(study)
    study.optimize(objective, 70, callbacks=[lambda study, trial: whys.append((trial, study.sampler.explain(study)))])
    assert whys[0][1].reason == "warm-up"
    episodes = [(trial.params, why) for trial, why in whys if why.reason == "episode"]
    for params, why in episodes:
        for name, value in params.items():
            chain = [
                why.parent.low[name],
                why.sub_cube.low[name],
                value,
                why.sub_cube.high[name],
                why.parent.high[name],
            ]
            assert chain == sorted(chain)
        assert why.sub_cube.low["kind"] == why.sub_cube.high["kind"]
    assert episodes[0][1].parent == ({"rate": 1e-5, "kind": "a", "depth": 1}, {"rate": 1, "kind": "c", "depth": 30})


def test_an_optimizer_is_explained_by_name_or_position():
    optimizer = Optimizer([Real(-5, 5, name="x"), Integer(1, 99), Categorical("ab")], random_state=0)
    optimizer.run(lambda x: x[0] ** 2 + abs(x[1] - 40), 40)
    point, why = optimizer.ask(), optimizer.explain()
    assert why.sub_cube.low["x"] <= point[0] <= why.sub_cube.high[0]
    assert why.sub_cube.low[1] <= point[1] <= why.sub_cube.high[1]


def test_an_optimum_on_several_faces_is_reached_even_under_noise():
    def objective(trial):
        return sum(trial.suggest_float(f"x{i}", 0, 1) * (-1) ** i for i in range(4)) + bowl(trial)

    params = BMOSampler().recommend(run(noisy(objective, 0.01), 40)).params
    assert [params[f"x{i}"] for i in range(4)] == pytest.approx([0, 1, 0, 1], abs=1e-3)

"""An episode's arms lie in different sub-cubes of one parent, and so do pending arms while it has a free one."""

import copy
import itertools

import numpy as np
import optuna
import pytest
from helpers import bowl, dome, explained, play, run, xy
from hypothesis import given, settings
from hypothesis import strategies as st

from bmo_optuna import Bandit, BMOSampler, Optimizer, Zooming
from bmo_optuna.core.space import cubes


def episodes_of(whys):
    in_episodes = [why for why in whys if why.episode is not None]
    return [list(group) for _, group in itertools.groupby(in_episodes, lambda why: why.episode)]


def check_episodes(whys):
    episodes = episodes_of(whys)
    assert len({episode[0].episode for episode in episodes}) == len(episodes)
    for episode in episodes:
        assert len({repr((why.parent, why.terms, why.draw)) for why in episode}) == 1
        assert len({repr(np.array(why.sub_cube).tolist()) for why in episode}) == len(episode)


def share_with_several_arms(whys):
    return np.mean([len(episode) > 1 for episode in episodes_of(whys)])


def whys_of(dim, count, algorithm=None, seed=0):
    rng, bandit = np.random.default_rng(seed), Bandit(dim, algorithm, seed)
    return [why for _, why in explained(bandit, lambda arm: dome(arm) + rng.normal(0, 1e-3), count)]


@pytest.mark.parametrize("dim", [1, 2, 6])
def test_the_arms_of_an_episode_never_share_a_sub_cube(dim):
    runs = [whys_of(dim, 100, seed=seed) for seed in range(3)]
    for whys in runs:
        check_episodes(whys)
    assert np.mean([share_with_several_arms(whys) for whys in runs]) > 0.9


def test_the_papers_episode_plays_every_sub_cube():
    whys = whys_of(2, 100, Zooming(horizon=2, epsilon=0.5, eta=0.01, alpha=2))
    check_episodes(whys)
    assert {len(episode) for episode in episodes_of(whys)[:-1]} == {4}


def test_without_its_sub_cubes_the_default_would_fail_that_check(monkeypatch):
    monkeypatch.setattr(cubes, "sub_cube_keys", lambda domain, parent, points: [row.tobytes() for row in points])
    with pytest.raises(AssertionError):
        check_episodes(whys_of(2, 100))


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(1, 3), st.lists(st.one_of(st.none(), st.integers(0, 9)), min_size=30, max_size=60))
def test_that_holds_however_asks_and_tells_are_interleaved(dim, moves):
    bandit, whys = Bandit(dim, seed=0), []
    play(bandit, dome, 26)
    for move in [None, *moves]:
        if move is None or not bandit.pending:
            bandit.ask()
            whys.append(bandit.explain())
        else:
            arm = bandit.pending[move % len(bandit.pending)]
            bandit.tell(arm, dome(arm))
    check_episodes(whys)


@pytest.mark.parametrize(("dim", "told"), [(1, 10), (2, 10), (3, 11), (4, 10), (3, 70), (8, 41)])
def test_a_batch_takes_a_parents_free_sub_cubes_before_it_shares_one(dim, told):
    bandit, arms = Bandit(dim, seed=0), []
    play(bandit, dome, told)
    for _ in range(20):
        arm, why = bandit.ask(), bandit.explain()
        if why.episode is not None:
            low, high = why.parent
            taken = {tuple(other >= (low + high) / 2) for other in arms if ((low <= other) & (other < high)).all()}
            assert tuple(arm >= (low + high) / 2) not in taken or len(taken) == 2**dim
        arms.append(arm)


def near(arms, other):
    """The share of `arms` in the same sub-cube of the root as `other`."""
    return np.mean(((np.array(arms) >= 0.5) == (np.array(other) >= 0.5)).all(axis=1))


def after_a_lost_arm_in_a_bandit(seed):
    bandit = Bandit(2, seed=seed)
    play(bandit, dome, 10)
    lost = bandit.ask()
    arms = play(bandit, dome, 12)
    twin = copy.deepcopy(bandit)
    later = play(bandit, dome, 14)
    assert np.array_equal(play(twin, dome, 14), later)
    return lost, [*arms, *later]


def after_a_lost_arm_in_an_optimizer(seed):
    def loss(point):
        return -dome(np.array(point))

    optimizer = Optimizer([(0.0, 1.0)] * 2, n_initial_points=6, random_state=seed)
    optimizer.run(loss, 10)
    lost = optimizer.ask()
    optimizer.update_next()
    optimizer.run(loss, 12)
    twin = copy.deepcopy(optimizer)
    assert twin.run(loss, 14).x_iters == optimizer.run(loss, 14).x_iters
    return lost, optimizer.Xi[10:]


def after_a_lost_arm_in_a_study(seed):
    study = run(bowl, 10, seed)
    lost = xy(study.ask())
    for _ in range(26):
        study.sampler = BMOSampler(seed)  # As if each trial had a process of its own.
        study.optimize(bowl, 1)
    return list(lost.values()), [list(trial.params.values()) for trial in study.trials[11:]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario", [after_a_lost_arm_in_a_bandit, after_a_lost_arm_in_an_optimizer, after_a_lost_arm_in_a_study]
)
def test_an_arm_that_is_never_told_holds_its_sub_cube_until_it_is_overdue(scenario):
    runs = [scenario(seed) for seed in range(7)]
    assert all(near(arms[:17], lost) <= 1 / 17 for lost, arms in runs)  # One of those is a replay.
    assert np.median([near(arms[17:], lost) for lost, arms in runs]) > 0.3


def test_in_a_mixed_space_an_episodes_sub_cubes_share_no_configuration():
    def objective(trial):
        depth, kind = trial.suggest_int("depth", 1, 31), trial.suggest_categorical("kind", list("abc"))
        return abs(depth - 16) + (trial.suggest_int("width", 1, 999, log=True) - 40) ** 2 / 999 + (kind != "b")

    study, whys = optuna.create_study(sampler=BMOSampler(0)), []
    study.optimize(objective, 70, callbacks=[lambda study, trial: whys.append(study.sampler.explain(study))])
    check_episodes(whys)
    assert share_with_several_arms(whys) > 0.7
    for first, second in (episode for episode in episodes_of(whys) if len(episode) == 2):
        (low, high), (other_low, other_high) = first.sub_cube, second.sub_cube
        assert any(high[name] < other_low[name] or other_high[name] < low[name] for name in low)


def test_an_optimizers_batch_spreads_over_the_sub_cubes():
    optimizer = Optimizer([(0.0, 1.0)] * 3, random_state=0)
    optimizer.run(lambda x: -dome(np.array(x)), 8)
    assert len({tuple(np.array(point) >= 0.5) for point in optimizer.ask(8)}) == 8

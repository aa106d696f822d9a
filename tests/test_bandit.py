import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from helpers import ALGORITHMS, dome, play

from bmo_optuna import Bandit, GuidedZooming, Partitioning, Zooming


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dim", "arms", "regret", "seeds"), [(1, 30, 1e-6, 15), (5, 80, 1e-4, 3), (20, 150, 2e-3, 1), (100, 200, 0.03, 1)]
)
def test_the_default_closes_in(dim, arms, regret, seeds):
    rewards = []
    for seed in range(seeds):
        bandit = Bandit(dim, seed=seed)
        play(bandit, dome, arms)
        rewards.append(dome(bandit.recommend().params))
    assert np.median(rewards) > -regret


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_fifty_dimensions_run(algorithm):
    if isinstance(algorithm, Zooming):
        algorithm = Zooming()
    bandit = Bandit(50, algorithm, seed=0)
    arms = play(bandit, dome, 120)
    assert len(np.unique(arms, axis=0)) == 120
    assert 0 <= arms.min() <= arms.max() < 1
    why = bandit.explain()
    assert why.reason == "warm-up" or (why.sub_cube.high - why.sub_cube.low).max() <= 0.5


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("told", [3, 41, 135])
def test_a_rebuilt_bandit_goes_on_exactly_as_the_live_one(algorithm, told):
    def rough(arm):
        return dome(arm) + 0.01 * math.sin(1e9 * arm[0])

    live = Bandit(3, algorithm, seed=1)
    play(live, rough, told)
    live.ask()
    rebuilt = pickle.loads(pickle.dumps(live))
    assert (play(rebuilt, rough, 9) == play(live, rough, 9)).all()


def test_pending_arms_are_listed_until_told_in_any_order():
    bandit = Bandit(2, seed=0)
    play(bandit, dome, 12)
    arms = [bandit.ask() for _ in range(6)]
    assert len(np.unique(arms, axis=0)) == 6
    for arm in arms[:0:-1]:
        bandit.tell(arm.tolist(), np.float32(dome(arm)))
    assert np.array_equal(bandit.pending, arms[:1])


def test_a_cancelled_arm_is_no_longer_pending():
    bandit = Bandit(2, seed=0)
    first, second = bandit.ask(), bandit.ask()
    bandit.cancel(first.round(3))
    with pytest.raises(ValueError, match=r"not pending\. Give"):
        bandit.cancel(first)
    assert np.array_equal(pickle.loads(pickle.dumps(bandit)).pending, [second])


@pytest.mark.parametrize(
    ("arm", "reward"),
    [([0.5], 1), ([0.5, 1.1], 1), ([0.5, math.nan], 1), ("ab", 1), ([0, 0], "1"), ([0, 0], None), ([0, 0], [1, 2])],
)
def test_a_bad_tell_changes_nothing(arm, reward):
    bandit = Bandit(2, seed=0)
    before = pickle.dumps(bandit)
    with pytest.raises(ValueError, match="Give"):
        bandit.tell(arm, reward)
    assert pickle.dumps(bandit) == before


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: Bandit(0), "dim=0"),
        (lambda: Bandit(10**9), "1000000000 dimensions"),
        (lambda: Bandit(2, seed=-1), "seed=-1"),
        (lambda: Bandit(2, algorithm="zooming"), "algorithm='zooming'"),
        (lambda: GuidedZooming(eta=0), "eta=0"),
        (lambda: Zooming(alpha=0), "alpha=0"),
        (lambda: Zooming(alpha=1e6), "alpha=1000000"),
        (lambda: Zooming(horizon=1.5), "horizon=1.5"),
        (lambda: Partitioning(epsilon=1), "epsilon=1"),
        (lambda: Partitioning(noise_bound=math.nan), "noise_bound=nan"),
    ],
)
def test_bad_settings_are_named_at_once(make, named):
    with pytest.raises((ValueError, TypeError), match=named):
        make()


def test_the_core_imports_no_host():
    code = "import sys, bmo_optuna as b; b.Bandit(2).ask(); print({'optuna', 'skopt', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

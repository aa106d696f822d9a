"""Both printed algorithms against a naive transcription, which lists every cube and scans every point."""

import itertools
import math

import numpy as np
import pytest
from helpers import PAPER, play
from hypothesis import given
from hypothesis import strategies as st

from bmo_optuna import Bandit, Partitioning, Zooming, delta_regret, f_delta


class Naive:
    """A cube is (depth, corner), and covers corner / 2^depth <= x < (corner + 1) / 2^depth."""

    def __init__(self, dim, settings):
        self.dim, self.eta = dim, settings.eta
        t, epsilon = settings.horizon, settings.epsilon
        psi = max(math.log(t**2 / epsilon), 2 * math.log2(1 / self.eta))
        self.c = (psi + settings.noise_bound) * math.sqrt(2 * math.log(2 * t**2 / epsilon))
        self.cubes = {(0, (0,) * dim)}
        self.arms, self.rewards = np.empty((0, dim)), np.empty(0)

    def holds(self, cube, arms):
        return (np.floor(arms * 2 ** cube[0]) == cube[1]).all(axis=-1)

    def subs(self, cube):
        halves = itertools.product((0, 1), repeat=self.dim)
        return [(cube[0] + 1, tuple(2 * c + h for c, h in zip(cube[1], half, strict=True))) for half in halves]

    def measure(self, cube):
        return 2.0 ** (-self.dim * cube[0])

    def h(self, cube):
        return self.c / math.sqrt(max(1, self.holds(cube, self.arms).sum()))

    def j(self, cube):
        return max(0, math.log(self.measure(cube) / self.eta))

    def best(self, cubes):
        inside = {cube: self.rewards[self.holds(cube, self.arms)] for cube in cubes}
        index = {cube: (ys.mean() if len(ys) else 0) + self.h(cube) + self.j(cube) for cube, ys in inside.items()}
        return [cube for cube in cubes if index[cube] > max(index.values()) - 1e-9]

    def terminals(self):
        return [cube for cube in self.cubes if self.subs(cube)[0] not in self.cubes]

    def parents(self):
        terminals = self.terminals()
        pre = [cube for cube in self.cubes if any(sub in terminals for sub in self.subs(cube))] or terminals
        corner = lambda cube: np.array(cube[1]) / 2 ** cube[0]  # noqa: E731
        return [cube for cube in pre if not any(o[0] < cube[0] and self.holds(o, corner(cube)) for o in pre)]

    def refine(self, threshold):
        while broken := [cube for cube in self.terminals() if self.h(cube) < threshold(cube)]:
            self.cubes.update(sub for cube in broken for sub in self.subs(cube))

    def play(self, bandit, rng):
        arm = bandit.ask()
        reward = -math.log(np.abs(arm - 0.3).max()) + rng.uniform(-0.1, 0.1)
        bandit.tell(arm, reward)
        self.arms, self.rewards = np.vstack([self.arms, arm]), np.append(self.rewards, reward)
        return arm


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_partitioning_step_by_step(dim):
    settings = Partitioning(horizon=1, epsilon=0.9, eta=0.001, noise_bound=0.1)
    naive, bandit, rng = Naive(dim, settings), Bandit(dim, settings, seed=dim), np.random.default_rng(0)
    for _ in range(500):
        allowed = naive.best(naive.terminals())
        arm = naive.play(bandit, rng)
        assert any(naive.holds(cube, arm) for cube in allowed)
        naive.refine(naive.j)
    assert max(depth for depth, _ in naive.cubes) >= 2


@pytest.mark.parametrize(("dim", "alpha"), [(1, 2), (1, 5), (2, 3), (2, 5.5), (3, 5)])
def test_zooming_step_by_step(dim, alpha):
    settings = Zooming(horizon=2, epsilon=0.5, eta=0.001, alpha=alpha, noise_bound=0.1)
    naive, bandit, rng = Naive(dim, settings), Bandit(dim, settings, seed=dim), np.random.default_rng(0)
    m, warm_up = 2**dim, 1
    while naive.c / math.sqrt(warm_up + 1) >= alpha * math.log(m / settings.eta):
        warm_up += 1
    for _ in range(warm_up):
        naive.play(bandit, rng)
    for _ in range(240 // m):
        allowed = naive.best(naive.parents())
        arms = np.array([naive.play(bandit, rng) for _ in range(m)])
        assert any(all(naive.holds(sub, arms).sum() == 1 for sub in naive.subs(cube)) for cube in allowed)
        naive.refine(lambda cube: alpha * math.log(m * naive.measure(cube) / settings.eta))
    assert len(naive.parents()) > 1


def himmelblau(arm):
    x, y = arm.T * 10 - 5
    return ((x * x + y - 11) ** 2 + (x + y * y - 7) ** 2) / 89


def styblinski_tang(arm):
    x = arm * 10 - 5
    return (np.mean(x**4 - 16 * x * x + 5 * x, axis=-1) / 2 + 39.16617) / 16.4166


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "confidence", "warm_up", "regrets"),
    [
        (Partitioning(horizon=10_000, noise_bound=0.1), 159.28, None, (1.38, 2.07)),
        (Zooming(horizon=2500, noise_bound=0.1), 131.74, 252, (1.48, 2.01)),
        (Zooming(horizon=2500, noise_bound=0.1, alpha=15.88), 131.74, 1, (1.24, 1.82)),
    ],
)
def test_figures_of_an_independent_transcription(settings, confidence, warm_up, regrets):
    assert settings.confidence == pytest.approx(confidence, abs=0.01)
    assert warm_up is None or settings.warm_up(2) == warm_up
    rng = np.random.default_rng(0)
    for loss, regret in zip((himmelblau, styblinski_tang), regrets, strict=True):
        arms = play(Bandit(2, settings, seed=0), lambda arm, f=loss: 10 - f(arm) + rng.uniform(-0.1, 0.1), 10_000)
        assert loss(arms).mean() == pytest.approx(regret, abs=0.04)


@st.composite
def histories(draw):
    """Points that crowd towards a corner, so that trees grow deep and lopsided."""
    dim, rng = draw(st.integers(1, 3)), np.random.default_rng(draw(st.integers(0, 999)))
    return rng.random((draw(st.integers(1, 300)), dim)) ** draw(st.sampled_from([1, 3, 20]))


def grown(algorithm, points):
    bandit = Bandit(points.shape[1], algorithm, seed=0)
    for point in points:
        bandit.tell(point, point.sum())
    return bandit._driver.search.policy


@given(histories(), st.sampled_from(PAPER))
def test_counts_add_up(points, algorithm):
    for cube in grown(algorithm, points).zoom().cubes():
        assert cube.count == ((points >= cube.low) & (points < cube.high)).all(axis=1).sum()
        assert cube.count == len(cube.rows) + sum(child.count for child in cube.children.values())
        assert np.prod(cube.high - cube.low) == pytest.approx(math.exp(cube.log_measure))


@given(histories(), st.floats(0.5, 3.5))
def test_parents_partition_the_space_and_the_zoom_rule_holds(points, alpha):
    settings, m = Zooming(horizon=2, epsilon=0.5, eta=0.01, alpha=alpha), 2 ** points.shape[1]
    policy = grown(settings, points)
    cubes = list(policy.zoom().cubes())
    parents = [cube for cube in cubes if cube in policy.ranking]
    assert sum(math.exp(cube.log_measure) for cube in parents) == pytest.approx(1)
    assert sum(cube.count for cube in parents) == len(points)
    for cube in cubes:
        measure = math.exp(cube.log_measure)
        assert cube.terminal == (settings.confidence / math.sqrt(cube.count) >= alpha * math.log(m * measure / 0.01))
        assert measure > 0.01 / m**2


@given(histories())
def test_the_partition_rule_holds(points):
    settings = Partitioning(horizon=1, epsilon=0.9, eta=0.01)
    for cube in grown(settings, points).zoom().cubes():
        assert cube.terminal == (settings.confidence / math.sqrt(cube.count) >= cube.log_measure - math.log(0.01))


def test_alpha_is_checked_for_the_dimension():
    settings = Zooming(horizon=2500, noise_bound=0.1, alpha=15.88)
    with pytest.raises(ValueError, match=r"alpha=15.88 .* \(0, 14.6"):
        Bandit(3, settings)


@pytest.mark.parametrize("kind", [Partitioning, Zooming])
def test_norm_and_mean_undo_a_change_of_units(kind):
    plain = Bandit(1, kind(horizon=1, epsilon=0.9, noise_bound=0.5), seed=0)
    scaled = Bandit(1, kind(horizon=1, epsilon=0.9, noise_bound=4, bmo_norm=8, mean=100), seed=0)
    assert (play(plain, lambda arm: 9 * arm[0], 400) == play(scaled, lambda arm: 100 + 72 * arm[0], 400)).all()


@pytest.mark.parametrize("delta", [0.2, 0.01, 0.001])
def test_delta_regret_of_a_logarithm(delta):
    level = f_delta(lambda arm: 2 * math.log(1 / arm[0]), 1, delta)
    assert level == pytest.approx(2 * math.log(1 / delta), abs=0.04)
    # The mean of 2 log(1/x) on [0, w) is 2 log(1/w) + 2.
    means = [2 * math.log(1 / width) + 2 for width in (1, delta)]
    assert delta_regret(level, means) == pytest.approx([2 * math.log(1 / delta) - 2, 0], abs=0.04)
    arms = (np.arange(100_000) + 0.5) / 100_000
    assert delta_regret(level, -2 * np.log(arms)).mean() == pytest.approx(level - 2 + 2 * delta, abs=0.01)

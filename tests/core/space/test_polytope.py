"""Linear constraints, on any mix of floats and grids."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmo_optuna.core.space.conditions import Condition
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.core.space.polytope import Polytope, Spacing
from bmo_optuna.inputs.encoding import Grid, Interval

AXES = st.lists(
    st.one_of(st.just(Interval()), st.integers(1, 30).map(lambda top: Grid(0, top))), min_size=1, max_size=50
)


@given(AXES, st.integers(1, 6), st.sampled_from([0.0, 1e-3, 0.3]), st.booleans(), st.integers(0, 2**32))
def test_legal_points_meet_the_constraints_and_stay_put(axes, count, slack, fixes, seed):
    rng, dim = np.random.default_rng(seed), len(axes)
    inside = Domain(axes).legalise(rng.random((1, dim)) ** 4)[0]
    weights = rng.integers(-2, 3, (count, dim)).astype(float)
    bounds = weights @ inside + slack + 1e-4
    fixed = {0: inside[0]} if fixes else {}
    domain = Domain(axes, fixed=fixed, polytope=Polytope.of(weights, bounds))
    points = domain.legalise(rng.random((20, dim)))
    assert (points @ weights.T <= bounds + 1e-9).all()
    assert (domain.snapped(points) == points).all()
    assert np.abs(domain.legalise(points) - points).max() < 1e-9
    assert (domain.legalise(inside[None]) == inside).all()


def test_a_point_goes_to_the_nearest_one_inside():
    domain = Domain([Interval()] * 3, polytope=Polytope.of(np.ones((1, 3)), np.ones(1)))
    assert np.allclose(domain.legalise(np.array([[0.9, 0.7, 0.1]])), [[0.6, 0.4, 0.0]])


def test_draws_under_a_budget_of_switches_stay_varied():
    switches = Domain([Grid(0, 1)] * 40, polytope=Polytope.of(np.ones((1, 40)), np.array([0.25 * 40 + 0.5 * 3])))
    points = switches.legalise(np.random.default_rng(0).random((100, 40)))
    assert (points > 0.5).sum(axis=1).max() == 3
    assert len(np.unique(points, axis=0)) > 40


def test_a_constraint_on_an_unused_axis_does_not_apply():
    polytope = Polytope.of(np.array([[0.0, 1.0, 1.0]]), np.array([0.2]))
    domain = Domain([Grid(0, 1), Interval(), Interval()], [Condition(1, 0, ((0.25, 0.25),))], polytope=polytope)
    points = domain.legalise(np.array([[0.25, 0.9, 0.9], [0.75, 0.9, 0.9]]))
    assert np.allclose(points, [[0.25, 0.5, 0.9], [0.75, 0.1, 0.1]])


def test_constraints_that_only_the_gaps_of_a_grid_meet_have_no_centre():
    between = Polytope.of(np.array([[1.0], [-1.0]]), np.array([0.6, -0.4]))
    assert Domain([Grid(0, 1)], polytope=between).centre is None
    assert np.allclose(Domain([Interval()], polytope=between).centre, 0.5)


def equalities(weights, bounds, **settings):
    weights, bounds = np.array(weights, dtype=float), np.array(bounds, dtype=float)
    return Polytope.of(np.vstack([weights, -weights]), np.append(bounds, -bounds), **settings)


@pytest.mark.parametrize("top", [10**3, 10**6, 10**9, 10**12])
def test_the_centre_of_fine_grids_meets_an_equality_exactly(top):
    grid, total = Grid(0, top), 2 * top + 1
    domain = Domain([grid] * 2, polytope=equalities([[3, 5]], [(total + 4) / grid.size]))
    x, y = map(grid.decode, domain.centre)
    assert 3 * x + 5 * y == total
    assert Domain([grid] * 2, polytope=equalities([[2, 4]], [(total + 3) / grid.size])).centre is None


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_draws_spread_over_equalities_that_cross_at_a_small_angle(scale):
    weights, bounds = np.array([[1, 1, 1, 1], [1, 1.1, 1.2, 0.9]]), np.array([2, 2.1])
    domain = Domain([Interval()] * 4, polytope=equalities(scale * weights, scale * bounds))
    points = domain.legalise(np.random.default_rng(0).random((100, 4)))
    assert np.abs(points @ weights.T - bounds).max() < 1e-13
    assert len(np.unique(points.round(6), axis=0)) > 80


def test_an_uneven_grid_is_constrained_by_its_levels():
    grid = Grid(0, 3)
    curves = {0: Spacing(grid.centres(), np.array([0.0, 0.01, 0.1, 1.0]))}
    domain = Domain([grid, Interval()], polytope=equalities([[1, 1]], [0.5], spacings=curves))
    points = domain.legalise(np.random.default_rng(0).random((100, 2)))
    assert {(grid.decode(u), round(v, 9)) for u, v in points.tolist()} == {(0, 0.5), (1, 0.49), (2, 0.4)}
    assert Domain([grid, Interval()], polytope=equalities([[1, 0]], [0.5], spacings=curves)).centre is None

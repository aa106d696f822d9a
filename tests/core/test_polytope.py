"""Linear constraints, on any mix of floats and grids."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bmo_optuna.core.domain import Domain, Gate
from bmo_optuna.core.polytope import Polytope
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
    domain = Domain([Grid(0, 1), Interval(), Interval()], [Gate(1, 0, ((0.25, 0.25),))], polytope=polytope)
    points = domain.legalise(np.array([[0.25, 0.9, 0.9], [0.75, 0.9, 0.9]]))
    assert np.allclose(points, [[0.25, 0.5, 0.9], [0.75, 0.1, 0.1]])


def test_constraints_that_only_the_gaps_of_a_grid_meet_have_no_centre():
    between = Polytope.of(np.array([[1.0], [-1.0]]), np.array([0.6, -0.4]))
    assert Domain([Grid(0, 1)], polytope=between).centre is None
    assert np.allclose(Domain([Interval()], polytope=between).centre, 0.5)

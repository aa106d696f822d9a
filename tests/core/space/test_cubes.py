"""The geometry of the default's cubes."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmo_optuna.core.space.cubes import cube_around, sub_cube, sub_cube_keys
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.encoding import Choice, Grid, Interval

UNIT = st.floats(0, 1, exclude_max=True)
NUMERIC = [Interval(), Grid(1, 40, 1, True), Grid(0, 2)]


@given(UNIT, st.floats(1e-12, 3), st.sampled_from(NUMERIC))
def test_a_point_lies_well_inside_its_dyadic_cube_and_legal_points_stay_in_it(u, half_side, axis):
    domain = Domain([axis])
    point = domain.legalise(np.array([[u]]))[0]
    cube = cube_around(domain, point, np.array([half_side]))
    low, high, margin = cube.low[0], cube.high[0], cube.sides[0] / 3.001
    assert math.log2(cube.sides[0]) == pytest.approx(round(math.log2(cube.sides[0])), abs=1e-4)
    assert low == 0 or point[0] - low >= margin
    assert high == 1 or high - point[0] >= margin
    ends = domain.legalise(np.array(domain.inner(cube.low, cube.high)))
    assert 0 <= low <= ends[0, 0] <= point[0] <= ends[1, 0] < high <= 1


@given(st.lists(st.tuples(UNIT, UNIT), min_size=3, max_size=3), st.floats(1e-3, 1), st.sampled_from(NUMERIC))
def test_sub_cubes_are_disjoint_parts_of_the_parent_and_their_keys_tell_them_apart(draws, half_side, axis):
    domain = Domain([axis, Choice((1, 2, 1))])
    peak = domain.legalise(np.array(draws[:1]))[0]
    parent = cube_around(domain, peak, np.full(2, half_side))
    low, high = domain.inner(parent.low, parent.high)
    points = domain.legalise(np.clip(low + np.array(draws[1:]) * (high - low), low, high))
    first, second = (sub_cube(domain, parent, point) for point in points)
    keys = sub_cube_keys(domain, parent, points)
    assert first.holds(points).tolist() == [True, keys[0] == keys[1]]
    assert first.coincides(second) == (keys[0] == keys[1])
    assert (first.low >= parent.low).all() and (first.high <= parent.high).all()
    if axis == Interval():
        assert first.sides[0] == pytest.approx(parent.sides[0] / 2)
    elif (points[0, 0] < parent.middle[0]) and (points[1, 0] >= parent.middle[0]):
        assert axis.decode(np.nextafter(first.high[0], 0)) + 1 == axis.decode(second.low[0])

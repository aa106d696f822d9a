"""Which axes a point leaves unused."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bmo_optuna.core.space.conditions import Condition, Conditions

DIM = 6
PLACES = st.sampled_from([0.0, 0.25, 0.5, 0.75])
INTERVALS = st.lists(st.tuples(PLACES, PLACES).map(sorted).map(tuple), max_size=3).map(tuple)


@st.composite
def forests(draw):
    axes = sorted(draw(st.sets(st.integers(1, DIM - 1), min_size=1)))
    return [Condition(axis, draw(st.integers(0, axis - 1)), draw(INTERVALS), draw(INTERVALS)) for axis in axes]


def is_unused(axis, point, conditions):
    condition = next((each for each in conditions if each.axis == axis), None)
    if condition is None:
        return False
    is_off, is_on = (
        any(low <= point[condition.switch] <= high for low, high in side) for side in (condition.off, condition.on)
    )
    return (is_off and not is_on) or is_unused(condition.switch, point, conditions)


@given(forests(), st.lists(st.lists(PLACES, min_size=DIM, max_size=DIM), min_size=1, max_size=5))
def test_all_conditions_at_once_agree_with_each_in_turn(conditions, points):
    expected = [[is_unused(axis, point, conditions) for axis in range(DIM)] for point in points]
    assert Conditions(conditions).unused(np.array(points)).tolist() == expected

"""The record holds each play as it was told, and an arm is known by its number."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bmo_optuna.core.plays.record import Pending, Play, Record
from bmo_optuna.core.plays.results import results_of

FIELDS = st.tuples(
    st.sampled_from([0.0, 0.25, 0.5]), st.floats() | st.just(-1e9), st.lists(st.floats(-1, 1), max_size=3)
)


@given(st.lists(FIELDS, min_size=1, max_size=40))
def test_the_columns_are_the_plays_whatever_is_derived_from_them(told):
    record = Record(1)
    for number, (u, reward, constraints) in enumerate(told):
        record.append(Play(number, np.array([u]), reward, constraints=constraints, instance=number % 5))
        results_of(record)
    places, rewards, constraints = zip(*told, strict=True)
    np.testing.assert_array_equal(record.rewards[: record.size, 0], rewards)
    assert record.firsts[: record.size].tolist() == [places.index(u) for u in places]
    assert [row[~np.isnan(row)].tolist() for row in record.constraints[: record.size]] == list(constraints)
    assert [(play.number, play.instance) for play in record.plays] == [(n, n % 5) for n in range(len(told))]


def test_two_pending_arms_at_one_point_are_answered_one_at_a_time():
    pending, point, reach = Pending(), np.array([0.5]), np.array([0.01])
    pending.add(point, 3)
    pending.add(point, 7)
    pending.discard(pending.number_near(point, reach))
    assert [arm.number for arm in pending] == [7]
    assert (pending.number_near(point + 0.005, reach), pending.number_near(point + 0.02, reach)) == (7, None)

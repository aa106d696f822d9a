import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmo_optuna.inputs.encoding import BELOW_ONE, Choice, Grid, Interval, index_of, rising_numbers

unit = st.floats(0, BELOW_ONE)
finite = st.floats(allow_nan=False, allow_infinity=False)
positive = st.floats(min_value=5e-324, allow_infinity=False)
intervals = st.one_of(
    st.tuples(finite, finite).map(lambda ends: Interval(*sorted(ends))),
    st.tuples(positive, positive).map(lambda ends: Interval(*sorted(ends), log=True)),
)
int_grids = st.one_of(
    st.builds(
        lambda low, n, step: Grid(low, low + n * step, step),
        st.integers(-(10**9), 10**9),
        st.integers(0, 10**6),
        st.integers(1, 99),
    ),
    st.builds(lambda low, n: Grid(low, low + n, log=True), st.integers(1, 10**6), st.integers(0, 10**6)),
)
float_grids = st.builds(
    lambda low, n, step: Grid(low / 10, round(low / 10 + n * step, 9), step),
    st.integers(-999, 999),
    st.integers(0, 10**5),
    st.sampled_from([0.1, 0.25, 0.003, 1e-7, 7.0]),
)
choices = (
    st.lists(st.floats(0, 9), min_size=1, max_size=9).filter(lambda w: sum(w) > 0.01).map(lambda w: Choice(tuple(w)))
)


@given(intervals, unit)
def test_floats_stay_in_range(axis, u):
    value = axis.decode(u)
    assert type(value) is float
    assert axis.low <= value <= axis.high
    assert 0 <= axis.encode(value) < 1


@given(int_grids, unit)
def test_ints_stay_on_the_grid(axis, u):
    value = axis.decode(u)
    assert type(value) is int
    assert axis.low <= value <= axis.high
    assert (value - axis.low) % axis.step == 0


@given(float_grids, unit)
def test_stepped_floats_stay_on_the_grid(axis, u):
    value = axis.decode(u)
    assert axis.low <= value <= axis.high
    assert value == round(value, 9)
    assert (value - axis.low) / axis.step == pytest.approx(round((value - axis.low) / axis.step), abs=1e-5)


@given(st.one_of(int_grids, float_grids, choices), unit)
def test_a_discrete_value_has_one_coordinate_inside_its_cell(axis, u):
    snapped = axis.snap(np.array([u]))[0]
    assert axis.encode(axis.decode(u)) == pytest.approx(snapped, abs=1e-14)
    assert axis.decode(snapped) == axis.decode(u)
    low, high = axis.cell(u)
    assert low - 1e-12 <= min(u, snapped) <= max(u, snapped) <= high + 1e-12


@pytest.mark.parametrize("axis", [Grid(0, 4), Grid(0.0, 1.0, 0.25), Grid(-6, 6, 3), Choice((1,) * 5)])
def test_end_values_weigh_as_much_as_the_others(axis):
    assert list(Counter(map(axis.decode, (np.arange(1000) + 0.5) / 1000)).values()) == [200] * 5


def test_log_ints_get_full_cells_at_both_ends():
    axis = Grid(1, 4, log=True)
    widths = [np.diff(axis.cell(axis.encode(value)))[0] for value in (1, 4)]
    assert widths == pytest.approx([math.log(1.5 / 0.5) / math.log(9), math.log(4.5 / 3.5) / math.log(9)])


def test_ends_and_middles():
    axis = Interval(1e-5, 1e-1, log=True)
    assert [axis.decode(u) for u in (0, 0.5, BELOW_ONE)] == [1e-5, pytest.approx(1e-3), 1e-1]
    assert Grid(0, 2**63 - 1).decode(BELOW_ONE) <= 2**63 - 1


@pytest.mark.parametrize("arguments", [(0, math.inf), (math.nan, 1), (2, 1), (-2, -1, True)])
def test_bad_ranges_are_refused(arguments):
    with pytest.raises(ValueError, match="Give"):
        Interval(*arguments)


@given(st.lists(st.one_of(st.integers(), st.floats(allow_nan=False), st.none(), st.text(max_size=1)), min_size=1))
def test_listed_numbers_lie_in_order_and_keep_their_indices(options):
    axis = Choice((1.0,) * len(options), rising_numbers(options))
    coordinates = [axis.encode(index) for index in range(len(options))]
    assert list(map(axis.decode, coordinates)) == list(range(len(options)))
    assert axis.centres().tolist() == coordinates
    numbers = [options[index] for index in np.argsort(coordinates) if isinstance(options[index], int | float)]
    assert len(numbers) < 3 or numbers == sorted(numbers)


@pytest.mark.parametrize("options", [[2, 1], [True, False, 3, 2], [math.nan, 2, 1], ["3", "2", "1"]])
def test_fewer_than_three_numbers_have_no_order(options):
    assert rising_numbers(options) == ()


def test_awkward_options_are_found():
    options = [1, True, math.nan, [1], (2, 3), None, np.arange(2), "1"]
    probes = [np.int64(1), True, float("nan"), [1], (2, 3), None, np.arange(2), "1", 5]
    assert [index_of(probe, options) for probe in probes] == [0, 1, 2, 3, 4, 5, 6, 7, None]

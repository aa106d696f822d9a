"""Which rewards are penalty codes."""

import math

import numpy as np
import pytest

from bmo_optuna.core.data.failures import penalties_in


@pytest.mark.parametrize(
    ("rewards", "codes"),
    [
        ([-1e9, -1e9, -0.5, 2.0], [-1e9]),
        ([-1e9, -1e9, -math.inf, math.nan, -0.5, 2.0], [-1e9]),
        ([-100.0, -100.0, -0.3, -0.4], [-100.0]),
        ([-1e9, -0.5, 2.0], [-1e9]),
        ([-1e9, -100.0, -100.0, -0.3, -0.4], [-1e9, -100.0]),
        ([-100.0, -0.3, -0.4], []),
        ([-1e9, -2e9, -0.5, 2.0], []),
        ([-150.0, -150.0, 200.0, 204.0], []),
        ([-1.0, -1.0, 0.0, 0.0], []),
        ([1e9, 1e9, -0.5, 2.0], []),
    ],
)
def test_a_penalty_code_lies_far_beyond_the_rest_and_recurs_or_is_huge(rewards, codes):
    assert penalties_in(np.array(rewards), np.arange(len(rewards))) == codes


def test_a_bad_result_that_recurs_at_one_point_is_real():
    assert penalties_in(np.array([-100.0, -100.0, -0.3, -0.4]), np.array([0, 0, 2, 3])) == []

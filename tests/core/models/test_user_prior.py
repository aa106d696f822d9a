"""A source whose direction is not known is turned the way up that the results suggest."""

import numpy as np
import pytest

from bmo_optuna.core.models.user_prior import from_source, joint_log_density
from bmo_optuna.core.plays.record import Play, Record
from bmo_optuna.core.plays.results import results_of
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.encoding import Interval

ENDS = np.array([[0.1], [0.9]])


@pytest.mark.parametrize(("signed", "slope", "favoured"), [(False, 1, 1), (False, -1, 0), (True, -1, 1)])
def test_the_results_overrule_a_guess_at_the_direction_but_not_a_known_one(signed, slope, favoured):
    rng, record = np.random.default_rng(0), Record(1)
    points = rng.random((30, 1))
    source = from_source(Domain([Interval()]), points, points[:, 0], signed=signed)
    for number, point in enumerate(rng.random((12, 1))):
        record.append(Play(number, point, slope * point[0]))
    assert joint_log_density([source], results_of(record)[0])(ENDS).argmax() == favoured

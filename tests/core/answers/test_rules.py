"""Rules for where an event happens."""

import numpy as np
import pytest

from bmo_optuna.core.answers.rules import Clause, rule_for
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.encoding import Interval


@pytest.mark.parametrize(("dim", "count"), [(2, 15), (8, 15), (2, 100)])
@pytest.mark.parametrize("rate", [0.1, 0.5, 0.8])
def test_events_that_come_by_chance_seldom_get_a_rule(dim, count, rate):
    rng, domain = np.random.default_rng(0), Domain([Interval()] * dim)
    rules = [rule_for(domain, rng.random((count, dim)), rng.random(count) < rate) for _ in range(150)]
    assert np.mean([rule is not None for rule in rules]) < 0.05


def test_a_condition_holds_only_where_its_axis_is_used():
    points = np.random.default_rng(0).random((100, 2))
    points[::2, 1] = np.nan
    events = points[:, 1] < 0.4
    rule = rule_for(Domain([Interval()] * 2), points, events)
    assert rule.boxes == [[Clause(1, "<=", points[events, 1].max())]]
    assert (rule.inside == events).all()

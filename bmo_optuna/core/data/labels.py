"""Listed numbers are taken in order, until the results show that they are only labels, as seeds and ids are."""

from __future__ import annotations

import numpy as np

from bmo_optuna.core import tuned
from bmo_optuna.core.gp.features import FeatureMap
from bmo_optuna.core.gp.fit import learn
from bmo_optuna.core.gp.kernel import LENGTHS, prior_precision
from bmo_optuna.core.models.objective import Surrogate
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.arrays import Floats

MOST_TESTED = 6  # Of the lists. Labels that matter need short length scales, so those are tested.
FEWEST = 10  # Results. Fewer cannot contradict an order.
TEST_STEPS = 3  # Newton steps of each fit in the test.


def _log_posterior(model: Surrogate, domain: Domain, theta: Floats) -> float:
    """Of the model's results in this domain, after a few steps from `theta`."""
    training, learnt = model.training, model.hyperparameters
    points = model.points[: training.inducing]
    feature_map = FeatureMap(domain, training.region, points)
    found = learn(feature_map, points, [training.targets(learnt.warp)], learnt.prior, theta, TEST_STEPS)
    return found.log_likelihood - float(prior_precision(domain.dim) @ (found.theta - learnt.prior) ** 2) / 2


def labels_in(model: Surrogate) -> frozenset[int]:
    """The lists whose results are likelier if no two of the numbers are nearer than any others."""
    domain, learnt = model.training.domain, model.hyperparameters
    in_order = _log_posterior(model, domain, learnt.theta)

    def odds(axis: int) -> float:
        theta = np.where(np.arange(len(learnt.theta)) == axis, learnt.prior, learnt.theta)
        return _log_posterior(model, domain.with_labels(frozenset([axis])), theta) - in_order

    tested = sorted(domain.lists, key=learnt.theta[LENGTHS].__getitem__)[:MOST_TESTED]
    return frozenset(axis for axis in tested if odds(axis) > tuned.LABEL_ODDS)

"""What earlier releases stored still opens. Run this file to write the current format's fixture."""

import copy
import io
import math
import pickle
from pathlib import Path

import pytest
import skopt
from helpers import bowl, configurations, run
from skopt.space import Categorical, Integer, Real

from bmo_optuna import Bandit, BMOPruner, BMOSampler, Guess, GuidedZooming, Hunting, Optimizer, Partitioning, Zooming
from bmo_optuna.driver.stored import FORMAT

FIXTURES = Path(__file__).parent / "fixtures"
SPACE = [Real(1e-3, 1, "log-uniform", name="rate"), Integer(1, 9, name="n"), Categorical(["a", (1, 2)], name="kind")]
POINTS = [[0.5**i, 9 - i, ["a", (1, 2)][i % 2]] for i in range(9)]
VALUES = [5.0, 3.5, math.nan, 1.25, 2.0, 4.0, 6.0, 7.0, 8.0]
ZOOMING = Zooming(horizon=2500, alpha=2, noise_bound=0.1)


def informed():
    """What format 2 added."""
    source = [({"x": x / 9, "y": 0.5}, abs(x - 3)) for x in range(9)]
    optimizer = Optimizer([(0.0, 1.0)], random_state=0, priors={0: 0.25})
    optimizer.tell([[0.1], [0.9]], [1.0, 0.5], noise=[0.0, 4.0])
    return BMOSampler(7, priors={"y": Guess(0.75, 0.9)}, source_trials=source, short_trials="complete"), optimizer


def stored():
    optimizer = Optimizer(SPACE, n_initial_points=4, random_state=0, algorithm=GuidedZooming(eta=0.01))
    result = optimizer.tell(POINTS, VALUES)
    assert result.recommendation.trial == 3
    bandit = Bandit(2, Partitioning(horizon=50), seed=0)
    bandit.tell([0.25, 0.5], 1.5)
    return {
        "sampler": BMOSampler(7, algorithm=ZOOMING),
        "result": result,
        "informed": informed(),
        "pruner": BMOPruner(risk=0.1),
        "timed": BMOSampler(7, cost="duration"),
        "hunter": BMOSampler(7, algorithm=Hunting(delta=0.01)),
        "optimizer": optimizer,
        "asked": optimizer.ask(2),
        "bandit": bandit,
        "arm": bandit.ask().tolist(),
    }


def opened(version):
    pytest.importorskip("numpy", "2.0", reason="the fixtures were pickled under NumPy 2, which NumPy 1 cannot read")
    return skopt.load(FIXTURES / f"format-{version}.pkl")


def test_a_guess_and_an_attribute_named_pending_open():
    """Format 2 had `Guess` in another module, and no `Optimizer.pending`."""
    old = opened("2-names")
    assert old["guess"] == Guess(0.25, 0.9)
    assert (vars(old["optimizer"])["pending"], old["optimizer"].Xi) == ({"job 1": None}, [[0.5]])


@pytest.fixture(params=range(1, FORMAT + 1))
def old(request):
    return opened(request.param)


def test_a_sampler_keeps_its_settings_and_seed(old):
    assert old["sampler"].algorithm == ZOOMING
    fresh = run(bowl, 5, sampler=BMOSampler(7, algorithm=ZOOMING))
    assert [t.params for t in run(bowl, 5, sampler=old["sampler"]).trials] == [t.params for t in fresh.trials]


def test_a_result_is_whole(old):
    result = old["result"]
    assert (result.x, result.fun, result.x_iters) == (POINTS[3], 1.25, POINTS)
    assert result.func_vals == pytest.approx(VALUES, nan_ok=True)
    assert result.space == skopt.Space(SPACE)
    assert result.specs["args"]["algorithm"] == GuidedZooming(eta=0.01)
    assert dict(result.recommendation.params) == {"rate": 0.125, "n": 6, "kind": (1, 2)}
    assert len(result.models) == 1


def test_an_optimizer_goes_on(old):
    optimizer = old["optimizer"]
    assert (optimizer.Xi, optimizer.n_initial_points_) == (POINTS, 4)
    assert optimizer.ask(2) == old["asked"]
    assert optimizer.tell(old["asked"], [0.5, 9.0]).x == old["asked"][0]
    assert optimizer.ask() not in optimizer.Xi


def test_an_optimizers_pending_points_are_listed_and_can_be_cancelled(old):
    optimizer = old["optimizer"]
    assert optimizer.pending == [[pytest.approx(rate), n, kind] for rate, n, kind in old["asked"]]
    optimizer.cancel(old["asked"])
    assert optimizer.pending == []


def test_a_bandit_keeps_its_results_and_pending_arms(old):
    bandit = old["bandit"]
    assert bandit.algorithm == Partitioning(horizon=50)
    assert [arm.tolist() for arm in bandit.pending] == [old["arm"]]
    assert (bandit.recommend().params.tolist(), bandit.recommend().value) == ([0.25, 0.5], 1.5)


def test_what_the_user_knew_is_kept():
    old = opened(2)
    (sampler, optimizer), fresh = old["informed"], informed()[0]
    assert configurations(run(bowl, 8, sampler=sampler)) == configurations(run(bowl, 8, sampler=fresh))
    assert (optimizer.ask(), optimizer.recommend().params, old["pruner"].risk) == ([0.25], [0.1], 0.1)


def test_a_sampler_keeps_its_cost():
    assert opened(6)["timed"].__getstate__()["cost"] == "duration"
    assert opened(5)["sampler"].__getstate__()["cost"] is None


def test_a_sampler_keeps_its_hunt():
    assert opened(7)["hunter"].algorithm == Hunting(delta=0.01)


def test_arms_on_listed_numbers_stay_on_their_numbers():
    """The list is [64, 8, None, 128, 16], whose cells lay in that order."""
    old = opened("5-listed")
    optimizer = old["optimizer"]
    driver, codec = optimizer._observations.driver, optimizer._observations.codec
    assert [codec.decode(arm.point)[0] for arm in driver.pending] == [batch for batch, _ in old["asked"]]
    asked = {row: play.asked for row, play in enumerate(driver.record.plays) if play.asked is not None}
    assert asked
    assert [codec.decode(arm)[0] for arm in asked.values()] == [old["told"][row][0] for row in asked]
    optimizer.tell(old["asked"], [1.0] * 4)
    assert optimizer.pending == []


class Tagged:
    __slots__ = ("__hidden",)

    def hidden(self, *value):
        self.__hidden = value[0] if value else self.__hidden
        return self.__hidden


class OwnSampler(Tagged, BMOSampler): ...


class OwnBandit(Tagged, Bandit): ...


class OwnOptimizer(Tagged, Optimizer): ...


class OwnPruner(Tagged, BMOPruner): ...


@pytest.mark.parametrize("make", [OwnSampler, lambda: OwnBandit(1), lambda: OwnOptimizer([(0, 1)]), OwnPruner])
def test_a_subclass_keeps_its_own_attributes(make):
    original = make()
    original.tags = ["mine"]
    original.hidden(3)
    for twin in (copy.deepcopy(original), pickle.loads(pickle.dumps(original))):
        assert (type(twin), twin.tags, twin.hidden()) == (type(original), ["mine"], 3)
        assert twin.tags is not original.tags


def test_no_internal_class_is_stored():
    named = set()

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            named.add((module.split(".")[0], name))
            return super().find_class(module, name)

    Spy(io.BytesIO(pickle.dumps(stored()))).load()
    assert {name for package, name in named if package == "bmo_optuna"} == {
        "BMOPruner",
        "BMOSampler",
        "Bandit",
        "Optimizer",
        "restore_result",
    }
    assert {package for package, _ in named} <= {"bmo_optuna", "builtins", "numpy"}


def test_a_newer_format_is_refused():
    with pytest.raises(ValueError, match=f"format {FORMAT + 1}.*Upgrade"):
        BMOSampler().__setstate__({"format": FORMAT + 1})


if __name__ == "__main__":
    with (FIXTURES / f"format-{FORMAT}.pkl").open("xb") as file:
        pickle.dump(stored(), file, protocol=4)

import operator

import numpy as np
import pytest
import skopt
import skopt.callbacks
import skopt.plots
from matplotlib import pyplot
from scipy.optimize import OptimizeResult
from skopt.benchmarks import branin
from skopt.space import Categorical, Integer, Real
from skopt.utils import use_named_args

from bmo_optuna import Optimizer, bmo_minimize

BRANIN = [(-5.0, 10.0), (0.0, 15.0)]
NAMED = [
    Real(1e-4, 1, "log-uniform", name="rate"),
    Integer(1, 9, name="depth"),
    Categorical(["a", "b", "c"], name="kind"),
]


@use_named_args(NAMED)
def named_loss(rate, depth, kind):
    return (np.log10(rate) + 2) ** 2 + (depth - 3) ** 2 / 9 + (kind != "b")


@pytest.fixture(scope="module")
def result():
    return bmo_minimize(named_loss, NAMED, n_calls=40, random_state=0)


def test_the_result_is_skopts(result):
    assert isinstance(result, OptimizeResult)
    assert {"x", "fun", "x_iters", "func_vals", "models", "space", "specs", "recommendation"} <= set(dict(result))
    assert result.x[1:] == [3, "b"]


def test_x0_counts_against_n_calls_only_without_y0():
    starts = [[0.0, 0.0], [1.0, 1.0]]
    evaluated = bmo_minimize(branin, BRANIN, n_calls=5, x0=starts)
    given = bmo_minimize(branin, BRANIN, n_calls=5, x0=np.array(starts), y0=np.array([-1.0, -2.0]))
    assert (len(evaluated.x_iters), evaluated.x_iters[:2]) == (5, starts)
    assert (len(given.x_iters), given.fun) == (7, -2)


@pytest.mark.parametrize("first", [3, 20])
@pytest.mark.parametrize("generator", ["random", "lhs"])
def test_a_restart_with_the_same_seed_repeats_nothing(first, generator):
    settings = {"random_state": 0, "initial_point_generator": generator}
    before = bmo_minimize(branin, BRANIN, n_calls=first, **settings)
    after = bmo_minimize(branin, BRANIN, n_calls=15, x0=before.x_iters, y0=before.func_vals, **settings)
    assert len({tuple(point) for point in after.x_iters}) == first + 15


def test_all_callbacks_run_and_any_can_stop(capsys):
    seen = []
    callbacks = [lambda result: len(result.x_iters) == 4, lambda result: seen.append(result.fun)]
    assert len(bmo_minimize(branin, BRANIN, callback=callbacks, verbose=True).x_iters) == len(seen) == 4
    assert "Iteration No: 4 ended" in capsys.readouterr().out


@pytest.mark.parametrize(
    "stopper",
    [
        skopt.callbacks.DeltaYStopper(0.01),
        skopt.callbacks.ThresholdStopper(0.5),
        skopt.callbacks.HollowIterationsStopper(20, 0.01),
    ],
)
def test_skopts_stoppers_end_a_run_that_has_converged(stopper):
    result = bmo_minimize(branin, BRANIN, n_calls=200, callback=stopper, random_state=0)
    assert len(result.x_iters) < 200
    assert result.fun < 3


@pytest.mark.slow
def test_skopts_stopper_on_distance_ends_a_run_that_has_converged():
    """Two points of the warm-up may be close by chance, which stops a run too."""
    stopper = skopt.callbacks.DeltaXStopper(0.5)
    results = [bmo_minimize(branin, BRANIN, n_calls=200, callback=stopper, random_state=seed) for seed in range(15)]
    assert all(len(result.x_iters) < 200 for result in results)
    assert np.median([result.fun for result in results]) < 3


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_interrupted_run_hands_over_its_results(error):
    values = iter([3.0, 1.0, 2.0])

    def objective(x):
        for value in values:
            return value
        raise error

    with pytest.raises(error) as caught:
        bmo_minimize(objective, BRANIN, x0=[[i, i] for i in range(5)])
    assert list(caught.value.bmo_result.func_vals) == [3, 1, 2]


def test_a_checkpoint_resumes(tmp_path, recwarn):
    saver = skopt.callbacks.CheckpointSaver(str(tmp_path / "checkpoint.pkl"))
    before = bmo_minimize(branin, BRANIN, n_calls=12, callback=saver, random_state=0)
    after = bmo_minimize(branin, BRANIN, n_calls=3, random_state=0, **saver.load())
    assert after.x_iters[:12] == before.x_iters
    assert not [warning for warning in recwarn if "Ignoring" in str(warning.message)]


def test_dump_and_load_keep_everything_but_the_objective(result, tmp_path):
    result["note"] = "mine"
    skopt.dump(result, tmp_path / "result.pkl", store_objective=False)
    loaded = skopt.load(tmp_path / "result.pkl")
    assert (loaded.x_iters, loaded.space, loaded.note) == (result.x_iters, result.space, "mine")
    assert (loaded.recommendation, len(loaded.models)) == (result.recommendation, len(result.models))
    assert "func" in result.specs["args"]
    assert "func" not in loaded.specs["args"]


@pytest.mark.slow
def test_the_model_predicts_the_objective():
    points = [[0.01, 3, "b"], [0.03, 4, "b"], [0.01, 3, "a"]]
    results = [bmo_minimize(named_loss, NAMED, n_calls=40, random_state=seed) for seed in range(9)]
    predictions = [result.models[-1].predict(result.space.transform(points)) for result in results]
    assert np.median(predictions, axis=0) == pytest.approx(list(map(named_loss, points)), abs=0.3)
    bowl = bmo_minimize(lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2, BRANIN, n_calls=40, random_state=0)
    assert skopt.expected_minimum(bowl, random_state=0)[0] == pytest.approx([1, 2], abs=0.2)


@pytest.mark.parametrize("name", ["convergence", "regret", "evaluations", "objective"])
def test_skopts_plots_draw(result, name):
    settings = {"n_points": 6, "n_samples": 20} if name == "objective" else {}
    getattr(skopt.plots, f"plot_{name}")(result, **settings)
    assert any(ax.has_data() for ax in pyplot.gcf().axes)
    pyplot.close("all")


def reloaded(result, folder):
    skopt.dump(result, folder / "result.pkl")
    return skopt.load(folder / "result.pkl")


def test_edits_to_a_result_survive_dump_and_load(tmp_path):
    result = bmo_minimize(branin, BRANIN, n_calls=9, random_state=0)
    values = result.func_vals.copy()
    result.fun, result.x, result.specs, result.space, result.recommendation = -result.fun, "mine", None, 3, None
    result.func_vals *= -1
    result.x_iters.pop()
    result.models.pop()
    loaded = reloaded(result, tmp_path)
    assert (loaded.fun, loaded.x, loaded.specs, loaded.space) == (-values.min(), "mine", None, 3)
    assert (list(loaded.func_vals), len(loaded.x_iters), loaded.recommendation) == (list(-values), 8, None)
    assert len(loaded.models) == len(result.models) == 3


@pytest.mark.parametrize("key", ["models", "x_iters", "recommendation", "specs", "fun", "random_state"])
@pytest.mark.parametrize("remove", [operator.delitem, delattr, lambda result, key: result.pop(key)])
def test_a_removed_entry_stays_removed(key, remove, tmp_path):
    result = bmo_minimize(branin, BRANIN, n_calls=2, random_state=0)
    remove(result, key)
    for each in (result, reloaded(result, tmp_path)):
        assert key not in each and key not in dict(each) and not hasattr(each, key)
        assert (each.get(key, 7), each.pop(key, 8), each.setdefault(key, 9), len(each.func_vals)) == (7, 8, 9, 2)
        del each[key]
    with pytest.raises(KeyError):
        del result[key]


@pytest.mark.parametrize("loss", [lambda x, y: x + y, lambda x, y: (x - 0.1) ** 2 + (y - 0.1) ** 2])
def test_the_model_is_as_unsure_as_it_is_wrong_far_from_the_data(loss):
    points = np.random.default_rng(0).uniform(0, 0.3, (20, 2)).tolist()
    model = Optimizer([(0.0, 1.0)] * 2, random_state=0).tell(points, [loss(*point) for point in points]).models[-1]
    probes = [points[0], [0.5, 0.5], [1.0, 1.0]]
    means, sds = model.predict(probes, return_std=True)
    assert 10 * sds[0] < sds[1] < sds[2]
    assert (np.abs(means - [loss(*probe) for probe in probes]) < 3 * sds).all()

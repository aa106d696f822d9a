"""Known noise, best guesses and source trials, in Optuna and scikit-optimize."""

import math
import pickle

import numpy as np
import optuna
import pytest
from helpers import bowl, configurations, gap, pick, run, xy
from skopt.space import Categorical, Real

from bmo_optuna import Bandit, BMOSampler, Guess, Optimizer, Zooming, bmo_minimize, report_noise

NAMES = "abcdef"
BEST = dict(zip(NAMES, [0.15, 0.8, 0.3, 0.9, 0.2, 0.65], strict=True))
SPACE = [Real(0, 1, name=name) for name in NAMES]


def well(params, shift=0.0):
    return math.log(0.02 + sum((params[name] - BEST[name] - shift) ** 2 for name in NAMES if name in params)) + 3.92


def tuned(trials, seed, **settings):
    def objective(trial):
        return well({name: trial.suggest_float(name, 0, 1) for name in NAMES})

    return run(objective, trials, sampler=BMOSampler(seed, **settings))


def typical(trials, seeds=24, **settings):
    return np.mean([tuned(trials, seed, **settings).best_value for seed in range(seeds)])


def uneven(reported, seed):
    rng = np.random.default_rng(seed)

    def objective(trial):
        sd = rng.choice([0.5, 0.005])
        if reported(sd) is not None:
            report_noise(trial, reported(sd))
        return bowl(trial) + sd * rng.normal()

    return objective


@pytest.mark.slow
@pytest.mark.parametrize("reported", [lambda sd: sd, lambda sd: sd if sd < 0.1 else None], ids=["all", "some"])
def test_known_noise_is_weighed_by(reported):
    answers = [pick(run(uneven(reported, seed), 60, seed)) for seed in range(4)]
    blind = [pick(run(uneven(lambda sd: None, seed), 60, seed)) for seed in range(4)]
    assert np.mean([gap(each.params) for each in answers]) < 0.3 * np.mean([gap(each.params) for each in blind])
    assert sum(each.interval[0] <= gap(each.params) <= each.interval[1] for each in answers) >= 3
    assert np.median([np.diff(each.interval) for each in answers]) < 0.05


@pytest.mark.parametrize(("reward", "error"), [(1.0, 2.0), (0.2, 0.4), (1e4, 1e4)])
@pytest.mark.parametrize("seed", range(3))
def test_a_lucky_result_with_a_wide_error_is_not_recommended(reward, error, seed):
    bandit = Bandit(2, seed=seed)
    for _ in range(24):
        arm = bandit.ask()
        bandit.tell(arm, -np.sum((arm - 0.4) ** 2), noise=1e-3)
    bandit.tell([0.9, 0.1], reward, noise=error)
    assert bandit.recommend().params == pytest.approx([0.4, 0.4], abs=0.05)


def test_known_noise_survives_a_database(tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    study = run(uneven(lambda sd: sd, 0), 20, storage=storage, study_name="s")
    assert pick(optuna.load_study(study_name="s", storage=storage)) == pick(run(uneven(lambda sd: sd, 0), 20))
    assert study.best_value < -0.1 < pick(study).value


def test_zero_means_exact_and_uncounted_noise_is_still_learnt():
    def answer(sd, seed=0):
        bandit, rng = Bandit(2, seed=seed), np.random.default_rng(seed)
        for _ in range(50 if sd else 5):
            arm = bandit.ask()
            bandit.tell(arm, sd * rng.normal() - np.sum((arm - 0.4) ** 2), noise=0)
        return bandit.recommend()

    assert "no noise seen" in str(answer(0))
    noisy = [answer(0.1, seed) for seed in range(5)]
    assert all(each.value < 0.1 for each in noisy)
    assert all(np.diff(each.interval) > 0.02 for each in noisy)


@pytest.mark.parametrize("bad", [-1.0, math.nan, math.inf, "0.1", [0.1, 0.2]])
def test_a_bad_standard_error_loses_nothing(bad):
    with pytest.warns(UserWarning, match="standard_error="):
        assert run(lambda trial: (report_noise(trial, bad), bowl(trial))[1], 1).best_value > 0
    for tell, host in ((Optimizer.tell, Optimizer([(0.0, 1.0)], random_state=0)), (Bandit.tell, Bandit(1, seed=0))):
        before = pickle.dumps(host)
        with pytest.raises(ValueError, match="noise="):
            tell(host, [0.5], 1.0, noise=bad)
        assert pickle.dumps(host) == before


def test_each_objective_has_its_own_standard_error():
    def objective(trial):
        x = xy(trial)["x"]
        report_noise(trial, [0.1, 0])
        return x + 0.1 * np.random.default_rng(trial.number).normal(), 1 - x

    study = run(objective, 14, directions=["minimize"] * 2)
    assert all(
        np.diff(p.intervals[0]) > 0.02 and np.diff(p.intervals[1]) == 0 for p in study.sampler.pareto_front(study)
    )


def test_a_whole_guess_of_any_types_is_tried_first():
    def objective(trial):
        trial.suggest_float("rate", 1e-6, 1, log=True), trial.suggest_int("n", 1, 99)
        return float(trial.suggest_categorical("kind", ["a", None, "c"]) == "a")

    guess = {"rate": 3e-4, "n": 7, "kind": None}
    assert run(objective, 1, sampler=BMOSampler(priors=guess)).trials[0].params == guess
    optimizer = Optimizer(
        [Real(1e-6, 1, "log-uniform", name="rate"), Categorical("abc")], priors={"rate": 3e-4, 1: "c"}
    )
    assert optimizer.ask() == [pytest.approx(3e-4), "c"]


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_the_best_trial_of_a_source_is_tried_first(direction):
    source = run(bowl, 12, direction=direction)
    assert run(bowl, 1, sampler=BMOSampler(0, source_trials=source)).trials[0].params == source.best_params


@pytest.mark.parametrize(
    "settings", [{"priors": {"x": 0.25}}, {"source_trials": [({"x": x}, x) for x in (0.1, 0.2, 0.9)]}]
)
def test_first_trials_that_run_together_do_not_all_try_the_known_point(settings):
    study = optuna.create_study(sampler=BMOSampler(0, **settings))
    assert len({study.ask().suggest_float("x", 0, 1) for _ in range(6)}) == 6


@pytest.mark.parametrize(("confidence", "lowest"), [(0.5, 0.42), (0.9, 0.77)])
def test_the_warm_up_is_moved_towards_a_guess_by_its_confidence(confidence, lowest):
    optimizer = Optimizer([(0.0, 1.0)] * 2, priors={0: Guess(0.9, confidence)}, n_initial_points=12, random_state=0)
    guessed, free = np.transpose(optimizer.run(sum, 12).x_iters)
    assert lowest < guessed.min() < lowest + 0.1
    assert np.ptp(free) > 0.7


@pytest.mark.slow
def test_a_rough_guess_helps_and_a_wrong_one_is_left():
    rough = {name: value + 0.15 * (-1) ** i for i, (name, value) in enumerate(BEST.items())}
    assert typical(14, seeds=80, priors=rough) < 0.75 * typical(14, seeds=80)
    assert typical(70, seeds=4, priors={name: 1 - value for name, value in BEST.items()}) < 0.1


def test_confidence_keeps_the_search_nearer():
    def distance(confidence):
        return np.mean(
            [abs(trial.params["a"] - 0.9) for trial in tuned(14, 0, priors={"a": Guess(0.9, confidence)}).trials]
        )

    assert distance(0.95) < 0.5 * distance(0.1)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1000, -0.01])
def test_a_source_helps_on_any_scale_in_either_direction_and_is_never_a_result(scale):
    def related(trial):
        return scale * (well({name: trial.suggest_float(name, 0, 1) for name in "abcdez"}, 0.04) - 9)

    source = run(related, 50, direction="minimize" if scale > 0 else "maximize").trials
    assert typical(14, source_trials=source) < 0.6 * typical(14)
    study = tuned(9, 0, source_trials=source)
    answer = study.sampler.recommend(study)
    assert (answer.n_trials, answer.params) == (9, study.trials[answer.trial].params)


def test_an_earlier_result_is_a_source_and_a_misleading_one_is_left():
    def minimized(calls, shift=0.0, sign=1, **settings):
        def objective(x):
            return sign * well(dict(zip(NAMES, x, strict=True)), shift)

        return bmo_minimize(objective, SPACE, n_calls=calls, random_state=0, **settings)

    warm = minimized(10, source_trials=minimized(40, 0.04))
    assert warm.fun < 0.5 * minimized(10).fun
    assert len(warm.x_iters) == 10
    assert minimized(70, source_trials=minimized(20, sign=-1)).fun < 0.1


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"priors": {"x": 7.0}}, r"priors\['x'\]=7.0 .* from 0.* to 1"),
        ({"priors": {"x": "big"}}, "'big'"),
        ({"priors": {"ex": 0.5}}, r"\['ex'\].*spelling"),
        ({"source_trials": [({"other": i}, i) for i in range(4)]}, "none of the parameters"),
    ],
)
def test_knowledge_that_does_not_fit_gets_one_warning_or_an_error(settings, named):
    with pytest.warns(UserWarning, match=named) as caught:
        assert run(bowl, 25, sampler=BMOSampler(0, **settings)).best_value < 1e-3
    assert len(caught) == 1
    with pytest.raises(ValueError, match=named):
        Optimizer([Real(0, 1, name="x")], **settings)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: BMOSampler(priors=[1]), r"priors=\[1\]"),
        (lambda: Guess(1, confidence=2), "confidence=2"),
        (lambda: BMOSampler(source_trials=[1, 2]), r"source_trials=\[1, 2\]"),
        (lambda: BMOSampler(source_trials=[]), "0 complete"),
        (lambda: BMOSampler(priors={"x": 1}, algorithm=Zooming()), "Zooming takes no priors"),
    ],
)
def test_bad_knowledge_is_refused_at_once(make, named):
    with pytest.raises((TypeError, ValueError), match=named):
        make()


def test_workers_that_start_together_try_the_guess_once():
    for earlier in (0, 30):
        study = run(bowl, earlier)
        workers = []
        for _ in range(6):
            sampler = BMOSampler(0, priors={"x": 0.123, "y": 0.876})
            workers.append(optuna.load_study(study_name=study.study_name, storage=study._storage, sampler=sampler))
        trials = [worker.ask() for worker in workers]
        planned = [
            w.sampler.sample_independent(w, w.trials[t.number], "x", optuna.distributions.FloatDistribution(0, 1))
            for w, t in zip(workers, trials, strict=True)
        ]
        assert [x == pytest.approx(0.123) for x in planned] == [True] + [False] * 5


@pytest.mark.parametrize("own_samplers", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_first_trials_that_are_asked_for_at_once_try_the_guess_in_any_order(seed, own_samplers):
    guess, storage = {"x": 0.123, "y": 0.876, "kind": "b"}, optuna.storages.InMemoryStorage()
    study = optuna.create_study(study_name="s", storage=storage, sampler=BMOSampler(seed, priors=guess))
    workers = [
        optuna.load_study(study_name="s", storage=storage, sampler=BMOSampler(seed, priors=guess)) for _ in range(6)
    ]
    trials = [(worker if own_samplers else study).ask() for worker in workers]
    for trial in (trials[each] for each in np.random.default_rng(seed).permutation(np.repeat(range(6), 3))):
        name = list(guess)[len(trial.params)]
        trial.suggest_categorical(name, list("abc")) if name == "kind" else trial.suggest_float(name, 0, 1)
    assert any(trial.params == pytest.approx(guess) for trial in trials)


def test_a_guess_for_a_parameter_that_its_trial_never_asks_for_is_not_tried_for_ever():
    def objective(trial):
        params = xy(trial)
        if (params["x"] > 0.5) == (params["y"] > 0.5):  # No one parameter switches it on.
            trial.suggest_float("z", 0, 1)
        return gap(params)

    study = run(objective, 30)
    for _ in range(5):
        study.sampler = BMOSampler(0, priors={"x": 0.123, "y": 0.876, "z": 0.2})
        study.optimize(objective, 1)
    assert sum(trial.params["x"] == pytest.approx(0.123) for trial in study.trials) == 1


@pytest.mark.parametrize(("priors", "message"), [({"x": 2.0}, "outside its range"), ({"ex": 0.5}, "spelling")])
def test_priors_for_a_resumed_study_are_checked(priors, message):
    study = run(bowl, 30)
    study.sampler = BMOSampler(0, priors=priors)
    with pytest.warns(UserWarning, match=message) as caught:
        study.optimize(bowl, 3)
    assert len(caught) == 1


def test_a_sources_infeasible_trials_are_no_guesses():
    source = run(bowl, 20, sampler=BMOSampler(0, constraints_func=lambda trial: [0.6 - trial.params["x"]]))
    assert min(source.trials, key=lambda trial: trial.value).params["x"] < 0.6
    assert run(bowl, 1, sampler=BMOSampler(0, source_trials=source)).best_params == source.best_params
    hopeless = run(bowl, 5, sampler=BMOSampler(0, constraints_func=lambda trial: [1.0]))
    with pytest.warns(UserWarning, match="no feasible trial"):
        sampler = BMOSampler(0, source_trials=hopeless)
    assert configurations(run(bowl, 8, sampler=sampler)) == configurations(run(bowl, 8))


def test_the_infeasible_points_of_an_earlier_result_are_no_guesses():
    earlier = Optimizer([(0.0, 1.0)], random_state=0)
    places = np.linspace(0, 1, 11).tolist()
    result = earlier.tell([[x] for x in places], places, constraints=[0.45 - x for x in places])
    assert Optimizer([(0.0, 1.0)], random_state=0, source_trials=result).ask() == pytest.approx([0.5])


def test_a_refused_standard_error_withdraws_the_earlier_one():
    study = optuna.create_study(sampler=BMOSampler(0))
    trial = study.ask()
    report_noise(trial, 0.5)
    with pytest.warns(UserWarning, match="learnt instead"):
        report_noise(trial, -1)
    study.tell(trial, bowl(trial))
    assert not study.sampler.recommend(study).enough_data

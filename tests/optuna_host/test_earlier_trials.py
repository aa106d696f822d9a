"""Earlier trials from another space, another study or another time never mislead."""

import math

import numpy as np
import optuna
import pytest
from helpers import bowl, gap, noisy, pick, run, xy
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from bmo_optuna import Bandit, BMOSampler, bmo_minimize


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("later", [1, 2, 15])  # Too few results for a model, or enough for a replay.
def test_a_few_probes_do_not_make_a_range_dependent_for_good(seed, later):
    study = optuna.create_study(sampler=BMOSampler(seed))
    for low, high in [(100, 101), (40, 41), (300, 301), *[(16, 512)] * later]:
        trial = study.ask({"w": IntDistribution(low, high)})
        study.tell(trial, math.log2(trial.params["w"] / 100) ** 2)
    assert pick(study).params == study.best_params


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "values", "after", "seeds"),
    [
        (CategoricalDistribution("ab"), "ab", CategoricalDistribution("cba"), 25),
        (CategoricalDistribution("azb"), "azb", CategoricalDistribution("bc"), 25),
        (FloatDistribution(0, 9), [0.0, 4.0], FloatDistribution(1, 9, log=True), 25),
        # The poor value at 2 stands between the search and the optimum, and a third of the seeds stop there.
        (IntDistribution(0, 9), [2, 7], FloatDistribution(1, 9), 201),
        (CategoricalDistribution([None, 3]), [None, 3], IntDistribution(1, 4), 25),
        (FloatDistribution(0, 9), [0.5, 2.0], CategoricalDistribution("bc"), 25),
    ],
)
def test_an_added_trials_range_may_differ_in_kind(before, values, after, seeds):
    def picked(seed):
        study = optuna.create_study(sampler=BMOSampler(seed))
        for value in values:
            study.add_trial(optuna.create_trial(params={"p": value}, distributions={"p": before}, value=5.0))
        for _ in range(14):
            trial = study.ask({"p": after})
            value = trial.params["p"]
            study.tell(trial, float(value != "c") if isinstance(value, str) else abs(value - 1))
        return pick(study).params["p"]

    assert np.median([picked(seed) in ("c", pytest.approx(1, abs=0.05)) for seed in range(seeds)]) == 1


def test_imports_with_a_parameter_fewer_are_still_recommended_and_marked():
    old, study = run(bowl, 25), optuna.create_study(sampler=BMOSampler(0))
    study.add_trials(old.trials)
    study.optimize(lambda trial: bowl(trial) + trial.suggest_float("z", 1, 2), 1)
    assert gap(pick(study).params) < 1e-3
    assert "before the parameters changed" in str(pick(study))


def test_a_better_trial_outside_todays_range_is_named():
    study = run(bowl, 20)
    study.optimize(lambda trial: gap({"x": trial.suggest_float("x", 0.8, 1), "y": trial.suggest_float("y", 0, 1)}), 3)
    with pytest.warns(UserWarning, match=f"Trial {study.best_trial.number} scored .* left out"):
        assert pick(study).params["x"] >= 0.8


def test_rescored_copies_in_a_study_of_the_same_name():
    def moved(params):
        return (params["x"] - 0.8) ** 2 + (params["y"] - 0.2) ** 2

    old = run(bowl, 21, study_name="s")
    new, copies = optuna.create_study(study_name="s", sampler=old.sampler), old.trials
    for trial in copies:
        trial.value = moved(trial.params)
    new.add_trials(copies)
    new.optimize(lambda trial: moved(xy(trial)), 6)
    assert min(trial.value for trial in new.trials[21:]) < 0.01


@pytest.mark.slow
def test_free_parameters_suit_each_new_fixed_value():
    def objective(trial):
        return (trial.suggest_float("x", 0, 1) - trial.suggest_float("y", 0, 1)) ** 2

    def late_loss(seed):
        sampler = BMOSampler(seed)
        study = optuna.create_study()
        for y in np.random.default_rng(seed).random(50).tolist():
            study.sampler = optuna.samplers.PartialFixedSampler({"y": y}, sampler)
            study.optimize(objective, 1)
        return np.median([trial.value for trial in study.trials[30:]])

    assert np.median([late_loss(seed) for seed in range(21)]) < 0.003


def drifting(point, number):
    return float(np.sum((np.array(point) - 0.25 - number / 300) ** 2))


@pytest.mark.slow
def test_a_drifting_objective_is_followed_and_said_to_drift():
    studies = [run(lambda trial: drifting(list(xy(trial).values()), trial.number), 150, seed) for seed in range(9)]
    answers = [pick(study) for study in studies]
    assert np.median([drifting(list(answer.params.values()), 150) for answer in answers]) < 0.02
    assert sum("changed over time" in str(answer) for answer in answers) >= 6
    assert not any("no noise seen" in str(answer) for answer in answers)
    episodes = np.reshape([[trial.value for trial in study.trials[100:]] for study in studies], (-1, 2))
    assert np.median(episodes.min(axis=1)) < 0.02  # The other arm must lie in another sub-cube.


@pytest.mark.slow
def test_a_late_change_is_noticed_by_the_next_replay():
    def error(seed):
        bandit = Bandit(2, seed=seed)
        for number in range(300):
            arm = bandit.ask()
            bandit.tell(arm, -np.sum((arm - (0.3 if number < 200 else 0.7)) ** 2))
        return np.abs(np.subtract(bandit.recommend().params, 0.7)).max()

    assert np.median([error(seed) for seed in range(11)]) <= 0.05


@pytest.mark.slow
def test_an_optimizer_follows_drift_too():
    def lag(seed):
        numbers = iter(range(100))
        result = bmo_minimize(lambda x: drifting(x, next(numbers)), [(0.0, 1.0)] * 2, random_state=seed)
        return drifting(result.recommendation.params, 100)

    assert np.median([lag(seed) for seed in range(9)]) < 0.02


@pytest.mark.parametrize("sd", [0, 0.001, 0.1])
def test_a_steady_objective_is_not_said_to_drift(sd):
    answer = pick(run(noisy(bowl, sd), 140))
    assert answer.n_trials == 140
    assert (answer.interval[0] == answer.interval[1]) == (sd == 0)

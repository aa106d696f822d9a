"""Failures, odd values, pruning, constraints and repeats: in each case the sampler keeps learning."""

import math

import numpy as np
import optuna
import pytest
from helpers import PAPER, bowl, configurations, gap, noisy, pick, run, xy
from optuna.trial import TrialState

from bmo_optuna import BMOSampler

SEEDS = range(3)


def late_share(study, state):
    return np.mean([trial.state == state for trial in study.trials[len(study.trials) // 2 :]])


def edge(failure, centre=(0.55, 0.5), sd=0.0, seed=0):
    def objective(trial):
        x, y = xy(trial).values()
        return failure() if x + y > 1.1 else (x - centre[0]) ** 2 + (y - centre[1]) ** 2

    return noisy(objective, sd, seed)


def prune():
    raise optuna.TrialPruned


@pytest.mark.slow
@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: math.nan, prune, lambda: math.inf, lambda: 1e300])
@pytest.mark.parametrize(
    ("centre", "sd", "least", "seeds"),
    [((0.55, 0.5), 0, 0, 3), ((0.6, 0.6), 0, 0.005, 11), ((0.55, 0.5), 0.01, 0, 5)],
)
@pytest.mark.filterwarnings("ignore:The value nan")
def test_a_failing_region_is_avoided_right_up_to_its_edge(failure, centre, sd, least, seeds):
    studies = [run(edge(failure, centre, sd, seed), 120, seed) for seed in range(seeds)]
    assert np.mean([sum(trial.params.values()) > 1.1 for study in studies for trial in study.trials[60:]]) <= 0.25
    assert np.median([math.dist(pick(study).params.values(), centre) ** 2 for study in studies]) < least + 2e-3


@pytest.mark.parametrize("seed", [0, 5])
def test_a_penalty_value_neither_widens_the_interval_nor_passes_for_drift(seed):
    best = pick(run(edge(lambda: 1e300, sd=0.01), 120, seed))
    assert best.n_trials == 120
    assert best.interval[1] - best.interval[0] < 0.1


def failing_category(trial):
    return bowl(trial) + 1 / (trial.suggest_categorical("kind", list("abcd")) in "ac")


@pytest.mark.parametrize("seed", SEEDS)
def test_failing_categories_are_avoided(seed):
    study = run(failing_category, 80, seed)
    assert late_share(study, TrialState.FAIL) <= 0.15
    assert gap(study.best_params) < 1e-4


@pytest.mark.parametrize("seed", SEEDS)
def test_random_crashes_do_not_poison_the_optimum(seed):
    rng = np.random.default_rng(seed)
    assert run(lambda trial: bowl(trial) / (rng.random() > 0.15), 80, seed).best_value < 1e-5


def test_a_small_working_region_is_found_after_nothing_but_failures():
    def objective(trial):
        x, y = xy(trial).values()
        return ((x - 0.9) ** 2 + (y - 0.1) ** 2) / (x > 0.75 and y < 0.25)

    assert run(objective, 120).best_value < 1e-4


@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e200, 0), (1e308, 0), (1, 1e6), (1e-3, -50)])
def test_units_do_not_matter(scale, shift):
    assert gap(pick(run(lambda trial: scale * bowl(trial) + shift, 50)).params) < 1e-5


def test_a_constant_objective_keeps_exploring():
    study = run(lambda trial: 0 * bowl(trial), 60)
    assert np.std([trial.params["x"] for trial in study.trials[30:]]) > 0.15
    assert pick(study).value == 0


@pytest.mark.parametrize("best", [-math.inf, -1e300])
def test_a_blow_up_is_found_again_and_recommended(best):
    study = run(lambda trial: best if bowl(trial) < 0.002 else bowl(trial), 60)
    assert sum(trial.value == best for trial in study.trials) >= 5
    assert gap(pick(study).params) < 0.002


def coin(seed):
    def objective(trial):
        return float(np.random.default_rng([seed, trial.number]).random() > 0.9 * math.exp(-8 * bowl(trial)))

    return objective


@pytest.mark.slow
def test_zero_one_rewards():
    assert np.median([gap(pick(run(coin(seed), 150, seed)).params) for seed in range(9)]) < 0.02


@pytest.mark.parametrize("seed", SEEDS)
def test_ties(seed):
    assert run(lambda trial: math.floor(20 * math.sqrt(bowl(trial))), 50, seed).best_value == 0


@pytest.mark.parametrize("seed", range(5))
def test_an_exact_objective_with_ties_is_answered_by_its_best_trial(seed):
    def error_rate(trial):
        """A flat floor, with a lucky cell here and there."""
        cell = [math.floor(30 * value + 0.37) for value in xy(trial).values()]
        return max(math.floor(10 * bowl(trial)), 1) - 0.5 * (np.random.default_rng(cell).random() < 0.1)

    study = run(error_rate, 60, seed)
    assert study.trials[pick(study).trial].value == study.best_value


def loss_of(params):
    return sum((value - 0.25) ** 2 for value in params.values())


def training(trial):
    loss, rng = loss_of({name: trial.suggest_float(name, 0, 1) for name in "wxyz"}), np.random.default_rng(trial.number)
    for step in range(9):
        trial.report(loss + 1 / (step + 1) + 0.002 * rng.normal(), step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


PRUNERS = {
    "median": optuna.pruners.MedianPruner,
    "halving": optuna.pruners.SuccessiveHalvingPruner,
    "hyperband": lambda: optuna.pruners.HyperbandPruner(max_resource=9),
    "wilcoxon": optuna.pruners.WilcoxonPruner,
}


@pytest.mark.slow
@pytest.mark.parametrize("pruner", PRUNERS)
def test_pruned_studies_beat_tpe(pruner):
    def regret(kind):
        studies = [
            run(training, 90, sampler=kind(seed=seed), pruner=PRUNERS[pruner](), study_name="s") for seed in SEEDS
        ]
        assert all(late_share(study, TrialState.PRUNED) > 0.1 for study in studies)
        return np.mean([study.best_value for study in studies])

    assert regret(BMOSampler) < regret(optuna.samplers.TPESampler)


def test_how_far_a_pruned_trial_got_is_evidence_by_itself():
    def objective(trial):
        for step in range(1 + int(20 * math.exp(-9 * bowl(trial)))):
            trial.report(float(step), step)  # The values mislead: they look worse the further a trial gets.
        raise optuna.TrialPruned

    assert np.median([gap(trial.params) for trial in run(objective, 60).trials[30:]]) < 0.02


def limits(trial):
    return trial.params["x"] + trial.params["y"] - 0.8, 0.25 - trial.params["x"]


def with_set_constraint(trial):
    value = bowl(trial)
    for index, limit in enumerate(limits(trial)):
        trial.set_constraint(f"c{index}", limit)
    return value


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("way", ["set_constraint", "constraints_func"])
def test_it_converges_to_a_corner_of_the_constraints(way, seed):
    if way == "constraints_func":
        study = run(bowl, 70, sampler=BMOSampler(seed, constraints_func=limits))
    elif hasattr(optuna.Trial, "set_constraint"):
        study = run(with_set_constraint, 70, seed)
    else:
        pytest.skip("trial.set_constraint needs Optuna 5")
    best = study.trials[pick(study).trial]
    assert max(limits(best)) <= 0
    assert best.value < 0.025 + 5e-4
    assert max(limits(study.best_trial)) <= 0


@pytest.mark.parametrize(
    "form", [lambda excess: excess, lambda excess: max(excess, 0), lambda excess: float(excess > 0)]
)
def test_a_small_feasible_region_is_found_however_its_constraint_is_written(form):
    def excess(trial):
        return [form(math.dist(trial.params.values(), (0.8, 0.2)) - 0.15)]

    study = run(bowl, 120, sampler=BMOSampler(0, constraints_func=excess))
    assert gap(pick(study).params) == pytest.approx((0.5**0.5 - 0.15) ** 2, abs=0.02)


def test_nothing_is_recommended_while_nothing_is_feasible():
    with pytest.raises(ValueError, match="feasible"):
        pick(run(bowl, 20, sampler=BMOSampler(0, constraints_func=lambda trial: [1.0])))


def grid(trial):
    a, b = trial.suggest_int("a", 0, 4), trial.suggest_int("b", 1, 4, log=True)
    return (a - 3) ** 2 / 4 + abs(b - 2) * 0.61 + "xyz".index(trial.suggest_categorical("c", list("zxy"))) * 0.53


@pytest.mark.parametrize("seed", SEEDS)
def test_a_small_exact_space_is_covered_with_few_repeats(seed):
    assert len(set(configurations(run(grid, 63, seed)))) == 60


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_noisy_repeats_are_pooled(seed):
    study = run(noisy(grid, 0.3, seed), 200, seed)
    best = {"a": 3, "b": 2, "c": "x"}
    assert pick(study).params == best
    assert sum(trial.params == best for trial in study.trials) > 10


@pytest.mark.parametrize("algorithm", PAPER)
@pytest.mark.parametrize(
    "objective",
    [
        edge(lambda: 1 / 0),
        edge(prune),
        edge(lambda: math.inf),
        edge(lambda: -math.inf),
        edge(lambda: 1e308),
        failing_category,
        coin(0),
        training,
        grid,
    ],
)
def test_the_papers_algorithms_survive(algorithm, objective):
    sampler = BMOSampler(0, algorithm=algorithm, constraints_func=lambda trial: [trial.number % 7 - 5])
    study = run(objective, 60, sampler=sampler)
    assert len(set(configurations(study))) > 20
    assert study.trials[sampler.recommend(study).trial].state == TrialState.COMPLETE


@pytest.mark.slow
def test_a_region_that_is_pruned_ranks_below_the_trials_that_passed():
    def objective(trial):
        params = xy(trial)
        if params["y"] < 0.4:
            trial.report(1.0, step=1)
            prune()
        return gap(params)

    shares = [late_share(run(objective, 40, seed), TrialState.PRUNED) for seed in range(9)]
    assert np.mean(shares) < 0.2  # At random, 0.4.


@pytest.mark.slow
def test_a_sloping_penalty_is_left_for_the_valid_region():
    def objective(trial):
        x, y = xy(trial).values()
        return (x - 0.4) ** 2 + (y - 0.4) ** 2 + 1e9 * (min(x, y) <= 0.75)

    bests = [run(objective, 60, seed).best_value for seed in range(24)]
    assert np.quantile(bests, 0.75) < 0.35  # Valid points score from 0.245 to 0.72.


@pytest.mark.slow
def test_many_categories_with_a_failing_option_each():
    def objective(trial):
        options = [trial.suggest_categorical(f"c{i}", [0, 1, 2]) for i in range(8)]
        return sum((i + 1) * (option == 1) for i, option in enumerate(options)) / (0 not in options)

    assert np.mean([late_share(run(objective, 200, seed), TrialState.FAIL) for seed in range(6)]) < 0.3

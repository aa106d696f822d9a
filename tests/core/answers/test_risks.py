"""An answer is the mean of every finite result, and says what else can go wrong."""

import math

import numpy as np
import optuna
import pytest
from helpers import bowl, gap, noisy, pick, run, xy

from bmo_optuna import BMOPruner, BMOSampler, BMOStopper, Optimizer, report_noise


def holds(answer, truth):
    return answer.interval[0] <= truth <= answer.interval[1]


def said(answer, words):
    return any(words in caveat for caveat in answer.caveats)


def with_disasters(size, seed, *, reported=False):
    """A typical run is best at x = 1, and the mean is worst there."""
    rng = np.random.default_rng(seed)

    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        if reported:
            report_noise(trial, 0.02)
        return 1 - 0.5 * x + 0.02 * rng.normal() + size(rng) * (rng.random() < 0.2 * x)

    return objective


@pytest.mark.slow
@pytest.mark.parametrize("reported", [False, True])
@pytest.mark.parametrize(
    ("size", "mean_size"),
    [(lambda rng: 50, 50), (lambda rng: 5, 5), (lambda rng: rng.lognormal(2, 1), math.exp(2.5))],
    ids=["50", "5", "lognormal"],
)
def test_rare_disasters_count_in_the_pick_and_its_interval(size, mean_size, reported):
    count = 48 if mean_size == 5 else 24  # Small disasters give the mean only a gentle slope.
    answers = [pick(run(with_disasters(size, seed, reported=reported), 150, seed)) for seed in range(count)]
    xs = np.array([answer.params["x"] for answer in answers])
    assert sum(map(holds, answers, 1 - 0.5 * xs + 0.2 * xs * mean_size)) >= 11 / 12 * count
    assert np.median(xs) < 0.3
    assert sum(said(answer, "far worse than their neighbours") for answer in answers) >= 11 / 12 * count


def test_the_stopper_does_not_end_a_study_whose_best_runs_end_in_disaster():
    study = run(with_disasters(lambda rng: 50, 0), 40)
    assert max(trial.value for trial in study.trials) > 50
    assert BMOStopper.remaining_gain(study) > 1


@pytest.mark.slow
def test_an_agent_that_scores_or_falls_is_judged_by_both():
    def chance_to_fall(params):
        return 0.1 + 0.7 * params["x"]

    def score(params):
        return 180 + 25 * params["x"] - 40 * (params["y"] - 0.5) ** 2

    held, means = 0, []
    for seed in range(16):
        rng = np.random.default_rng(seed)

        def objective(trial, rng=rng):
            bowl(trial)
            return -150.0 if rng.random() < chance_to_fall(trial.params) else score(trial.params) + 5 * rng.normal()

        answer = pick(run(objective, 120, seed, direction="maximize"))
        chance = chance_to_fall(answer.params)
        means.append((1 - chance) * score(answer.params) - 150 * chance)
        held += holds(answer, means[-1])
    assert held >= 14
    assert np.median(means) > 100


def test_a_penalty_code_is_a_failure_and_a_caveat_says_so():
    rng = np.random.default_rng(0)
    answer = pick(run(lambda trial: max(bowl(trial) + 0.02 * rng.normal(), 1e9 * (rng.random() < 0.3) - 1), 80))
    assert -0.05 < answer.interval[0] < answer.interval[1] < 0.1
    assert 0.15 < answer.failure_chance < 0.5
    assert said(answer, "1e+09 is taken for a penalty code")


def test_huge_results_that_differ_are_no_penalty_code():
    rng = np.random.default_rng(0)

    def objective(trial):
        return bowl(trial) + 0.02 * rng.normal() + (rng.random() < 0.3) * rng.uniform(1e6, 3e6)

    answer = pick(run(objective, 80))
    assert holds(answer, 0.3 * 2e6)
    assert (answer.failure_chance, said(answer, "penalty")) == (0, False)


@pytest.mark.parametrize("crash", [lambda: math.nan, lambda: math.inf, lambda: 1 / 0])
@pytest.mark.filterwarnings("ignore:The value nan")
def test_a_pick_that_often_crashes_says_how_often(crash):
    rng = np.random.default_rng(0)

    def objective(trial):
        loss = bowl(trial)
        return crash() if rng.random() < 0.7 else loss

    answer = pick(run(objective, 100))
    assert answer.failure_chance == pytest.approx(0.7, abs=0.15)
    assert said(answer, f"About {answer.failure_chance:.0%} of the runs of these settings fail")


@pytest.mark.filterwarnings("ignore:The value nan")
def test_failures_elsewhere_are_not_held_against_the_pick():
    def objective(trial):
        loss = bowl(trial)
        return math.nan if trial.params["x"] > 0.6 else loss

    study = run(objective, 60)
    assert any(trial.value is None for trial in study.trials)
    assert pick(study).failure_chance < 0.1
    assert (pick(run(bowl, 20)).failure_chance, pick(study).caveats) == (0, ())


@pytest.mark.parametrize(("mean", "low", "high"), [(-2.0, 0.95, 1), (0.5, 0, 0.9), (2.0, 0, 0.5)])
def test_the_chance_that_the_pick_is_feasible_is_given(mean, low, high):
    def chance(seed):
        def constraints(trial):
            return [mean + np.random.default_rng([seed, trial.number]).normal()]

        study = run(bowl, 50, sampler=BMOSampler(seed, constraints_func=constraints))
        return study.sampler.recommend(study).feasible_chance

    assert all(low <= chance(seed) <= high for seed in range(3))
    assert pick(run(bowl, 12)).feasible_chance == 1


@pytest.mark.parametrize("sd", [0, 0.02])
@pytest.mark.parametrize(("slope", "end"), [(1, "low"), (-1, "high")])
def test_an_optimum_on_an_edge_is_named_and_is_no_singularity(slope, end, sd):
    def objective(trial):
        return slope * trial.suggest_float("x", 0, 1) + (trial.suggest_float("y", 0, 1) - 0.5) ** 2

    (caveat,) = pick(run(noisy(objective, sd), 80)).caveats
    assert f"at the {end} end of 'x'. A wider range" in caveat


def trained(seed):
    """Most of the noise is the run's own, so a pruner lets the lucky runs finish."""

    def objective(trial):
        rng = np.random.default_rng([seed, trial.number])
        final = bowl(trial) + 0.1 * rng.normal()
        for step in range(1, 11):
            trial.report(final + 1 / step - 0.1, step)
            if step < 10 and trial.should_prune():
                raise optuna.TrialPruned
        return final

    return objective


@pytest.mark.slow
@pytest.mark.parametrize("pruner", [BMOPruner, optuna.pruners.MedianPruner, optuna.pruners.SuccessiveHalvingPruner])
def test_the_interval_allows_for_a_pruner(pruner):
    answers = [pick(run(trained(seed), 80, seed, pruner=pruner())) for seed in range(40)]
    assert sum(holds(answer, gap(answer.params)) for answer in answers) >= 36
    assert np.median([high - low for low, high in (answer.interval for answer in answers)]) < 0.7


def test_our_pruner_lets_every_replay_finish():
    study = run(trained(0), 65, pruner=BMOPruner(risk=0.9))
    states = [trial.state.name for trial in study.trials]
    assert states.count("PRUNED") > 32
    assert {states[number] for number in (16, 32, 64)} == {"COMPLETE"}


@pytest.mark.parametrize("seed", range(6))
def test_a_partial_mean_under_wilcoxons_pruner_is_not_noise(seed):
    def objective(trial):
        losses = []
        for instance in np.random.default_rng([seed, trial.number]).permutation(12).tolist():
            losses.append(bowl(trial) * (1 + instance / 6) + instance)
            trial.report(losses[-1], instance)
            if trial.should_prune():
                break
        return sum(losses) / len(losses)

    study = run(objective, 30, seed, pruner=optuna.pruners.WilcoxonPruner())
    whole = [trial.value for trial in study.trials if len(trial.intermediate_values) == 12]
    assert len(whole) < 25
    assert pick(study).interval == (min(whole), min(whole))


@pytest.mark.parametrize("bad", [math.inf, math.nan])
@pytest.mark.filterwarnings("ignore:The value nan")
def test_a_replay_that_fails_does_not_make_an_exact_objective_noisy(bad):
    def objective(trial):
        loss = bowl(trial)
        return bad if trial.number == 16 else loss

    study = run(objective, 30)
    assert (pick(study).value, said(pick(study), "Nothing shows whether")) == (study.best_value, True)
    study.optimize(objective, 20)
    assert pick(study).interval == (study.best_value, study.best_value)


def test_a_lone_disaster_where_little_was_tried_is_not_dropped():
    rng, optimizer = np.random.default_rng(0), Optimizer([(0.0, 1.0)] * 6, random_state=0)
    points = rng.random((40, 6))
    points[-1] = points[0]
    losses = np.linalg.norm(points - 0.35, axis=1) + 0.02 * rng.normal(size=40)
    losses[7] += 10
    answer = optimizer.tell(points.tolist(), losses.tolist()).recommendation
    assert holds(answer, math.dist(answer.params, [0.35] * 6) + 10 / 40)


@pytest.mark.slow
def test_steep_walls_far_from_the_pick_do_not_widen_its_interval():
    def rosenbrock(params):
        x, y = 4 * params["x"] - 2, 4 * params["y"] - 2
        return 100 * (y - x * x) ** 2 + (1 - x) ** 2

    answers = [pick(run(noisy(lambda trial: rosenbrock(xy(trial)), 0.3, seed), 100, seed)) for seed in range(11)]
    assert np.median([np.diff(answer.interval) for answer in answers]) < 2
    assert sum(holds(answer, rosenbrock(answer.params)) for answer in answers) >= 9

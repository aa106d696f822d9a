"""`predict` and `compare`."""

import math

import numpy as np
import optuna
import pytest
from helpers import bowl, configurations, gap, noisy, pick, run, xy
from optuna.distributions import FloatDistribution
from optuna.samplers import RandomSampler, TPESampler

from bmo_optuna import BMOPruner, BMOSampler, compare, predict, race, report_noise, summarize
from bmo_optuna.inputs import limits

BEST, CORNER = {"x": 0.3, "y": 0.7}, {"x": 0.9, "y": 0.1}


def width(estimate):
    return estimate.interval[1] - estimate.interval[0]


def holds(estimate, truth):
    return estimate.interval[0] <= truth <= estimate.interval[1]


def anywhere(seed, count=5):
    return [dict(zip("xy", each, strict=True)) for each in np.random.default_rng([seed, 9]).random((count, 2)).tolist()]


@pytest.mark.slow
@pytest.mark.parametrize("sampler", [BMOSampler, TPESampler, RandomSampler])
@pytest.mark.parametrize("sd", [0, 0.05])
def test_the_intervals_hold_at_untried_settings_and_are_of_use(sampler, sd):
    held, widths = [], []
    for seed in range(8):
        study = run(noisy(bowl, sd, seed), 40, sampler=sampler(seed=seed))
        for params in anywhere(seed, 3):
            estimates = predict(study, params), compare(study, params, BEST)
            held += [holds(each, gap(params)) for each in estimates]
            widths.append(width(estimates[0]))
    assert np.mean(held) >= 0.9
    assert np.median(widths) < 0.35


def test_a_maximised_objective_keeps_its_sign():
    study = run(lambda trial: 5 - bowl(trial), 30, direction="maximize")
    assert predict(study, {"x": 0.5, "y": 0.5}).value == pytest.approx(4.92, abs=0.02)
    assert compare(study, BEST, CORNER).interval[0] > 0


def test_the_interval_widens_away_from_the_trials():
    study = optuna.create_study()
    for x, y in np.random.default_rng(0).uniform(0, 0.3, (25, 2)).tolist():
        ranges = dict.fromkeys("xy", FloatDistribution(0, 1))
        study.add_trial(optuna.trial.create_trial(params={"x": x, "y": y}, distributions=ranges, value=x + y))
    estimates = {place: predict(study, dict.fromkeys("xy", place)) for place in (0.15, 0.5, 1.0)}
    assert 10 * width(estimates[0.15]) < width(estimates[0.5]) < width(estimates[1.0])
    assert all(holds(estimate, 2 * place) for place, estimate in estimates.items())


def test_without_noise_tried_settings_have_their_own_values():
    study = run(bowl, 30)
    first, best = study.trials[0], study.best_trial
    assert predict(study, first.params).interval == (first.value, first.value)
    assert compare(study, first.params, best.params).interval == (first.value - best.value,) * 2


def test_a_difference_is_that_of_the_predictions_and_turns_with_its_order():
    study = run(noisy(bowl, 0.05), 40)
    there, back = compare(study, CORNER, BEST), compare(study, BEST, CORNER)
    assert there.value == pytest.approx(predict(study, CORNER).value - predict(study, BEST).value)
    assert back.interval == pytest.approx((-there.interval[1], -there.interval[0]), rel=0.05)
    assert compare(study, BEST, BEST).interval == (0, 0)


def test_the_doubt_that_two_settings_share_cancels():
    study = run(noisy(bowl, 0.1), 40)
    assert width(compare(study, CORNER, CORNER | {"x": 0.89})) < width(predict(study, CORNER)) / 4


def test_skewed_noise_counts_by_its_mean_and_not_its_median():
    def objective(trial):
        value = (1 + bowl(trial)) * np.random.default_rng([trial.number, 3]).lognormal(-0.32, 0.8)
        return report_noise(trial, 1e-9) or value

    study = run(objective, 400, sampler=RandomSampler(0))
    assert np.mean([predict(study, each).value / (1 + gap(each)) for each in anywhere(0)]) == pytest.approx(1, abs=0.12)


def test_wins_and_losses_have_a_chance_between_them():
    study = run(lambda trial: float(np.random.default_rng(trial.number).random() < xy(trial)["x"]), 150)
    low, high = (predict(study, {"x": x, "y": 0.5}) for x in (0.0, 1.0))
    assert 0 <= low.interval[0] <= low.value < 0.2 < high.value <= high.interval[1] <= 1


def test_a_streak_of_wins_is_no_certainty():
    study = run(lambda trial: float(xy(trial)["x"] > 0.5), 100, sampler=RandomSampler(0))
    assert min(width(predict(study, {"x": x, "y": 0.5})) for x in np.linspace(0, 1, 11).tolist()) > 0.02


def test_a_value_between_two_steps_is_refused():
    study = run(lambda trial: trial.suggest_int("n", 0, 40, step=8) + trial.suggest_float("x", 0, 1, step=0.1), 20)
    assert predict(study, {"n": 16.0, "x": 0.1 + 0.2}).value == pytest.approx(16.3, abs=0.3)
    with pytest.raises(ValueError, match=r"'n' = 10, between two steps of its range. Give one of those, such as 8"):
        predict(study, {"n": 10, "x": 0.3})


def test_shared_seeds_narrow_a_difference():
    def widths(shares):
        def objective(trial):
            def evaluate(seed):
                return bowl(trial) + 0.3 * np.random.default_rng(seed if shares else [trial.number, 1]).normal()

            return race(trial, evaluate, instances=math.inf)

        estimate = compare(run(objective, 60), {"x": 0.5, "y": 0.5}, BEST)
        assert holds(estimate, 0.08)
        return width(estimate)

    assert widths(True) < widths(False) / 2


def test_a_hard_fold_is_not_held_against_a_stopped_race():
    study = run(lambda trial: race(trial, lambda fold: bowl(trial) + 10.0 * fold, instances=5), 40)
    stopped = [trial.params for trial in study.trials if trial.state.name == "PRUNED"]
    assert len(stopped) > 10
    for params in stopped[:4]:
        assert compare(study, params, BEST).value == pytest.approx(gap(params), abs=0.03)


def test_pruned_trials_show_where_the_results_are_poor_but_not_how_poor():
    def objective(trial):
        final = bowl(trial)
        for step in range(1, 11):
            trial.report(final + 1 / step - 0.1, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return final

    studies = [run(objective, 60, sampler=RandomSampler(seed), pruner=BMOPruner()) for seed in range(4)]
    assert all(sum(trial.state.name == "PRUNED" for trial in study.trials) > 30 for study in studies)
    estimates = [compare(study, CORNER, BEST) for study in studies]
    assert all(0 < each.interval[0] < gap(CORNER) < each.interval[1] for each in estimates)
    assert any("were stopped early" in caveat for each in estimates for caveat in each.caveats)


def branching(trial):
    trial.suggest_int("constant", 3, 3)
    if trial.suggest_categorical("kind", ["flat", "curved"]) == "flat":
        return 1 + trial.suggest_float("x", 0, 1)
    return trial.suggest_float("x", 0, 1) + (trial.suggest_float("curve", 0, 1) - 0.5) ** 2


def test_a_branch_needs_only_its_own_parameters():
    study = run(branching, 40, sampler=RandomSampler(0))
    flat = predict(study, {"kind": "flat", "x": 0.5})
    assert flat.value == pytest.approx(1.5, abs=0.03)
    assert predict(study, {"kind": "flat", "x": 0.5, "curve": 0.1, "constant": 3}) == flat
    assert predict(study, {"kind": "curved", "x": 0.5, "curve": 0.1}).value == pytest.approx(0.66, abs=0.03)
    with pytest.raises(ValueError, match=r"params lacks \['curve'\]"):
        predict(study, {"kind": "curved", "x": 0.5})
    with pytest.raises(ValueError, match=r"'constant' = 4, which was not searched. Give 3"):
        predict(study, {"kind": "flat", "x": 0.5, "constant": 4})


def test_a_range_that_depends_on_another_parameter_is_read_in_the_users_units():
    def objective(trial):
        low = trial.suggest_float("low", 0, 1)
        return trial.suggest_float("high", low, low + 1)

    study = run(objective, 40, sampler=RandomSampler(0))
    assert [predict(study, {"low": low, "high": 1.0}).value for low in (0.2, 0.8)] == pytest.approx([1, 1], abs=0.02)


def test_settings_that_would_fail_or_break_a_constraint_say_so():
    def objective(trial):
        return math.nan if xy(trial)["x"] > 0.7 else bowl(trial)

    study = run(objective, 60, sampler=BMOSampler(0, constraints_func=lambda trial: [0.3 - trial.params["y"]]))
    assert predict(study, BEST).caveats == ()
    assert "of the runs of these settings fail" in predict(study, {"x": 0.95, "y": 0.7}).caveats[0]
    assert "of the other settings are infeasible" in compare(study, BEST, {"x": 0.3, "y": 0.02}).caveats[0]


def test_one_of_several_objectives_is_chosen_by_position_or_name():
    study = run(lambda trial: (bowl(trial), xy(trial)["x"]), 30, directions=["minimize", "maximize"])
    study.set_metric_names(["gap", "size"])
    params = {"x": 0.5, "y": 0.5}
    assert predict(study, params, objective="size") == predict(study, params, objective=1)
    assert [predict(study, params, objective=each).value for each in (0, 1)] == pytest.approx([0.08, 0.5], abs=0.02)
    for wrong in (None, 2, True, "speed"):
        with pytest.raises(ValueError, match=r"Give a position from 0 to 1, or one of \['gap', 'size'\]"):
            predict(study, params, objective=wrong)


@pytest.mark.parametrize(
    ("objective", "trials", "reason"),
    [(bowl, 0, "too few"), (bowl, 6, "too few"), (lambda trial: 0 * bowl(trial), 20, "the same value")],
)
def test_without_enough_to_go_on_there_is_no_guess(objective, trials, reason):
    study = run(objective, trials)
    for estimate in (predict(study, BEST), compare(study, BEST, CORNER)):
        assert math.isnan(estimate.value) and not estimate.enough_data
        assert estimate.interval == (-math.inf, math.inf)
        assert reason in str(estimate)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        (BEST | {"z": 1}, r"unknown name 'z'. Give those that are searched: \['x', 'y'\]"),
        ({"x": 0.5}, r"lacks \['y'\]"),
        (BEST | {"x": 1.5}, "'x' = 1.5, out of range. Give a number from 0.0 to 1.0"),
        (BEST | {"x": math.nan}, "'x' = nan, out of range"),
        (BEST | {"x": "0.5"}, "'x' = '0.5', out of range"),
        ([0.3, 0.7], "Give a dict of values by name"),
    ],
)
def test_bad_settings_are_refused(params, message):
    study = run(bowl, 12)
    with pytest.raises(ValueError, match=f"params.*{message}"):
        predict(study, params)
    with pytest.raises(ValueError, match=f"other.*{message}"):
        compare(study, BEST, params)
    with pytest.raises(ValueError, match=f"baseline.*{message}"):
        summarize(study, params)


def test_too_many_parameters_are_refused():
    names = [f"x{each}" for each in range(limits.PREDICTED + 1)]
    study = run(lambda trial: sum(trial.suggest_float(name, 0, 1) for name in names), 1, sampler=RandomSampler(0))
    with pytest.raises(ValueError, match=r"257 parameters. Use a study of at most 256"):
        summarize(study)


def test_reading_changes_no_later_suggestion():
    read, unread = (run(noisy(bowl, 0.1), 20) for _ in range(2))
    assert summarize(read, CORNER).recommendation == pick(read)
    assert predict(read, BEST) == predict(read, BEST)
    for study in (read, unread):
        study.optimize(noisy(bowl, 0.1), 6)
    assert configurations(read) == configurations(unread)


def test_a_search_that_has_converged_to_many_digits_still_predicts_far_away():
    study, rng = optuna.create_study(), np.random.default_rng(0)
    for point in [*rng.random((30, 2)), *([0.3, 0.7] + 1e-9 * rng.normal(size=(70, 2)))]:
        params, ranges = dict(zip("xy", point.tolist(), strict=True)), dict.fromkeys("xy", FloatDistribution(0, 1))
        study.add_trial(optuna.trial.create_trial(params=params, distributions=ranges, value=gap(params)))
    assert [predict(study, each).value for each in anywhere(0)] == pytest.approx(list(map(gap, anywhere(0))), abs=0.05)


def test_a_narrow_well_in_a_plateau_keeps_its_depth():
    def depth(x):
        return -math.exp(-(((x - 0.3) / 0.06) ** 2))

    study = run(lambda trial: depth(trial.suggest_float("x", 0, 1)), 100, sampler=RandomSampler(0))
    estimate = predict(study, {"x": 0.27})
    assert holds(estimate, depth(0.27)) and estimate.interval[1] < -0.3

"""Learning curves: `BMOPruner`, and trials that a scheduler stopped."""

import math

import numpy as np
import optuna
import pytest
from helpers import bowl, gap, pick, run
from optuna.trial import TrialState

from bmo_optuna import BMOPruner, BMOSampler
from bmo_optuna.core.plays.results import results_of
from bmo_optuna.driver import answers

STEPS = range(1, 21)


def trained(curve, steps=lambda trial: STEPS, sign=1):
    def objective(trial):
        loss = bowl(trial)
        for step in steps(trial):
            trial.report(sign * curve(trial, loss, step), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return sign * loss

    return objective


def plain(trial, loss, step):
    return loss + 1 / step + 0.005 * np.random.default_rng([trial.number, step]).normal()


def pruned(objective, seed=0, trials=60, **settings):
    study = run(objective, trials, sampler=optuna.samplers.RandomSampler(seed), pruner=BMOPruner(), **settings)
    return study, np.mean([trial.state == TrialState.PRUNED for trial in study.trials])


def lost(study):
    return min(gap(t.params) for t in study.trials if t.state == TrialState.COMPLETE) - min(
        gap(t.params) for t in study.trials
    )


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "steps",
    [lambda trial: STEPS, lambda trial: range(1 + trial.number % 3, 15 + trial.number % 20, 1 + trial.number % 2)],
)
def test_most_trials_are_stopped_and_the_best_is_not(sign, steps):
    study, share = pruned(trained(plain, steps, sign), direction="minimize" if sign > 0 else "maximize")
    assert share > 0.5
    assert lost(study) < 0.005


def test_early_values_that_say_nothing_stop_next_to_nothing():
    def blind(trial, loss, step):
        return np.random.default_rng(trial.number).normal() + 1 / step

    assert np.mean([pruned(trained(blind), seed)[1] for seed in range(4)]) < 0.1


def test_slow_starters_are_spared():
    def crossing(trial, loss, step):
        return loss + math.exp(-step / 4) * (1 - 2 * loss)

    study, share = pruned(trained(crossing))
    assert share > 0.3
    assert lost(study) == 0


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_divergence_is_stopped_but_a_value_that_all_trials_lack_is_not(bad):
    def curve(trial, loss, step):
        return bad if step < 3 or (trial.number == 12 and step > 3) else loss * (trial.number != 12)

    study, _ = pruned(trained(curve), trials=13)
    assert study.trials[12].state == TrialState.PRUNED
    assert 5 <= study.trials[12].last_step <= 8
    assert all(trial.last_step > 2 for trial in study.trials)


def test_it_serves_our_sampler_threads_and_several_studies():
    pruner = BMOPruner()
    for sign in (1, -1):
        direction = "minimize" if sign > 0 else "maximize"
        study = optuna.create_study(sampler=BMOSampler(0), pruner=pruner, direction=direction, study_name="s")
        study.optimize(trained(plain, sign=sign), 60, n_jobs=2)
        assert abs(study.best_value) < 0.01
        assert any(trial.state == TrialState.PRUNED for trial in study.trials)


def test_an_answer_under_a_pruner_is_marked():
    def objective(trial):
        return trained(plain)(trial) + 0.01 * np.random.default_rng(trial.number).normal()

    assert "stopped early" in str(pick(run(objective, 40, pruner=optuna.pruners.MedianPruner())))


@pytest.mark.parametrize("settings", [{"risk": 0}, {"min_reports": 0}])
def test_bad_settings_are_named(settings):
    with pytest.raises(ValueError, match=f"{next(iter(settings))}=0"):
        BMOPruner(**settings)


def scheduled(length, curve, seed=0, **settings):
    def objective(trial):
        loss, rng = 2.5 + bowl(trial), np.random.default_rng(trial.number)
        for step in range(1, length(trial) + 1):
            trial.report(value := loss + curve(step) + 0.01 * rng.normal(), step)
        return value

    study = run(objective, 60, sampler=BMOSampler(seed, **settings))
    return study, study.sampler.recommend(study)


def halving(trial):
    return [27, 1, 3, 1, 9][trial.number % 5]


@pytest.mark.slow
def test_trials_that_a_scheduler_stopped_are_not_final_results():
    runs = [scheduled(halving, lambda step: 20 * (1 / step - 1 / 27), seed) for seed in range(12)]
    assert {len(study.trials[answer.trial].intermediate_values) for study, answer in runs} == {27}
    assert np.mean([abs(answer.value - 2.5 - gap(answer.params)) for _, answer in runs]) < 0.05
    assert scheduled(halving, lambda step: 20 * (1 / step - 1 / 27), short_trials="complete")[1].value > 3


def test_curves_that_converged_early_are_ordinary_results():
    _, answer = scheduled(lambda trial: 40 if trial.number == 1 else 10 + trial.number % 9, lambda step: 9 * 0.3**step)
    assert gap(answer.params) < 0.01
    assert not any("stopped early" in caveat for caveat in answer.caveats)


def test_a_tuned_number_of_epochs_is_no_scheduler():
    _, answer = scheduled(lambda trial: trial.suggest_int("epochs", 1, 9), lambda step: 0.1 / step)
    assert not any("stopped early" in caveat for caveat in answer.caveats)
    with pytest.raises(ValueError, match="short_trials='ray'"):
        BMOSampler(short_trials="ray")


def test_the_sampler_learns_where_pruned_trials_were_heading():
    def trial_at(x, reports):
        """A low x starts slowly and ends best."""
        curve = {step: 0.3 * x + math.exp(-(0.2 + x) * step) for step in range(1, reports + 1)}
        return optuna.trial.create_trial(
            params={"x": x},
            distributions={"x": optuna.distributions.FloatDistribution(0, 1)},
            intermediate_values=curve,
            state=TrialState.COMPLETE if reports == 20 else TrialState.PRUNED,
            value=curve[reports],
        )

    def next_x(seed):
        study = optuna.create_study(sampler=BMOSampler(seed))
        study.add_trials([trial_at(x, 20) for x in (0.45, 0.5, 0.55)])
        study.add_trials([trial_at(x, 5) for x in (0.05, 0.15, 0.25, 0.75, 0.85, 0.95)])
        return study.ask().suggest_float("x", 0, 1)

    assert max(next_x(seed) for seed in range(5)) < 0.45


@pytest.mark.slow
def test_a_region_that_is_always_pruned_is_left_however_good_its_curves_look():
    def objective(trial):
        loss = bowl(trial)
        for step in STEPS:
            trial.report(loss + 1 / step, step)
            if step == 5 and trial.params["y"] > 0.6:
                raise optuna.TrialPruned
        return loss + 1 / step

    studies = [run(objective, 60, seed) for seed in range(8)]
    assert np.median([study.best_value for study in studies]) < 0.06 + 0.005  # The least that a trial can finish at.
    assert np.mean([trial.state == TrialState.PRUNED for study in studies for trial in study.trials[30:]]) < 0.6


def study_of(curves, sampler=None, **settings):
    """Each curve maps steps to losses, and its trial is complete with the last."""
    study = optuna.create_study(sampler=sampler or BMOSampler(0), **settings)
    for number, curve in enumerate(curves):
        trial = optuna.trial.create_trial(
            params={"x": number / len(curves)},
            distributions={"x": optuna.distributions.FloatDistribution(0, 1)},
            intermediate_values=curve,
            value=curve[max(curve)],
        )
        study.add_trial(trial)
    return study


def falling(end, steps):
    return {step: end + 0.1 * (steps[-1] - step) for step in steps}


@pytest.mark.parametrize("rule", ["auto", "stopped"])
def test_a_retry_that_reports_only_its_last_epochs_is_complete(rule):
    curves = [falling(2.0, range(20)), falling(3.0, range(12, 20)), falling(1.0, range(12, 20))]
    report = BMOSampler(short_trials=rule)._report(study_of(curves))
    assert not results_of(report.search.record)[0].stopped.any()
    assert answers.recommend(report).trial == 2


def test_a_pruned_retry_ranks_by_its_last_step():
    study = optuna.create_study(sampler=BMOSampler(0))
    for steps in (range(12, 15), range(6)):
        trial = study.ask()
        trial.report(bowl(trial), steps[0])
        for step in steps[1:]:
            trial.report(1.0, step)
        study.tell(trial, state=TrialState.PRUNED)
    assert results_of(study.sampler._report(study).search.record)[0].order.tolist() == [1, 0]


def test_steps_that_are_seconds_make_no_trial_short():
    curves = [falling(2.0, range(0, 100, 10)), falling(3.0, range(0, 30, 3)), falling(4.0, range(0, 50, 10))]
    report = BMOSampler(short_trials="stopped")._report(study_of(curves))
    assert report.dataset.played.stopped.tolist() == [False, False, True]


@pytest.mark.parametrize("position", range(3))
def test_a_short_trial_that_beats_every_full_one_is_recommended_wherever_it_came(position):
    curves = [falling(2.0, range(40)), falling(3.0, range(40))]
    curves.insert(position, falling(1.0, range(10)))
    assert pick(study_of(curves)).trial == position


@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.parametrize("first_bad", [5, 22, 30, 37])
def test_two_lost_reports_in_a_row_stop_a_trial_at_once_however_late(bad, first_bad):
    curves = [falling(2.0, range(40)), falling(3.0, range(40)), falling(2.5, range(32, 40))]
    trial = study_of(curves, pruner=BMOPruner()).ask()
    for step, loss in falling(0.0, range(40)).items():
        trial.report(bad if step >= first_bad or step == 2 else loss, step)
        if trial.should_prune():
            break
    assert step == first_bad + 1

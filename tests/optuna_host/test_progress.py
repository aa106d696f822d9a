"""Learning curves as tools really report them: whose length is its own, which were stopped, and what is pruned."""

import math

import numpy as np
import optuna
import pytest
from helpers import bowl, configurations, gap, run
from optuna.pruners import PatientPruner
from optuna.trial import TrialState

from bmo_optuna import BMOPruner, BMOSampler
from bmo_optuna.core.plays.results import results_of
from bmo_optuna.optuna_host.encoded_study import EncodedStudy

RandomSampler = optuna.samplers.RandomSampler


def stopped_in(study, **settings):
    return results_of(BMOSampler(**settings)._report(study).search.record)[0].stopped.tolist()


def names_the_setting(study, **settings):
    return any("short_trials" in caveat for caveat in BMOSampler(**settings).recommend(study).caveats)


def loss_at(trial, floor, progress, sd=0.01):
    noise = sd * np.random.default_rng([trial.number, round(1e4 * progress)]).normal()
    return 2.5 + floor + 0.2 * (1 / max(progress, 0.01) - 1) + noise


def halved(rungs, epochs=lambda trial: 27, sign=1, sd=0.01, reports_last=False):
    """As under Ray's ASHA: a third go on at each rung, and the result that ends a trial is only its value."""
    seen = {rung: [] for rung in rungs}

    def objective(trial):
        floor, count = bowl(trial), epochs(trial)
        for epoch in range(1, count + 1):
            loss = loss_at(trial, floor, epoch / 27, sd)
            seen.get(epoch, []).append(loss)
            is_stopped = epoch < count and epoch in seen and loss > np.quantile(seen[epoch], 1 / 3)
            trial.set_user_attr("stopped", bool(is_stopped))
            if is_stopped or (epoch == count and not reports_last):
                break
            trial.report(sign * loss, epoch)
        return sign * loss

    return objective


def truly_stopped(study):
    return [trial.user_attrs["stopped"] for trial in study.trials]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("reports_last", [False, True])
@pytest.mark.parametrize(
    ("rungs", "sign"), [((1, 3, 9), 1), ((1, 4, 16), -1), ((2, 4, 8, 16), 1), ((5, 15), 1), ((12,), 1)]
)
def test_stops_whose_last_result_is_never_reported_are_recognised(rungs, sign, reports_last, seed):
    direction = "minimize" if sign > 0 else "maximize"
    objective = halved(rungs, sign=sign, reports_last=reports_last)
    study = run(objective, 50, sampler=RandomSampler(seed), direction=direction)
    assert stopped_in(study) == stopped_in(study, short_trials="stopped") == truly_stopped(study)
    assert not any(stopped_in(study, short_trials="complete"))
    assert not names_the_setting(study)


@pytest.mark.slow
def test_the_answer_under_such_a_scheduler_is_true():
    studies = [run(halved((1, 3, 9)), 60, seed) for seed in range(10)]
    answers = [study.sampler.recommend(study) for study in studies]
    assert all(stopped_in(study) == truly_stopped(study) for study in studies)
    assert np.mean([abs(answer.value - 2.5 - gap(answer.params)) for answer in answers]) < 0.03
    assert np.median([gap(answer.params) for answer in answers]) < 0.01
    assert sum(answer.interval[0] < 2.5 + gap(answer.params) < answer.interval[1] for answer in answers) >= 9


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "epochs",
    [lambda trial: trial.suggest_categorical("epochs", [6, 12, 24]), lambda trial: trial.suggest_int("epochs", 5, 27)],
)
def test_a_scheduler_is_told_from_a_tuned_number_of_epochs_in_one_study(epochs, seed):
    study = run(halved((1, 3), epochs), 80, sampler=RandomSampler(seed))
    assert stopped_in(study) == truly_stopped(study)


def test_a_resumed_study_under_a_scheduler_goes_on_alike():
    def objective():
        return halved((1, 3), lambda trial: trial.suggest_int("epochs", 5, 27))

    resumed, each = optuna.create_study(), objective()
    for _ in range(14):
        resumed.sampler = BMOSampler(0)
        resumed.optimize(each, 3)
    assert configurations(resumed) == configurations(run(objective(), 42))


def batch(trial):
    return trial.suggest_categorical("batch", [4, 8, 16, 32, 64])


def by_epoch(epochs, batches):
    return [batches * epoch for epoch in range(1, epochs + 1)]


def every(stride, steps):
    return list(range(stride, steps + 1, stride))


STEPS = {
    "epochs": lambda trial: by_epoch(12, 1 + 0 * batch(trial)),
    "batches": lambda trial: by_epoch(12, math.ceil(1000 / batch(trial))),
    "batches and epochs": lambda trial: by_epoch(trial.suggest_int("epochs", 6, 20), math.ceil(1000 / batch(trial))),
    "a fixed stride": lambda trial: every(20, 12 * math.ceil(1000 / batch(trial))),
    "a fixed stride and epochs": lambda trial: every(
        20, trial.suggest_int("epochs", 6, 20) * math.ceil(1000 / trial.suggest_int("batch", 16, 96))
    ),
    "an exponent": lambda trial: every(20, 12 * math.ceil(1000 / 2 ** trial.suggest_int("exponent", 3, 6))),
    "a kind of model": lambda trial: range({"a": 8, "b": 30}[trial.suggest_categorical("kind", ["a", "b"])]),
    "a report before training": lambda trial: range(trial.suggest_int("epochs", 3, 30) + 1),
    "a share of the data": lambda trial: every(10, round(400 * trial.suggest_float("share", 0.2, 1))),
    "a counter that is never reset": lambda trial: range(12 * trial.number, 12 * trial.number + 12),
}


def stepped(steps, curve=loss_at, value=lambda losses: losses[-1]):
    def objective(trial):
        floor, own, losses = bowl(trial), steps(trial), []
        for count, step in enumerate(own, 1):
            losses.append(curve(trial, floor, count / len(own)))
            trial.report(losses[-1], step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value(losses)

    return objective


@pytest.mark.parametrize("kind", STEPS)
def test_a_length_that_the_parameters_explain_is_no_stop(kind):
    study = run(stepped(STEPS[kind]), 40, sampler=RandomSampler(0), pruner=optuna.pruners.NopPruner())
    assert not any(stopped_in(study))
    assert not names_the_setting(study)


def pruning(objective, seeds=range(4)):
    """The share of trials that are pruned, and the mean loss from pruning the best."""
    studies = [run(objective, 40, sampler=RandomSampler(seed), pruner=BMOPruner()) for seed in seeds]
    shares = [trial.state == TrialState.PRUNED for study in studies for trial in study.trials]
    losses = [gap(study.best_params) - min(gap(trial.params) for trial in study.trials) for study in studies]
    return np.mean(shares), np.mean(losses)


@pytest.mark.slow
@pytest.mark.parametrize("kind", STEPS)
def test_pruning_works_whatever_the_steps_count(kind):
    share, lost = pruning(stepped(STEPS[kind]), range(10))
    assert share > 0.4
    assert lost < 0.005


def overfitting(trial, floor, progress):
    """The better the settings, the more they overfit."""
    return loss_at(trial, floor, progress) + 6 * max(progress - 0.5, 0) * math.exp(-8 * floor)


@pytest.mark.parametrize("value", [min, lambda losses: 100 * min(losses) + 1])
def test_trials_are_pruned_by_their_best_report_if_that_is_the_value(value):
    share, lost = pruning(stepped(lambda trial: range(20), overfitting, value))
    assert share > 0.4
    assert lost < 0.005


def pruned_at(finished, curve, pruner=None, value=lambda losses: losses[-1]):
    """The step at which a trial with this curve is pruned, or None. Each curve maps steps to losses."""
    study = optuna.create_study(pruner=pruner or BMOPruner())
    for each in finished:
        study.add_trial(optuna.trial.create_trial(intermediate_values=each, value=value(list(each.values()))))
    trial = study.ask()
    for step, loss in curve.items():
        trial.report(loss, step)
        if trial.should_prune():
            return step
    return None


def learning(floor, rate=0.15, first=0):
    return {step: floor + math.exp(-rate * step) for step in range(first, 30)}


FINISHED = [learning(floor, rate) for floor, rate in [(0.3, 0.2), (0.1, 0.15), (0.2, 0.3), (0.15, 0.12), (0.25, 0.2)]]


def test_a_trial_that_has_won_by_its_best_report_is_kept_when_it_diverges():
    rising = [{step: loss + 0.03 * max(step - 20, 0) for step, loss in each.items()} for each in FINISHED]
    diverging = {step: loss if step < 22 else math.nan for step, loss in learning(0.0).items()}
    assert pruned_at(rising, diverging, value=min) is None
    assert pruned_at(rising, diverging) == 23


@pytest.mark.parametrize("untrained", [30, 1e3, 1e9])
def test_an_untrained_first_report_changes_no_verdict(untrained):
    def shifted(curve, start):
        return start | {step + 1: loss for step, loss in curve.items()}

    def verdicts(start):
        finished = [shifted(each, start) for each in FINISHED]
        return [pruned_at(finished, shifted(learning(floor), start)) for floor in (0, 0.1, 0.2, 0.4, 1, 3)]

    assert verdicts({0: untrained}) == verdicts({})
    assert verdicts({})[0] is None
    assert verdicts({})[-1] <= 6


@pytest.mark.parametrize("first", [3, 10, 20])
@pytest.mark.parametrize("rate", [0.1, 0.15, 0.3])
@pytest.mark.parametrize(("floor", "is_kept"), [(0.0, True), (0.05, True), (0.4, False), (2.0, False)])
def test_a_retry_from_a_checkpoint_gets_the_verdict_of_its_whole_curve(floor, is_kept, rate, first):
    assert (pruned_at(FINISHED, learning(floor, rate)) is None) == is_kept
    assert (pruned_at(FINISHED, learning(floor, rate, first)) is None) == is_kept


@pytest.mark.parametrize("patience", [1, 2, 5])
@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.parametrize("start", [0.6, 1.2, 2.0, 10.0])
def test_a_worsening_trial_is_pruned_as_soon_as_the_patience_allows(start, count, patience):
    worsening = {step: start + 0.05 * step for step in range(30)}
    assert pruned_at(FINISHED[:count], worsening, PatientPruner(BMOPruner(), patience)) == patience + 1


@pytest.mark.parametrize("count", [2, 6, 30])
def test_where_every_trial_worsens_only_the_hopeless_one_is_pruned_at_once(count):
    def worsening(start):
        return {step: start + 0.01 * step for step in range(30)}

    finished = [worsening(0.3 * number / count) for number in range(count)]
    assert pruned_at(finished, worsening(1.0), PatientPruner(BMOPruner(), 2)) == 3
    assert pruned_at(finished, worsening(-0.01), PatientPruner(BMOPruner(), 2)) is None


@pytest.mark.parametrize("loss", [0.0, 9.0, math.nan])
def test_a_long_trial_is_read_only_now_and_then(loss, monkeypatch):
    study = optuna.create_study(pruner=BMOPruner())
    for floor in (0.1, 0.2):
        curve = {step: floor + 1 / (1 + step) for step in range(3000)}
        study.add_trial(optuna.trial.create_trial(intermediate_values=curve, value=curve[2999]))
    looks, forecaster = [], EncodedStudy.forecaster
    monkeypatch.setattr(EncodedStudy, "forecaster", lambda self: looks.append(1) or forecaster(self))
    trial = study.ask()
    for step in range(3000):
        trial.report(loss + 1 / (1 + step), step)
        trial.should_prune()
    assert 10 < len(looks) < 300


def test_lengths_that_nothing_explains_get_a_caveat():
    def timed(trial):
        floor = bowl(trial)
        for epoch in range(1, int(np.random.default_rng(trial.number).integers(5, 28)) + 1):
            trial.report(loss := loss_at(trial, floor, epoch / 27, sd=0), epoch)
        return loss

    study = run(timed, 40, sampler=RandomSampler(0))
    assert names_the_setting(study)
    assert not names_the_setting(study, short_trials="complete")
    assert not names_the_setting(study, short_trials="stopped")


@pytest.mark.parametrize("patience", [1, 3])
@pytest.mark.parametrize("value", [min, lambda losses: losses[-1], lambda losses: min(losses) + 0.01])
def test_a_learners_own_early_stopping_is_no_stop(value, patience):
    def objective(trial):
        floor, losses = bowl(trial), []
        trial.suggest_int("layers", 1, 9)
        while len(losses) <= patience or min(losses[-patience:]) < min(losses[:-patience]):
            losses.append(loss_at(trial, floor, (len(losses) + 1) / 27, sd=0.03))
            trial.report(losses[-1], len(losses))
        return value(losses)

    study = run(objective, 40, sampler=RandomSampler(0))
    assert not any(stopped_in(study))
    assert not names_the_setting(study)


def test_results_that_never_had_a_curve_are_no_stops():
    reporting = stepped(lambda trial: range(12))
    added = run(lambda trial: 2.5 + 40 * bowl(trial), 15, sampler=RandomSampler(0), pruner=optuna.pruners.NopPruner())
    added.optimize(reporting, 15)

    def by_kind(trial):
        return reporting(trial) if trial.suggest_categorical("kind", ["net", "svm"]) == "net" else 9 + bowl(trial)

    def penalised(trial):
        return reporting(trial) if bowl(trial) < 0.3 else 1e9

    others = [run(each, 30, sampler=RandomSampler(0), pruner=added.pruner) for each in (by_kind, penalised)]
    assert not any(any(stopped_in(study)) for study in (added, *others))

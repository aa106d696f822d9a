"""`race` over a finite set of instances."""

import math
import pickle

import numpy as np
import optuna
import pytest
from helpers import PAPER, bowl, configurations, gap, pick, run, xy
from optuna.trial import TrialState
from sklearn.datasets import load_iris
from sklearn.model_selection import GroupKFold, KFold, cross_val_score
from sklearn.svm import SVC

from bmo_optuna import BMOSampler, race, race_cv
from bmo_optuna.core.plays.curve import UNIT
from bmo_optuna.optuna_host.sampler import report_of

EFFECTS = [0.0, 3.0, -1.0, 0.5, -2.5]  # They dwarf the bowl, and their mean is 0.


def loss(params, fold):
    cell = [int(1e5 * params[name]) for name in "xy"]
    residuals = np.random.default_rng(cell).normal(0, 0.001, 5)
    return gap(params) + EFFECTS[fold] + float(residuals[fold] - residuals.mean())


def folds(trial):
    params = xy(trial)
    return race(trial, lambda fold: loss(params, fold))


def results(trial):
    return dict(trial.user_attrs["bmo_optuna:race"]["results"])


def fits(study):
    return sum(len(results(trial)) for trial in study.trials)


def states(study):
    return [trial.state.name for trial in study.trials]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_complete_trial_has_its_true_mean_and_a_stopped_one_is_pruned(sign):
    def objective(trial):
        params = xy(trial)
        return race(trial, lambda fold: sign * loss(params, fold))

    study = run(objective, 50, direction="minimize" if sign > 0 else "maximize")
    for trial in study.trials:
        assert results(trial) == {fold: sign * loss(trial.params, fold) for fold in results(trial)}
        assert (len(results(trial)) == 5) == (trial.state == TrialState.COMPLETE)
        assert trial.value == pytest.approx(sign * gap(trial.params), abs=1e-12 if len(results(trial)) == 5 else 0.01)
    assert states(study).count("PRUNED") > 20
    assert pick(study).interval == (study.best_value, study.best_value)


def test_at_equal_fits_a_race_beats_running_every_fold():
    raced, whole = [], []
    for seed in range(5):
        study = run(folds, 1, seed)
        while fits(study) < 60:
            study.optimize(folds, 1)
        raced.append(study.best_value)
        whole.append(run(bowl, 12, seed).best_value)
    assert np.mean(raced) < np.mean(whole) / 2


@pytest.mark.parametrize("sampler", [BMOSampler, optuna.samplers.RandomSampler, optuna.samplers.TPESampler])
def test_a_hard_fold_is_not_held_against_a_trial(sampler):
    def objective(trial):
        params = xy(trial)
        return race(trial, lambda fold: gap(params) + 100 * EFFECTS[fold])

    study = run(objective, 40, sampler=sampler(seed=0))
    assert study.best_value == pytest.approx(min(gap(trial.params) for trial in study.trials), abs=1e-12)
    assert fits(study) < 100


def test_the_model_is_told_a_stopped_races_mean_and_how_sure_that_is():
    is_within = []
    for seed in range(5):
        study = run(folds, 40, seed)
        dataset = report_of(study).dataset
        errors = np.abs(UNIT * dataset.results.rewards + [gap(trial.params) for trial in study.trials])
        assert errors.max() < 0.005
        assert not dataset.results.forecast_errors[~dataset.told.stopped].any()
        is_within.extend((errors < 2 * UNIT * dataset.results.forecast_errors)[dataset.told.stopped])
    assert np.mean(is_within) > 0.8


def test_a_study_under_the_wilcoxon_pruner_is_read_as_races():
    def objective(trial):
        params, seen = xy(trial), []
        for fold in np.random.default_rng(trial.number).permutation(10).tolist():
            seen.append(loss(params, fold % 5))
            trial.report(seen[-1], fold)
            if trial.should_prune():
                break
        return np.mean(seen)

    study = run(objective, 30, pruner=optuna.pruners.WilcoxonPruner(p_threshold=0.2))
    dataset = report_of(study).dataset
    assert dataset.told.stopped.sum() > 10
    assert UNIT * dataset.results.rewards == pytest.approx([-gap(trial.params) for trial in study.trials], abs=0.005)
    assert gap(pick(study).params) < 0.002


def test_with_many_noisy_instances_the_best_settings_are_seldom_stopped():
    def is_complete(seed):
        table = np.random.default_rng(seed).normal(size=(4, 50))
        table += [[0.5], [0.4], [0.3], [0.0]] - table.mean(axis=1, keepdims=True)
        study = optuna.create_study(sampler=BMOSampler(seed))
        for row in range(4):
            study.enqueue_trial({"row": row})
        study.optimize(lambda trial: race(trial, lambda k: table[trial.suggest_int("row", 0, 3), k], 50), 4)
        return study.trials[-1].state == TrialState.COMPLETE

    assert np.mean([is_complete(seed) for seed in range(20)]) >= 0.9


def test_a_replicate_runs_to_its_end():
    study = run(folds, 33)
    assert [len(results(study.trials[number])) for number in (16, 32)] == [5, 5]


def test_noise_inside_a_fold_is_found():
    rng = np.random.default_rng(0)

    def objective(trial):
        params = xy(trial)
        return race(trial, lambda fold: loss(params, fold) + 0.05 * rng.normal())

    answer = pick(run(objective, 80))
    assert answer.interval[0] < gap(answer.params) < answer.interval[1] < math.inf


@pytest.mark.parametrize("instances", [5, math.inf])
def test_a_resumed_study_makes_the_same_suggestions_on_the_same_instances(instances, tmp_path):
    def objective(trial):
        return race(trial, lambda instance: loss(xy(trial), instance % 5), instances)

    whole = run(objective, 24)
    storage = optuna.storages.RDBStorage(f"sqlite:///{tmp_path}/study.db")
    for count in (5, 11, 8):
        resumed = run(objective, count, storage=storage, study_name="s", load_if_exists=True)
    assert configurations(resumed) == configurations(whole)
    assert list(map(results, resumed.trials)) == list(map(results, whole.trials))
    storage.engine.dispose()


def test_several_threads_race_in_one_study():
    study = optuna.create_study(sampler=BMOSampler(0))
    study.optimize(folds, 60, n_jobs=4)
    assert set(states(study)) == {"COMPLETE", "PRUNED"}
    assert study.best_value == pytest.approx(gap(study.best_params), abs=1e-12)
    assert study.best_value < 0.01


def test_a_race_is_judged_by_what_another_worker_finishes_meanwhile():
    storage = optuna.storages.InMemoryStorage()
    ours, theirs = (run(folds, 0, storage=storage, study_name="s", load_if_exists=True) for _ in range(2))

    def evaluate(fold):
        theirs.optimize(folds, 4)
        return 50.0

    ours.optimize(lambda trial: race(trial, evaluate), 1)
    assert len(results(ours.trials[0])) == 1


@pytest.mark.parametrize("is_set_first", [True, False])
def test_a_race_must_beat_the_best_feasible_trial(is_set_first):
    def objective(trial):
        params = xy(trial)
        if is_set_first:
            trial.set_user_attr("excess", 0.5 - params["x"])
        value = race(trial, lambda fold: loss(params, fold))
        trial.set_user_attr("excess", 0.5 - params["x"])
        return value

    study = run(objective, 60, sampler=BMOSampler(0, constraints_func=lambda trial: [trial.user_attrs["excess"]]))
    assert "PRUNED" in states(study)
    assert study.best_params["x"] >= 0.5
    assert study.best_value < 0.05  # The least is 0.04.


@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: math.nan])
def test_a_fold_that_fails_fails_its_trial_and_loses_no_other_result(failure, recwarn):
    def objective(trial):
        params = xy(trial)
        return race(trial, lambda fold: failure() if (trial.number, fold) == (0, 2) else loss(params, fold))

    study = run(objective, 25)
    failed = study.trials[0]
    assert states(study).count("FAIL") == 1
    assert failed.state == TrialState.FAIL
    assert [results(failed)[fold] for fold in (0, 1)] == [loss(failed.params, fold) for fold in (0, 1)]
    assert study.best_value < 0.01


def test_a_retry_races_again():
    study = run(folds, 1)
    study.enqueue_trial(study.best_params, study.best_trial.user_attrs)
    study.optimize(folds, 1)
    assert states(study) == ["COMPLETE", "COMPLETE"]


def test_an_infinitely_bad_fold_stops_its_trial():
    study = run(folds, 2)
    study.optimize(lambda trial: race(trial, lambda fold: math.inf + bowl(trial)), 1)
    assert (states(study)[-1], list(results(study.trials[-1]).values())) == ("PRUNED", ["inf"])


@pytest.mark.parametrize("size", [1e-300, 1e307])
def test_the_scale_of_the_results_does_not_matter(size):
    def objective(trial):
        params = xy(trial)
        return race(trial, lambda fold: size * loss(params, fold))

    scaled = run(objective, 12, sampler=optuna.samplers.RandomSampler(0))
    assert states(scaled) == states(run(folds, 12, sampler=optuna.samplers.RandomSampler(0)))


def test_labels_of_any_kind_reach_evaluate():
    labels, seen = ["pima", ("a", 1), np.arange(3), {"seed": 1}, object()], []
    study = run(lambda trial: race(trial, lambda label: seen.append(label) or bowl(trial), labels), 6)
    assert list(map(id, seen[:5])) == list(map(id, labels))
    assert "FAIL" not in states(study)
    assert results(pickle.loads(pickle.dumps(study)).trials[0]).keys() == {0, 1, 2, 3, 4}


@pytest.mark.parametrize(
    "instances", [0, -1, 2.5, 5.0, True, None, "abc", [], {1, 2}, [1, 1], math.nan, -math.inf, 10**9, range(10**12)]
)
def test_wrong_instances_are_refused_before_any_fit(instances):
    trial = optuna.create_study().ask()
    with pytest.raises(ValueError, match=r"instances=.* Give"):
        race(trial, pytest.fail, instances)
    assert trial.user_attrs == {}


@pytest.mark.parametrize(("first", "then"), [(5, 3), (5, math.inf), (math.inf, 5), (["a", "b"], ["b", "a"])])
def test_instances_that_change_within_a_study_are_refused(first, then):
    study = run(lambda trial: race(trial, lambda _: 1.0, first), 1)
    with pytest.raises(ValueError, match="differs from this study's"):
        race(study.ask(), pytest.fail, then)
    assert race(study.ask(), lambda _: 0.5, first) == 0.5


def test_instances_may_be_corrected_after_they_failed_a_trial():
    study = run(lambda trial: race(trial, lambda fold: 1 / (5 - fold), 6), 1)
    assert race(study.ask(), float, 5) == 2


def test_other_misuse_is_refused():
    trial = optuna.create_study().ask()
    with pytest.raises(TypeError, match="evaluate=3 is not callable"):
        race(trial, 3)
    with pytest.raises(TypeError, match="is not an Optuna trial"):
        race(trial.study, float)
    with pytest.raises(ValueError, match=r"evaluate\(0\)=None is not a scalar"):
        race(trial, lambda fold: None)
    with pytest.raises(ValueError, match="has raced already"):
        race(trial, float)
    with pytest.raises(ValueError, match="does not fit 1 objective"):
        race(trial.study.ask(), lambda fold: (1, 2))


def test_an_objective_that_changes_the_races_value_is_warned_and_never_stopped():
    with pytest.warns(UserWarning, match="Trial 0 did not return the value of its race") as caught:
        study = run(lambda trial: -folds(trial), 20, direction="maximize")
    assert len(caught) == 1
    assert set(states(study)) == {"COMPLETE"}
    assert gap(study.best_params) < 0.01


def test_with_several_objectives_every_instance_runs():
    def objective(trial):
        params = xy(trial)
        return race(trial, lambda fold: (loss(params, fold), params["x"] + fold))

    for trial in run(objective, 15, directions=["minimize"] * 2).trials:
        assert trial.values == pytest.approx([gap(trial.params), trial.params["x"] + 2])


def test_a_finished_trial_can_be_run_again_outside_its_study():
    best = run(folds, 8).best_trial
    assert folds(best) == folds(optuna.trial.FixedTrial(best.params)) == best.value


@pytest.mark.parametrize("algorithm", PAPER, ids=lambda algorithm: type(algorithm).__name__)
def test_the_papers_algorithms_race_too(algorithm):
    assert set(states(run(folds, 20, sampler=BMOSampler(0, algorithm=algorithm)))) == {"COMPLETE", "PRUNED"}


X, y = load_iris(return_X_y=True)


def svm(trial):
    return SVC(C=trial.suggest_float("C", 1e-3, 1e2, log=True))


@pytest.mark.parametrize("arguments", [{}, {"cv": GroupKFold(3), "groups": np.arange(150) % 6, "scoring": "f1_macro"}])
def test_race_cv_gives_scikit_learns_mean_score(arguments):
    study = run(lambda trial: race_cv(trial, svm(trial), X, y, **arguments), 12, direction="maximize")
    assert study.best_value == pytest.approx(cross_val_score(SVC(**study.best_params), X, y, **arguments).mean())
    assert "PRUNED" in states(study)


def test_race_cv_refuses_to_minimise_a_score_or_to_change_its_folds():
    with pytest.raises(ValueError, match='direction="maximize"'):
        run(lambda trial: race_cv(trial, svm(trial), X, y), 1)
    splitter = KFold(shuffle=True, random_state=np.random.RandomState(0))
    with pytest.raises(ValueError, match="differs from this study's"):
        run(lambda trial: race_cv(trial, svm(trial), X, y, cv=splitter), 2, direction="maximize")

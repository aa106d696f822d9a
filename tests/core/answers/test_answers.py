"""`recommend` and `regions`, through Optuna and scikit-optimize."""

import math
import pickle

import numpy as np
import optuna
import pytest
from helpers import bowl, configurations, gap, noisy, pick, play, run, xy

from bmo_optuna import Bandit, BMOSampler, GuidedZooming, Optimizer, bmo_minimize
from bmo_optuna.core.answers import zooms

NOISES = {
    "gaussian": lambda mean, rng: mean + 0.1 * rng.normal(),
    "skewed": lambda mean, rng: mean * rng.lognormal(-0.32, 0.8),
    "coin": lambda mean, rng: float(rng.random() < mean),
}
POLES = np.array([[0.2, 0.25], [0.8, 0.3], [0.5, 0.8]])


def mean_loss(point):
    return min(0.9, 0.2 + 2 * gap(dict(zip("xy", point, strict=True))))


def poles(point, rng):
    return -math.log(np.linalg.norm(POLES - point, axis=1).min()) + 0.3 * rng.normal()


def held(bounds):
    """The poles in a box."""
    low, high = np.array(bounds).T
    return np.flatnonzero(((low <= POLES) & (high >= POLES)).all(axis=1)).tolist()


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "widest"), [("gaussian", 0.2), ("skewed", 0.35), ("coin", 0.6)])
def test_intervals_hold_the_truth_where_the_best_observation_is_luck(noise, widest):
    hits, widths, errors, luck = 0, [], [], []
    for seed in range(36):
        rng = np.random.default_rng(seed)
        result = bmo_minimize(
            lambda x, rng=rng: NOISES[noise](mean_loss(x), rng), [(0.0, 1.0)] * 2, n_calls=60, random_state=seed
        )
        answer = result.recommendation
        (low, high), truth = answer.interval, mean_loss(answer.params)
        assert low <= answer.value <= high
        hits += low <= truth <= high
        widths.append(high - low)
        errors.append(abs(answer.value - truth))
        luck.append(abs(result.fun - mean_loss(result.x)))
    assert hits >= 30
    assert np.median(widths) < widest
    assert np.mean(errors) < 0.5 * np.mean(luck)


@pytest.mark.slow
def test_a_streak_of_wins_is_not_certainty():
    bandits = [Bandit(2, seed=seed) for seed in range(9)]
    for bandit in bandits:
        play(bandit, lambda arm: float(arm[0] < 0.8), 150)
    lows, highs = np.transpose([bandit.recommend().interval for bandit in bandits])
    assert 0.5 < np.quantile(lows, 0.25) <= lows.max() < 0.99
    assert (highs == 1).all()


@pytest.mark.parametrize(("scale", "shift"), [(-1, 0), (1e-9, 0), (1e200, 0), (-50, 1e6)])
def test_the_answer_is_in_the_users_units(scale, shift):
    study = run(noisy(bowl, 0.05), 50)
    other = optuna.create_study(direction="minimize" if scale > 0 else "maximize")
    for trial in study.trials:
        value = scale * trial.value + shift
        other.add_trial(optuna.create_trial(params=trial.params, distributions=trial.distributions, value=value))
    plain, scaled = pick(study), pick(other)
    assert scaled.params == plain.params
    assert (scaled.value - shift) / scale == pytest.approx(plain.value, abs=1e-3)
    assert sorted((np.array(scaled.interval) - shift) / scale) == pytest.approx(plain.interval, abs=1e-3)


@pytest.mark.parametrize("sampler", [BMOSampler(0), optuna.samplers.TPESampler(seed=0)])
def test_without_noise_it_is_the_best_trial(sampler):
    study = run(bowl, 60, sampler=sampler)
    answer = pick(study)
    assert (answer.params, answer.trial) == (study.best_params, study.best_trial.number)
    assert answer.value == pytest.approx(study.best_value, abs=1e-4)
    assert answer.interval[1] - answer.interval[0] < 1e-2


@pytest.mark.parametrize(
    "observe",
    [
        lambda mean, rng: 1e307 * (mean + 0.1 * rng.normal()),
        lambda mean, rng: 1.7e308 * rng.choice([-1, 1]),
        lambda mean, rng: 1e-310 * (mean + rng.normal()),
        lambda mean, rng: math.nan if rng.random() < 0.7 else mean + 0.1 * rng.normal(),
        lambda mean, rng: mean + rng.standard_cauchy(),
    ],
)
def test_extreme_values_give_ordered_answers(observe):
    rng = np.random.default_rng(0)
    study = run(lambda trial: observe(bowl(trial), rng), 50)
    for answer in (pick(study), *BMOSampler().regions(study)):
        assert answer.interval[0] <= answer.value <= answer.interval[1]
        assert math.isfinite(answer.value)
        assert f"trial {answer.trial}" in str(answer)


def test_equal_results_with_tiny_standard_errors_get_an_interval():
    optimizer = Optimizer([(0.0, 1.0)], random_state=0)
    optimizer.tell([[x / 20] for x in range(20)], [0.0] * 20, noise=1e-300)
    low, high = optimizer.recommend().interval
    assert -1e-299 < low < 0 < high < 1e-299


def test_zero_is_printed_without_a_sign():
    assert str(pick(run(lambda trial: 0 * bowl(trial), 12))).startswith("0 (no noise seen)")


def test_too_little_data_is_said():
    answer = pick(run(noisy(bowl, 0.1), 3))
    assert not answer.enough_data
    assert answer.interval == (-math.inf, math.inf)
    assert "too few results" in str(answer)
    with pytest.raises(ValueError, match="nothing to recommend"):
        pick(optuna.create_study())
    assert BMOSampler().regions(optuna.create_study()) == []


@pytest.mark.slow
def test_it_prints_the_value_the_interval_and_each_parameter_and_a_bowl_seldom_has_a_caveat():
    plain = 0
    for seed in range(40):
        lines = str(pick(run(noisy(bowl, 0.1, seed), 40, seed))).splitlines()
        assert lines[0].startswith("expected ")
        assert "95% interval [" in lines[0]
        plain += [line.split()[0] for line in lines[1:]] == ["x", "y"]
    assert plain >= 35


@pytest.mark.slow
def test_a_stored_study_of_another_sampler_is_read(tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    study = run(noisy(bowl, 0.1), 60, sampler=optuna.samplers.TPESampler(seed=0), storage=storage, study_name="s")
    answer = pick(optuna.load_study(study_name="s", storage=storage))
    assert answer == pick(study)
    assert answer.interval[0] <= gap(answer.params) <= answer.interval[1]
    assert study.best_value < answer.interval[0]


def test_reading_changes_no_suggestion():
    def read(study, trial):
        if trial.number % 7 == 0:
            study.sampler.recommend(study)
            study.sampler.regions(study)

    watched = optuna.create_study(sampler=BMOSampler(0))
    watched.optimize(noisy(bowl, 0.1), n_trials=45, callbacks=[read])
    assert configurations(watched) == configurations(run(noisy(bowl, 0.1), 45))


@pytest.mark.slow
def test_at_a_singularity_the_interval_holds_or_the_answer_is_marked():
    honest = 0
    for seed in range(6):
        rng, bandit = np.random.default_rng(seed), Bandit(2, seed=seed)
        play(bandit, lambda arm, rng=rng: -np.log(np.linalg.norm(arm - POLES[0])) + 0.3 * rng.normal(), 100)
        found = bandit.recommend()
        low, high = found.interval
        honest += low <= -np.log(np.linalg.norm(found.params - POLES[0])) <= high or bool(found.caveats)
        assert str(found).count("Note: ") == len(found.caveats)
    assert honest >= 5


@pytest.mark.slow
def test_three_singularities_get_a_region_each_in_a_study():
    separated = 0
    for seed in range(5):
        rng, sampler = np.random.default_rng(seed), BMOSampler(seed, algorithm=GuidedZooming(eta=1e-4))
        study = run(lambda t, rng=rng: poles(list(xy(t).values()), rng), 600, sampler=sampler, direction="maximize")
        regions = sampler.regions(study, k=3)
        separated += sorted(held([region.bounds[name] for name in "xy"]) for region in regions) == [[0], [1], [2]]
        assert [region.value for region in regions] == sorted((region.value for region in regions), reverse=True)
        counted = study.trials[-sampler.recommend(study).n_trials :]
        for region in regions:
            inside = [t for t in counted if all(a <= t.params[name] <= b for name, (a, b) in region.bounds.items())]
            assert region.n_trials == len(inside)
            assert region.params in [trial.params for trial in inside]
    assert separated >= 3


@pytest.mark.slow
def test_three_singularities_get_a_region_each_in_an_optimizer():
    separated = 0
    for seed in range(5):
        rng = np.random.default_rng(seed)
        optimizer = Optimizer([(0.0, 1.0)] * 2, random_state=seed, algorithm=GuidedZooming(eta=1e-4))
        result = optimizer.run(lambda x, rng=rng: -poles(x, rng), 600)
        separated += sorted(held(region.bounds) for region in optimizer.regions(3)) == [[0], [1], [2]]
        assert result.regions(2) == optimizer.regions(2)
    assert separated >= 3


def test_among_equal_peaks_a_region_always_holds_the_recommendation():
    for seed in range(6):
        rng, bandit = np.random.default_rng(seed), Bandit(1, seed=seed)
        for arm in rng.random((200, 1)):
            bandit.tell(arm, np.sin(8 * np.pi * arm[0]) + 0.2 * rng.normal())
        best = bandit.recommend().params
        for k in (1, 2):
            assert any(low <= best[0] <= high for region in bandit.regions(k) for low, high in region.bounds)


def test_the_first_region_lies_around_the_recommendation():
    def objective(trial):
        return bowl(trial) + (trial.suggest_categorical("kind", ["good", "bad"]) == "bad")

    study = run(noisy(objective, 0.01), 80)
    region = BMOSampler().regions(study, k=1)[0]
    assert (region.params, region.value) == (pick(study).params, pick(study).value)
    assert region.bounds["kind"] == ("good",)
    assert all(gap({"x": x, "y": y}) < 0.05 for x in region.bounds["x"] for y in region.bounds["y"])
    with pytest.raises(ValueError, match="k=0"):
        BMOSampler().regions(study, k=0)


def test_without_a_replay_the_answer_says_what_it_takes_the_noise_to_be():
    def rugged(trial):
        return bowl(trial) + 0.1 * math.sin(40 * trial.suggest_float("z", 0, 1)) * math.sin(40 * trial.params["x"])

    sparse = run(rugged, 40, sampler=optuna.samplers.RandomSampler(0))
    answer = pick(sparse)
    assert (answer.trial, answer.value) == (sparse.best_trial.number, sparse.best_value)
    assert answer.interval[0] <= answer.value < answer.interval[1]
    assert "best observation" in answer.caveats[0]
    dense = run(noisy(bowl, 0.1), 150, sampler=optuna.samplers.TPESampler(seed=0))
    assert pick(dense).value > dense.best_value + 0.1
    assert "noise is inferred" in pick(dense).caveats[-1]


def test_an_answer_is_marked_if_no_result_is_likely_to_be_feasible():
    def constraints(trial):
        return [0.5 + np.random.default_rng(trial.number).normal()]

    study = run(bowl, 40, sampler=BMOSampler(0, constraints_func=constraints))
    answer = study.sampler.recommend(study)
    assert constraints(study.trials[answer.trial])[0] <= 0
    assert "no result is likely to meet them" in answer.caveats[-1]


@pytest.mark.slow
def test_beside_a_step_a_zoom_gives_the_better_pick_and_the_interval_holds(monkeypatch):
    def reward(point):
        x, y, z = point
        return -2.0 if x + y > 1 else -3 * (1 - x - y) - 3 * (x - y) ** 2 - 6 * (z - 0.4) ** 2

    def mean_log_regret(answers):
        return np.log([-reward(answer.params) for answer in answers]).mean()

    bandits = [Bandit(3, seed=seed) for seed in range(40)]
    for seed, bandit in enumerate(bandits):
        rng = np.random.default_rng(seed)
        play(bandit, lambda arm, rng=rng: reward(arm) + 0.1 * rng.normal(), 100)
    answers = [bandit.recommend() for bandit in bandits]
    assert sum(answer.interval[0] <= reward(answer.params) <= answer.interval[1] for answer in answers) >= 36

    monkeypatch.setattr(zooms, "_predicts_better", lambda one, other, rows: False)
    assert mean_log_regret(answers) < mean_log_regret(
        pickle.loads(pickle.dumps(bandit)).recommend() for bandit in bandits
    ) + math.log(0.95)

"""The Gaussian process against outside oracles."""

from functools import partial

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import multivariate_normal
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern
from sklearn.linear_model import LogisticRegression

from bmo_optuna.core import tuned
from bmo_optuna.core.gp import classifier, features, warp
from bmo_optuna.core.gp.features import FeatureMap
from bmo_optuna.core.gp.kernel import Kernel
from bmo_optuna.core.gp.likelihood import Likelihood, Noise
from bmo_optuna.core.gp.linalg import solve_low_rank
from bmo_optuna.core.gp.posterior import GP
from bmo_optuna.core.gp.region import INDUCING, TrustRegion
from bmo_optuna.core.space.domain import Domain
from bmo_optuna.inputs.encoding import Choice, Interval


def setting(axes, count=30, seed=0):
    rng, domain = np.random.default_rng(seed), Domain(axes)
    points = domain.legalise(rng.random((count, len(axes))))
    feature_map = FeatureMap(
        domain, TrustRegion(np.zeros(len(axes)), np.ones(len(axes)), points[0], np.arange(count)), points
    )
    return feature_map, points, np.sin(5 * points).sum(axis=1) + 0.1 * rng.normal(size=count)


def noisy_covariance(feature_map, points, theta, seeds=None):
    kernel = Kernel(feature_map, theta)
    features = kernel.features(points)
    covariance = kernel(features, features) + kernel.noise * np.eye(len(points))
    if seeds is None:
        return covariance
    smooth = Matern(5**0.5, nu=2.5)(features.columns)
    effect = kernel.common * (1 - tuned.SMOOTH_EFFECT + tuned.SMOOTH_EFFECT * smooth)
    return covariance + effect * np.equal.outer(seeds, seeds)


def prior_mean(feature_map, points):
    return feature_map.trend(points) @ feature_map.trend.coefficients


def finite_differences(function, theta):
    return [(function(theta + step) - function(theta - step)) / 2e-5 for step in 1e-5 * np.eye(len(theta))]


def test_the_posterior_is_scikit_learns(monkeypatch):
    monkeypatch.setattr(features, "_priors", lambda *case: np.array([(0.0, 1e-9)] * 3))
    feature_map, points, targets = setting([Interval()] * 2)
    ours = GP(Kernel(feature_map, np.log([0.3, 0.8, 1.5, 1e-30, 0.3, 0.02])), points, targets, 99)
    theirs = GaussianProcessRegressor(1.5 * Matern([0.3, 0.8], nu=2.5), alpha=0.02, optimizer=None).fit(points, targets)
    probes = np.random.default_rng(1).random((9, 2))
    for (mean, variance), at in ((ours.predict(probes), probes), ((ours.fitted, ours.fitted_variance), points)):
        np.testing.assert_allclose([mean, np.sqrt(variance)], theirs.predict(at, return_std=True), atol=1e-6)


@pytest.mark.parametrize("seeds", [None, np.arange(30) // 4])
def test_the_gradient_is_the_finite_difference(seeds):
    feature_map, points, targets = setting([Interval(), Choice((1, 1, 1)), Interval()])
    theta = np.log([0.4, 0.7, 1.3, 0.8, 0.5, 0.3, 0.1])

    def log_likelihood(theta):
        return multivariate_normal(
            prior_mean(feature_map, points), noisy_covariance(feature_map, points, theta, seeds)
        ).logpdf(targets)

    differences = finite_differences(log_likelihood, theta)
    likelihood = Likelihood(feature_map, feature_map(points), theta, Noise(seeds=seeds))
    gradient, _ = likelihood.derivatives(targets - likelihood.mean)
    np.testing.assert_allclose(gradient, differences, atol=1e-4)


@pytest.mark.parametrize("seeds", [None, np.arange(30) // 4])
def test_the_curvature_is_the_average_information(seeds):
    feature_map, points, targets = setting([Interval(), Choice((1, 1, 1)), Interval()])
    theta = np.log([0.4, 0.7, 1.3, 0.8, 0.5, 0.3, 0.1])
    covariance = partial(noisy_covariance, feature_map, points, seeds=seeds)

    alpha = np.linalg.solve(covariance(theta), targets - prior_mean(feature_map, points))
    slopes = finite_differences(covariance, theta)
    products = np.column_stack([slope @ alpha for slope in slopes])
    information = products.T @ np.linalg.solve(covariance(theta), products) / 2
    likelihood = Likelihood(feature_map, feature_map(points), theta, Noise(seeds=seeds))
    _, half = likelihood.derivatives(targets - likelihood.mean)
    np.testing.assert_allclose(half.T @ half, information, atol=1e-4)


@pytest.mark.parametrize("shape", [(30, 5), (5, 5), (5, 30)])
def test_the_low_rank_solution_is_numpys(shape):
    rng = np.random.default_rng(0)
    factor = rng.normal(size=shape)
    diagonal, vector = rng.uniform(0.1, 2, (2, shape[1]))
    expected = np.linalg.solve(factor.T @ factor + np.diag(diagonal), vector)
    np.testing.assert_allclose(solve_low_rank(factor, diagonal, vector), expected, atol=1e-9)


@pytest.mark.parametrize(("support", "tolerance"), [(150, 1e-6), (100, 0.02)])
def test_the_posterior_on_shared_seeds_is_the_textbooks(support, tolerance):
    feature_map, points, targets = setting([Interval()] * 2, 150)
    theta, seeds = np.log([0.6, 0.6, 1, 0.2, 0.3, 0.05]), np.random.default_rng(0).integers(30, size=150)
    kernel = Kernel(feature_map, theta)
    signal = kernel(*[kernel.features(points)] * 2)
    gains = signal @ np.linalg.inv(noisy_covariance(feature_map, points, theta, seeds))
    means = prior_mean(feature_map, points) + gains @ (targets - prior_mean(feature_map, points))
    expected = means, np.diag(signal - gains @ signal)
    posterior = GP(kernel, points, targets, support, Noise(seeds=seeds))
    np.testing.assert_allclose((posterior.fitted, posterior.fitted_variance), expected, atol=tolerance)
    np.testing.assert_allclose(posterior.predict(points), expected, atol=tolerance)


def test_pooling_stays_close_to_the_exact_posterior():
    def largest_errors(seed):
        feature_map, points, targets = setting([Interval()] * 2, 300, seed)
        kernel = Kernel(feature_map, np.log([0.6, 0.6, 1, 0.2, 0.3, 0.05]))
        probes = np.random.default_rng([1, seed]).random((20, 2))
        exact, pooled = (GP(kernel, points, targets, support).predict(probes) for support in (300, INDUCING))
        return np.abs(np.subtract(pooled, exact)).max(axis=1)

    of_mean, of_variance = np.median([largest_errors(seed) for seed in range(60)], axis=0)
    assert of_mean < 0.03
    assert of_variance < 0.003


def test_expecting_pending_points_is_conditioning_on_a_little_less_than_their_means():
    feature_map, points, targets = setting([Interval()] * 2)
    kernel, (pending, probes) = (
        Kernel(feature_map, np.log([0.3, 0.3, 1, 0.2, 0.3, 0.01])),
        np.random.default_rng(1).random((2, 5, 2)),
    )
    before = GP(kernel, points, targets, 99)
    mean, variance = before.predict(pending)
    expected = mean - tuned.PENDING_SHORTFALL * np.sqrt(variance)
    told = GP(kernel, np.vstack([points, pending]), np.append(targets, expected), 99)
    np.testing.assert_allclose(before.fantasize(pending).predict(probes), told.predict(probes), atol=1e-7)


@pytest.mark.parametrize("transform", warp.WARPS)
def test_warps_increase_and_know_their_slopes(transform):
    scores = np.linspace(-9, 4, 20_001)
    targets, log_slopes = transform(scores)
    np.testing.assert_allclose(np.gradient(targets, scores), np.exp(log_slopes), rtol=1e-3)


@pytest.mark.parametrize("transform", warp.WARPS[:2])
def test_how_badly_a_run_diverged_hardly_changes_the_other_targets(transform):
    good = np.linspace(-2, 2, 20)
    mild, wild = (warp.standardised(transform, np.append(good, bad))[0] for bad in (-1e3, -1e12))
    np.testing.assert_allclose(mild, wild, atol=0.02)


def test_a_cliff_is_found_and_a_long_tail_is_not():
    good = -np.linspace(0, 1, 10)
    assert warp.beyond_cliff(np.append(good, [-20, -20.1])).tolist() == [False] * 10 + [True] * 2
    assert warp.beyond_cliff(np.append(good, -20)) is None
    assert warp.beyond_cliff(np.append(good, -1e9)).tolist() == [False] * 10 + [True]
    assert warp.beyond_cliff(-(1.5 ** np.arange(20))) is None
    assert warp.beyond_cliff(np.repeat([0.0, -1.0], 10)) is None


@pytest.mark.parametrize("valid", [4, 10, 20])
def test_a_sloping_penalty_is_a_cliff_even_if_most_results_have_it(valid):
    slope = np.linspace(0, 1, 50)
    penalised = np.arange(50) >= valid
    assert warp.beyond_cliff(slope - 1e9 * penalised).tolist() == penalised.tolist()


def test_a_few_results_on_a_high_peak_are_no_cliff():
    assert warp.beyond_cliff(np.append([100, 101, 102, 103], np.linspace(0, 1, 50))) is None


def test_known_noise_is_scikit_learns_alpha(monkeypatch):
    monkeypatch.setattr(features, "_priors", lambda *case: np.array([(0.0, 1e-9)] * 3))
    feature_map, points, targets = setting([Interval()] * 2)
    known = np.linspace(0, 0.5, 30)
    ours = GP(Kernel(feature_map, np.log([0.3, 0.8, 1.5, 1e-30, 0.3, 0.02])), points, targets, 99, Noise(known))
    theirs = GaussianProcessRegressor(1.5 * Matern([0.3, 0.8], nu=2.5), alpha=0.02 + known, optimizer=None)
    expected = theirs.fit(points, targets).predict(points, return_std=True)
    np.testing.assert_allclose([ours.fitted, np.sqrt(ours.fitted_variance)], expected, atol=1e-6)


def test_the_classifiers_mode_is_scikit_learns_logistic_regression():
    rng = np.random.default_rng(0)
    basis = rng.normal(size=(200, 3))
    events = rng.random(200) < expit(basis @ [2, -1, 0])
    ours = classifier.laplace(basis, events, np.full(3, 0.5), np.zeros(3))
    theirs = LogisticRegression(C=2, fit_intercept=False, tol=1e-9).fit(basis, events)
    np.testing.assert_allclose(ours.weights, theirs.coef_[0], atol=0.01)


def test_leaving_a_result_out_is_conditioning_on_the_others():
    feature_map, points, targets = setting([Interval()] * 2)
    kernel = Kernel(feature_map, np.log([0.3, 0.3, 1, 0.2, 0.3, 0.01]))
    mean, variance = GP(kernel, points[1:], targets[1:], 99).predict(points[:1])
    left_out = np.array(GP(kernel, points, targets, 99).leave_one_out())[:, 0]
    np.testing.assert_allclose(left_out, [mean[0], variance[0] + 0.01], atol=1e-7)

"""The likelihood, filter and smoother against sums over all regime paths."""

import itertools

import numpy as np
import pytest
from oracles import full_model, path_sum, path_weights, random_params
from scipy.special import softmax

import regimetest as rt
from regimetest.base.inputs import read_sample
from regimetest.models.fit import Fit
from regimetest.models.markov import ergodic

KINDS = [rt.ARParams, rt.RegressionParams]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("p, M, q, k", list(itertools.product(range(4), (2, 3), (1, 2), (0, 2))))
def test_likelihood_is_the_sum_over_paths(kind, p, M, q, k):
    rng = np.random.default_rng([p, M, q, k])
    params, y, x = random_params(rng, kind, M, p, q, k), rng.normal(size=(7, q)), rng.random((7, k))
    value = full_model(kind, p).loglik(y, params, x if k else None)
    assert value == pytest.approx(path_sum(y, x, params), abs=1e-9)


@pytest.mark.parametrize("outlier", [0, 50])
@pytest.mark.parametrize(
    "kind, p, M, q, k",
    [
        (rt.ARParams, 0, 2, 1, 0),
        (rt.ARParams, 1, 2, 1, 0),
        (rt.ARParams, 4, 2, 1, 0),
        (rt.ARParams, 1, 3, 1, 0),
        (rt.ARParams, 2, 3, 2, 1),
        (rt.RegressionParams, 2, 3, 2, 1),
    ],
)
def test_vector_path_agrees_with_plain_filter(kind, p, M, q, k, outlier):
    rng, model = np.random.default_rng(1), full_model(kind, p)
    y = rng.normal(size=(60, q))
    y[30] += 2 * outlier
    sample = read_sample(y, rng.normal(size=(60, k)))
    many = [random_params(rng, kind, M, p, q, k) for _ in range(11)]
    plain = [model.loglik(y, params, sample.exog) for params in many]
    assert np.isfinite(plain).all()
    vector = model.family.observed(sample, floor=0.0).logliks([*map(model.family.dynamics, many)])
    np.testing.assert_allclose(vector, plain, rtol=1e-11)


@pytest.mark.parametrize(
    "transition", [[[0.9, 0.1], [0, 1]], [[0, 1], [1, 0]], [[0.5, 0.5], [0.3, 0.7]]]
)
def test_outliers_and_boundary_chains_match_the_path_sum(transition):
    y = np.random.default_rng(2).normal(size=(8, 1))
    y[4] = 100
    params = rt.ARParams([0, 2], [0.5, 0.2], [4, 1], transition)
    expected = path_sum(y, np.empty((8, 0)), params)
    assert rt.SwitchingAR(2).loglik(y, params) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("p, M", [(0, 2), (1, 3), (2, 2)])
def test_probabilities_and_best_path_match_enumeration(kind, p, M):
    rng = np.random.default_rng([3, p])
    params, y, x = random_params(rng, kind, M, p, 2, 1), rng.normal(size=(8, 2)), rng.random((8, 1))
    fit = Fit(full_model(kind, p), params, read_sample(y, x), True)
    paths, weights = path_weights(y, x, params)
    smoothed = np.einsum("n,ntm->tm", softmax(weights), np.eye(M)[paths])
    np.testing.assert_allclose(fit.smoothed, smoothed[p:], atol=1e-12)
    early, early_weights = path_weights(y[:5], x[:5], params)
    np.testing.assert_allclose(
        fit.filtered.loc[4], softmax(early_weights) @ np.eye(M)[early[:, 4]], atol=1e-12
    )
    if kind is rt.ARParams and p:  # the path of the states covers the lags' regimes too
        assert list(fit.most_likely_path) == list(paths[weights.argmax(), p:])


def test_residuals_recover_the_shocks_when_regimes_are_plain():
    model, shocks = rt.SwitchingAR(1), np.random.default_rng(4).normal(size=200)
    params = rt.ARParams([0, 100], [0.5], [1, 4], [[0.9, 0.1], [0.2, 0.8]])
    drawn = model.simulate(params, 200, shocks=shocks, rng=0)
    fit = Fit(model, params, read_sample(drawn.y), True)
    assert list(fit.most_likely_path) == list(drawn.regimes[1:])
    np.testing.assert_allclose(fit.standardized_residuals, shocks[1:], atol=1e-9)
    np.testing.assert_allclose(fit.residuals, (shocks * (1 + drawn.regimes))[1:], atol=1e-9)


def test_ergodic_distribution():
    rng = np.random.default_rng(5)
    for M in (1, 2, 3, 5):
        transition = rng.dirichlet(np.ones(M), M)
        np.testing.assert_allclose(ergodic(transition) @ transition, ergodic(transition))
    sticky = np.array([[1, 1e-20, 0], [0, 1, 2e-20], [4e-20, 0, 1]])
    np.testing.assert_allclose(ergodic(sticky), np.array([4, 2, 1]) / 7)
    np.testing.assert_allclose(ergodic(np.eye(2)), [0.5, 0.5])

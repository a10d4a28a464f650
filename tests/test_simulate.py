"""Simulated series against their defining equations and their moments."""

import numpy as np
import pytest
from oracles import full_model, random_params
from scipy import stats

import regimetest as rt
from regimetest.base.inputs import read_sample
from regimetest.models.linear.simulation import fit_regressors

CHAIN = [[0.9, 0.1], [0.5, 0.5]]


@pytest.mark.parametrize("kind", [rt.ARParams, rt.RegressionParams])
def test_series_obey_the_equation(kind):
    rng, model = np.random.default_rng(0), full_model(kind, 2)
    params, x, shocks = (
        random_params(rng, kind, 3, 2, 2, 1),
        rng.random((50, 1)),
        rng.random((50, 2)),
    )
    drawn = model.simulate(params, 50, x, shocks=shocks, rng=1)
    y, s = drawn.y, drawn.regimes
    for t in range(2, 50):
        if kind is rt.ARParams:
            lags = sum(params.ar[j] @ (y[t - 1 - j] - params.mean[s[t - 1 - j]]) for j in (0, 1))
            mean = params.mean[s[t]] + lags + x[t] @ params.exog_coef
        else:
            lags = sum(params.ar[s[t], j] @ y[t - 1 - j] for j in (0, 1))
            mean = params.intercept[s[t]] + lags + x[t] @ params.exog_coef[s[t]]
        error = np.linalg.cholesky(params.variance[s[t]]) @ shocks[t]
        np.testing.assert_allclose(y[t], mean + error, atol=1e-10)


def test_the_chain_moves_by_rows_and_starts_in_its_long_run():
    model, params = rt.SwitchingAR(1), rt.ARParams([0, 2], [0.9], [1, 1], CHAIN)
    s = model.simulate(params, 100_000, rng=0).regimes
    assert [s[1:][s[:-1] == i].mean() for i in (0, 1)] == pytest.approx([0.1, 0.5], abs=0.01)
    first = np.array([model.simulate(params, 1, rng=i).y[0] for i in range(1500)])
    assert first.mean() == pytest.approx(1 / 3, abs=0.2)
    assert first.var() == pytest.approx(1 / 0.19 + 4 * 5 / 36, rel=0.12)


def test_given_paths_first_regimes_and_unit_roots():
    model, params = rt.SwitchingAR(1), rt.ARParams([0, 2], [1.0], 1, [[0.9, 0.1], [0, 1]])
    assert model.simulate(params, 50, rng=0).regimes.all()
    assert model.simulate(params, 50, initial_regime=0, rng=0).regimes[0] == 0
    drawn = model.simulate(params, 4, regimes=[0, 0, 1, 1], shocks=np.ones(4))
    np.testing.assert_allclose(drawn.y, [1, 2, 5, 6])


def test_student_shocks_have_unit_variance():
    y = rt.SwitchingAR(0).simulate(rt.ARParams([0]), 20_000, shocks=("t", 5), rng=0).y
    assert stats.kstest(y, stats.t(5, scale=np.sqrt(3 / 5)).cdf).pvalue > 0.01


def test_joint_simulation_obeys_both_equations():
    rng = np.random.default_rng(1)
    sample = read_sample(rng.normal(3, 1, 80), rng.normal(2, 1, (80, 2)))
    params = rt.ARParams([0, 2], [0.5], [1, 4], CHAIN, [0.7, -0.4])
    law, s, shocks = fit_regressors(sample, [1], 1), rng.integers(2, size=80), rng.random((80, 2))
    y, x = rt.SwitchingAR(1).family.generate_jointly(params, s[None], shocks[None], sample, law)
    y, x, z = y[0, :, 0], x[0], y[0, :, 0] - params.mean[s]
    errors = z[1:] - 0.5 * z[:-1] - x[1:] @ params.exog_coef
    np.testing.assert_allclose(errors, ((1 + s) * shocks[:, 0])[1:], atol=1e-10)
    np.testing.assert_array_equal(x[:, 0], sample.exog[:, 0])

    def terms(y, x):
        return np.column_stack([np.ones(79), y[:-1], x[:-1, 1], x[1:, 0]])

    coef, squares = np.linalg.lstsq(terms(sample.y, sample.exog), sample.exog[1:, 1])[:2]
    expected = terms(y, x) @ coef + np.sqrt(squares / 79) * shocks[1:, 1]
    np.testing.assert_allclose(x[1:, 1], expected, atol=1e-10)

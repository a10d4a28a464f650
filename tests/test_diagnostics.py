"""Forecast residuals, their tests and sandwich errors, against independent computations."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import regimetest as rt
from regimetest.base.inputs import read_sample
from regimetest.models.diagnostics import forecast_residuals, statistics
from regimetest.models.fit import Fit

CHAIN = [[0.9, 0.1], [0.2, 0.8]]
COVARIANCES = [[[1, 0.6], [0.6, 1]], [[4, -1], [-1, 2]]]
PAIR = rt.ARParams([[0, 0], [2, -1]], [[[0.3, 0.1], [0, 0.4]]], COVARIANCES, CHAIN)


def at(model, params, y, **reading):
    return Fit(model, params, read_sample(y, **reading), True, estimated=False)


@pytest.mark.parametrize("df", [None, 4.0])
def test_residuals_are_the_likelihood_integrated_over_the_last_observation(df):
    model = rt.SwitchingAR(1, distribution="t" if df else "normal")
    params = replace(PAIR, df=df)
    y = model.simulate(params, 6, rng=1).y
    nodes, weights = np.polynomial.legendre.leggauss(24)

    def quadrature(end):  # over (-inf, end), through the tangent
        half = (np.arctan(end / 2) + np.pi / 2) / 2
        angles = half * (nodes + 1) - np.pi / 2
        return list(zip(2 * np.tan(angles), 2 * half * weights / np.cos(angles) ** 2))

    def density(first, second):
        sample = replace(read_sample(y), y=np.vstack([y[:-1], [first, second]]))
        return np.exp(model.family.filter(sample, params)[0][-1])

    def mass(first, end):
        return sum(weight * density(first, second) for second, weight in quadrature(end))

    (a, b), everything = y[-1], np.inf
    marginal = sum(weight * mass(first, everything) for first, weight in quadrature(a))
    expected = [marginal, mass(a, b) / mass(a, everything)]
    found = stats.norm.cdf(forecast_residuals(at(model, params, y))[-1])
    np.testing.assert_allclose(found, expected, atol=2e-3)


@pytest.mark.parametrize(
    ("model", "params", "driven"),
    [
        (rt.SwitchingAR(1, distribution="t", missing="skip"), replace(PAIR, df=4), False),
        (
            rt.SwitchingRegression(1, ("ar", "variance")),
            rt.RegressionParams(
                0, [[0.8], [-0.3]], [1, 9], CHAIN, transition_slopes=[[[0, 2], [-2, 0]]]
            ),
            True,
        ),
        (
            rt.SwitchingGARCH(distribution="t"),
            rt.GARCHParams([0.1, 1], 0.1, 0.8, CHAIN, df=5),
            False,
        ),
    ],
    ids=["t with gaps", "driven", "GARCH"],
)
def test_at_the_truth_residuals_are_independent_normals(model, params, driven):
    drivers = {"transition_exog": np.random.default_rng(0).normal(size=8000)} if driven else {}
    y, gaps = model.simulate(params, 8000, rng=1, **drivers).y, getattr(model, "missing", "raise")
    if gaps == "skip":
        y[100:7900:50] = np.nan
    fit = at(model, params, y, missing=gaps, **drivers)
    z = forecast_residuals(fit)
    assert (~np.isnan(z[:, 0])).sum() == fit.nobs
    assert stats.kstest(z[~np.isnan(z)], "norm").pvalue > 0.001
    assert stats.chi2.sf(statistics(z, 5).reshape(3, -1)[:, -1], [5, 5, 2]).min() > 0.001


def test_an_outlier_keeps_its_size():
    y = np.array([0.5, -60, 0.1, 45])
    z = forecast_residuals(at(rt.SwitchingAR(0), rt.ARParams([0]), y))
    np.testing.assert_allclose(z[:, 0], y)


def test_statistics_agree_with_statsmodels():
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.tsa.api import VAR

    var = VAR(np.random.default_rng(0).standard_t(5, (201, 2))).fit(1)
    found = statistics(var.resid, 6).reshape(3, 3)
    for row, power in ((0, 1), (1, 2)):
        theirs = acorr_ljungbox(var.resid[:, 1] ** power, [6])["lb_stat"].item()
        assert found[row, 2] == pytest.approx(theirs)
    assert found[2, 1] == pytest.approx(stats.jarque_bera(var.resid[:, 0]).statistic)
    hosking = var.test_whiteness(6, adjusted=True).test_statistic  # n * n where ours has n (n + 2)
    assert found[0, 0] == pytest.approx(hosking * 202 / 200)


def test_each_test_finds_its_own_fault():
    rng, model = np.random.default_rng(3), rt.SwitchingAR(1)
    series = {
        "autocorrelation": rt.SwitchingAR(2).simulate(rt.ARParams([0], [0, 0.6]), 400, rng=0).y,
        "ARCH": rng.normal(size=400) * np.tile(np.repeat([1, 3], 20), 10),
        "error law": rng.exponential(size=400),
    }
    for test, y in series.items():
        found = model.fit(y, regimes=1).diagnostics(n_sim=19, n_jobs=1)
        assert found.table.loc[test, "pvalue"] == 0.05
    assert "distribution='t'" in found.summary() and "too few" in found.summary(0.01)
    fat = at(replace(model, distribution="t"), rt.ARParams([1], [0], df=5), y).diagnostics(n_sim=19)
    assert "look for outliers" in fat.summary() and "distribution" not in fat.cures["error law"]


def test_a_switching_fit_with_gaps_is_tested_shown_and_saved():
    model = rt.SwitchingAR(1, missing="skip")
    y = pd.DataFrame(model.simulate(PAIR, 200, rng=0).y, pd.period_range("1970Q1", periods=200))
    y.iloc[50:54] = np.nan
    fit = model.fit(y, start=PAIR)
    found, again = (fit.diagnostics(4, n_sim=19, n_jobs=n) for n in (1, 2))
    assert found.table.equals(again.table) and found.table.shape == (9, 2) and not found.notes
    assert found.residuals.index[found.residuals["0"].isna()].equals(y.index[50:55])
    assert repr(rt.load(found.to_json())) == repr(found)
    figure = found.plot()
    assert len(figure.axes) == 8
    plt.close(figure)
    with pytest.raises(ValueError, match="too few to test 150"):
        fit.diagnostics(150)


def test_one_regime_sandwich_is_whites():
    import statsmodels.api as sm

    x, noise = np.random.default_rng(0).normal(size=(2, 300))
    y = 1 + x + noise * (0.3 + np.abs(x))
    y[[20, 21, 90]] = np.nan
    fit = rt.SwitchingRegression(0, missing="skip").fit(y, 1, x + 5)
    theirs = sm.OLS(y, sm.add_constant(x + 5), missing="drop").fit(cov_type="HC0")
    expected = [*theirs.bse, (theirs.resid**2).std() / np.sqrt(297)]
    np.testing.assert_allclose(fit.to_frame(errors="sandwich")["se"], expected, rtol=1e-4)


def test_hamiltons_sandwich_agrees_with_statsmodels():
    from statsmodels.tsa.api import MarkovAutoregression

    y = rt.datasets.load("hamilton_gnp")
    start = rt.ARParams([-0.36, 1.16], [0, -0.06, -0.25, -0.21], 0.6, [[0.75, 0.25], [0.1, 0.9]])
    ours = rt.SwitchingAR(4, "mean").fit(y, start=start).to_frame(errors="sandwich")
    names = ["transition[0, 0]", "transition[1, 0]", "mean[0]", "mean[1]", "variance"]
    ours = ours.loc[[*names, *(f"ar[lag {j}]" for j in range(1, 5))]]
    model = MarkovAutoregression(y.to_numpy(), 2, order=4, switching_ar=False)
    theirs = model.smooth(ours["estimate"].to_numpy(), cov_type="robust")
    np.testing.assert_allclose(ours["se"], theirs.bse, rtol=2e-3)

"""Value at risk and its backtest, against closed forms, simulation and MSGARCH."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, stats

import regimetest as rt
from regimetest.base.montecarlo import Streams
from regimetest.models.fit import Fit
from regimetest.models.forecast import simulate_paths
from regimetest.models.scoring import breach_tests

GJR = rt.SwitchingGARCH(distribution="t", asymmetric=True, n_starts=8)
CHAIN = [[0.9, 0.1], [0.2, 0.8]]
TRUTH = rt.GARCHParams([0.05, 1.0], 0.03, [0.8, 0.6], CHAIN, gamma=0.15, df=7)
COVARIANCE = np.array([[1.0, 0.5], [0.5, 2.0]])
CASES = {
    "garch": (GJR, TRUTH),
    "hamilton": (rt.SwitchingAR(2), rt.ARParams([-2, 1], [0.5, -0.3], [4, 1], CHAIN)),
    "fat": (rt.SwitchingAR(1, distribution="t"), rt.ARParams([-2, 1], [0.5], [4, 1], CHAIN, df=5)),
}


def at(model, params, y, **data):
    return Fit(model, params, model.family.read(y, **data)[1], True, estimated=False)


@pytest.fixture(scope="module")
def returns():
    dates = pd.bdate_range("2001-01-01", periods=400)
    return pd.Series(GJR.simulate(TRUTH, 400, rng=0).y, dates, name="return")


@pytest.fixture(scope="module")
def record(returns):
    return rt.backtest(returns, GJR, window=300, refit=40, level=0.1, n_jobs=1)


def test_one_normal_regime_has_the_closed_form_at_any_horizon():
    fit = at(rt.SwitchingAR(1), rt.ARParams(mean=1, ar=[0.5], variance=4), [0.0, 2.0, 5.0])
    z = stats.norm.ppf(0.01)
    tail = np.array([z, -stats.norm.pdf(z) / 0.01])
    one, three = fit.risk(0.01), fit.risk(0.01, 3)
    np.testing.assert_allclose([one.var, one.es], 3 + 2 * tail, rtol=1e-10)
    exact = 3 + 4 * 0.875 + 2 * np.linalg.norm([1.75, 1.5, 1]) * tail
    figures, errors = three.table.to_numpy().reshape(2, 2)
    assert (np.abs(figures - exact) < 3.5 * errors).all()
    assert (one.n_sim, three.n_sim) == (0, 100_000)


def test_simulated_standard_errors_are_the_spread_over_seeds():
    fit = at(*CASES["hamilton"], [0.0, 2.0, 5.0, 1.0])
    tables = pd.concat(fit.risk(0.05, 2, n_sim=2000, rng=seed).table for seed in range(100))
    np.testing.assert_allclose(tables.iloc[:, :2].std(), tables.iloc[:, 2:].mean(), rtol=0.25)


def test_one_student_gjr_regime_has_the_closed_form():
    params = rt.GARCHParams(0.1, 0.05, 0.8, gamma=0.1, df=5)
    variance = 0.1 + 0.15 * 9 + 0.8 * (0.1 + 0.05 * 4 + 0.8 * 1)
    law = stats.t(5, scale=np.sqrt(variance * 3 / 5))
    found = at(GJR, params, [2.0, -3.0]).risk(0.025)
    assert found.var == pytest.approx(law.ppf(0.025), rel=1e-9)
    assert found.es == pytest.approx(law.expect(ub=law.ppf(0.025)) / 0.025, rel=1e-7)


@pytest.mark.parametrize("case", CASES)
def test_exact_risk_integrates_the_likelihood_of_one_more_date(case):
    model, params = CASES[case]
    y = model.simulate(params, 12, rng=1).y
    found, before = at(model, params, y).risk(0.05), model.loglik(y, params)

    def moments(value):
        density = np.exp(at(model, params, np.append(y, value)).loglik - before)
        return np.array([density, value * density])

    mass, mean = integrate.quad_vec(moments, -np.inf, found.var, epsrel=1e-6)[0]
    assert (mass, mean / 0.05) == pytest.approx((0.05, found.es), rel=1e-5)


def test_portfolios_regressors_and_drivers_match_simulated_paths():
    rng = np.random.default_rng(0)
    model = rt.SwitchingRegression(0, ("intercept", "variance"))
    params = rt.RegressionParams(
        intercept=[[0, 1], [-3, 0]],
        exog_coef=[[[1.0, -2.0]]] * 2,
        variance=[COVARIANCE, 4 * COVARIANCE],
        transition=CHAIN,
        transition_slopes=[[[0, 2], [-1, 0]]],
    )
    y = pd.DataFrame(rng.normal(size=(30, 2)), columns=["a", "b"])
    fit = at(model, params, y, exog=rng.normal(size=30), transition_exog=rng.normal(size=30))
    future = {"exog": [2.0], "transition_exog": [1.0]}
    moves = model.family.chain.matrices(params, np.ones((1, 1)))
    draws = simulate_paths(fit, fit.history, np.full((1, 1), 2.0), 100_000, Streams(0), moves)[0]
    each = fit.risk(0.05, **future).var
    mixed = fit.risk([0.01, 0.05], weights={"b": -1, "a": 2}, **future).var
    assert each.index.tolist() == ["a", "b"] and mixed.index.tolist() == [0.01, 0.05]
    np.testing.assert_allclose((draws.T < each.to_numpy()).mean(axis=0), 0.05, atol=0.0025)
    assert ([2, -1] @ draws < mixed[0.05]).mean() == pytest.approx(0.05, abs=0.0025)


def test_a_missing_lag_is_simulated_and_said():
    model, params = rt.SwitchingAR(2, missing="skip"), CASES["hamilton"][1]
    found = at(model, params, [0.0, 1.0, 2.0, 1.0, np.nan, 1.0]).risk(0.05, n_sim=2000)
    assert found.n_sim and found.es < found.var and "is missing" in found.summary()


def test_smi_risk_is_msgarchs(shared):
    smi = pd.read_csv(shared / "data" / "SMI.csv")["SMI"].to_numpy()
    stay, leave = 0.978348086740, 0.998703301894
    params = rt.GARCHParams(
        omega=[0.021631876185, 0.020659831566],
        alpha=[0.087024443479, 0.005396009353],
        beta=[0.881493722371, 0.994040728662],
        transition=[[stay, 1 - stay], [leave, 1 - leave]],
    )
    inside = at(rt.SwitchingGARCH(), params, smi[:1999]).risk([0.01, 0.05])
    np.testing.assert_allclose(inside.table, [[-4.967, -5.730], [-3.510, -4.419]], atol=0.05)
    assert at(rt.SwitchingGARCH(), params, smi).risk(0.01).var == pytest.approx(-2.430, abs=0.05)


def test_a_backtests_rows_are_the_risk_and_likelihood_of_its_fits(returns, record):
    assert record.fits.index.equals(returns.index[[300, 340, 380]])
    assert record.fits["loglik"].iloc[1] == GJR.loglik(returns[40:340], record.params[1])
    before, after = (at(GJR, record.params[1], returns[40:end]) for end in (350, 351))
    row, risk = record.forecasts.loc[returns.index[350]], before.risk(0.1)
    assert (row["var"], row["es"]) == pytest.approx((risk.var, risk.es), rel=1e-10)
    assert row["log_score"] == pytest.approx(after.loglik - before.loglik, abs=1e-9)
    assert record.breaches == (returns[300:] < record.forecasts["var"]).sum() > 0


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize(("model", "regimes"), [(GJR, 2), (rt.SwitchingAR(1), 1)])
@pytest.mark.parametrize("first", [340, 355])
def test_no_forecast_changes_with_its_own_or_later_data(model, regimes, expanding, first, returns):
    changed = returns.copy()
    changed.iloc[first:] = 1 - 5 * changed.iloc[first:]
    options = {"window": 300, "refit": 40, "expanding": expanding}
    a, b = (
        rt.backtest(y, model, regimes, n_jobs=n_jobs, **options).forecasts[["var", "es"]].to_numpy()
        for y, n_jobs in ((returns, 1), (changed[:370], 2))
    )
    np.testing.assert_array_equal(a[: first - 299], b[: first - 299])
    assert (a[first - 299] != b[first - 299]).all()


def test_gaps_and_portfolios_are_backtested():
    y = np.random.default_rng(0).normal(size=(120, 2))
    y[90] = np.nan
    model = rt.SwitchingAR(1, missing="skip")
    found = rt.backtest(y, model, 1, window=60, refit=31, expanding=True, weights=[1, -1])
    assert len(found.forecasts) == 58 and "Gaps leave 2" in found.summary()
    assert found.fits["nobs"].tolist() == [59, 89]
    alone = model.fit(y[:60], 1).risk(0.05, weights=[1, -1])
    assert found.forecasts["var"].iloc[0] == pytest.approx(alone.var)


def test_breach_tests_match_their_textbook_forms():
    rng = np.random.default_rng(3)
    y, var = rng.normal(size=500), -1.4 + 0.2 * rng.normal(size=500)
    hits, table = pd.Series(1.0 * (y < var)), breach_tests(y, var, 0.05, rng)
    kupiec = 2 * np.diff(stats.binom.logpmf(hits.sum(), 500, [0.05, hits.mean()]))[0]
    moves = pd.crosstab(hits.shift(), hits)
    markov = stats.chi2_contingency(moves, correction=False, lambda_="log-likelihood").statistic
    x = np.column_stack([var, np.roll(y, 1) ** 2, *(hits.shift(lag) for lag in range(1, 5))])
    fitted = sm.OLS(hits[4:] - 0.05, sm.add_constant(x[4:])).fit().fittedvalues
    expected = [kupiec, markov, kupiec + markov, fitted @ fitted / (0.05 * 0.95)]
    np.testing.assert_allclose(table["statistic"], expected, rtol=1e-9)
    np.testing.assert_allclose(table["pvalue"], stats.chi2.sf(expected, [1, 1, 2, 7]), rtol=1e-8)
    none = breach_tests(y, np.full(500, -9.0), 0.05, rng)
    assert none["mc_pvalue"].tolist()[:3] == [0.001, 1.0, 0.001] and none["df"].iloc[3] == 2


def test_the_comparison_is_a_t_test_with_newey_west_errors(returns, record):
    plain = rt.backtest(returns, rt.SwitchingAR(0), 1, window=280, level=0.1)
    table = record.compare(plain, lags=3)
    for name, sign in (("log_score", 1), ("quantile_loss", -1)):
        gains = sign * (record.forecasts[name] - plain.forecasts[name]).dropna().to_numpy()
        peer = sm.OLS(gains, np.ones(100)).fit(cov_type="HAC", cov_kwds={"maxlags": 3})
        row = table.loc[name.replace("_", " "), ["statistic", "pvalue"]]
        np.testing.assert_allclose(row, [peer.tvalues[0], peer.pvalues[0]], rtol=1e-9)
    with pytest.raises(ValueError, match="outcomes differ"):
        record.compare(rt.backtest(2 * returns, rt.SwitchingAR(0), 1, level=0.1))
    with pytest.raises(ValueError, match="levels differ"):
        record.compare(rt.backtest(returns, rt.SwitchingAR(0), 1))


def test_results_are_saved_and_drawn(returns, record):
    risk = at(GJR, TRUTH, returns).risk([0.01, 0.05], 2, n_sim=2000)
    assert repr(rt.load(risk.to_json())) == repr(risk)
    loaded = rt.load(record.to_json())
    pd.testing.assert_frame_equal(loaded.forecasts, record.forecasts)
    assert repr(loaded) == repr(record) and loaded.params == record.params
    figure, ax = plt.subplots()
    assert loaded.plot(ax=ax) is figure and len(ax.lines[-1].get_xdata()) == record.breaches
    plt.close(figure)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda y: at(GJR, TRUTH, y).risk(0.99), "level=0.01"),
        (lambda y: at(GJR, TRUTH, y).risk([]), "empty"),
        (lambda y: at(GJR, TRUTH, y).risk(0.01, 0), "at least 1"),
        (lambda y: at(GJR, TRUTH, y).risk(0.001, 5, n_sim=1000), "at least 20000"),
        (lambda y: at(GJR, TRUTH, y).risk(weights=[1, 1]), "a number for each"),
        (lambda y: at(GJR, TRUTH, y).risk(weights={"x": 1}), "must name the series"),
        (lambda y: rt.backtest(y, GJR, window=395), "Shorten the window"),
        (lambda y: rt.backtest(y, GJR, window=8), "lengthen it"),
        (lambda y: rt.backtest(y, GJR, level=0.95), "below 0.5"),
        (lambda y: rt.backtest(y.to_numpy().reshape(-1, 2), rt.SwitchingAR(0)), "weights"),
    ],
)
def test_bad_input_names_its_cause(call, words, returns):
    with pytest.raises(ValueError, match=words):
        call(returns)

"""Estimates against published values, statsmodels, closed forms and invariances."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from oracles import full_model, random_params

import regimetest as rt
from regimetest.base.inputs import read_sample
from regimetest.models.fit import Fit
from regimetest.models.params import from_vector, to_vector

BOTH = ("mean", "variance")
COLUMNS = [(1, "mean"), (2, "mean"), (2, BOTH), (3, "mean"), (3, BOTH), (4, "mean"), (4, BOTH)]
ATTAINED = {
    ("GNP82", 4): [-183.669, -181.263, -178.131],
    ("GNPC96", 4): [-304.232, -295.682, -279.157, -288.084],
    ("GNP", 4): [-458.362, -405.292, -363.710, -370.735, -336.352],
    ("GDPC1", 1): [-437.538, -393.857, -367.471, -362.426, -333.354, -352.767, -325.159],
}
PAIRS = {  # one regime to 2019 and to 2022, then two regimes to 2019 and to 2022
    ("NAEXKP01USQ652S", "NAEXKP01CAQ189S"): [-205.046, -377.526, None, -239.370],
    ("NAEXKP01USQ652S", "NAEXKP01GBQ652S"): [-172.930, -452.920, -148.849, -224.617],
    ("NAEXKP01USQ652S", "NAEXKP01DEQ661S"): [-284.360, -434.229, -259.819, -311.018],
    ("USAPROINDQISMEI", "DEUPROINDQISMEI"): [-429.679, -588.887, None, -453.056],
}
TRUTH = rt.ARParams([0, 3], [0.3], [1, 3], [[0.9, 0.1], [0.2, 0.8]])


def growth(shared, name):
    levels = pd.read_csv(shared / "data" / f"{name}.csv", index_col=0, parse_dates=True)[name]
    return 100 * np.log(levels).diff()


@pytest.fixture(scope="module")
def y():
    return rt.SwitchingAR(1).simulate(TRUTH, 300, rng=0).y


@pytest.mark.parametrize("name, lags", ATTAINED)
def test_default_fit_reaches_the_attained_values(shared, name, lags):
    series = growth(shared, name)["1951-04":]
    for (regimes, switching), value in zip(COLUMNS, ATTAINED[name, lags]):
        for seed in range(5 if regimes**lags < 50 else 1):
            fit = rt.SwitchingAR(lags, switching).fit(series, regimes, rng=seed)
            assert value - 0.02 < fit.loglik < value + (0.001 if regimes == 1 else 2)
            assert fit.converged


@pytest.mark.parametrize("names", PAIRS)
def test_default_fit_reaches_the_bivariate_values(shared, names):
    pair = pd.DataFrame({name: growth(shared, name) for name in names})
    for (regimes, end), value in zip([(1, 2019), (1, 2022), (2, 2019), (2, 2022)], PAIRS[names]):
        for seed in range(5 if value else 0):
            fit = rt.SwitchingAR(1).fit(pair["1985" : f"{end}"], regimes, rng=seed)
            assert value - 0.02 < fit.loglik < value + (0.001 if regimes == 1 else 2)


@pytest.mark.parametrize("method", ["both", "em", "direct"])
def test_hamiltons_estimates_and_standard_errors(method):
    gnp = rt.datasets.load("hamilton_gnp")
    fit = rt.SwitchingAR(4, "mean").fit(gnp, method=method, n_starts=40, rng=0)
    table = fit.to_frame().drop(["transition[0, 1]", "transition[1, 0]"])
    estimates = [-0.3588, 1.1635, 0.0135, -0.0575, -0.2470, -0.2129, 0.5914, 0.7547, 0.9041]
    errors = [0.2645, 0.0745, 0.1200, 0.1377, 0.1069, 0.1105, 0.1026, 0.0965, 0.0377]
    np.testing.assert_allclose(table, np.transpose([estimates, errors]), atol=2e-4)
    assert fit.loglik == pytest.approx(-181.26339, abs=1e-5)
    assert fit.aic == pytest.approx(2 * 9 + 2 * 181.26339)
    assert fit.bic == pytest.approx(np.log(131) * 9 + 2 * 181.26339)
    assert fit.smoothed.index.equals(gnp.index[4:])
    assert fit.converged and not fit.notes


def test_one_regime_is_least_squares(y):
    x = np.random.default_rng(1).normal(5, 3, (300, 2))
    ols = sm.OLS(y[1:], np.column_stack([np.ones(299), y[:-1], x[1:]])).fit()
    fit = rt.SwitchingRegression(1).fit(y, 1, x)
    np.testing.assert_allclose(fit.to_frame()["estimate"][:4], ols.params)
    np.testing.assert_allclose(fit.standard_errors[:4], ols.bse * np.sqrt(295 / 299), rtol=1e-4)
    assert fit.loglik == pytest.approx(ols.llf) == rt.SwitchingAR(1).fit(y, 1, x).loglik


@pytest.mark.filterwarnings("ignore::regimetest.LevelsWarning")
@pytest.mark.parametrize("lags, regimes, columns", [(0, 2, 0), (1, 2, 0), (1, 2, 2), (1, 3, 2)])
def test_federal_funds_examples_match_or_beat_statsmodels(lags, regimes, columns):
    data = rt.datasets.load("fed_funds").iloc[3 if columns else 0 :].fillna(0).to_numpy()
    rate, x = data[:, 0], data[:, 1 : 1 + columns]
    regressors = np.column_stack([rate[:-1], x[1:]]) if lags else None
    peer = sm.tsa.MarkovRegression(rate[lags:], regimes, exog=regressors)
    fit = rt.SwitchingRegression(lags, ("intercept", "ar", "exog")).fit(rate, regimes, x, rng=0)
    p = fit.params
    parts = [p.transition[:, :-1].T, p.intercept, p.ar.T, p.exog_coef.T, p.variance[:1]]
    assert peer.loglike(np.concatenate([a.ravel() for a in parts])) == pytest.approx(fit.loglik)
    assert fit.loglik > peer.fit().llf - 1e-4


@pytest.mark.parametrize("kind", [rt.ARParams, rt.RegressionParams])
def test_em_and_bfgs_end_at_a_stationary_point_of_the_plain_likelihood(kind):
    rng, model = np.random.default_rng(2), full_model(kind, 2)
    truth, x = random_params(rng, kind, 3, 2, 2, 1), rng.normal(size=(1500, 1))
    data = model.simulate(truth, 1500, x, rng=0).y
    fits = [model.fit(data, 3, x, start=truth, method=method) for method in ("em", "direct")]
    assert fits[0].loglik == pytest.approx(fits[1].loglik, abs=1e-4)
    params, slots = fits[1].params, [slot for slot in fits[1].slots if not slot.on_bound]
    centre = to_vector(params, slots)
    for step in 1e-5 * np.eye(len(slots)):
        up, down = (
            model.loglik(data, from_vector(centre + s, slots, params), x) for s in (step, -step)
        )
        assert abs(up - down) / 2e-5 < 0.02


@pytest.mark.parametrize("scale, shift", [(1e-6, 0), (1e6, 0), (1, 1e5)])
def test_estimates_follow_the_units(y, scale, shift):
    base, moved = (rt.SwitchingAR(1).fit(v, n_starts=16, rng=0) for v in (y, scale * y + shift))
    assert moved.loglik + 299 * np.log(scale) == pytest.approx(base.loglik, abs=1e-6)
    np.testing.assert_allclose((moved.params.mean - shift) / scale, base.params.mean, atol=1e-4)
    units = np.array([scale, scale, 1, scale**2, scale**2, 1, 1, 1, 1])
    np.testing.assert_allclose(moved.standard_errors / units, base.standard_errors, rtol=2e-3)


@pytest.mark.parametrize("q", [1, 3])
def test_the_floor_binds_on_an_outlier_and_is_reported(q):
    data = np.random.default_rng(3).normal(size=(150, q))
    data[70] = 12
    model = rt.SwitchingAR(0, variance_floor=0.05)
    fit, linear = model.fit(data, rng=0), model.fit(data, 1)
    ratio = np.linalg.solve(
        linear.params.variance.reshape(q, q), fit.params.variance[1].reshape(q, q)
    )
    np.testing.assert_allclose(np.linalg.eigvals(ratio).real, 0.05, rtol=1e-5)
    assert "floor" in fit.summary() and "transition[1, 1]" in fit.notes[-1]
    errors = fit.standard_errors
    assert errors.filter(like="variance[1").isna().all()
    assert errors.filter(like="mean").notna().all()


@pytest.mark.parametrize("method", ["em", "direct"])
def test_bounds_on_the_transition_probabilities(y, method):
    fit = rt.SwitchingAR(1, min_transition=0.3).fit(y, method=method, n_starts=20, rng=0)
    assert fit.params.transition.min() == pytest.approx(0.3, abs=1e-7)
    inside = fit.params.transition * 0.99 + 0.005
    p = fit.params
    assert fit.model.loglik(y, rt.ARParams(p.mean, p.ar, p.variance, inside)) < fit.loglik


def test_regimes_are_ordered_by_mean_or_else_by_variance(y):
    assert np.all(np.diff(rt.SwitchingAR(1).fit(y, 3, n_starts=16, rng=0).params.mean) > 0)
    params = rt.SwitchingAR(1, "variance").fit(y, 3, n_starts=16, rng=0).params
    assert np.all(np.diff(params.variance) > 0) and np.ptp(params.mean) == 0


def test_only_the_chosen_regressors_switch():
    rng = np.random.default_rng(4)
    x = pd.DataFrame(rng.normal(2, 1, size=(800, 2)), columns=["a", "b"])
    model = rt.SwitchingRegression(0, "exog", switching_exog="b")
    truth = rt.RegressionParams(1, [], 1, TRUTH.transition, [[2, -1], [2, 1]])
    fit = model.fit(model.simulate(truth, 800, x, rng=0).y, 2, x, n_starts=16, rng=0)
    np.testing.assert_allclose(fit.params.exog_coef, truth.exog_coef, atol=0.15)
    assert fit.n_params == 7 and fit.params.exog_coef[0, 0] == fit.params.exog_coef[1, 0]
    assert fit.loglik > model.loglik(fit.sample.y, truth, x)


def test_a_singular_hessian_keeps_the_estimates_and_says_why(y):
    one = rt.SwitchingAR(1).fit(y, 1).params
    twins = rt.ARParams(one.mean, one.ar, one.variance, TRUTH.transition)
    fit = Fit(rt.SwitchingAR(1), twins, read_sample(y), True)
    assert fit.standard_errors.isna().all() and fit.to_frame()["estimate"].notna().all()
    assert "singular" in fit.notes[0]


@pytest.mark.parametrize("regimes", [1, 2])
@pytest.mark.parametrize("model", [rt.SwitchingAR(1), rt.SwitchingRegression(1)])
def test_standard_errors_of_slopes_do_not_depend_on_origins(y, model, regimes):
    years = 1950 + np.arange(300) / 4
    centred, raw = (np.column_stack([t, t * t]) for t in (years - 1987, years))
    base, moved = (
        model.fit(*data, n_starts=16, rng=0)
        for data in [(y, regimes, centred), (y + 1e5, regimes, raw)]
    )
    slopes = ["ar[lag 1]", "exog[x2]"]
    np.testing.assert_allclose(
        moved.standard_errors[slopes], base.standard_errors[slopes], rtol=2e-3
    )


@pytest.mark.filterwarnings("ignore::regimetest.LevelsWarning")
def test_standard_errors_in_trending_levels_are_those_of_least_squares(y):
    level = 700 + np.cumsum(y)
    ols = sm.OLS(level[2:], np.column_stack([np.ones(298), level[1:-1], level[:-2]])).fit()
    expected = ols.bse * np.sqrt(295 / 298)
    regression, ar = (
        m(2).fit(level, 1).standard_errors for m in (rt.SwitchingRegression, rt.SwitchingAR)
    )
    np.testing.assert_allclose(regression[:3], expected, rtol=1e-3)
    np.testing.assert_allclose(ar[1:3], expected[1:], rtol=1e-3)

"""Forecasts against closed forms, sums over paths and simulation; `apply`; continued indexes."""

from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import regimetest as rt
from regimetest.base.inputs import read_sample
from regimetest.base.montecarlo import Streams
from regimetest.models.fit import Fit
from regimetest.models.forecast import simulate_paths
from regimetest.models.future import continue_index

P2 = [[0.85, 0.15], [0.3, 0.7]]
P3 = [[0.7, 0.2, 0.1], [0.1, 0.8, 0.1], [0.3, 0.0, 0.7]]
A = np.array([[0.5, 0.3], [-0.2, 0.1]])
COVARIANCES = [[[1, 0.3], [0.3, 0.5]], [[2, -0.8], [-0.8, 3]]]
EVERYTHING = ("intercept", "ar", "exog", "variance")

# name: (model, parameters, regressors)
CASES = {
    "hidden Markov": (rt.SwitchingAR(0), rt.ARParams([0, 1, 3], (), [1, 2, 0.5], P3), 0),
    "AR": (rt.SwitchingAR(3), rt.ARParams([0, 1.5], [0.5, -0.3, 0.2], [1, 3], P2, [0.7]), 1),
    "AR, variance only": (
        rt.SwitchingAR(2, "variance"),
        rt.ARParams([2, 2], [0.5, 0.3], [1, 3], P2),
        0,
    ),
    "VAR": (rt.SwitchingAR(2), rt.ARParams([[0, 0], [1, -1]], [A, -A.T / 2], COVARIANCES, P2), 0),
    "regression": (
        rt.SwitchingRegression(2, EVERYTHING),
        rt.RegressionParams([0, 1], [[0.9, -0.3], [-0.4, 0.2]], [1, 2], P2, [[1, 0], [-1, 2]]),
        2,
    ),
    "vector regression": (
        rt.SwitchingRegression(1, EVERYTHING),
        rt.RegressionParams(
            [[0, 1], [1, 0]], [[A], [-A.T]], COVARIANCES, P2, [[[1, 2]], [[0, -1]]]
        ),
        1,
    ),
    "GARCH": (
        rt.SwitchingGARCH(),
        rt.GARCHParams([0.05, 0.4, 1], [0.05, 0.25, 0.1], [0.9, 0.6, 0.2], P3),
        0,
    ),
    "GARCH-t": (
        rt.SwitchingGARCH(distribution="t", mean="constant"),
        rt.GARCHParams([0.05, 1], [0.05, 0.2], [0.8, 0.6], P2, mean=0.5, df=12),
        0,
    ),
}


def known(model, params, y, exog=None):
    return Fit(model, params, read_sample(y, exog), converged=True)


def example(name, nobs=40, steps=6):
    model, params, k = CASES[name]
    x = np.random.default_rng(0).standard_normal((nobs + steps, k))
    past, future = (x[:nobs], x[nobs:]) if k else (None, None)
    return known(model, params, model.simulate(params, nobs, past, rng=1).y, past), future


@pytest.mark.parametrize("name", CASES)
def test_exact_moments_agree_with_simulated_paths(name):
    fit, x = example(name)
    forecast, n = fit.forecast(6, x, n_sim=1000), 100_000
    x = np.empty((6, 0)) if x is None else x
    draws = simulate_paths(fit, fit.history, x, n, Streams(0))
    errors = draws - forecast.mean.to_numpy().reshape(6, -1, 1)
    products = errors[:, None] * errors[:, :, None] - forecast.covariance[..., None]
    for gaps in (errors, products):
        assert (np.abs(gaps.mean(axis=-1)) < 4.5 * gaps.std(axis=-1) / np.sqrt(n)).all()


@pytest.mark.parametrize(
    "name", ["hidden Markov", "AR", "AR, variance only", "regression", "GARCH"]
)
def test_forecast_is_the_density_that_the_likelihood_implies(name):
    """Two steps ahead, by integrating the ratio of likelihoods over both new values."""
    fit, x = example(name, nobs=12, steps=2)
    forecast = fit.forecast(2, x, coverage=0.8, n_sim=100_000)
    exog = None if x is None else np.vstack([fit.sample.exog, x])
    grids = [
        mean + np.sqrt(variance) * np.linspace(-7, 7, 35)
        for mean, variance in zip(forecast.mean, forecast.variance, strict=True)
    ]
    logliks = [
        fit.model.loglik(np.append(fit.sample.y, pair), fit.params, exog)
        for pair in product(*grids)
    ]
    joint = np.exp(np.reshape(logliks, (35, 35)) - fit.loglik)
    joint *= np.prod([grid[1] - grid[0] for grid in grids])
    for step, grid in enumerate(grids):
        mass = joint.sum(axis=1 - step)
        assert mass @ grid == pytest.approx(forecast.mean.iloc[step], abs=1e-3)
        assert mass @ (grid - mass @ grid) ** 2 == pytest.approx(forecast.variance.iloc[step], 5e-3)
        below = np.interp(forecast.interval(0.8).iloc[step], grid, mass.cumsum() - mass / 2)
        np.testing.assert_allclose(below, [0.1, 0.9], atol=0.015)


def test_one_regime_autoregression_has_the_textbook_forecast():
    y = 1e8 + np.array([0.3, -1.0, 2.0])  # far from zero, where raw second moments would cancel
    forecast = known(rt.SwitchingAR(1), rt.ARParams(1e8, [0.5], 4), y).forecast(5, n_sim=200_000)
    powers = 0.5 ** np.arange(1, 6)
    variance = 4 * (1 - powers**2) / 0.75
    np.testing.assert_allclose(forecast.mean - 1e8, 2 * powers, atol=1e-7)
    np.testing.assert_allclose(forecast.variance, variance, rtol=1e-12)
    for coverage in forecast.coverage:
        ends = np.transpose(stats.norm.interval(coverage, 2 * powers, np.sqrt(variance)))
        np.testing.assert_allclose(forecast.interval(coverage) - 1e8, ends, atol=0.05)


def test_plain_garch_variance_decays_at_its_persistence():
    fit = known(rt.SwitchingGARCH(), rt.GARCHParams(0.1, 0.1, 0.8), [1.0, 3.0])
    following = 0.1 + 0.1 * 9 + 0.8 * 1
    np.testing.assert_allclose(fit.forecast(9).variance, 1 + (following - 1) * 0.9 ** np.arange(9))


def test_probabilities_follow_the_chain_even_into_an_absorbing_regime():
    fit, _ = example("hidden Markov")
    expected = [fit.filtered.iloc[-1] @ np.linalg.matrix_power(P3, h) for h in (1, 2, 3)]
    np.testing.assert_allclose(fit.forecast(3).probabilities, expected, atol=1e-12)
    params = rt.ARParams([0, 2], [0.5], 1, [[0.5, 0.5], [0, 1]])
    forecast = known(rt.SwitchingAR(1), params, [1.0, 4.0]).forecast(2)
    np.testing.assert_allclose(forecast.mean, [3, 2.5])


@pytest.mark.parametrize("name", ["AR", "vector regression", "GARCH", "GARCH-t"])
def test_appending_data_leaves_earlier_filtered_probabilities_unchanged(name):
    whole, _ = example(name, nobs=120)
    y, x = whole.sample.y, whole.sample.exog if whole.sample.exog_names else None
    early = whole.model.fit(y[:80], 2, None if x is None else x[:80], n_starts=4, rng=0)
    longer = early.apply(y, x)
    assert longer.params == early.params and longer.nobs == early.nobs + 40
    pd.testing.assert_frame_equal(
        longer.filtered.iloc[: early.nobs], early.filtered, rtol=0, atol=1e-12
    )


TRADING = pd.bdate_range("2020-01-01", "2020-07-03").delete([10, 40, 41, 90])


def unmarked(*args, **kwargs):
    return pd.DatetimeIndex(pd.date_range(*args, **kwargs).to_numpy())


@pytest.mark.parametrize(
    ("index", "expected", "guessed"),
    [
        (pd.date_range("2000", periods=8, freq="QS"), ["2002-01-01", "2002-04-01"], False),
        (unmarked("2000", periods=8, freq="QS"), ["2002-01-01", "2002-04-01"], False),
        (unmarked("2000", periods=13, freq="ME"), ["2001-02-28", "2001-03-31"], False),
        (unmarked("2000", periods=13, freq="ME").delete(3), ["2001-02-28", "2001-03-31"], True),
        (unmarked("2000", periods=14, freq="BME").delete(3), ["2001-03-30", "2001-04-30"], True),
        (unmarked("2000", periods=8, freq="QS").delete(2), ["2002-01-01", "2002-04-01"], True),
        (
            unmarked("2020-01-06", periods=9, freq="7D").delete(2),
            ["2020-03-09", "2020-03-16"],
            True,
        ),
        (unmarked("2020-01-01", periods=24).delete(2), ["2020-01-25", "2020-01-26"], True),
        (TRADING, ["2020-07-06", "2020-07-07"], True),
        (TRADING.tz_localize("Europe/Zurich"), ["2020-07-06", "2020-07-07"], True),
        (pd.Index(TRADING.date), ["2020-07-06", "2020-07-07"], True),
        (TRADING.to_period("D"), ["2020-07-06", "2020-07-07"], True),
        (pd.period_range("2019Q1", periods=4, freq="Q"), ["2020Q1", "2020Q2"], False),
        (pd.RangeIndex(3, 9), ["9", "10"], False),
        (pd.Index([1990, 1995, 2000]), ["2005", "2010"], False),
        (pd.Index([1990.5, 1990.75, 1991.0]), ["1991.25", "1991.5"], False),
        (pd.Index([1, 2, 7]), ["1", "2"], True),
        (pd.Index(["a", "b", "c"]), ["1", "2"], True),
    ],
)
def test_the_index_continues(index, expected, guessed):
    future, caution = continue_index(index, 2)
    assert [str(item)[:10] for item in future] == expected
    assert bool(caution) == guessed
    y = pd.Series(np.arange(len(index)) % 3, index, name="$a_$")
    figure = known(*CASES["hidden Markov"][:2], y).forecast(2, n_sim=200).plot()
    assert figure.axes[0].get_ylabel() == r"\$a_\$" and len(figure.axes[0].collections) == 3
    plt.close(figure)


@pytest.mark.parametrize("name", ["GARCH", "VAR"])
def test_tables_are_consistent_repeatable_and_saved(name):
    fit, _ = example(name)
    forecast = fit.forecast(4, coverage=(0.9, 0.5), n_sim=2000)
    table = forecast.to_frame()
    first = table["y2"] if name == "VAR" else table
    ends = first[["lower 90%", "lower 50%", "upper 50%", "upper 90%"]]
    assert (np.diff(ends) > 0).all()
    assert first["mean"].between(ends.iloc[:, 1], ends.iloc[:, 2]).all()
    np.testing.assert_array_equal(first["variance"], forecast.covariance[:, -1, -1])
    pd.testing.assert_frame_equal(
        fit.forecast(4, coverage=(0.5, 0.9), n_sim=2000).to_frame(), table
    )
    pd.testing.assert_frame_equal(rt.load(forecast.to_json()).to_frame(), table)
    assert "taken as known" in forecast.summary() and r"90\%" in forecast.to_latex()


@pytest.fixture
def dated():
    fit, x = example("regression", steps=3)
    dates = pd.date_range("2000", periods=43, freq="QS")
    exog = pd.DataFrame(np.vstack([fit.sample.exog, x]), dates, ["gap", "inflation"])
    y = pd.Series(fit.sample.y[:, 0], dates[:40])
    return known(fit.model, fit.params, y, exog.iloc[:40]), exog


def test_future_regressors_are_matched_by_name(dated):
    fit, exog = dated
    expected = fit.forecast(3, exog.to_numpy()[40:]).mean
    pd.testing.assert_series_equal(fit.forecast(3, exog.iloc[40:, ::-1]).mean, expected)
    for row in (exog.iloc[40, ::-1], exog.iloc[40].tolist()):
        assert fit.forecast(1, row).mean.iloc[0] == pytest.approx(expected.iloc[0])


def test_future_regressors_bring_their_own_holidays():
    model, params, _ = CASES["AR"]
    x = pd.Series(np.sin(np.arange(len(TRADING))), TRADING)
    fit = known(model, params, np.cos(x.iloc[:39]), x.iloc[:39])
    assert fit.forecast(2, x.iloc[39:41]).mean.index.equals(TRADING[39:41])
    with pytest.raises(ValueError, match="misaligned"):
        fit.forecast(2, x.iloc[37:39])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit, x: fit.forecast(0), "steps must be at least 1"),
        (lambda fit, x: fit.forecast(3), "pass them as exog"),
        (lambda fit, x: fit.forecast(3, x), "a row for each of the 3 steps"),
        (lambda fit, x: fit.forecast(3, x.iloc[37:40]), "misaligned"),
        (lambda fit, x: fit.forecast(3, x.iloc[40:] * np.nan), "missing value"),
        (lambda fit, x: fit.forecast(3, x.iloc[40:].rename(columns={"gap": "z"})), "columns must"),
        (lambda fit, x: fit.forecast(3, x.iloc[40:], coverage=95), "coverage must lie"),
        (lambda fit, x: fit.forecast(3, x.iloc[40:], n_sim=10), "at least 200"),
        (lambda fit, x: fit.forecast(3, x.iloc[40:]).interval(0.6), "Ask for it"),
        (lambda fit, x: fit.forecast(10**7), "too many for memory"),
        (lambda fit, x: example("GARCH")[0].forecast(3, x.iloc[40:]), "without such regressors"),
        (
            lambda fit, x: known(rt.SwitchingAR(1), rt.ARParams(0, [9]), [1, 2]).forecast(999),
            "explosive",
        ),
    ],
)
def test_bad_input_names_its_cause(call, words, dated):
    with pytest.raises(ValueError, match=words):
        call(*dated)


QUARTERS = pd.period_range("1980Q1", periods=60, freq="Q")


@pytest.mark.parametrize(
    "index",
    [
        QUARTERS.astype(str),
        QUARTERS.to_timestamp().strftime("%Y-%m-%d"),
        pd.MultiIndex.from_arrays([QUARTERS.year, QUARTERS.quarter], names=["year", "quarter"]),
    ],
)
def test_future_regressors_are_checked_however_the_dates_are_held(index):
    y, x = (pd.Series(v, index) for v in np.random.default_rng(0).normal(size=(2, 60)))
    fit = rt.SwitchingAR(1).fit(y.iloc[:56], 1, x.iloc[:56])
    assert str(fit.forecast(4, x.iloc[56:], n_sim=200).mean.index[0]).startswith("1994")
    for wrong in (x.iloc[:55:-1], x.iloc[:4]):
        with pytest.raises(ValueError, match="misaligned|increasing order"):
            fit.forecast(4, wrong)


def test_latex_names_quarters_and_no_time_of_day():
    fit = rt.SwitchingAR(1).fit(rt.datasets.load("hamilton_gnp"), 1)
    text = fit.forecast(2).to_latex()
    assert "1985Q1 &" in text and "00:00" not in text

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import kurtosis, skew
from statsmodels.api import OLS

from regimetest import LevelsWarning, moment_test
from regimetest.base.montecarlo import mc_pvalue
from regimetest.regimes.maximize import OPTIMIZERS, SEARCH_SETS, Search
from regimetest.regimes.moment.statistic import logistic_curves, moment_null, moment_scores


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape)


def plain_moments(e):
    low, high, squares = e[e < 0], e[e > 0], e**2
    gap = (high.mean() - low.mean()) / np.sqrt(low.var() + high.var())
    ratio = squares[squares > squares.mean()].mean() / squares[squares < squares.mean()].mean()
    return np.array([gap, ratio, abs(skew(e)), abs(kurtosis(e))])


def test_reference_values(shared):
    y = 100 * np.log(pd.read_csv(shared / "data" / "GNP82.csv")["GNP82"]).diff()
    table = moment_test(y, 4, n_sim=1999, rng=0).table
    expected = [1.893096, 8.161758, 0.258088, 0.188400]
    np.testing.assert_allclose(table.loc["min", list("MVSK")], expected, atol=1e-6)
    np.testing.assert_allclose(table["statistic"], [0.82, 0.96], atol=0.01)
    np.testing.assert_allclose(table["pvalue"], 0.6, atol=0.08)


def test_logistic_curves_are_close_to_dufour_and_lugers():
    published = np.array([[-23.041, -10.923, -1.975, -2.101], [12.125, 1.253, 11.614, 6.538]])
    ours = logistic_curves(100)
    np.testing.assert_allclose(ours, published, rtol=0.05)
    x = (np.linspace(-1.9, 6, 80)[:, None] - published[0]) / published[1]
    gap = expit(ours[0] + ours[1] * x) - expit(published[0] + published[1] * x)
    assert np.abs(gap).max() < 0.025


@pytest.mark.parametrize("lags", [0, 1, 3])
@pytest.mark.parametrize("regressors", [0, 2])
def test_statistics_follow_the_definition(lags, regressors):
    y, exog = noise(lags, 90), noise(9, 90, regressors)
    x = np.column_stack([np.ones(90), exog, *(np.roll(y, k + 1) for k in range(lags))])
    fit = OLS(y[lags:], x[lags:]).fit()
    result = moment_test(y, lags, exog=exog if regressors else None, combine="product", rng=0)
    moments, (intercept, slope) = plain_moments(fit.resid), logistic_curves(90 - lags)
    tails = 1 - expit(intercept + slope * moments)
    np.testing.assert_allclose(result.table.loc["min", list("MVSK")], moments)
    np.testing.assert_allclose(result.table["statistic"], [1 - tails.min(), 1 - tails.prod()])
    np.testing.assert_allclose(result.null_params, fit.params[1 + regressors :])
    assert result.pvalue == (1 + np.sum(result.null_distribution >= result.statistic)) / 100


@pytest.mark.parametrize("search", SEARCH_SETS)
@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_maximised_test_stays_in_its_set_and_above_the_local(search, optimizer):
    y = np.random.default_rng(3).standard_t(8, 120)
    fit = OLS(y[2:], np.column_stack([np.ones(118), y[1:-1], y[:-2]])).fit()
    half = {"radius": 0.05, "se": 2 * fit.bse[1:], "union": 2 * fit.bse[1:]}[search]
    options = {"search": search, "optimizer": optimizer, "radius": 0.05, "budget": 60}
    local = moment_test(y, 2, n_sim=499, rng=0)
    result = moment_test(y, 2, maximize=True, n_sim=499, rng=0, **options)
    assert (result.table["pvalue"] > local.table["pvalue"]).all()
    assert (np.abs(result.null_params - fit.params[1:]) <= half + 1e-12).all()
    assert result.details["evaluations"] <= 60
    np.testing.assert_array_equal(result.null_distribution, local.null_distribution)
    e = y[2:] - np.column_stack([y[1:-1], y[:-2]]) @ result.null_params.to_numpy()
    np.testing.assert_allclose(result.table.loc["min", list("MVSK")], plain_moments(e - e.mean()))


def test_early_stop_is_a_lower_bound_and_no_lags_leave_nothing_to_search():
    y = noise(0, 100)
    stopped = moment_test(y, 2, maximize=True, stop_above=0.05, rng=0)
    assert stopped.lower_bound
    assert 0.05 < stopped.pvalue <= moment_test(y, 2, maximize=True, rng=0).pvalue
    assert moment_test(y, 0, maximize=True, rng=0).table.equals(moment_test(y, 0, rng=0).table)


@pytest.mark.parametrize("maximize", [False, True])
def test_units_and_level_do_not_matter_even_with_an_impulse_dummy(maximize):
    y, x = noise(5, 100) ** 3, np.column_stack([noise(1, 100), np.arange(100) == 40])
    options = {"maximize": maximize, "budget": 50, "rng": 0}
    expected = moment_test(y, 2, exog=x, **options).table
    for other, exog in ((y * 1e-6, x), (y * 1e6, x * 1e-6), (y + 1e4, x - 7)):
        np.testing.assert_allclose(
            moment_test(other, 2, exog=exog, **options).table, expected, 1e-6
        )


def test_is_exact_with_many_regressors():
    x = np.column_stack([noise(0, 30, 4) ** 3, np.eye(30)[:, :8]])
    options = {"exog": x, "n_sim": 19, "n_jobs": 1}
    pvalues = [moment_test(noise(i + 1, 30), 0, rng=i, **options).pvalue for i in range(300)]
    assert np.mean(pvalues) == pytest.approx(0.525, abs=0.05)


@pytest.mark.parametrize("maximize", [False, True])
def test_power(maximize):
    y = noise(0, 200) * np.repeat([1, 4], 100)
    assert (moment_test(y, maximize=maximize, rng=0).table["pvalue"] == 0.01).all()


def test_array_entries_agree_with_the_test():
    series, draws = noise(0, 4, 100), moment_null(99, 199, rng=7)
    local, least = moment_scores(series, 1), moment_scores(series, 1, Search(search="se"))
    options = {"n_sim": 199, "rng": 7, "search": "se", "optimizer": "grid", "budget": 100}
    for i, y in enumerate(series):
        for scores, maximize in ((local[i], False), (least[i], True)):
            table = moment_test(y, 1, maximize=maximize, **options).table
            np.testing.assert_array_equal(mc_pvalue(scores, draws), table["pvalue"])


def test_draws_do_not_depend_on_threads_or_on_how_many_follow():
    y, options = noise(0, 3000), {"n_fit": 100, "rng": 1}
    one = moment_test(y, n_sim=200, n_jobs=1, **options)
    two = moment_test(y, n_sim=310, n_jobs=2, **options)
    np.testing.assert_array_equal(one.null_distribution, two.null_distribution[:200])


def test_levels_get_a_warning():
    with pytest.warns(LevelsWarning):
        moment_test(noise(0, 100).cumsum() + np.arange(100))


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.where(np.arange(50) == 7, np.inf, noise(0, 50)), {}, "infinite value at 7"),
        (np.ones(50), {}, "constant"),
        (noise(0, 8), {}, "too short"),
        (noise(0, 50, 2), {}, "one series"),
        (np.tile([1.0, -1.0], 25), {"lags": 0}, "continuous series"),
        (noise(0, 50), {"exog": noise(1, 50, 1) * [1, 2]}, "collinear"),
        (pd.Series(noise(0, 50)), {"exog": pd.Series(noise(1, 50), range(1, 51))}, "misaligned"),
        (noise(0, 50), {"combine": "sum"}, "combine must be"),
        (noise(0, 50), {"optimizer": "newton"}, "optimizer must be"),
        (noise(0, 50), {"lags": -1}, "lags"),
        (noise(0, 50), {"n_sim": 0}, "n_sim"),
    ],
)
def test_bad_input_names_the_cause(y, options, message):
    with pytest.raises(ValueError, match=message):
        moment_test(y, **options)

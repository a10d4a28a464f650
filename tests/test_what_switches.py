"""`what_switches`: its likelihoods and draws, its answers on plain cases, and its result."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import regimetest as rt
from regimetest.base.inputs import read_sample
from regimetest.regimes.switches.decide import settle_mean
from regimetest.regimes.switches.mean import MeanNull, Regression
from regimetest.regimes.switches.procedure import make_tester
from regimetest.regimes.switches.series import prepare
from regimetest.regimes.switches.signs import stepped_scale
from regimetest.regimes.switches.volatility import (
    Garch,
    Regimes,
    Stochastic,
    degrees,
    standardise,
)

QUICK = {"max_sim": 39, "rng": 0, "n_jobs": 1}


def normal(seed, nobs=200):
    return np.random.default_rng(seed).normal(size=nobs)


def garch(seed, nobs, alpha=0.15, beta=0.82):
    shocks, variance = normal(seed, nobs), 1.0
    for t in range(nobs):
        shocks[t] *= np.sqrt(variance)
        variance = 1 - alpha - beta + alpha * shocks[t] ** 2 + beta * variance
    return shocks


def t_density(shocks, variance, df):
    return stats.t.pdf(shocks, df, scale=np.sqrt(variance * (df - 2) / df))


def has_mean_regimes(y, seed):
    series = prepare(read_sample(y), None, True)
    null = settle_mean(series.filled, series.design, 2, make_tester(0.05, 19, seed, 1))
    return null.smoothed.shape[1] > 1


@pytest.fixture(scope="module")
def gdp():
    return rt.what_switches(rt.datasets.load("us_macro")["GDP"], max_sim=99, rng=0)


def test_the_regimes_likelihood_is_a_sum_over_all_paths():
    shocks, model = normal(0, 10) * np.repeat([0.5, 2], 5), Regimes(2)
    (loglik,), (theta,) = model.fit(shocks[None], np.ones(10, dtype=bool))
    (levels,), (first,), (moves,), _ = model.parts(theta[None])
    paths = np.array(list(itertools.product([0, 1], repeat=10)))
    chances = (first @ moves)[paths[:, 0]] * moves[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    densities = t_density(shocks, levels[paths], degrees(theta)).prod(axis=1)
    assert loglik == pytest.approx(np.log(chances @ densities), abs=1e-3)


def test_the_garch_fit_recovers_the_truth_and_its_likelihood_is_scipys():
    seen, model = np.ones(4000, dtype=bool), Garch()
    shocks = standardise(garch(1, 4000)[None], seen)
    (loglik,), (theta,) = model.fit(shocks, seen)
    densities = t_density(shocks[0], model.variances(theta, shocks[0], seen), degrees(theta))
    assert loglik == pytest.approx(np.log(densities).sum(), abs=0.1)
    assert model.parts(theta[None]).arch[0] == pytest.approx([0.82, 0.15, 0.15], abs=0.05)


def test_the_grid_of_stochastic_volatility_has_the_moments_of_its_autoregression():
    (levels,), (law,), (moves,), _ = Stochastic().parts(np.array([[0, np.log(9), np.log(0.7), 0]]))
    assert law @ moves == pytest.approx(law)
    assert moves @ np.log(levels) == pytest.approx(0.9 * np.log(levels), abs=1e-8)
    assert law @ np.log(levels) ** 2 == pytest.approx(0.7**2)


def test_the_means_draws_keep_the_volatility_and_the_skew():
    scale = np.repeat([1, 5], 300)
    y = np.random.default_rng(2).chisquare(3, 600) * scale - 3 * scale
    regression = Regression(y[None], prepare(read_sample(y), 0, False).design)
    draws = MeanNull(y, regression, regression.fits(1)[0]).draw(50, np.random.default_rng(0))
    assert draws[:, 300:].std() / draws[:, :300].std() == pytest.approx(5, rel=0.15)
    assert stats.skew(draws / scale, axis=None) > 0.7 * stats.skew(y / scale)
    assert (np.sign(draws) != np.sign(y)).mean() > 0.25


@pytest.mark.parametrize(
    "series",
    [
        lambda seed: garch(seed, 200),
        lambda seed: normal(seed) * np.repeat([3, 1], 100),
        lambda seed: lfilter([1, -0.75], [1, -0.95], normal(seed)),
    ],
    ids=["GARCH", "variance break", "drift"],
)
def test_rivals_seldom_pass_for_regimes_in_the_mean(series):
    # At a true rate of 7%, more than 7 of 40 has a chance of 0.6%.
    assert sum(has_mean_regimes(series(seed), seed) for seed in range(40)) <= 7


def test_a_cycle_is_found_and_dated_under_garch():
    low = np.arange(300) % 43 < 9
    found = rt.what_switches(garch(3, 300) - 3 * low, **QUICK)
    assert found.mean_regimes == 2
    assert ((found.probabilities["mean", "low"] > 0.5) == low).mean() > 0.95
    assert found.regime_table.loc["mean", "value"].tolist() == pytest.approx([-3, 0], abs=0.4)


def test_long_spells_of_variance_are_regimes_and_labelled_by_size():
    found = rt.what_switches(normal(4, 800) * np.repeat([1, 3, 1, 3], 200), **QUICK)
    assert (found.mean_regimes, found.volatility, found.variance_regimes) == (1, "regimes", 2)
    values = found.regime_table.loc["volatility", "value"]
    assert values[["calm", "volatile"]].tolist() == pytest.approx([1, 3], rel=0.12)
    assert found.fit.regimes == 2 and found.garch_fit is None


def test_garch_is_clustering_and_gets_a_garch_fit():
    found = rt.what_switches(garch(5, 1000), **QUICK)
    assert found.volatility == "clustering" and found.regime_table.empty
    assert isinstance(found.fit.model, rt.SwitchingGARCH) and found.fit.regimes == 1


def test_garch_across_a_break_is_both():
    y = garch(6, 900, 0.35, 0.45) * np.repeat([1, 4, 1], 300)
    found = rt.what_switches(y, **QUICK)
    assert found.volatility == "both" and found.garch_fit.regimes == 2
    assert found.probabilities["volatility", "volatile"][320:580].mean() > 0.9
    assert "Neither account" in found.conclusion


def test_a_failure_to_reject_is_not_worded_as_a_finding():
    found = rt.what_switches(np.random.default_rng(7).standard_t(5, 250), **QUICK)
    assert (found.mean_regimes, found.volatility) == (1, "constant")
    assert found.headline.lower().count("no evidence") == 2


def test_an_outlier_is_named_and_hides_nothing():
    y = pd.Series(
        normal(8) * np.repeat([1, 2], 100), pd.period_range("1970", periods=200, freq="Q")
    )
    y.iloc[60] = 50
    found = rt.what_switches(y, **QUICK)
    assert found.volatility in ("regimes", "undecided")
    assert "an outlier: 1985Q1" in found.conclusion


@pytest.mark.parametrize(
    ("y", "regimes"),
    [
        (normal(9, 150) + np.repeat([0, 5, 0], 50), 2),
        (normal(9, 150) + np.repeat([0, 4, 8], 50), 3),
        (np.random.default_rng(9).poisson(np.repeat([0.3, 4], 75)), 2),
        (np.random.default_rng(9).binomial(1, np.repeat([0.1, 0.8], 100)), 2),
    ],
    ids=["there and back", "staircase", "counts", "0 or 1"],
)
@pytest.mark.filterwarnings("ignore")
def test_plain_breaks_in_the_mean_are_found(y, regimes):
    assert rt.what_switches(y, **QUICK).mean_regimes == regimes


def test_fixed_seasons_are_no_regimes():
    months = pd.date_range("2000", periods=180, freq="MS")
    found = rt.what_switches(pd.Series(3 * (months.month > 8) + normal(10, 180), months), **QUICK)
    assert found.mean_regimes == 1
    assert any("seasonal" in note for note in found.notes)


def test_a_regressor_explains_its_own_regimes_across_gaps():
    x = (np.arange(240) % 40 < 12).astype(float)
    y = 3 * x + normal(11, 240)
    y[[30, 31, 100]] = np.nan
    assert rt.what_switches(y, **QUICK).mean_regimes == 2
    found = rt.what_switches(y, x, **QUICK)
    assert found.mean_regimes == 1
    assert found.mean_fit.params.exog_coef.ravel() == pytest.approx([3], abs=0.4)


def test_units_and_threads_change_nothing(gdp):
    other = rt.what_switches(1e4 * gdp.series + 50, max_sim=99, rng=0, n_jobs=1)
    assert other.table["pvalue"].tolist() == gdp.table["pvalue"].tolist()
    assert other.table["statistic"].tolist() == pytest.approx(gdp.table["statistic"], abs=0.02)


def test_gdp_has_the_great_moderation(gdp):
    assert gdp.mean_regimes == 1
    assert "(calm) in 1984Q1 to 2007Q4" in gdp.conclusion


def test_it_saves_prints_exports_and_plots(gdp, tmp_path):
    gdp.to_json(tmp_path / "found.json")
    again = rt.load(tmp_path / "found.json")
    assert repr(again) == repr(gdp) and gdp.headline in repr(gdp)
    pd.testing.assert_frame_equal(again.paths, gdp.paths)
    assert "GARCH" in gdp.to_latex() and "GARCH" in gdp._repr_html_()
    figure = again.plot()
    assert figure.axes[1].get_title("left") == "No evidence of regimes in the mean"
    plt.close(figure)


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        (normal(0).reshape(-1, 2), {}, "takes one series"),
        (normal(0, 30), {}, "too short"),
        (normal(0), {"max_sim": 9}, "Raise max_sim"),
        (normal(0), {"max_regimes": 1}, "max_regimes"),
        (np.ones(100), {}, "constant"),
    ],
)
def test_bad_input_is_refused(y, options, words):
    with pytest.raises(ValueError, match=words):
        rt.what_switches(y, **options)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_stepped_scale_follows_a_break_in_skewed_shocks(sign):
    scale = np.repeat([1.0, 3.0], [350, 250])
    found = stepped_scale(sign * scale * (np.random.default_rng(0).exponential(size=600) - 1))
    # The mean distance below the mean of an exponential is 1 / (e - 1).
    assert np.median(np.abs(found / scale * (np.e - 1) - 1)) < 0.15

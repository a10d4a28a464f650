"""The recommended procedure: its lag rule, its permuted draws, and what it says."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import regimetest as rt
from regimetest.base.inputs import read_sample
from regimetest.base.montecarlo import Streams
from regimetest.models.fit import Fit
from regimetest.regimes.ratio.draws import Permutation, PermutedDraws
from regimetest.regimes.ratio.reading import other_explanations
from regimetest.regimes.ratio.recommended import LagRule

AR = rt.SwitchingAR(1)
TWO = rt.ARParams([0, 2], [0.1], [1, 4], [[0.9, 0.1], [0.1, 0.9]])
QUICK = {"max_regimes": 2, "n_sim": 19, "lags": 1, "n_jobs": 1}


def noise(seed, size=150):
    return np.random.default_rng(seed).standard_normal(size)


def autoregression(shocks, *ar):
    return lfilter([1], [1, *(-a for a in ar)], shocks)


def permuted(y, params, model=AR, count=20, accepts=None, exog=None):
    sample = read_sample(y, exog, missing=model.missing)
    draws = PermutedDraws(Fit(model, params, sample, True), Streams(0), Permutation(accepts))
    return draws.series(params, range(count))[0][..., 0]


@pytest.mark.parametrize("ar, lags", [((0,), 1), ((0.6,), 1), ((0.2, 0.4), 2), ((0, 0, 0, 0.5), 4)])
def test_the_lag_rule_finds_the_order_despite_an_outlier_or_units(ar, lags):
    y = autoregression(noise(0, 400), *ar)
    y[200] += 1000
    for data in (y, 1e9 - 1e6 * y):
        model = rt.recommended_model(data)
        assert (model.lags, model.distribution, model.penalty) == (lags, "t", 1)
    y[[50, 300]] = np.nan
    assert rt.recommended_model(y, missing="skip").lags == lags


def test_the_lag_rule_is_statsmodels_bic():
    from statsmodels.tsa.api import VAR

    for seed in range(8):
        shocks = np.random.default_rng(seed).uniform(size=(200, 2))
        y = lfilter([1], [1, -0.2, -0.23], shocks, axis=0)
        assert rt.recommended_model(y).lags == 1 + np.argmin(VAR(y).select_order(4).ics["bic"][1:])


def test_draws_pass_the_lag_rule_as_the_data_did():
    y = autoregression(noise(3), 0.3, 0.2)
    rule, model = LagRule(read_sample(y)), rt.SwitchingRegression(2)
    params = rt.RegressionParams([0], [0.3, 0.2])
    rule.lags = 2
    free, kept = (permuted(y, params, model, 40, a) for a in (None, rule.shocks.accepts))
    assert (rule(free[..., None]) != 2).sum() > 5 and (rule(kept[..., None]) == 2).all()


def test_a_draw_has_the_datas_shocks_with_an_outlier_and_its_echo_in_place():
    y, x = autoregression(noise(0), 0.5), noise(1)
    y[60] += 30
    fit = AR.fit(y + x, 1, exog=x)
    source = PermutedDraws(fit, Streams(0), Permutation())
    draws, used = source.series(fit.params, range(20))[0][..., 0], source.fit.params
    before, after = (
        z[..., 1:] - used.ar.item() * z[..., :-1] - used.exog_coef.item() * x[1:]
        for z in (y + x, draws)
    )
    np.testing.assert_allclose(np.sort(after), np.tile(np.sort(before), (20, 1)), atol=1e-12)
    assert list(np.flatnonzero(np.isclose(after, before).all(axis=0))) == [59, 60, 61]


def test_a_bad_value_does_not_take_the_autocorrelation_out_of_the_draws():
    clean = autoregression(noise(0, 200), 0.2)
    y = clean + 60 * (np.arange(200) == 190)
    model = rt.recommended_model(y, lags=1)
    bent = model.fit(y, 1).params
    draws = permuted(y, bent, model, 50)[:, :185]
    theirs = np.mean([np.corrcoef(draw[1:], draw[:-1])[0, 1] for draw in draws])
    assert abs(bent.ar.item()) < 0.05
    assert theirs == pytest.approx(np.corrcoef(clean[1:], clean[:-1])[0, 1], abs=0.06)


@pytest.mark.parametrize("model", [AR, rt.SwitchingRegression(2)])
def test_skewed_shocks_are_found_with_sharper_lags_than_least_squares_gives(model):
    errors = []
    for rng in map(np.random.default_rng, range(30)):
        fit = model.fit(autoregression(rng.chisquare(3, 300), 0.2), 1)
        used = PermutedDraws(fit, Streams(0), Permutation()).fit
        errors.append([f.params.ar.ravel() - [0.2, 0][: model.lags] for f in (fit, used)])
    plain, sharp = np.square(errors).mean(axis=(0, 2))
    assert sharp < 0.7 * plain


def test_shocks_move_only_within_their_regime():
    regime = np.arange(150) // 25 % 2
    z = autoregression(np.where(regime, 1, -1) * np.random.default_rng(0).uniform(size=150), 0.4)
    params = rt.ARParams([0, 50], [0.4], [1, 1], TWO.transition)
    draws = permuted(50 * regime + z, params) - 50 * regime
    shocks = draws[:, 1:] - 0.4 * draws[:, :-1]
    assert ((shocks > 0) == regime[1:]).all() and len(np.unique(shocks[:, 70].round(9))) > 10


@pytest.mark.parametrize("model", [rt.SwitchingAR(2), rt.SwitchingAR(2, "variance")])
def test_paths_follow_the_smoothed_probabilities(model):
    params = rt.ARParams([0, 2 * ("mean" in model.switching)], [0.3, 0.1], [1, 4], TWO.transition)
    fit = Fit(model, params, read_sample(model.simulate(params, 30, rng=0).y), True)
    generators = [np.random.default_rng(i) for i in range(2000)]
    path = PermutedDraws(fit, Streams(0), Permutation())._paths(generators, 28)[0]
    np.testing.assert_allclose(path[:, 2:].mean(axis=0), fit.smoothed[1], atol=0.04)


def test_draws_have_the_datas_ties_and_gaps():
    y = noise(0) * (noise(1) > -1)
    y[[1, 70, 71]] = np.nan
    draws = permuted(y, rt.ARParams([0], [0.1]), rt.SwitchingAR(1, missing="skip"))
    assert (np.isnan(draws) == np.isnan(y)).all()
    np.testing.assert_array_equal(np.sort(draws), np.tile(np.sort(y), (20, 1)))
    stale = np.cumsum(noise(2) * (noise(3) > -0.5))
    steps = np.diff(permuted(stale, rt.ARParams([0], [0.9])))
    assert (np.abs(steps) < 0.05).mean() > 0.2  # 0.05 without the ties


def rounded_level(seed, phi, width):
    shocks = np.random.default_rng([5, seed]).standard_normal(300)
    return np.round(lfilter([1], [1, -phi], shocks)[100:] / width)


def test_rounding_a_persistent_series_makes_no_regime():
    y = 0.1 * rounded_level(0, 0.9, 1) + 0.03
    units = (permuted(y, rt.ARParams([0], [0.9], 0.01)) - 0.03) / 0.1
    np.testing.assert_allclose(units, units.round(), atol=1e-9)
    options = {"max_regimes": 2, "n_sim": 19, "rng": 0}
    found = [rt.select_regimes(rounded_level(i, 0.9, 1), **options).regimes for i in range(12)]
    assert found.count(2) <= 3  # over half, if the draws leave the grid


def test_a_series_that_mostly_stands_still_is_tested_with_a_warning():
    y = rounded_level(97, 1, 2)  # its t fit has an exact unit root
    with pytest.warns(UserWarning, match="stands still"):
        test = rt.lmc_test(
            y, rt.recommended_model(y), shocks="permuted", n_sim=19, level=0.99, rng=0
        )
    assert np.isfinite(test.alternative_fit.params.mean).all()


def test_few_false_regimes_where_the_normal_test_finds_many():
    rng = np.random.default_rng(0)
    laws = [
        lambda: rng.standard_t(3, 120),
        lambda: rng.chisquare(3, 120),
        lambda: rng.standard_normal(120) * (rng.random(120) > 0.2),
        lambda: autoregression(rng.standard_normal(120), 0.5) + 12 * (np.arange(120) == 40),
    ]
    options = {"n_sim": 9, "level": 0.01, "rng": rng, "n_jobs": 1}
    series = [law() for law in laws * 15]
    model = rt.recommended_model(series[0], lags=1)
    ours = [rt.lmc_test(y, model, shocks="permuted", **options).pvalue for y in series]
    assert stats.binomtest(sum(p <= 0.1 for p in ours), 60, 0.1, "greater").pvalue > 0.01
    assert 0.4 < np.mean(ours) < 0.75
    assert np.mean([rt.lmc_test(y, AR, **options).pvalue for y in series[:2]]) == 0.1


def test_it_finds_table_2s_regimes():
    series = (AR.simulate(TWO, 200, rng=seed).y for seed in range(6))
    assert sum(rt.select_regimes(y, rng=0, **QUICK).regimes == 2 for y in series) >= 5


def test_the_conclusion_dates_the_regimes_and_points_to_garch(tmp_path):
    wild = (np.arange(160) >= 60) & (np.arange(160) < 100)
    shocks = np.random.default_rng(0).uniform(1, 2, 160) * np.sign(noise(0, 160))
    y = pd.Series(shocks * (1 + 7 * wild), pd.date_range("1970", periods=160, freq="QS"))
    chosen = rt.select_regimes(y, max_regimes=2, rng=0)
    assert chosen.regimes == 2 and chosen.tests[0].n_sim == 99
    assert "volatile) covers 1985Q1 to 1994Q4" in chosen.conclusion
    assert any("SwitchingGARCH" in caution for caution in chosen.cautions)
    table = chosen.regime_table.sort_values("sd")
    assert list(table["spells"]) == [2, 1]
    assert table["sd"].iloc[1] == pytest.approx(y[wild].std(ddof=0), rel=0.03)
    chosen.to_json(tmp_path / "saved.json")
    assert repr(rt.load(tmp_path / "saved.json")) == repr(chosen)


def test_one_regime_with_fat_tails_is_said_to_be_that():
    chosen = rt.select_regimes(np.random.default_rng(2).standard_t(3, 200), rng=0, **QUICK)
    assert chosen.regimes == 1 and "one regime with fat tails" in chosen.conclusion
    assert not chosen.cautions
    assert "tails" not in rt.select_regimes(noise(0), rng=0, **QUICK).conclusion


def test_one_extreme_date_is_not_given_a_regime():
    y = noise(2, 200) * (1 + 0.5 * (np.arange(200) >= 100))
    y[150] -= 300
    chosen = rt.select_regimes(y, rng=0, **QUICK)
    with pytest.warns(rt.DegenerateWarning):
        assert chosen.fit.model.fit(y, 2, rng=0).smoothed.sum().min() < 2
    assert chosen.fits[1].smoothed.sum().min() > 50
    assert "passed over" in chosen.notes[-1] and "(150)" in chosen.notes[-1]


def cautions(params, seed=0):
    model = rt.SwitchingAR(1)
    sample = read_sample(model.simulate(params, 400, rng=seed).y)
    return " ".join(other_explanations(Fit(model, params, sample, True)))


def test_cautions_are_given_only_where_they_apply():
    chain = [[0.97, 0.03], [0.03, 0.97]]
    assert not cautions(rt.ARParams([-3, 3], [0.1], [0.25, 0.6], chain))
    said = cautions(rt.ARParams([0, 0], [0.1], [1, 9], chain))
    assert "SwitchingGARCH" in said and "still" not in said and "wanders" not in said
    assert "wanders" in cautions(rt.ARParams([0, 0], [0.99], [1, 9], chain))
    params = rt.ARParams([0, 0], [0], [1, 2], chain)
    drifting = noise(0, 600) * np.exp(autoregression(0.25 * noise(1, 600), 0.97))
    seasonal = drifting + 20 * (np.arange(600) % 4 == 0)
    for y, words in ((drifting, "still cluster"), (seasonal, "still autocorrelated")):
        assert words in " ".join(other_explanations(Fit(AR, params, read_sample(y), True)))


@pytest.mark.parametrize("transitions", ["forward", "adjacent"])
def test_it_counts_the_regimes_of_a_restricted_chain_across_gaps(transitions):
    y = pd.Series(noise(1, 120) + 4 * (np.arange(120) >= 50), pd.period_range("1900", periods=120))
    y.iloc[[20, 21, 90]] = np.nan
    options = QUICK | {"max_regimes": 3, "missing": "skip", "transitions": transitions}
    chosen = rt.select_regimes(y, rng=0, **options)
    assert chosen.regimes == 2 and not chosen.tests[1].n_failed
    assert ("1 structural break" in chosen.conclusion) == (transitions == "forward")
    assert chosen.fit.most_likely_path.diff().idxmax() == y.index[50]


def test_it_takes_drivers_of_the_transitions():
    z = np.sin(np.arange(150) / 5)
    y = noise(0) + 4 * (z > 0)
    chosen = rt.select_regimes(y, transition_exog=z, rng=0, **QUICK)
    slopes = chosen.fit.params.transition_slopes[0]
    assert chosen.regimes == 2 and slopes[0, 1] > 0 > slopes[1, 0]


def test_units_and_threads_do_not_matter():
    y = AR.simulate(TWO, 100, shocks=("t", 5), rng=3).y
    y[[30, 31]] = np.nan
    one, three, moved = (
        rt.select_regimes(data, max_regimes=2, missing="skip", rng=0, n_jobs=n, max_sim=39).tests[0]
        for data, n in ((y, 1), (y, 3), (1e5 * y + 1e7, 1))
    )
    np.testing.assert_array_equal(one.null_distribution, three.null_distribution)
    assert moved.statistic == pytest.approx(one.statistic, abs=1e-4) and moved.pvalue == one.pvalue


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda y: rt.select_regimes(y, AR, lags=2), "no model"),
        (lambda y: rt.select_regimes(y, AR, transitions="forward"), "no model"),
        (lambda y: rt.select_regimes(y, penalty=2), "option of a model"),
        (lambda y: rt.select_regimes(y[:4]), "too short"),
        (lambda y: rt.select_regimes(0 * y), "constant"),
        (lambda y: rt.select_regimes(y, max_sim=9), "Raise max_sim"),
        (lambda y: rt.select_regimes(np.where(y > 2, np.nan, y)), 'missing="skip"'),
        (lambda y: rt.lmc_test(y, rt.SwitchingGARCH(), shocks="permuted"), "residuals"),
        (lambda y: rt.lmc_test(y, AR, shocks="shuffled"), "permuted"),
    ],
)
def test_bad_input_names_the_cure(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(noise(1))

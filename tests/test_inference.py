"""Wald tests and intervals, against statsmodels and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import regimetest as rt
from regimetest.models.diagnostics import forecast_residuals
from regimetest.models.laws import Law

P = [[0.95, 0.05], [0.1, 0.9]]
X = pd.Series(np.random.default_rng(0).normal(size=300), name="x")
RULE = rt.SwitchingRegression(0, ("intercept", "exog", "variance"))
Y = RULE.simulate(rt.RegressionParams([0, 2], (), [1, 2], P, [[0.5], [1.2]]), 300, X, rng=1).y


@pytest.fixture(scope="module")
def fit():
    return RULE.fit(Y, 2, X, n_starts=16, rng=0)


def difference(stem, tail=""):
    return lambda p: p[f"{stem}[1{tail}]"] - p[f"{stem}[0{tail}]"]


@pytest.mark.parametrize(("errors", "theirs"), [("hessian", "approx"), ("sandwich", "robust")])
def test_wald_statistics_equal_statsmodels(fit, errors, theirs):
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    names = ["transition[0, 0]", "transition[1, 0]", "intercept[0]", "intercept[1]"]
    names += ["exog[0, x]", "exog[1, x]", "variance[0]", "variance[1]"]
    model = MarkovRegression(np.ravel(Y), 2, exog=X.to_numpy(), switching_variance=True)
    peer = model.smooth(fit.to_frame()["estimate"][names].to_numpy(), cov_type=theirs)
    np.testing.assert_allclose(
        fit.cov_params(errors).loc[names, names], peer.cov_params(), rtol=2e-3, atol=2e-6
    )
    rows = np.array([[0, 0, 0, 0, -1, 1, 0, 0], [0, 0, 0, 0, 0, 0, -1, 1]])
    slopes, variances = difference("exog", ", x"), difference("variance")
    for function, matrix in ((slopes, rows[:1]), (lambda p: [slopes(p), variances(p)], rows)):
        ours, other = fit.wald_test(function, errors), peer.wald_test(matrix, scalar=True)
        assert ours.statistic == pytest.approx(other.statistic, rel=1e-3)
        assert ours.pvalue == pytest.approx(other.pvalue, rel=1e-2) and ours.df == len(matrix)
    table = next(iter(fit.summary(errors).tables.values()))
    np.testing.assert_allclose(table["z"][names[2:6]], peer.tvalues[2:6], rtol=2e-3)
    assert table["z"][[*names[:2], *names[6:]]].isna().all()


def test_a_ratio_has_the_delta_methods_error(fit):
    found = fit.wald_test(lambda p: {"spell": 1 / p["transition[0, 1]"] - 10, "x": p["exog[0, x]"]})
    chance, se = fit.to_frame().loc["transition[0, 1]"]
    assert found.estimate["spell"] == pytest.approx(1 / chance - 10)
    assert found.se["spell"] == pytest.approx(se / chance**2, rel=1e-6)
    assert 0 <= found.pvalue < 1 and repr(rt.load(found.to_json())) == repr(found)


def test_a_repeated_restriction_counts_once(fit):
    slopes = difference("exog", ", x")
    twice = fit.wald_test(lambda p: [slopes(p), -2 * slopes(p)])
    assert twice.df == 1 and twice.statistic == pytest.approx(fit.wald_test(slopes).statistic)


def test_intervals_stay_in_range_and_match_closed_forms(fit):
    y = np.random.default_rng(0).normal(size=(6, 2))
    small = rt.SwitchingAR(0).fit(y, 1)
    ends, z = small.conf_int(0.99), stats.norm.ppf(0.995) * np.array([-1, 1])
    np.testing.assert_allclose(
        ends.loc["mean[y1]"], y[:, 0].mean() + z * y[:, 0].std() / 6**0.5, 1e-3
    )
    np.testing.assert_allclose(
        ends.loc["variance[y2, y2]"], y[:, 1].var() * np.exp(z / 3**0.5), 1e-3
    )
    assert ends.loc["variance[y1, y2]"].prod() < 0
    stay, leave = fit.conf_int(1 - 1e-9).loc[["transition[0, 0]", "transition[0, 1]"]].to_numpy()
    np.testing.assert_allclose(stay, 1 - leave[::-1])
    assert 0 < stay[0] < fit.params.transition[0, 0] < stay[1] < 1


def assert_invalid(fit, function, reason):
    with pytest.warns(UserWarning, match=f"{reason}.*lr_test"):
        found = fit.wald_test(function)
    assert np.isnan(found.pvalue) and reason in found.notes[0]
    return found


def test_a_null_without_regimes_or_on_a_bound_gets_no_pvalue(fit):
    parts = difference("intercept"), difference("exog", ", x"), difference("variance")
    assert_invalid(fit, lambda p: [part(p) for part in parts], "are the same")
    assert_invalid(fit, lambda p: p["transition[1, 1]"] - 1, "bound")
    assert_invalid(fit, lambda p: p["variance[0]"], "bound")
    means = rt.SwitchingAR(1, "mean").fit(Y, 2, n_starts=16, rng=0)
    assert assert_invalid(means, difference("mean"), "are the same").se > 0
    assert_invalid(means, lambda p: p["mean[0]"] / p["mean[1]"] - 1, "are the same")
    assert_invalid(means, lambda p: p["ar[lag 1]"] - 1, "unit root")
    assert means.wald_test(lambda p: difference("mean")(p) - 2).pvalue > 0
    assert fit.wald_test(lambda p: p["transition[0, 0]"] - p["transition[1, 0]"]).pvalue < 0.01


def test_an_estimate_on_a_bound_spoils_only_the_tests_that_use_it():
    bound = rt.SwitchingAR(0, min_transition=0.2).fit(Y, 2, n_starts=16, rng=0)
    assert np.isnan(assert_invalid(bound, lambda p: p["transition[0, 0]"] - 0.5, "on a bound").se)
    assert bound.conf_int().loc["transition[0, 0]"].isna().all()
    assert bound.wald_test(lambda p: p["mean[0]"]).pvalue > 0


def test_bad_calls_name_the_cure(fit):
    for call, message in [
        (lambda: fit.wald_test(lambda p: p["slope"]), r"exog\[0, x\]"),
        (lambda: fit.wald_test("intercept[0] = 0"), "lambda"),
        (lambda: fit.wald_test(lambda p: 1.0), "nothing to test"),
        (lambda: fit.wald_test(lambda p: p["transition[0, 0]"] + p["transition[0, 1]"]), "nothing"),
        (lambda: fit.wald_test(lambda p: [p["intercept[0]"], p["intercept[0]"] - 1]), "contradict"),
        (lambda: fit.conf_int(0.05), "such as 0.95"),
        (lambda: fit.apply(Y, X).wald_test(difference("intercept")), "original fit"),
    ]:
        with pytest.raises((KeyError, TypeError, ValueError), match=message):
            call()


def test_garch_intervals_stay_in_range_and_integration_is_a_bound():
    model = rt.SwitchingGARCH(distribution="t")
    y = model.simulate(rt.GARCHParams(1e-5, 0.1, 0.85, df=6), 1500, rng=0).y
    fit = model.fit(y, 1, rng=0)
    ends = fit.conf_int(1 - 1e-9)
    assert (ends["lower"][["omega", "df"]] > [0, 2]).all()
    estimate, se = fit.to_frame().loc["alpha"]
    assert ends.loc["alpha"].tolist() == pytest.approx([0, estimate + 6.1094 * se], rel=1e-4)
    assert ends.loc["beta", "upper"] == 1
    assert fit.wald_test(lambda p: p["omega"] - 1e-5).pvalue > 0.01
    assert_invalid(fit, lambda p: p["alpha"] + p["beta"] - 1, "bound")
    assert_invalid(fit, lambda p: 1 / p["df"], "bound")


def test_a_law_with_a_kink_has_its_own_errors_and_residuals():
    class Laplace(Law):
        def log_density(self, params, squares, q, offset=0.0):
            return offset - 0.5 * np.log(2) - np.sqrt(2 * squares)

        def shocks(self, params):
            return lambda rng, shape: rng.laplace(scale=0.5**0.5, size=shape)

    y = np.random.default_rng(0).laplace(size=2001)
    fit = rt.SwitchingAR(0, distribution=Laplace()).fit(y, 1, rng=0)
    centre, scale = stats.laplace.fit(y)
    assert fit.standard_errors["mean"] == pytest.approx(scale / len(y) ** 0.5, rel=0.01)
    scores = stats.norm.ppf(stats.laplace.cdf(y, centre, scale))
    np.testing.assert_allclose(forecast_residuals(fit)[:, 0], scores, atol=2e-3)
    with pytest.raises(ValueError, match="kink"):
        fit.to_frame("sandwich")

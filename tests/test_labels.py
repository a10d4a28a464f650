"""A regime's name says what its fitted parameters are."""

import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from regimetest.models.fit import Fit
from regimetest.models.labels import regime_labels, shock_deviations

STICKY = [[0.9, 0.1], [0.1, 0.9]]
NOISE = np.random.default_rng(0).normal(size=(80, 5))


def fit_at(model, params, y=NOISE[:, 0], exog=None):
    model, sample = model.family.read(y, exog)
    return Fit(model, params, sample, True, estimated=False)


def test_an_outlier_does_not_swap_calm_and_volatile():
    y = NOISE[:, 0] * np.repeat([1, 4], 40)
    y[20] = -9999
    fit = fit_at(rt.SwitchingAR(0, distribution="t"), rt.ARParams(0, (), [1, 16], STICKY, df=3), y)
    assert fit.regime_names == ["Regime 0 (calm)", "Regime 1 (volatile)"]


def test_only_what_switches_is_named():
    y = NOISE[:, 0] * np.repeat([1, 4], 40) + np.repeat([0, 9], 40)
    means = fit_at(rt.SwitchingAR(0, "mean"), rt.ARParams([0, 9], (), 8, STICKY), y)
    assert regime_labels(means) == ["low mean", "high mean"]
    variances = fit_at(rt.SwitchingAR(0, "variance"), rt.ARParams(0, (), [1, 90], STICKY), y)
    assert regime_labels(variances) == ["calm", "volatile"]
    twins = fit_at(rt.SwitchingAR(0), rt.ARParams([0, 0.1], (), [1, 1.1], STICKY))
    assert twins.regime_names == ["Regime 0", "Regime 1"]


def test_a_regime_between_the_others_has_a_name():
    params = rt.ARParams([0, 3, 6], (), 1, np.full((3, 3), 1 / 3))
    assert regime_labels(fit_at(rt.SwitchingAR(0), params))[1] == "medium mean"


def test_several_series_are_named_where_they_differ():
    y = pd.DataFrame(NOISE[:, :2], columns=["gdp", "cpi"])
    params = rt.ARParams([[0, 0], [2, 0]], (), [np.diag([1, 9]), np.diag([9, 1])], STICKY)
    assert regime_labels(fit_at(rt.SwitchingAR(0), params, y)) == [
        "low mean in gdp, calm in gdp, volatile in cpi",
        "high mean in gdp, calm in cpi, volatile in gdp",
    ]
    params = rt.ARParams(np.zeros((2, 5)), (), [np.eye(5), np.diag([9, 9, 9, 1, 1])], STICKY)
    assert regime_labels(fit_at(rt.SwitchingAR(0), params, NOISE))[1] == "volatile in 3 of 5 series"


def test_a_regression_is_named_by_its_slopes_and_its_long_run_mean():
    rule = rt.SwitchingRegression(0, ("intercept", "exog"))
    params = rt.RegressionParams([3, 0], (), 1, STICKY, [[0.5], [2]])
    fit = fit_at(rule, params, exog=pd.Series(NOISE[:, 1], name="infl"))
    assert regime_labels(fit) == ["low slope on infl", "high slope on infl"]
    params = rt.RegressionParams([1, 2], [[0.9], [0]], 1, STICKY)  # means of 10 and 2
    fit = fit_at(rt.SwitchingRegression(1, ("intercept", "ar")), params)
    assert regime_labels(fit) == ["high mean, high persistence", "low mean, low persistence"]


def test_garch_is_named_by_its_conditional_variances():
    fit = fit_at(rt.SwitchingGARCH(), rt.GARCHParams([0.5, 2], 0, 0.5, STICKY))
    assert shock_deviations(fit).ravel() == pytest.approx([1, 2])
    assert regime_labels(fit) == ["calm", "volatile"]

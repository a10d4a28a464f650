"""Bad input gets an error that names the cause."""

import numpy as np
import pandas as pd
import pytest

import regimetest as rt

DATES = pd.date_range("1990-01-01", periods=80, freq="QS")
Y, X = (
    pd.Series(v, DATES, name=n) for v, n in zip(np.random.default_rng(0).normal(size=(2, 80)), "yx")
)
MODEL, CHAIN = rt.SwitchingAR(1), [[0.9, 0.1], [0.5, 0.5]]
DATA = [
    (Y.mask(DATES == "1995-01-01"), None, "missing.*1995-01-01"),
    (Y.mask(DATES == "1995-01-01", np.inf), None, "infinite.*1995-01-01"),
    (np.ma.masked_where(np.arange(80) == 7, Y.to_numpy()), None, "missing.* 7 "),
    (Y, X.mask(DATES == "1995-01-01"), "exog has a missing.*1995-01-01"),
    (Y * 0 + 3, None, "constant"),
    (Y[:6], None, "too short"),
    ([], None, "no observations"),
    (["a", "b"] * 40, None, "numeric"),
    (Y.reset_index(), None, "numeric"),
    (np.zeros((4, 4, 4)), None, "dimensions"),
    (Y[::-1], None, "increasing"),
    (pd.DataFrame({"a": Y, "b": 2 * Y + 1}), None, "'b' is collinear"),
    (np.arange(80.0), None, "exact linear function"),
    (Y, pd.DataFrame({"a": X, "b": 3 * X}), "'b' is collinear"),
    (Y, X * 0 + 1, "constant"),
    (Y, Y, "collinear"),
    (Y, X.shift(1, freq="QS"), "misaligned"),
    (Y, X.to_numpy()[1:], "79 rows"),
]


@pytest.mark.parametrize("y, exog, message", DATA)
@pytest.mark.parametrize("model", [MODEL, rt.SwitchingRegression(1)])
def test_bad_data(model, y, exog, message):
    with pytest.raises(ValueError, match=message):
        model.fit(y, 2, exog)
    for test in (rt.lmc_test, rt.mmc_test, rt.select_regimes, rt.synchronization_test):
        with pytest.raises(ValueError, match=message):
            test(y, model, exog=exog)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: rt.ARParams([0, 1], [], 1, [[0.9, 0.5], [0.1, 0.5]]), "transpose"),
        (lambda: rt.ARParams([0, 1], [], 1, [[1.1, -0.1], [0.5, 0.5]]), "between 0 and 1"),
        (lambda: rt.ARParams([0, 1], [], 1, [[0.5, 0.5]]), "square"),
        (lambda: rt.ARParams([0, 1, 2], [], 1, CHAIN), "mean must have shape"),
        (lambda: rt.ARParams([0, 1], [], [1, 0], CHAIN), "positive"),
        (lambda: rt.ARParams([0, np.nan], [], 1, CHAIN), "missing"),
        (lambda: MODEL.loglik(Y, rt.ARParams([0], [0.1, 0.2])), "2 lags"),
        (lambda: MODEL.loglik(Y, rt.ARParams([0], [0.1]), X), "regressors"),
        (lambda: rt.SwitchingAR(0, "mean").loglik(Y, rt.ARParams(0, [], [1, 2], CHAIN)), "switch"),
        (lambda: MODEL.fit(Y, 3, start=rt.ARParams(0, [0], 1, CHAIN)), "start has 2"),
        (lambda: MODEL.simulate(rt.ARParams(0, [0]), 9, shocks=np.ones(5)), "shape"),
        (lambda: rt.SwitchingAR(-1), "lags"),
        (lambda: rt.SwitchingAR(1, "level"), "'mean', 'variance'"),
        (lambda: rt.SwitchingAR(variance_floor=0), "variance_floor"),
        (lambda: rt.SwitchingAR(min_transition=0.4).fit(Y, 3), "below 1/3"),
        (lambda: rt.SwitchingAR(20).fit(Y, 2), "limit is 16,777,216"),
        (lambda: rt.SwitchingRegression(0, "ar").fit(Y), "Nothing switches"),
        (lambda: rt.SwitchingRegression(0, "exog", switching_exog="z").fit(Y, 2, X), "'z'"),
        (lambda: rt.lmc_test(Y, MODEL, 2, 2), "more regimes"),
        (lambda: rt.lmc_test(Y, MODEL, n_sim=0), "n_sim"),
        (lambda: rt.lmc_test(Y, MODEL, n_jobs=0), "n_jobs"),
        (lambda: rt.lmc_test(Y, MODEL, shocks=("t", 2)), "degrees of freedom"),
        (lambda: rt.lmc_test(Y, MODEL, simulate_exog=True), "no regressors"),
        (lambda: rt.lmc_test(Y, MODEL, exog=X > 0, simulate_exog=True), "dummy"),
        (lambda: rt.mmc_test(Y, MODEL, optimizer="newton"), "swarm"),
        (lambda: rt.select_regimes(Y, MODEL, n_sim=9), "never reject"),
        (lambda: rt.synchronization_test(Y, rt.SwitchingAR(1, "mean")), "both"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_empty_rows_at_the_ends_are_trimmed():
    padded = Y.mask((DATES < "1991") | (DATES > "2009"))
    fit = MODEL.fit(padded, 1, X.shift())
    assert fit.loglik == MODEL.fit(padded.dropna(), 1, X.shift()[padded.notna()]).loglik
    assert fit.smoothed.index[0] == pd.Timestamp("1991-04-01")


def test_levels_get_one_warning_at_the_callers_line():
    with pytest.warns(rt.LevelsWarning) as caught:
        rt.select_regimes(100 + (Y + 1).cumsum(), MODEL, 2, n_sim=19)
    assert [warning.filename for warning in caught] == [__file__]

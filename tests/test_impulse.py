"""Impulse responses, against statsmodels, long simulations and a sum over regime paths."""

from dataclasses import replace
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from regimetest.base.inputs import read_sample
from regimetest.models.fit import Fit

NAMES = ["a", "b"]
CHAIN = np.array([[0.8, 0.2], [0.3, 0.7]])
MODEL = rt.SwitchingRegression(2, ("intercept", "ar", "variance"))
PARAMS = rt.RegressionParams(
    [[0, 0], [1, -1]],
    np.random.default_rng(0).uniform(-0.4, 0.4, (2, 2, 2, 2)),
    [[[1, 0.3], [0.3, 1]], [[4, -1], [-1, 2]]],
    CHAIN,
)


def given(params=PARAMS, model=MODEL, **reading):
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)), columns=NAMES)
    return Fit(model, params, read_sample(y, **reading), True)


def array(table, regime):
    """(step, response, shock)."""
    q = len(table.columns.unique("shock"))
    return table.loc[regime].to_numpy().reshape(-1, q, q).swapaxes(1, 2)


@pytest.mark.parametrize("family", [rt.SwitchingAR, rt.SwitchingRegression])
def test_one_regime_is_the_closed_form_in_any_order(family):
    from statsmodels.tsa.api import VAR

    y, order = rt.datasets.load("us_macro"), ["Investment", "GDP", "Consumption"]
    theirs = VAR(y[order].to_numpy()).fit(2)
    expected = theirs.orth_ma_rep(6, np.linalg.cholesky(theirs.sigma_u_mle))
    fit = family(2).fit(y, regimes=1)
    found = fit.impulse_responses(6, order=order, n_boot=0)
    assert list(found.fixed.columns) == list(product(order, order))
    np.testing.assert_allclose(array(found.fixed, 0), expected, atol=1e-9)
    np.testing.assert_allclose(array(found.moving, 0), expected, atol=1e-9)
    summed = fit.impulse_responses(6, order=[2, 0, 1], size="unit", cumulative=True, n_boot=0)
    np.testing.assert_allclose(
        array(summed.fixed, 0), expected.cumsum(axis=0) / expected[0].diagonal(), atol=1e-9
    )


@pytest.mark.parametrize("regime", [0, 1])
def test_two_regimes_equal_a_long_simulation(regime):
    found, nobs = given().impulse_responses(4, n_boot=0), 200_000
    shocks = np.random.default_rng(1).normal(size=(nobs, 2))
    first = MODEL.simulate(PARAMS, nobs, shocks=shocks, rng=0)
    dates = np.arange(0, nobs, 50)  # far enough apart for each effect to die out
    dates = dates[first.regimes[dates] == regime]
    stays = (first.regimes[dates[:, None] + np.arange(5)] == regime).all(axis=1)
    for shock in range(2):
        hit = shocks.copy()
        hit[dates, shock] += 1
        change = MODEL.simulate(PARAMS, nobs, shocks=hit, rng=0).y - first.y
        effects = change[dates[:, None] + np.arange(5)]
        error = effects.mean(axis=0) - array(found.moving, regime)[..., shock]
        assert (np.abs(error) < 4 * effects.std(axis=0) / np.sqrt(len(dates)) + 1e-3).all()
        fixed = array(found.fixed, regime)[..., shock]
        np.testing.assert_allclose(effects[stays].mean(axis=0), fixed, atol=1e-3)
    assert np.abs(found.moving - found.fixed).max(axis=None) > 0.1


def test_a_driven_chain_moves_by_the_given_drivers():
    slopes, path = np.array([[[0, 1.5], [-1, 0]]]), np.array([2.0, -1.0, 0.5])
    params = replace(PARAMS, transition_slopes=slopes, transition_centre=[0.2])
    fit = given(params, transition_exog=np.linspace(-1, 3, 30))
    odds = CHAIN * np.exp((path - 0.2)[:, None, None] * slopes)
    moves, expected = odds / odds.sum(axis=2, keepdims=True), 0
    for later in product(range(2), repeat=3):
        regimes = (1, *later)
        effects = [np.zeros((2, 2)), np.linalg.cholesky(PARAMS.variance[1])]
        for s in later:
            effects.append(PARAMS.ar[s, 0] @ effects[-1] + PARAMS.ar[s, 1] @ effects[-2])
        expected += moves[range(3), regimes[:-1], later].prod() * np.array(effects[1:])
    found = fit.impulse_responses(3, transition_exog=path, n_boot=0)
    np.testing.assert_allclose(array(found.moving, 1), expected, atol=1e-12)
    at_mean = fit.impulse_responses(3, transition_exog=1.0, n_boot=0).moving
    np.testing.assert_allclose(fit.impulse_responses(3, n_boot=0).moving, at_mean)


def test_one_regime_bands_have_the_asymptotic_width():
    model = rt.SwitchingAR(1)
    fit = model.fit(model.simulate(rt.ARParams([0], [0.5]), 400, rng=0).y, regimes=1)
    band = fit.impulse_responses(1, size="unit", n_boot=299, n_jobs=1).to_frame().iloc[1]
    width = 2 * 1.645 * np.sqrt((1 - band["estimate"] ** 2) / 399)
    assert band["upper"] - band["lower"] == pytest.approx(width, rel=0.15)


def test_bands_follow_their_regime_and_the_result_shows_and_saves():
    # The means are equal, so the order of a refit's regimes is a toss-up.
    model = rt.SwitchingAR(1)
    variance = [np.eye(2), 16 * np.eye(2)]
    truth = rt.ARParams(np.zeros((2, 2)), [0.3 * np.eye(2)], variance, [[0.95, 0.05], [0.05, 0.95]])
    y = pd.DataFrame(model.simulate(truth, 300, rng=0).y, columns=["$a", "b"])
    fit = model.fit(y, start=truth)
    found, again = (fit.impulse_responses(2, n_boot=19, n_jobs=n) for n in (1, 2))
    assert found.to_frame().equals(again.to_frame())
    impact = found.to_frame().xs(("fixed", 0, "b", "b"), level=[0, 2, 3, 4]).sort_values("estimate")
    assert impact["lower"].iloc[0] < 1 < impact["upper"].iloc[0] < 2 < impact["lower"].iloc[1]
    assert rt.load(found.to_json()).to_frame().equals(found.to_frame())
    assert "do not switch" in found.summary() and "tabular" in found.to_latex()
    figure = found.plot("moving", units="%")
    np.testing.assert_array_equal(
        figure.axes[2].lines[2].get_ydata(), found.moving.loc[1]["$a", "b"]
    )
    plt.close(figure)
    assert "no bands" in fit.apply(y[:100]).impulse_responses(2).summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": ["a", "a"]}, "each of"),
        ({"order": "b"}, "each of"),
        ({"size": "big"}, "size must be"),
        ({"n_boot": 10}, "at least 19"),
        ({"transition_exog": 1.0}, "constant transitions"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        given().impulse_responses(**options)


def test_garch_has_no_responses():
    fit = Fit(rt.SwitchingGARCH(), rt.GARCHParams(0.1, 0.1, 0.8), read_sample(np.arange(9.0)), True)
    with pytest.raises(ValueError, match="no impulse responses"):
        fit.impulse_responses()

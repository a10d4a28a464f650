"""Student-t errors, gaps, and restricted and driven chains, at given parameters."""

import inspect
import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from oracles import full_model, path_sum, path_weights, random_params
from scipy import stats
from scipy.special import softmax
from statsmodels.tsa.statespace.sarimax import SARIMAX

import regimetest as rt
from regimetest.base.montecarlo import Streams
from regimetest.models.family import BURN_IN
from regimetest.models.fit import Fit
from regimetest.models.forecast import simulate_paths
from regimetest.models.shocks import shock_source

KINDS = [rt.ARParams, rt.RegressionParams]
CYCLE = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
MOVES = {
    "free": np.ones((3, 3)),
    "adjacent": [[1, 1, 0], [1, 1, 1], [0, 1, 1]],
    "forward": [[1, 1, 0], [0, 1, 1], [0, 0, 1]],
    "mask": CYCLE,
}
OPTIONS = [
    *("t", "gaps", "forward", "adjacent", "mask", "driven"),
    *("t gaps driven", "t gaps driven forward", "gaps driven adjacent", "t driven mask"),
]
P = [[0.9, 0.1], [0.3, 0.7]]
DRIVEN = rt.ARParams([0, 3], [0.3], 1, P, transition_slopes=[[0, 1.0], [-1.0, 0]])


def case(options, kind, p, q, T, k=1):
    """A fit at random parameters with three regimes, and the arguments of the sum over paths."""
    rng, options = np.random.default_rng([p, q, T]), options.split()
    moves = next((name for name in MOVES if name in options), "free")
    params = random_params(rng, kind, 3, p, q, k)
    weights = params.transition * MOVES[moves]
    params = replace(params, transition=weights / weights.sum(axis=1, keepdims=True))
    y, x, z = rng.normal(size=(T, q)), rng.random((T, k)), None
    if "t" in options:
        params = replace(params, df=4.5)
    if "gaps" in options:
        y[3, 0] = x[4] = np.nan
    if "driven" in options:
        z, slopes = rng.normal(size=(T, 2)), rng.normal(size=(2, 3, 3)) * (1 - np.eye(3))
        params = replace(params, transition_slopes=slopes, transition_centre=[0.3, -0.2])
    model = full_model(
        kind,
        p,
        distribution="t" if "t" in options else "normal",
        missing="skip" if "gaps" in options else "raise",
        transitions=CYCLE if moves == "mask" else moves,
    )
    sample = model.family.read(y, x if k else None, z)[1]
    return Fit(model, params, sample, True), (y, x, params, z, moves == "forward")


def known(model, params, y, exog=None, z=None):
    return Fit(model, params, model.family.read(y, exog, z)[1], True)


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("kind", KINDS)
def test_likelihood_is_the_sum_over_paths(options, kind):
    for p, q in itertools.product(range(3), (1, 2)):
        fit, (y, x, params, z, forward) = case(options, kind, p, q, 7)
        value = fit.model.loglik(y, params, x, transition_exog=z)
        assert value == pytest.approx(path_sum(y, x, params, z, forward), abs=1e-9)


@pytest.mark.parametrize("kind, p", [(rt.ARParams, 0), (rt.ARParams, 2), (rt.RegressionParams, 2)])
def test_the_vector_path_is_the_sum_over_paths(kind, p):
    for moves in MOVES:
        fit, (y, x, params, z, forward) = case(f"gaps driven {moves}", kind, p, 1, 10)
        x = x[:, :0]  # with a regressor too, so few dates would leave the start no residual
        fit = known(fit.model, params := replace(params, exog_coef=()), y, z=z)
        family = fit.model.family
        value = family.observed(fit.sample, floor=0.0).logliks([family.dynamics(params)])[0]
        assert value == pytest.approx(path_sum(y, x, params, z, forward), abs=1e-9)


@pytest.mark.parametrize("options", OPTIONS[-4:])
@pytest.mark.parametrize("p", range(3))
def test_probabilities_match_enumeration(options, p):
    fit, (y, x, params, z, forward) = case(options, rt.ARParams, p, 1, 7)
    paths, weights = path_weights(y, x, params, z, forward)
    smoothed = np.einsum("n,ntm->tm", softmax(weights), np.eye(3)[paths])
    np.testing.assert_allclose(fit.smoothed, smoothed[p:], atol=1e-12)
    if p:
        assert list(fit.most_likely_path) == list(paths[weights.argmax(), p:])
    blind = np.vstack([y[:-1], [np.nan]])
    ahead = softmax(path_weights(blind, x, params, z, forward)[1]) @ np.eye(3)[paths[:, -1]]
    predicted = fit.model.family.predicted(fit.sample, params)[-1].reshape(3, -1).sum(axis=1)
    np.testing.assert_allclose(predicted, ahead, atol=1e-12)


@pytest.mark.parametrize("options", OPTIONS[-4:])
def test_simulated_paths_have_the_likelihoods_law(options):
    fit, (y, x, params, z, forward) = case(options, rt.ARParams, 1, 1, 6)
    paths, weights = path_weights(y * np.nan, x, params, z, forward)
    uniforms = np.random.default_rng(0).random((20_000, 8))
    drawn = fit.model.family.chain.paths(params, uniforms, z, burn_in=2)[:, 2:]
    shares = np.bincount(drawn @ 3 ** np.arange(5, -1, -1), minlength=len(paths)) / len(drawn)
    chances = np.exp(weights)
    assert not shares[chances == 0].any()
    assert (np.abs(shares - chances) < 5 * np.sqrt(chances / len(drawn)) + 1e-4).all()


def test_gaps_have_probabilities_but_no_residuals_and_reach_simulations():
    index = pd.period_range("2000Q1", periods=40, freq="Q")
    y = pd.Series(np.random.default_rng(0).normal(size=40), index).drop(index[[10, 11]])
    fit = known(rt.SwitchingAR(1, missing="skip"), rt.ARParams([0, 1], [0.3], 1, P), y)
    assert fit.nobs == 36 and fit.smoothed.index.equals(index[1:])
    np.testing.assert_allclose(fit.filtered.loc[index[11]], fit.filtered.loc[index[10]] @ P)
    for residuals in (fit.residuals, fit.standardized_residuals):
        assert residuals.index[residuals.isna()].equals(index[10:13])
    assert np.flatnonzero(np.isnan(fit.simulate(rng=0).y)).tolist() == [10, 11]
    assert np.isfinite(fit.simulate(40, rng=0).y).all()
    residuals = fit.standardized_residuals.to_numpy()[:, None]
    shocks = shock_source("residuals", None, lambda: residuals)(np.random.default_rng(0), (60, 1))
    assert len(np.unique(shocks[-39:][~np.isnan(residuals)])) == 36


def test_null_series_have_the_samples_gaps():
    fit, _ = case("t gaps driven forward", rt.RegressionParams, 2, 2, 12)
    rng, rows = np.random.default_rng(0), BURN_IN + 12
    numbers = rng.random((3, rows)), rng.normal(size=(3, rows, 2))
    y, exog = fit.model.family.replicate(fit.sample, fit.params, *numbers)
    assert (np.isnan(y) == np.isnan(fit.sample.y)).all()
    np.testing.assert_array_equal(exog[0], fit.sample.exog)


@pytest.mark.parametrize("q", [1, 3])
def test_t_shocks_keep_their_rank_as_df_moves(q):
    law = rt.SwitchingAR(distribution="t").family.law
    old, new = rt.ARParams(0, df=150), rt.ARParams(0, df=2.5)
    shocks = shock_source(None, law.shocks(old))(np.random.default_rng(0), (2000, q))
    moved = law.carry(shocks, old, new)
    ranks = [
        stats.f.cdf((e * e).sum(axis=1) / q * df / (df - 2), q, df)
        for e, df in ((shocks, 150), (moved, 2.5))
    ]
    np.testing.assert_allclose(*ranks, atol=1e-4)
    assert (np.sign(moved) == np.sign(shocks)).all()
    assert law.carry(shocks, old, old) is shocks


def test_a_t_model_draws_t_errors_of_the_given_variance():
    y = rt.SwitchingAR(0, distribution="t").simulate(rt.ARParams(0, (), 4, df=3), 5000, rng=0).y
    assert stats.kstest(y, stats.t(3, scale=np.sqrt(4 / 3)).cdf).pvalue > 0.01


def test_a_forecast_after_a_gap_is_the_kalman_filters():
    y = np.random.default_rng(0).normal(size=30)
    y[[24, 25, 28]] = np.nan
    fit = known(rt.SwitchingAR(3, missing="skip"), rt.ARParams(0, [0.5, 0.3, -0.4], 2), y)
    peer = SARIMAX(y, order=(3, 0, 0)).filter([0.5, 0.3, -0.4, 2]).get_forecast(4)
    forecast = fit.forecast(4)
    np.testing.assert_allclose(forecast.mean, peer.predicted_mean, atol=1e-8)
    np.testing.assert_allclose(forecast.variance, peer.var_pred_mean, atol=1e-8)
    np.testing.assert_allclose(forecast.interval(0.95), peer.conf_int(), atol=0.1)
    assert "missing" in forecast.notes[0]


def test_a_gap_in_the_forecasts_lags_is_filled_within_the_regime():
    params = rt.ARParams([0, 50], [0.5, 0.3], 1, [[1 - 1e-12, 1e-12], [1e-12, 1 - 1e-12]])
    y = 50 + np.random.default_rng(0).normal(size=20)
    y[-2] = np.nan
    model = rt.SwitchingAR(2, missing="skip")
    two, one = known(model, params, y), known(model, rt.ARParams(50, [0.5, 0.3]), y)
    np.testing.assert_allclose(two.forecast(3).mean, one.forecast(3).mean, atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("options", ["gaps driven adjacent", "gaps forward"])
def test_forecast_moments_agree_with_simulated_paths(kind, options):
    fit, _ = case(options, kind, 2, 2, 30)
    y, x, z = fit.sample.y.copy(), fit.sample.exog.copy(), fit.sample.transition_exog
    y[-2, 1] = x[-2] = np.nan
    future = np.random.default_rng(1).normal(size=(4, 3))
    x_ahead, z_ahead, driven = future[:, :1], future[:, 1:], "driven" in options
    fit = fit.apply(y, x, transition_exog=z if driven else None)
    forecast = fit.forecast(4, x_ahead, transition_exog=z_ahead if driven else None, n_sim=500)
    moves, n = fit.model.family.chain.matrices(fit.params, z_ahead), 40_000
    np.testing.assert_allclose(forecast.probabilities.iloc[0], fit.filtered.iloc[-1] @ moves[0])
    draws = simulate_paths(fit, fit.history, x_ahead, n, Streams(0), moves)
    errors = draws - forecast.mean.to_numpy()[..., None]
    products = errors[:, None] * errors[:, :, None] - forecast.covariance[..., None]
    for gaps in (errors, products):
        assert (np.abs(gaps.mean(axis=-1)) < 4.5 * gaps.std(axis=-1) / np.sqrt(n)).all()


def test_driven_probabilities_and_durations_are_by_date():
    z = np.random.default_rng(0).normal(size=50)
    model = rt.SwitchingAR(1)
    fit = known(model, DRIVEN, model.simulate(DRIVEN, 50, transition_exog=z, rng=0).y, z=z)
    leave = 1 / (1 + 9 * np.exp(-z[1:]))
    np.testing.assert_allclose(fit.transition_probabilities[0, 1], leave)
    np.testing.assert_allclose(fit.expected_durations[0], 1 / leave)
    assert fit.n_params == 9
    drawn = model.simulate(DRIVEN, 50, transition_exog=z, rng=1)
    np.testing.assert_array_equal(fit.simulate(rng=1).y, drawn.y)
    with pytest.raises(ValueError, match="pass them as transition_exog"):
        fit.forecast(2)


def test_break_dates_match_enumeration():
    y = np.array([0.1, -0.3, 0.2, 1.1, 0.9, 2.2, 1.9, 2.1])
    params = rt.ARParams([0, 2], (), 1, [[0.8, 0.2], [0, 1]])
    breaks = known(rt.SwitchingAR(0, transitions="forward"), params, y).breaks.loc[1]
    paths, weights = path_weights(y[:, None], np.empty((8, 0)), params, forward=True)
    begun = softmax(weights) @ paths
    assert breaks["date"] == paths[weights.argmax()].argmax()
    assert breaks["probability"] == pytest.approx(begun[-1])
    assert [breaks["lower"], breaks["upper"]] == list(
        np.searchsorted(begun / begun[-1], [0.05, 0.95])
    )


def test_the_default_floor_follows_the_penalty_and_a_chosen_one_stays():
    plain, penalised = rt.SwitchingAR(), rt.SwitchingAR(penalty=1)
    assert inspect.signature(rt.SwitchingAR).parameters["variance_floor"].default == 0.01
    assert (plain.variance_floor, penalised.variance_floor) == (0.01, 1e-6)
    assert replace(plain, penalty=1) == penalised and replace(penalised, penalty=0) == plain
    chosen = replace(rt.SwitchingRegression(variance_floor=0.01), penalty=1)
    assert chosen.variance_floor == 0.01 and "variance_floor=0.01" in repr(chosen)
    assert "floor" not in repr(penalised)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"distribution": "skewed"}, "distribution must be one of"),
        ({"penalty": -1}, "penalty must lie in"),
        ({"missing": "drop"}, "missing must be one of"),
        ({"transitions": "backward"}, "transitions must be one of"),
        ({"transitions": P}, "mask of True and False"),
        ({"transitions": MOVES["forward"]}, "no way from regime 1 to regime 0.*'forward'"),
        ({"transitions": [[0, 1], [1, 1]], "penalty": 1}, "every regime stay"),
        ({"transitions": "forward", "order_by": "variance"}, "fixes the regimes' numbers"),
        ({"switching": "mean", "order_by": "variance"}, "a part that switches"),
    ],
)
def test_senseless_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        rt.SwitchingAR(**options)


def test_parameters_and_data_must_suit_the_options():
    y, z = np.random.default_rng(0).normal(size=(2, 60))
    plain, AR = rt.ARParams([0, 1], [0.1], 1, P), rt.SwitchingAR
    for call, message in [
        (lambda: AR(distribution="t").loglik(y, plain), "give ARParams a df"),
        (lambda: AR().loglik(y, replace(plain, df=5)), "distribution='t'"),
        (lambda: replace(plain, df=2), "above 2"),
        (lambda: replace(plain, transition_slopes=np.ones((2, 2))), "zero diagonal"),
        (lambda: replace(plain, transition_slopes=[1, 2]), "must have shape"),
        (lambda: AR(transitions="forward").simulate(plain, 9), r"transition\[1, 0\].*forbid"),
        (lambda: AR().loglik(y, DRIVEN), "for 1 columns of transition_exog, but 0"),
        (lambda: AR().loglik(y, plain, transition_exog=z), "Drop transition_exog"),
        (lambda: AR(transitions=CYCLE).fit(y, 2), "for 3 regimes, not 2"),
        (lambda: AR(min_transition=0.05).fit(y, transition_exog=z), "Drop one of the two"),
        (lambda: rt.SwitchingGARCH().fit(y, transition_exog=z), "constant transition"),
        (lambda: known(AR(), plain, y).plot_transitions(), "are constant"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("options", OPTIONS[-4:])
def test_every_option_is_saved(options, tmp_path):
    fit, _ = case(options, rt.RegressionParams, 1, 2, 30)
    fit = replace(fit, model=replace(fit.model, penalty=1), lower_peaks=((fit.params, False),))
    fit.to_json(tmp_path / "fit.json")
    loaded = rt.load(tmp_path / "fit.json")
    assert loaded.model == fit.model and repr(loaded.model) == repr(fit.model)
    assert loaded.params == fit.params == loaded.peaks[0].params
    assert loaded.loglik == fit.loglik
